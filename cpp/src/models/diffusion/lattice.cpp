#include "models/diffusion/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "market/limits.hpp"
#include "models/diffusion/drops.hpp"

namespace coarea::detail {
namespace {

constexpr double no_bound = std::numeric_limits<double>::infinity();
// A node this near a bound, as a share of it, lies on it.
constexpr double same_price = 1e-11;

/// A node's two rates are linear in the variance and the drift of dX / X.
struct Stencil {
  double up_by_variance;
  double up_by_drift;
  double down_by_variance;
  double down_by_drift;
};

// Where the drift would make a rate negative, the chain moves with the drift alone.
Stencil stencil_at(const double* price, double variance, double drift) {
  const double above = price[1] / price[0] - 1;
  const double below = 1 - price[-1] / price[0];
  if (variance + drift * below < 0) return {0, 0, 0, -1 / below};
  if (variance - drift * above < 0) return {0, 1 / above, 0, 0};
  const double up = 1 / (above * (above + below));
  const double down = 1 / (below * (above + below));
  return {up, up * below, down, -down * above};
}

/// A time at which something changes. A contract's dates stretch, and the market's do not.
struct Break {
  double time;
  bool is_date;
};

std::vector<Break> breaks_of(const Diffusion& diffusion, double start, double end,
                             const std::vector<Watch>& watches) {
  std::vector<Break> all{{start, true}, {end, true}};
  const auto add = [&](double time, bool is_date) {
    if (time > start + same_date && time < end - same_date) all.push_back({time, is_date});
  };
  for (const Watch& watch : watches) {
    add(watch.start, true);
    add(watch.end, true);
  }
  const auto& slots = diffusion.slots();
  for (std::size_t s = diffusion.slot_after(start); s < slots.size() && slots[s].end < end; ++s)
    add(slots[s].end, false);
  std::sort(all.begin(), all.end(), [](const Break& a, const Break& b) { return a.time < b.time; });
  std::vector<Break> distinct;
  for (const Break& next : all) {
    if (distinct.empty() || next.time > distinct.back().time + same_date) {
      distinct.push_back(next);
    } else {
      distinct.back().is_date |= next.is_date;
    }
  }
  return distinct;
}

struct Bounds {
  double lower = 0;
  double upper = no_bound;
  [[nodiscard]] bool any() const { return lower > 0 || upper < no_bound; }
};

// Of the watches that cover all of the time from `start` to `end`.
Bounds bounds_over(const std::vector<Watch>& watches, double start, double end) {
  Bounds bounds;
  for (const Watch& watch : watches) {
    if (watch.start > start + same_date || watch.end < end - same_date) continue;
    bounds = {std::max(bounds.lower, watch.lower), std::min(bounds.upper, watch.upper)};
  }
  return bounds;
}

}  // namespace

void Passage::carry_masses(double* masses, std::size_t width) const {
  detail::carry_masses({moves_.data(), moves_.size(), nodes_, width}, masses);
}

void Passage::carry_values(double* values, std::size_t width) const {
  detail::carry_values({moves_.data(), moves_.size(), nodes_, width}, values);
}

void Passage::carry_adjoint(const double* masses, double* values, std::size_t width) const {
  detail::carry_adjoint({moves_.data(), moves_.size(), nodes_, width}, masses, values);
}

Lattice::Lattice(const Diffusion& diffusion, std::vector<double> prices)
    : diffusion_(diffusion), prices_(std::move(prices)), log_prices_(prices_.size()) {
  for (std::size_t j = 1; j < prices_.size(); ++j) log_prices_[j] = std::log(prices_[j]);
}

double Lattice::share_between(std::size_t node, double lower, double upper) const {
  const double price = prices_[node];
  // What an end node has absorbed lies at its price.
  if (node == 0 || node + 1 == prices_.size())
    return (lower <= 0 || price > lower) && price < upper ? 1 : 0;
  const double from = (prices_[node - 1] + price) / 2;
  const double to = (price + prices_[node + 1]) / 2;
  return std::max(std::min(to, upper) - std::max(from, lower), 0.0) / (to - from);
}

const Lattice::Rates& Lattice::rates(std::size_t slot) {
  Rates& rates = rates_[slot];
  if (!rates.vol.empty()) return rates;
  const std::size_t n = prices_.size();
  rates = {std::vector<double>(n), std::vector<double>(n), std::vector<double>(n)};
  const Diffusion::Slot& held = diffusion_.slots()[slot];
  const bool has_smile = diffusion_.surface().has_smile();
  for (std::size_t j = 1; j + 1 < n; ++j) {
    const double vol = has_smile || j == 1 ? diffusion_.vol(held, log_prices_[j]) : rates.vol[1];
    const double drift = diffusion_.drift(held, prices_[j], vol);
    const Stencil stencil = stencil_at(&prices_[j], vol * vol, drift);
    rates.vol[j] = vol;
    rates.up[j] = stencil.up_by_variance * vol * vol + stencil.up_by_drift * drift;
    rates.down[j] = stencil.down_by_variance * vol * vol + stencil.down_by_drift * drift;
  }
  return rates;
}

Lattice::Open Lattice::open_between(double lower, double upper) const {
  const auto first_above = [&](double bound) {
    return static_cast<std::size_t>(std::upper_bound(prices_.begin(), prices_.end(), bound) -
                                    prices_.begin());
  };
  return {lower > 0 ? first_above(lower * (1 + same_price)) : 0,
          first_above(upper * (1 - same_price))};
}

Move Lattice::diffuse(std::size_t slot, double length, double stretch, Open open) {
  const auto rounded = [](double years) { return std::llround(years * 1e13); };
  Substep& substep = substeps_[{slot, rounded(length), rounded(stretch), open.first, open.end}];
  const std::size_t n = prices_.size();
  if (substep.factors.empty()) {
    substep = {slot, length, stretch, open, std::vector<double>(3 * n), std::vector<double>(2 * n)};
    const Rates& rate = rates(slot);
    double* const lower = substep.factors.data();
    double* const inverse = lower + n;
    double* const upper = inverse + n;
    // Each pivot is a sum of positive terms, so a tiny cell costs no digits.
    double kept = 1;
    for (std::size_t j = 0; j < n; ++j) {
      const double dt = j >= open.first && j < open.end ? Move::pole * length : 0;
      const double excess = 1 + dt * rate.down[j] * kept;
      inverse[j] = 1 / (excess + dt * rate.up[j]);
      kept = excess * inverse[j];
      if (j > 0) upper[j - 1] = dt * rate.down[j] * inverse[j - 1];
      if (j + 1 < n) lower[j + 1] = dt * rate.up[j] * inverse[j];
    }
  }
  return {Move::Kind::diffuse, substep.factors.data(), nullptr, 0, substep.adjoint.data()};
}

Move Lattice::keep_between(double lower, double upper, bool walls) {
  std::vector<double>& shares = shares_[{lower, upper, walls}];
  if (shares.empty()) {
    const Open open = open_between(lower, upper);
    for (std::size_t j = 0; j < prices_.size(); ++j) {
      const double inside = j >= open.first && j < open.end ? 1 : 0;
      shares.push_back(walls ? inside : share_between(j, lower, upper));
    }
  }
  return {Move::Kind::scale, shares.data()};
}

Move Lattice::drop(std::size_t slot, Open open, bool spread) {
  const double amount = diffusion_.slots()[slot].drop->amount;
  drops_.push_back({slot,
                    spread ? drop_of_density(prices_, amount)
                           : drop_of_points(prices_, amount, open.first, open.end),
                    0});
  Drop& made = drops_.back();
  return {Move::Kind::mix, nullptr, made.entries.data(), made.entries.size(), &made.adjoint};
}

Passage Lattice::passage(double start, double end, const std::vector<Watch>& watches,
                         const Pace& pace) {
  Passage passage;
  passage.nodes_ = prices_.size();
  auto& moves = passage.moves_;
  const std::vector<Break> breaks = breaks_of(diffusion_, start, end, watches);
  for (std::size_t b = 1; b < breaks.size(); ++b) {
    const Break from = breaks[b - 1];
    const Break to = breaks[b];
    const std::size_t slot = diffusion_.slot_after(from.time);
    const Diffusion::Slot& held = diffusion_.slots()[slot];
    const Bounds walls = bounds_over(watches, from.time, to.time);
    const Open open = open_between(walls.lower, walls.upper);
    if (walls.any()) moves.push_back(keep_between(walls.lower, walls.upper, true));

    double stretch = 0;
    if (pace.stretches) {
      // A date at a slot's start is taken to come forward, which hands on a sliver of the last.
      const bool sliver = from.is_date && slot > 0 && from.time < held.start + same_date;
      if (sliver) moves.push_back(diffuse(slot - 1, 0, -from.time, open));
      stretch = (to.is_date ? to.time : 0) - (from.is_date && !sliver ? from.time : 0);
    }
    const double length = to.time - from.time;
    // Gamma comes from the first few dates that are watched, so those take more substeps.
    const double span = start == 0 && to.is_date ? to.time : end - start;
    const double count = std::ceil(
        std::max(pace.substeps * length / span - 1e-6, from.is_date ? pace.between_watches : 1));
    moves.insert(moves.end(), static_cast<std::size_t>(count),
                 diffuse(slot, length / count, stretch / count, open));
    if (walls.any()) moves.push_back(keep_between(walls.lower, walls.upper, true));

    if (held.drop != nullptr && to.time > held.end - same_date)
      moves.push_back(drop(slot, open, to.time - start > end - to.time));
    // Mass that has just dropped meets a wall as it would a watched date.
    if (const Bounds bounds = bounds_over(watches, to.time, to.time); bounds.any())
      moves.push_back(keep_between(bounds.lower, bounds.upper, false));
  }
  return passage;
}

void Lattice::add_slot_adjoint(std::size_t slot, const std::vector<double>& by_rate,
                               Diffusion::Adjoint& adjoint) {
  const std::size_t n = prices_.size();
  const Diffusion::Slot& held = diffusion_.slots()[slot];
  const Rates& rate = rates(slot);
  for (std::size_t j = 1; j + 1 < n; ++j) {
    const double vol = rate.vol[j];
    const Stencil s = stencil_at(&prices_[j], vol * vol, diffusion_.drift(held, prices_[j], vol));
    const double by_variance = by_rate[j] * s.up_by_variance + by_rate[n + j] * s.down_by_variance;
    const double by_drift = by_rate[j] * s.up_by_drift + by_rate[n + j] * s.down_by_drift;
    diffusion_.add_to(adjoint, slot, log_prices_[j], vol, 2 * vol * by_variance, by_drift);
  }
}

void Lattice::take_adjoint(Diffusion::Adjoint& adjoint) {
  const std::size_t n = prices_.size();
  std::map<std::size_t, std::vector<double>> by_rates;
  for (auto& [key, substep] : substeps_) {
    std::vector<double>& by_rate = by_rates[substep.slot];
    by_rate.resize(2 * n);
    const Rates& rate = rates(substep.slot);
    double by_length = 0;
    for (std::size_t j = substep.open.first; j < substep.open.end; ++j) {
      by_rate[j] += substep.length * substep.adjoint[j];
      by_rate[n + j] += substep.length * substep.adjoint[n + j];
      by_length += rate.up[j] * substep.adjoint[j] + rate.down[j] * substep.adjoint[n + j];
    }
    adjoint[diffusion_.stretch_place()] += substep.stretch * by_length;
    std::fill(substep.adjoint.begin(), substep.adjoint.end(), 0.0);
  }
  for (const auto& [slot, by_rate] : by_rates) add_slot_adjoint(slot, by_rate, adjoint);
  for (Drop& paid : drops_)
    adjoint[diffusion_.amount_place(paid.slot)] += std::exchange(paid.adjoint, 0.0);
}

}  // namespace coarea::detail
