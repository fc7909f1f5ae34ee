// What a contract reads on one date, as sums of products that each have a factor for every asset.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <set>
#include <stdexcept>
#include <utility>
#include <vector>

#include "contracts/expression.hpp"
#include "models/diffusion/lattice.hpp"

namespace coarea::detail::whole {

inline constexpr std::size_t most_assets = 5;

/// Thrown where whole paths cannot serve. Its text completes "the contract ..." or "the model ...".
struct Obstacle : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// An index into one of the lists of `Factors`. 0 is the number 1, no driver, or no watch.
using Id = std::uint32_t;

struct Interval {
  double lower = 0;
  double upper = unbounded;

  [[nodiscard]] bool is_all() const { return lower == 0 && upper == unbounded; }
  bool operator==(const Interval& other) const {
    return lower == other.lower && upper == other.upper;
  }
  bool operator<(const Interval& other) const {
    return std::pair(lower, upper) < std::pair(other.lower, other.upper);
  }
};

/// The least or the greatest of scale × price, over the assets whose scale is not 0.
struct Driver {
  bool best = false;
  std::array<double, most_assets> scale{};

  [[nodiscard]] std::size_t assets() const;
  [[nodiscard]] double at(const double* prices) const;
};

/// By asset, in order of time.
using Watches = std::array<std::vector<Watch>, most_assets>;

/// Π price^power where each price is in its interval, and 0 elsewhere or if a watch was broken
/// during the step. With a driver w, it is also multiplied by clamp(w, ramp) - ramp.lower.
struct Factor {
  std::array<Interval, most_assets> between{};
  std::array<std::uint8_t, most_assets> power{};
  Id driver = 0;
  Interval ramp = {};
  Id watches = 0;

  /// Whether it is only ever 0 or 1.
  [[nodiscard]] bool is_event() const { return driver == 0 && power == decltype(power){}; }
};

/// weight × factor × whatever `rest` names.
struct Summand {
  Id factor;
  Id rest;
  double weight;
};
using Sum = std::vector<Summand>;

/// Holds each factor once, so that equal ones cancel.
class Factors {
 public:
  Factors();

  [[nodiscard]] const Factor& operator[](Id id) const { return factors_[id]; }
  [[nodiscard]] const Driver& driver(Id id) const { return drivers_[id]; }
  [[nodiscard]] const Watches& watches(Id id) const { return watches_[id]; }

  /// Of a factor whose intervals are not empty.
  Id add(Factor factor);
  Id add(const Driver& driver);
  Id add(Watches watches);

  const Sum& times(Id left, Id right);
  /// Joins summands whose intervals fit together, drops those that cancel, and sorts the others.
  void simplify(Sum& sum);
  /// Apart from its watches.
  [[nodiscard]] double value(Id id, const double* prices) const;

 private:
  /// One number for all the levels that differ only by rounding.
  double level(double value);
  Id both_watches(Id left, Id right);
  Sum with_short_ramp(Factor factor);
  bool join(Summand& kept, const Summand& other);

  std::set<double> levels_;
  std::deque<Factor> factors_;
  std::vector<Driver> drivers_;
  std::deque<Watches> watches_;
  std::map<std::array<double, 3 * most_assets + 4>, Id> factor_ids_;
  std::map<std::vector<double>, Id> watch_ids_;
  std::map<std::pair<Id, Id>, Sum> products_;
};

/// Whether two numbers differ only by rounding.
bool nearly_equal(double a, double b);

}  // namespace coarea::detail::whole
