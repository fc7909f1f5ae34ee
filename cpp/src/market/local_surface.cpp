#include "market/local_surface.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/linear_algebra.hpp"
#include "market/fit/pieces.hpp"
#include "market/fit/refit.hpp"
#include "market/limits.hpp"
#include "market/ramps.hpp"

namespace coarea::detail {
namespace {

// Tables divide by the volatility, so 0 is replaced by this.
constexpr double least_local_vol = 1e-6;

void require_positive_forward(const Forward& forward, const Quotes& quotes) {
  std::vector<double> times{quotes.expiry[quotes.smiles.back()[0]]};
  for (const CashDividend& drop : forward.drops()) times.push_back(drop.time);
  std::sort(times.begin(), times.end());
  for (const double time : times) {
    if (forward.net_share(time) > least_net_share) continue;
    throw Refusal(
        std::string(forward.decrement > 0 ? "decrement and " : "") +
        "cash_dividends must leave a positive forward, on which the quotes are struck, but the "
        "payments up to " +
        Message::value(time) + " are worth " + text(100 * (1 - forward.net_share(time))) +
        "% of the spot");
  }
}

// Strikes in other units would be fitted without complaint, far out in one wing.
void require_strikes_near(const LocalSurface& surface) {
  const Quotes& quotes = surface.quotes;
  for (const auto& smile : quotes.smiles) {
    const double expiry = quotes.expiry[smile[0]];
    const double log_forward = surface.log_reference(expiry);
    for (const std::size_t q : smile) {
      const double distance = std::abs(std::log(quotes.strike[q]) - log_forward);
      if (distance < std::min(1.2, 5 * quotes.vol[q] * std::sqrt(expiry))) return;
    }
  }
  const auto [low, high] = std::minmax_element(quotes.strike.begin(), quotes.strike.end());
  throw std::invalid_argument(
      "vol must have a strike near the forward, but its strikes run from " + text(*low) + " to " +
      text(*high) + " and the spot is " + text(surface.forward.spot) +
      ". Strikes are prices: multiply moneyness by the spot, as strike_unit and spot do in "
      "VolSurface.from_frame");
}

void require_whole(const std::vector<Piece>& pieces) {
  for (const Piece& piece : pieces) {
    if (piece.log_vol.empty() || piece.log_vol.size() != piece.basis.size())
      throw std::invalid_argument("the stored fit is damaged");
  }
}

}  // namespace

void Quotes::copy(const Quotes& from) {
  expiry = from.expiry;
  strike = from.strike;
  vol = from.vol;
  error = from.error;
  smiles = from.smiles;
}

LocalSurface::LocalSurface(Forward forward_, Reference reference_)
    : forward(std::move(forward_)), reference(reference_) {}

std::shared_ptr<const LocalSurface> LocalSurface::flat(const Forward& forward,
                                                       const VolCurve& vol) {
  Ramps::check("vol", vol);
  auto surface = std::make_shared<LocalSurface>(forward, Reference::gross_forward);
  const Ramp variance = Ramps::variance(vol);
  for (std::size_t i = 0; i < variance.times.size(); ++i) {
    const double end = variance.times[i];
    const double log_vol =
        std::log(std::max(variance.slope(end), least_local_vol * least_local_vol)) / 2;
    surface->pieces.push_back({end, end, SplineBasis({0.0}), {log_vol}});
    surface->quotes.expiry.push_back(end);
    surface->quotes.vol.push_back(std::sqrt(variance.values[i] / end));
  }
  return surface;
}

std::shared_ptr<const LocalSurface> LocalSurface::power(const Forward& forward, double vol,
                                                        double power) {
  auto surface = std::make_shared<LocalSurface>(forward, Reference::spot);
  // The spline is straight between its inner knots.
  const double reach = 12 / std::max(1.0, std::abs(power));
  std::vector<double> knots;
  std::vector<double> log_vol;
  for (const double x : {-2 * reach, -reach, 0.0, reach, 2 * reach}) {
    knots.push_back(std::log(forward.spot) + x);
    log_vol.push_back(std::log(std::max(vol, least_local_vol)) + power * x);
  }
  // Growth moves x, so each piece must have one rate of growth.
  std::vector<double> ends(forward.rate.times.begin(), forward.rate.times.end() - 1);
  ends.insert(ends.end(), forward.dividend.times.begin(), forward.dividend.times.end() - 1);
  ends.push_back(2 * max_years);
  std::sort(ends.begin(), ends.end());
  for (const double end : ends) {
    if (surface->pieces.empty() || end > surface->pieces.back().end + 2 * same_date)
      surface->pieces.push_back({end, end, SplineBasis(knots), log_vol});
  }
  surface->quotes.vol = {std::max(vol, least_local_vol)};
  return surface;
}

std::shared_ptr<const LocalSurface> LocalSurface::fitted(const Forward& forward,
                                                         const Quotes& quotes,
                                                         std::vector<Piece> pieces) {
  require_positive_forward(forward, quotes);
  auto surface = std::make_shared<LocalSurface>(forward, Reference::net_forward);
  surface->quotes.copy(quotes);
  if (pieces.empty()) require_strikes_near(*surface);
  require_whole(pieces);
  surface->pieces = pieces.empty() ? fitting::fit_pieces(*surface) : std::move(pieces);
  return surface;
}

std::size_t LocalSurface::piece_at(double time) const {
  const auto found =
      std::partition_point(pieces.begin(), pieces.end() - 1,
                           [&](const Piece& piece) { return piece.end < time - same_date; });
  return static_cast<std::size_t>(found - pieces.begin());
}

double LocalSurface::log_reference(double time) const {
  if (reference == Reference::spot) return std::log(forward.spot);
  if (reference == Reference::gross_forward) return forward.log_gross(time);
  return forward.log_gross(time) + std::log(std::max(forward.net_share(time), least_net_share));
}

double LocalSurface::local_vol(double time, double price) const {
  const Piece& piece = pieces[piece_at(time)];
  const double x = std::log(price) - log_reference(time);
  return std::exp(piece.basis.value(piece.log_vol, x + log_reference(piece.expiry)));
}

std::vector<double> LocalSurface::local_vols(const std::vector<double>& times,
                                             const std::vector<double>& prices) const {
  std::vector<double> vols;
  vols.reserve(times.size());
  for (std::size_t i = 0; i < times.size(); ++i) {
    require_within("time", times[i], 0, max_years);
    require_price("price", prices[i]);
    vols.push_back(local_vol(times[i], prices[i]));
  }
  return vols;
}

const fitting::Refit& LocalSurface::refit() const {
  const std::lock_guard<std::mutex> lock(refit_mutex_);
  if (!refit_) refit_ = std::make_shared<fitting::Refit>(*this);
  return *refit_;
}

std::size_t LocalSurface::inputs() const {
  return quotes.vol.size() + forward.rate.times.size() + forward.dividend.times.size() +
         forward.cash.size() + 1;
}

std::vector<double> LocalSurface::pull_back(const double* by_coefficient) const {
  if (only_slope_.empty()) return refit().pull_back(by_coefficient);
  std::vector<double> by_input(inputs(), 0.0);
  by_input[only_input_] = dot(by_coefficient, only_slope_.data(), only_slope_.size());
  return by_input;
}

}  // namespace coarea::detail
