#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "market/limits.hpp"
#include "market/local_surface.hpp"

namespace coarea {
namespace detail {
namespace {

std::vector<std::vector<std::size_t>> group_by_expiry(const Quotes& quotes) {
  std::vector<std::size_t> order(quotes.vol.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](auto a, auto b) { return quotes.expiry[a] < quotes.expiry[b]; });
  std::vector<std::vector<std::size_t>> smiles;
  for (const std::size_t i : order) {
    if (smiles.empty() || quotes.expiry[i] > quotes.expiry[smiles.back().back()] + 10 * same_date)
      smiles.emplace_back();
    smiles.back().push_back(i);
  }
  require_within("the number of distinct expiries", static_cast<double>(smiles.size()), 1,
                 max_expiries);
  for (auto& smile : smiles) {
    std::sort(smile.begin(), smile.end(),
              [&](auto a, auto b) { return quotes.strike[a] < quotes.strike[b]; });
    const auto twice = std::adjacent_find(smile.begin(), smile.end(), [&](auto a, auto b) {
      return quotes.strike[a] == quotes.strike[b];
    });
    if (twice == smile.end()) continue;
    throw Refusal("strikes must be distinct at each expiry, but " + text(quotes.strike[*twice]) +
                  " is quoted twice at expiry " + Message::value(quotes.expiry[*twice]));
  }
  return smiles;
}

}  // namespace

std::shared_ptr<const LocalSurface> Surfaces::local(const VolSurface& surface,
                                                    const Forward& forward) {
  if (surface.pinned_) return surface.pinned_;
  if (!surface.quotes_) return LocalSurface::flat(forward, surface.curve_);
  const Quotes& quotes = *surface.quotes_;
  const std::lock_guard<std::mutex> lock(quotes.mutex);
  for (const auto& fit : quotes.fits) {
    if (fit->forward == forward) return fit;
  }
  // One surface may serve every asset of a model.
  if (quotes.fits.size() == max_assets) quotes.fits.erase(quotes.fits.begin());
  quotes.fits.push_back(LocalSurface::fitted(forward, quotes));
  return quotes.fits.back();
}

VolSurface Surfaces::pin(VolSurface surface, std::shared_ptr<const LocalSurface> local) {
  surface.pinned_ = std::move(local);
  return surface;
}

}  // namespace detail

VolSurface::VolSurface(const std::vector<double>& expiries, const std::vector<double>& strikes,
                       const std::vector<double>& vols)
    : VolSurface(expiries, strikes, vols, {}) {}

VolSurface::VolSurface(const std::vector<double>& expiries, const std::vector<double>& strikes,
                       const std::vector<double>& vols, const std::vector<double>& errors) {
  using namespace detail;
  require_within("the number of quotes", static_cast<double>(vols.size()), 1, max_quotes);
  if (expiries.size() != vols.size() || strikes.size() != vols.size()) {
    throw std::invalid_argument(
        "expiries, strikes and vols must have one entry for each quote, got " +
        std::to_string(expiries.size()) + ", " + std::to_string(strikes.size()) + " and " +
        std::to_string(vols.size()));
  }
  for (const double expiry : expiries) require_future("expiries", expiry);
  for (const double strike : strikes) require_price("strikes", strike);
  for (const double vol : vols) require_within("vols", vol, 1e-4, 10);
  if (!errors.empty() && errors.size() != vols.size()) {
    throw std::invalid_argument("errors must have one entry for each of the " +
                                std::to_string(vols.size()) + " quotes, got " +
                                std::to_string(errors.size()));
  }
  for (const double error : errors) require_within("errors", error, 0, 10);
  auto quotes = std::make_shared<Quotes>();
  quotes->expiry = expiries;
  quotes->strike = strikes;
  quotes->vol = vols;
  quotes->error = errors;
  quotes->smiles = group_by_expiry(*quotes);
  quotes_ = std::move(quotes);
}

}  // namespace coarea
