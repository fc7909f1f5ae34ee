#include "pricing/whole/form/factors.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

namespace coarea::detail::whole {
namespace {

constexpr double rounding = 1e-12;
constexpr int highest_power = 2;
constexpr std::size_t most_summands = 300;

// What is left of `whole` once a part at one of its ends is taken away.
std::optional<Interval> remainder_of(const Interval& whole, const Interval& part) {
  if (whole.lower == part.lower && part.upper < whole.upper)
    return Interval{part.upper, whole.upper};
  if (whole.upper == part.upper && part.lower > whole.lower)
    return Interval{whole.lower, part.lower};
  return std::nullopt;
}

void add_equal_summands(Sum& sum) {
  std::sort(sum.begin(), sum.end(), [](const Summand& a, const Summand& b) {
    return std::tie(a.rest, a.factor, a.weight) < std::tie(b.rest, b.factor, b.weight);
  });
  std::size_t kept = 0;
  for (std::size_t i = 0; i < sum.size();) {
    Summand total{sum[i].factor, sum[i].rest, 0};
    double largest = 0;
    for (; i < sum.size() && sum[i].rest == total.rest && sum[i].factor == total.factor; ++i) {
      total.weight += sum[i].weight;
      largest = std::max(largest, std::abs(sum[i].weight));
    }
    if (std::abs(total.weight) > rounding * largest) sum[kept++] = total;
  }
  sum.resize(kept);
}

}  // namespace

bool nearly_equal(double a, double b) {
  return a == b || std::abs(a - b) <= rounding * std::min(std::abs(a), std::abs(b));
}

std::size_t Driver::assets() const {
  return most_assets - static_cast<std::size_t>(std::count(scale.begin(), scale.end(), 0.0));
}

double Driver::at(const double* prices) const {
  double extreme = best ? 0 : unbounded;
  for (std::size_t a = 0; a < most_assets; ++a) {
    if (scale[a] == 0) continue;
    const double scaled = scale[a] * prices[a];
    extreme = best ? std::max(extreme, scaled) : std::min(extreme, scaled);
  }
  return extreme;
}

Factors::Factors() : drivers_(1) {
  add(Watches());
  add(Factor());
}

double Factors::level(double value) {
  if (value == 0 || value == unbounded) return value;
  const auto near = levels_.lower_bound(value * (1 - rounding));
  if (near != levels_.end() && *near <= value * (1 + rounding)) return *near;
  levels_.insert(value);
  return value;
}

Id Factors::add(Factor factor) {
  decltype(factor_ids_)::key_type key{};
  double* next = key.data();
  const auto note = [&](Interval& interval) {
    *next++ = interval.lower = level(interval.lower);
    *next++ = interval.upper = level(interval.upper);
  };
  for (Interval& interval : factor.between) note(interval);
  note(factor.ramp);
  next = std::copy(factor.power.begin(), factor.power.end(), next);
  *next++ = factor.driver;
  *next = factor.watches;
  const auto [found, is_new] = factor_ids_.try_emplace(key, static_cast<Id>(factors_.size()));
  if (is_new) factors_.push_back(factor);
  return found->second;
}

Id Factors::add(const Driver& driver) {
  const auto found = std::find_if(drivers_.begin(), drivers_.end(), [&](const Driver& known) {
    return known.best == driver.best &&
           std::equal(known.scale.begin(), known.scale.end(), driver.scale.begin(), nearly_equal);
  });
  const auto id = static_cast<Id>(found - drivers_.begin());
  if (found == drivers_.end()) drivers_.push_back(driver);
  return id;
}

Id Factors::add(Watches watches) {
  std::vector<double> key;
  for (std::vector<Watch>& list : watches) {
    std::sort(list.begin(), list.end(), [](const Watch& a, const Watch& b) {
      return std::tie(a.start, a.end) < std::tie(b.start, b.end);
    });
    std::vector<Watch> distinct;
    for (const Watch& watch : list) {
      if (distinct.empty() || distinct.back().start != watch.start ||
          distinct.back().end != watch.end)
        distinct.push_back({watch.start, watch.end, 0, unbounded});
      distinct.back().lower = std::max(distinct.back().lower, level(watch.lower));
      distinct.back().upper = std::min(distinct.back().upper, level(watch.upper));
    }
    list = std::move(distinct);
    key.push_back(static_cast<double>(list.size()));
    for (const Watch& w : list) key.insert(key.end(), {w.start, w.end, w.lower, w.upper});
  }
  const auto [found, is_new] = watch_ids_.try_emplace(key, static_cast<Id>(watches_.size()));
  if (is_new) watches_.push_back(std::move(watches));
  return found->second;
}

Id Factors::both_watches(Id left, Id right) {
  if (left == 0 || right == 0 || left == right) return std::max(left, right);
  Watches both = watches_[left];
  for (std::size_t a = 0; a < most_assets; ++a)
    both[a].insert(both[a].end(), watches_[right][a].begin(), watches_[right][a].end());
  return add(std::move(both));
}

// Where the intervals decide a part of the ramp, that part becomes a plain factor. The ramps that
// are left then cancel, as the loss above a knock-in level must.
Sum Factors::with_short_ramp(Factor factor) {
  const Driver w = drivers_[factor.driver];
  Factor plain = factor;
  plain.driver = 0;
  plain.ramp = {};
  std::array<double, most_assets> edges{};
  for (std::size_t a = 0; a < most_assets; ++a)
    edges[a] = w.best ? factor.between[a].upper : factor.between[a].lower;
  const double edge = level(w.at(edges.data()));
  Interval& ramp = factor.ramp;
  if (!w.best) {
    if (edge >= ramp.upper) return {{add(plain), 0, ramp.upper - ramp.lower}};
    const double sure = std::max(edge - ramp.lower, 0.0);
    ramp.lower = std::max(ramp.lower, edge);
    for (std::size_t a = 0; a < most_assets; ++a) {
      if (w.scale[a] > 0 && level(w.scale[a] * edges[a]) <= ramp.lower) factor.between[a].lower = 0;
    }
    return {{add(plain), 0, sure}, {add(factor), 0, 1}};
  }
  if (edge <= ramp.lower) return {};
  ramp.upper = std::min(ramp.upper, edge);
  if (edge == unbounded) return {{add(factor), 0, 1}};
  // Beyond `edge` the whole ramp has been climbed.
  Factor freed = plain;
  for (std::size_t a = 0; a < most_assets; ++a) {
    if (w.scale[a] == 0) continue;
    if (!nearly_equal(w.scale[a] * edges[a], edge)) return {{add(factor), 0, 1}};
    freed.between[a].upper = unbounded;
  }
  factor.between = freed.between;
  const double height = ramp.upper - ramp.lower;
  return {{add(factor), 0, 1}, {add(freed), 0, -height}, {add(plain), 0, height}};
}

const Sum& Factors::times(Id left, Id right) {
  const auto [found, is_new] = products_.try_emplace(std::minmax(left, right));
  if (!is_new) return found->second;
  const Factor& other = factors_[right];
  Factor product = factors_[left];
  for (std::size_t a = 0; a < most_assets; ++a) {
    Interval& both = product.between[a];
    both = {std::max(both.lower, other.between[a].lower),
            std::min(both.upper, other.between[a].upper)};
    if (both.lower >= both.upper) return found->second;
    product.power[a] += other.power[a];
    if (product.power[a] > highest_power) throw Obstacle("pays a high power of a price");
  }
  if (other.driver != 0) {
    if (product.driver != 0) throw Obstacle("multiplies two worst or best performances");
    product.driver = other.driver;
    product.ramp = other.ramp;
  }
  product.watches = both_watches(product.watches, other.watches);
  return found->second = product.driver == 0 ? Sum{{add(product), 0, 1}} : with_short_ramp(product);
}

bool Factors::join(Summand& kept, const Summand& other) {
  if (!nearly_equal(std::abs(kept.weight), std::abs(other.weight))) return false;
  Factor joined = factors_[kept.factor];
  const Factor& second = factors_[other.factor];
  if (joined.power != second.power || joined.driver != second.driver ||
      joined.watches != second.watches)
    return false;
  Interval* mine = nullptr;
  Interval theirs;
  for (std::size_t a = 0; a <= most_assets; ++a) {
    Interval& own = a < most_assets ? joined.between[a] : joined.ramp;
    const Interval& same = a < most_assets ? second.between[a] : second.ramp;
    if (own == same) continue;
    if (mine != nullptr) return false;
    mine = &own;
    theirs = same;
  }
  if (mine == nullptr) return false;
  if ((kept.weight > 0) == (other.weight > 0)) {
    if (mine->upper != theirs.lower && mine->lower != theirs.upper) return false;
    *mine = {std::min(mine->lower, theirs.lower), std::max(mine->upper, theirs.upper)};
  } else if (const auto left = remainder_of(*mine, theirs)) {
    *mine = *left;
  } else if (const auto right = remainder_of(theirs, *mine)) {
    *mine = *right;
    kept.weight = other.weight;
  } else {
    return false;
  }
  kept.factor = add(joined);
  return true;
}

void Factors::simplify(Sum& sum) {
  for (bool joined = true; joined;) {
    add_equal_summands(sum);
    if (sum.size() > most_summands) throw Obstacle("has too many cases on one date");
    joined = false;
    for (std::size_t i = 0; i < sum.size(); ++i) {
      for (std::size_t j = i + 1; j < sum.size() && sum[j].rest == sum[i].rest; ++j) {
        if (sum[j].weight == 0 || !join(sum[i], sum[j])) continue;
        sum[j].weight = 0;
        joined = true;
      }
    }
  }
}

double Factors::value(Id id, const double* prices) const {
  const Factor& factor = factors_[id];
  double value = 1;
  for (std::size_t a = 0; a < most_assets; ++a) {
    if (prices[a] < factor.between[a].lower || prices[a] >= factor.between[a].upper) return 0;
    for (int k = 0; k < factor.power[a]; ++k) value *= prices[a];
  }
  if (factor.driver == 0) return value;
  const double w = drivers_[factor.driver].at(prices);
  return value * (std::clamp(w, factor.ramp.lower, factor.ramp.upper) - factor.ramp.lower);
}

}  // namespace coarea::detail::whole
