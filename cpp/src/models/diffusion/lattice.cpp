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

bool is_bounded(const Watch& watch) { return watch.lower > 0 || watch.upper < no_bound; }

// Of the watches that cover all of the time from `start` to `end`.
Watch bounds_over(const std::vector<Watch>& watches, double start, double end) {
  Watch bounds{start, end, 0, no_bound};
  for (const Watch& watch : watches) {
    if (watch.start > start + same_date || watch.end < end - same_date) continue;
    bounds = {start, end, std::max(bounds.lower, watch.lower), std::min(bounds.upper, watch.upper),
              watch.softness};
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
    : diffusion_(diffusion),
      prices_(std::move(prices)),
      log_prices_(prices_.size()),
      gaps_(prices_.size()) {
  const bool has_smile = diffusion.surface().has_smile();
  for (std::size_t j = 1; j + 1 < prices_.size(); ++j) {
    if (has_smile) log_prices_[j] = std::log(prices_[j]);
    const double inverse = 1 / prices_[j];
    const double above = (prices_[j + 1] - prices_[j]) * inverse;
    const double below = (prices_[j] - prices_[j - 1]) * inverse;
    const double scale = 1 / (above * below * (above + below));
    gaps_[j] = {above, below, below * scale, above * scale};
  }
  // The end nodes do not move, and the first may be 0.
  log_prices_.front() = log_prices_[1];
  log_prices_.back() = log_prices_[prices_.size() - 2];
}

// Where the drift would make a rate negative, the chain moves with the drift alone.
inline Lattice::Stencil Lattice::stencil_at(std::size_t node, double variance, double drift) const {
  const auto [above, below, up, down] = gaps_[node];
  if (variance + drift * below < 0) return {0, 0, 0, -1 / below};
  if (variance - drift * above < 0) return {0, 1 / above, 0, 0};
  return {up, up * below, down, -down * above};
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
  if (!rates.empty()) return rates;
  const std::size_t n = prices_.size();
  rates.resize(3 * n);
  const Diffusion::Slot& held = diffusion_.slots()[slot];
  diffusion_.vols(held, log_prices_, rates.data());
  for (std::size_t j = 1; j + 1 < n; ++j) {
    const double vol = rates[j];
    const double drift = diffusion_.drift(held, prices_[j], vol);
    const Stencil stencil = stencil_at(j, vol * vol, drift);
    rates[n + j] = stencil.up_by_variance * vol * vol + stencil.up_by_drift * drift;
    rates[2 * n + j] = stencil.down_by_variance * vol * vol + stencil.down_by_drift * drift;
  }
  return rates;
}

Lattice::Open Lattice::open_between(const Watch& walls) const {
  const auto first_above = [&](double bound) {
    return static_cast<std::size_t>(std::upper_bound(prices_.begin(), prices_.end(), bound) -
                                    prices_.begin());
  };
  const double inwards = walls.softness > 0 ? -same_price : same_price;
  return {walls.lower > 0 ? first_above(walls.lower * (1 + inwards)) : 0,
          first_above(walls.upper * (1 - inwards)), walls.softness};
}

bool Lattice::is_soft(const Open& open, std::size_t node) const {
  return open.softness > 0 && node > 0 && node + 1 < prices_.size() &&
         (node == open.first || node + 1 == open.end);
}

// There a value is its slope times the distance to where it would be 0. That distance is `softness`
// where the noise is additive, and it is corrected for the drift there.
Lattice::Leak Lattice::leak_at(std::size_t slot, const Open& open, std::size_t node) {
  const double* const vols = rates(slot).data();
  const double vol = vols[node];
  const double drift = diffusion_.drift(diffusion_.slots()[slot], prices_[node], vol);
  const bool is_lower = node == open.first;
  const double inwards = is_lower ? 1 : -1;
  const double gap = is_lower ? gaps_[node].above : gaps_[node].below;
  const double skew = (vols[is_lower ? node + 1 : node - 1] / vol - 1) / gap;
  const double per_distance =
      1 / (open.softness * vol) + inwards * (0.5 - drift / (vol * vol)) + skew / 2;
  const double flow = vol * vol / gap - inwards * drift;
  const std::size_t in = is_lower ? 0 : 1;
  Leak leak{};
  leak.rate[in] = vol * vol / (gap * gap);
  leak.by_vol[in] = 2 * vol / (gap * gap);
  if (flow <= 0 || per_distance <= 0) return leak;
  leak.rate[1 - in] = flow * per_distance;
  leak.by_softness = -flow / (open.softness * vol);
  leak.by_vol[1 - in] = 2 * vol / gap * per_distance + leak.by_softness / vol +
                        2 * flow * inwards * drift / (vol * vol * vol);
  leak.by_drift[1 - in] = -inwards * (per_distance + flow / (vol * vol));
  return leak;
}

Move Lattice::diffuse(std::size_t slot, double length, double stretch, Open open) {
  const auto rounded = [](double years) { return std::llround(years * 1e13); };
  Substep& substep =
      substeps_[{slot, rounded(length), rounded(stretch), open.first, open.end, open.softness}];
  const std::size_t n = prices_.size();
  if (substep.numbers.empty()) {
    substep = {slot, length, stretch, open, std::vector<double>(5 * n)};
    const double* const by_node = &rates(slot)[n];
    double* const lower = substep.numbers.data();
    double* const inverse = lower + n;
    double* const upper = inverse + n;
    // Each pivot is a sum of positive terms, so a tiny cell costs no digits.
    double kept = 1;
    for (std::size_t j = 0; j < n; ++j) {
      const double dt = j >= open.first && j < open.end ? Move::pole * length : 0;
      const auto [up, down] =
          is_soft(open, j) ? leak_at(slot, open, j).rate : std::array{by_node[j], by_node[n + j]};
      const double excess = 1 + dt * down * kept;
      inverse[j] = 1 / (excess + dt * up);
      kept = excess * inverse[j];
      if (j > 0) upper[j - 1] = dt * down * inverse[j - 1];
      if (j + 1 < n) lower[j + 1] = dt * up * inverse[j];
    }
  }
  return {Move::Kind::diffuse, substep.numbers.data(), nullptr, 0, &substep.numbers[3 * n]};
}

Move Lattice::keep_between(const Watch& bounds, bool walls) {
  std::vector<double>& shares = shares_[{bounds.lower, bounds.upper, bounds.softness > 0, walls}];
  if (shares.empty()) {
    const Open open = open_between(bounds);
    for (std::size_t j = 0; j < prices_.size(); ++j) {
      const double inside = j >= open.first && j < open.end ? 1 : 0;
      shares.push_back(walls ? inside : share_between(j, bounds.lower, bounds.upper));
    }
  }
  return {Move::Kind::scale, shares.data()};
}

Move Lattice::after_soft_wall(std::size_t slot, const Watch& walls) {
  // Just after a date, the mass near a bound exceeds the wall's by its density there times this
  // share of the shift: (β² - 1/4) / 2β², where β is the shift in a gap's deviations.
  constexpr double excess = 0.1317;
  const Open open = open_between(walls);
  std::vector<double>& shares = soft_shares_.emplace_back(prices_.size());
  for (std::size_t j = open.first; j < open.end; ++j) {
    shares[j] = 1;
    if (!is_soft(open, j)) continue;
    const double inside = (j == open.first ? gaps_[j].above : gaps_[j].below) / 2;
    shares[j] = (1 + excess * walls.softness * rates(slot)[j] / inside) /
                share_between(j, walls.lower, walls.upper);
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
    const Watch walls = bounds_over(watches, from.time, to.time);
    const Open open = open_between(walls);
    if (is_bounded(walls)) moves.push_back(keep_between(walls, true));

    // Every span stretches in proportion, and a slot's edge is then moved back by two substeps of
    // no length. Their large derivatives nearly cancel, so they must see the same masses and
    // values. A date at a slot's start is taken to come forward.
    if (pace.stretches && slot > 0 && from.time < held.start + same_date) {
      if (from.is_date) moves.push_back(diffuse(slot - 1, 0, -from.time, open));
      moves.push_back(diffuse(slot, 0, from.time, open));
    }
    const double length = to.time - from.time;
    // Gamma comes from the first few dates that are watched, so those take more substeps.
    const double span = start == 0 && to.is_date ? to.time : end - start;
    const double count = std::ceil(
        std::max(pace.substeps * length / span - 1e-6, from.is_date ? pace.between_watches : 1));
    moves.insert(moves.end(), static_cast<std::size_t>(count),
                 diffuse(slot, length / count, pace.stretches ? length / count : 0, open));
    if (pace.stretches && !to.is_date) moves.push_back(diffuse(slot, 0, -to.time, open));
    if (walls.softness > 0) {
      if (b + 1 == breaks.size()) moves.push_back(after_soft_wall(slot, walls));
      continue;
    }
    if (is_bounded(walls)) moves.push_back(keep_between(walls, true));

    if (held.drop != nullptr && to.time > held.end - same_date)
      moves.push_back(drop(slot, open, to.time - start > end - to.time));
    // Mass that has just dropped meets a wall as it would a watched date.
    if (const Watch bounds = bounds_over(watches, to.time, to.time); is_bounded(bounds))
      moves.push_back(keep_between(bounds, false));
  }
  return passage;
}

double Lattice::take_adjoint(Substep& substep, std::vector<double>& by_node) {
  const std::size_t n = prices_.size();
  const Diffusion::Slot& held = diffusion_.slots()[substep.slot];
  const double* const vols = rates(substep.slot).data();
  double* const gathered = &substep.numbers[3 * n];
  const double length = substep.length;
  double by_length = 0;
  double by_softness = 0;
  const std::size_t end = std::min(substep.open.end, n - 1);
  for (std::size_t j = std::max<std::size_t>(substep.open.first, 1); j < end; ++j) {
    const double by_up = gathered[j];
    const double by_down = gathered[n + j];
    if (is_soft(substep.open, j)) {
      const Leak leak = leak_at(substep.slot, substep.open, j);
      by_node[j] += length * (by_up * leak.by_vol[0] + by_down * leak.by_vol[1]);
      by_node[n + j] += length * (by_up * leak.by_drift[0] + by_down * leak.by_drift[1]);
      by_length += by_up * leak.rate[0] + by_down * leak.rate[1];
      by_softness += length * (j == substep.open.first ? by_down : by_up) * leak.by_softness;
      continue;
    }
    const double vol = vols[j];
    const Stencil s = stencil_at(j, vol * vol, diffusion_.drift(held, prices_[j], vol));
    by_node[j] += 2 * length * vol * (by_up * s.up_by_variance + by_down * s.down_by_variance);
    by_node[n + j] += length * (by_up * s.up_by_drift + by_down * s.down_by_drift);
    by_length += by_up * vols[n + j] + by_down * vols[2 * n + j];
  }
  std::fill_n(gathered, 2 * n, 0.0);
  // The softness grows as the root of the gaps between dates.
  return substep.stretch * by_length + by_softness / 2;
}

void Lattice::take_adjoint(Diffusion::Adjoint& adjoint) {
  const std::size_t n = prices_.size();
  std::vector<double> by_node(2 * n);
  // They are in the order of their slots.
  for (auto next = substeps_.begin(); next != substeps_.end();) {
    Substep& substep = (next++)->second;
    const std::size_t slot = substep.slot;
    adjoint[diffusion_.stretch_place()] += take_adjoint(substep, by_node);
    if (next != substeps_.end() && next->second.slot == slot) continue;
    diffusion_.add_to(adjoint, slot, log_prices_, rates(slot).data(), by_node.data(), &by_node[n]);
    std::fill(by_node.begin(), by_node.end(), 0.0);
  }
  for (Drop& paid : drops_)
    adjoint[diffusion_.amount_place(paid.slot)] += std::exchange(paid.adjoint, 0.0);
}

}  // namespace coarea::detail
