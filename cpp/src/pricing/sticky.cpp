#include "pricing/sticky.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "contracts/graph.hpp"
#include "contracts/today.hpp"
#include "contracts/walk.hpp"
#include "market/limits.hpp"
#include "market/ramps.hpp"
#include "models/local_assets.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/markets.hpp"
#include "pricing/sums.hpp"

namespace coarea::detail {
namespace {

// A larger bump has less noise and more truncation. It is a share of the deviation to a date
// midway, in ratio, between the contract's first and last.
constexpr double bump_in_deviations = 0.1;
constexpr double bump_to_first_date = 0.2;  // at most, of that date's deviation
constexpr double largest_bump = 1.0 / 32;
// On several assets the deltas have larger errors, which the difference divides by the bump.
constexpr double widening_on_several = 2;
constexpr double least_bump = 1.0 / 65536;
// A smoothed fit does not undo the drift exactly as the buckets say.
constexpr double doubt_in_drift = 0.005;

bool has_quotes(const VolSurface& vol) { return Surfaces::quotes(vol) != nullptr; }

std::vector<VolSurface> vols_to_hold(const Leg& main, Greek greek) {
  auto vols = vols_of(main.model);
  if (vols.empty())
    refuse_greek(
        greek, ": the model's smile comes from its parameters, not from quotes that could be held");
  if (main.options.method != Method::automatic && main.options.method != Method::sampled)
    refuse_greek(greek, " unless method is 'auto' or 'sampled'");
  return vols;
}

// Their shares of the spots are powers of two, so that a book's trades share their refits.
std::vector<StickyGamma::Bump> bumps_of(const Leg& main) {
  const auto spots = spots_of(main.model);
  const Contract live = as_of_today(main.contract, main.options.fixings, spots).contract;
  const auto nodes = in_order(live);
  const auto dates = dates_of(live, nodes, false);
  const auto market = local_market(main.model);
  if (dates.empty() || !market) return {};
  // Delta jumps at a barrier that is being watched.
  std::vector<double> clear(spots.size(), 1.0);
  for (const Expression* e : nodes) {
    for (const auto& [asset, start, end, lower, upper] : e->corridors) {
      if (start > same_date) continue;
      clear[asset] = std::min({clear[asset], 1 - lower / spots[asset], upper / spots[asset] - 1});
    }
  }
  const double midway = std::sqrt(dates.front() * dates.back());
  const double widening = spots.size() > 1 ? widening_on_several : 1;
  std::vector<StickyGamma::Bump> bumps;
  for (std::size_t asset = 0; asset < spots.size(); ++asset) {
    const double vol = market->assets[asset].surface->local_vol(midway, spots[asset]);
    const double deviation = vol * std::sqrt(midway);
    const double to_first = vol * std::sqrt(dates.front());
    const double wanted = std::min({widening * bump_in_deviations * deviation, largest_bump,
                                    bump_to_first_date * to_first, clear[asset] / 2});
    const double share = std::exp2(std::floor(std::log2(std::max(wanted, least_bump))));
    // The truncation error of a gamma that is bell-shaped over a deviation between the two.
    bumps.push_back(
        {share * spots[asset], std::min(share * share / (deviation * to_first), 1.0) / 6});
  }
  return bumps;
}

// vol² × expiry falls at today's forward variance.
void add_drifts(const VolCurve& curve, std::vector<double>& drifts) {
  const Ramp variance = Ramps::variance(curve);
  for (std::size_t p = 0; p < variance.times.size(); ++p) {
    const double mean = variance.values[p] / variance.times[p];
    const double today = variance.values[0] / variance.times[0];
    drifts.push_back((mean - today) / (2 * std::sqrt(mean) * variance.times[p]));
  }
}

}  // namespace

StickyGamma::StickyGamma(std::vector<Leg>& legs) : first_leg_(legs.size()) {
  const auto vols = vols_to_hold(legs[0], Greek::gamma_sticky_strike);
  if (std::any_of(vols.begin(), vols.end(), has_quotes)) bumps_ = bumps_of(legs[0]);
  if (bumps_.empty()) request(legs[0].options, Greek::gamma);
  Leg moved = legs[0];
  moved.options.fixings = with_todays_fixings(moved.options.fixings, moved.model);
  moved.options.which = {Greek::delta_sticky_strike};
  for (std::size_t asset = 0; asset < bumps_.size(); ++asset) {
    for (const Model& model : with_quotes_held(legs[0].model, asset, bumps_[asset].size)) {
      moved.model = model;
      legs.push_back(moved);
    }
  }
}

void StickyGamma::add_to(Greeks& greeks, const std::vector<Greeks>& legs) const {
  const std::size_t n = bumps_.size();
  std::vector<Entry> gamma = n == 0 ? entries_of(greeks, Greek::gamma) : std::vector<Entry>(n * n);
  // Half of the derivative of asset i's delta in asset j's spot.
  const auto add_half = [&](std::size_t i, std::size_t j, std::vector<WeightedEntry>& terms) {
    const Greeks& up = legs[first_leg_ + 2 * j];
    const Greeks& down = legs[first_leg_ + 2 * j + 1];
    const Entry above = entry_of(up, Greek::delta_sticky_strike, i);
    const Entry below = entry_of(down, Greek::delta_sticky_strike, i);
    const double weight = 0.25 / bumps_[j].size;
    terms.push_back({weight, above});
    terms.push_back({-weight, below});
    terms.push_back(allowance(weight * std::abs(above.estimate.value - below.estimate.value) *
                              bumps_[j].truncation));
  };
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      std::vector<WeightedEntry> terms;
      add_half(i, j, terms);
      add_half(j, i, terms);
      gamma[i * n + j] = gamma[j * n + i] = weighted_sum(terms, Numbers::common);
    }
  }
  set_entries(greeks, Greek::gamma_sticky_strike, gamma);
}

StickyTheta::StickyTheta(std::vector<Leg>& legs) {
  const auto vols = vols_to_hold(legs[0], Greek::theta_sticky_strike);
  fitted_ = std::any_of(vols.begin(), vols.end(), has_quotes);
  const auto market = fitted_ ? local_market(legs[0].model) : std::nullopt;
  for (std::size_t asset = 0; asset < vols.size(); ++asset) {
    if (!market || !has_quotes(vols[asset])) {
      add_drifts(Surfaces::curve(vols[asset]), drifts_);
      continue;
    }
    const auto& [drifts, drifting] = market->assets[asset].surface->ageing();
    if (!drifting) {
      drifts_.insert(drifts_.end(), drifts.begin(), drifts.end());
      continue;
    }
    drifts_.push_back(1);
    drifts_.resize(drifts_.size() + drifts.size() - 1, 0.0);
    if (leg_ == 0) {
      leg_ = legs.size();
      legs.push_back(legs[0]);
      legs[leg_].options.which.clear();
    }
    legs[leg_].model = with_local_volatility(legs[leg_].model, asset, drifting);
  }
  if (std::all_of(drifts_.begin(), drifts_.end(), [](double drift) { return drift == 0; }))
    drifts_.clear();
  request(legs[leg_].options, Greek::theta);
  if (!drifts_.empty()) request(legs[leg_].options, Greek::vega_buckets);
}

void StickyTheta::add_to(Greeks& greeks, const std::vector<Greeks>& legs) const {
  const Greeks& found = leg_ == 0 ? greeks : legs[leg_];
  const Entry theta = entry_of(found, Greek::theta, 0);
  if (drifts_.empty()) return set_entries(greeks, Greek::theta_sticky_strike, {theta});
  std::vector<WeightedEntry> terms{{1, theta}};
  double drift_in_value = 0;
  // A grid's error moves vega between neighbouring quotes, whose drifts are alike, so these errors
  // largely cancel. They are added as if they were independent.
  double numerical_error = 0;
  for (std::size_t q = 0; q < drifts_.size(); ++q) {
    Entry bucket = entry_of(found, Greek::vega_buckets, q);
    drift_in_value += drifts_[q] * bucket.estimate.value;
    numerical_error = std::hypot(numerical_error, drifts_[q] * bucket.numerical_error);
    bucket.estimate.standard_error -= std::exchange(bucket.numerical_error, 0.0);
    terms.push_back({-drifts_[q], std::move(bucket)});
  }
  terms.push_back(allowance(numerical_error));
  if (fitted_) terms.push_back(allowance(doubt_in_drift * std::abs(drift_in_value)));
  set_entries(greeks, Greek::theta_sticky_strike, {weighted_sum(terms, Numbers::common)});
}

}  // namespace coarea::detail
