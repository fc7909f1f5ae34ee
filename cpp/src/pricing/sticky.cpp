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
constexpr double largest_bump = 1.0 / 128;
// On several assets the deltas have larger errors, which the difference divides by the bump.
constexpr double widening_on_several = 2;
constexpr double least_bump = 1.0 / 65536;
// The ordinary gamma curves only roughly as the sticky one does.
constexpr double doubt_in_truncation = 0.25;
// Of the first piece of local volatility, the share by which time moves each way.
constexpr double ageing_share = 0.05;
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
    const double wanted =
        std::min({widening * bump_in_deviations * deviation, widening * largest_bump,
                  vol * std::sqrt(dates.front()), clear[asset] / 2});
    const double share = std::exp2(std::floor(std::log2(std::max(wanted, least_bump))));
    bumps.push_back({share * spots[asset], std::min(share / deviation, 1.0)});
  }
  return bumps;
}

// The same forward rates, on the same days. `time` is before the first pillar.
void age(Ramp& integral, double time) {
  const double passed = integral.at(time);
  for (double& pillar : integral.times) pillar -= time;
  for (double& value : integral.values) value -= passed;
}

double first_change(const LocalSurface& surface) {
  const Forward& forward = surface.forward;
  const auto drops = forward.drops();
  return std::min({surface.pieces[0].end, forward.rate.times[0], forward.dividend.times[0],
                   drops.empty() ? HUGE_VAL : drops[0].time});
}

// The quotes' implied volatilities a little later, under the same spot and local volatility.
std::vector<double> aged_vols(const LocalSurface& surface, double time) {
  Forward forward = surface.forward;
  age(forward.rate, time);
  age(forward.dividend, time);
  for (CashDividend& paid : forward.cash) paid.time -= paid.time > same_date ? time : 0;
  LocalSurface aged(forward, surface.reference);
  aged.pieces = surface.pieces;
  for (Piece& piece : aged.pieces) {
    piece.end -= time;
    piece.expiry -= time;
  }
  aged.quotes.expiry = surface.quotes.expiry;
  for (double& expiry : aged.quotes.expiry) expiry -= time;
  aged.quotes.strike = surface.quotes.strike;
  aged.quotes.vol = surface.quotes.vol;
  aged.quotes.error = surface.quotes.error;
  aged.quotes.smiles = surface.quotes.smiles;
  return aged.implied_vols(aged.quotes.expiry, aged.quotes.strike);
}

void add_drifts(const LocalSurface& surface, std::vector<double>& drifts) {
  const double time = ageing_share * first_change(surface);
  const auto later = aged_vols(surface, time);
  const auto earlier = aged_vols(surface, -time);
  for (std::size_t q = 0; q < later.size(); ++q)
    drifts.push_back((later[q] - earlier[q]) / (2 * time));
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
  request(legs[0].options, Greek::gamma);
  if (std::none_of(vols.begin(), vols.end(), has_quotes)) return;
  Leg moved = legs[0];
  moved.options.which = {Greek::delta_sticky_strike, Greek::gamma};
  moved.options.fixings = with_todays_fixings(moved.options.fixings, moved.model);
  const auto spots = spots_of(moved.model);
  bumps_ = bumps_of(legs[0]);
  for (std::size_t asset = 0; asset < bumps_.size(); ++asset) {
    for (const double bump : {bumps_[asset].size, -bumps_[asset].size}) {
      moved.model = with_spot(legs[0].model, asset, spots[asset] + bump, Held::quotes);
      legs.push_back(moved);
    }
  }
}

void StickyGamma::add_to(Greeks& greeks, const std::vector<Greeks>& legs) const {
  std::vector<Entry> gamma = entries_of(greeks, Greek::gamma);
  const std::size_t n = bumps_.size();
  // Half of the derivative of asset i's delta in asset j's spot.
  const auto add_half = [&](std::size_t i, std::size_t j, std::vector<WeightedEntry>& terms) {
    const Greeks& up = legs[first_leg_ + 2 * j];
    const Greeks& down = legs[first_leg_ + 2 * j + 1];
    const std::size_t ij = i * n + j;
    const Entry truncation = weighted_sum({{1.0 / 6, entry_of(up, Greek::gamma, ij)},
                                           {-2.0 / 6, entry_of(greeks, Greek::gamma, ij)},
                                           {1.0 / 6, entry_of(down, Greek::gamma, ij)}},
                                          Numbers::common);
    terms.push_back({0.25 / bumps_[j].size, entry_of(up, Greek::delta_sticky_strike, i)});
    terms.push_back({-0.25 / bumps_[j].size, entry_of(down, Greek::delta_sticky_strike, i)});
    terms.push_back({-0.5, truncation});
    const double beyond_noise =
        std::abs(truncation.estimate.value) - 2 * truncation.estimate.standard_error;
    // The second part is the truncation error of a gamma that is bell-shaped over one deviation.
    const double size = std::abs(entry_of(greeks, Greek::gamma, ij).estimate.value);
    terms.push_back(allowance(0.5 * (doubt_in_truncation * std::max(beyond_noise, 0.0) +
                                     size * std::pow(bumps_[j].in_deviations, 2) / 6)));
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

StickyTheta::StickyTheta(Leg& main) {
  const auto vols = vols_to_hold(main, Greek::theta_sticky_strike);
  request(main.options, Greek::theta);
  fitted_ = std::any_of(vols.begin(), vols.end(), has_quotes);
  const auto market = fitted_ ? local_market(main.model) : std::nullopt;
  for (std::size_t asset = 0; asset < vols.size(); ++asset) {
    if (market && has_quotes(vols[asset])) {
      add_drifts(*market->assets[asset].surface, drifts_);
    } else {
      add_drifts(Surfaces::curve(vols[asset]), drifts_);
    }
  }
  if (std::all_of(drifts_.begin(), drifts_.end(), [](double drift) { return drift == 0; }))
    drifts_.clear();
  if (!drifts_.empty()) request(main.options, Greek::vega_buckets);
}

void StickyTheta::add_to(Greeks& greeks) const {
  const Entry theta = entry_of(greeks, Greek::theta, 0);
  if (drifts_.empty()) return set_entries(greeks, Greek::theta_sticky_strike, {theta});
  std::vector<WeightedEntry> terms{{1, theta}};
  double drift_in_value = 0;
  // A grid's error moves vega between neighbouring quotes, whose drifts are alike, so these errors
  // largely cancel. They are added as if they were independent.
  double numerical_error = 0;
  for (std::size_t q = 0; q < drifts_.size(); ++q) {
    Entry bucket = entry_of(greeks, Greek::vega_buckets, q);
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
