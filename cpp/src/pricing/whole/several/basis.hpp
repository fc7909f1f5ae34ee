// The functions of one asset's price that hold values on one date: polynomials between breaks.
//
// A value is replaced by its least-squares fit, weighted roughly as the price's law is. The
// paths' mass is then such a weight times polynomials too, so the error in a price is only the
// product of the two fits' errors. The breaks are the contract's levels, where both jump.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "pricing/whole/form/factors.hpp"
#include "pricing/whole/reach.hpp"

namespace coarea::detail::whole {

/// A smooth, rising map from prices into (-1, 1), which draws in the tails of a law.
class Coordinate {
 public:
  Coordinate(const Reach& reach, const Spread& spread);

  [[nodiscard]] double at(double price) const;
  [[nodiscard]] double price(double place) const { return std::exp(z(place)) - offset_; }
  /// As `Reach` has it, and its derivative.
  [[nodiscard]] double z(double place) const;
  [[nodiscard]] double z_slope(double place) const;
  /// A little wider than the law.
  [[nodiscard]] static double weight(double place);

 private:
  // log(price + offset) = centre + slope × d + skew × hypot(d, knee), at d deviations.
  double offset_;
  double centre_;
  double slope_;
  double skew_;
};

class Basis {
 public:
  static constexpr std::size_t most_functions = 28;
  static constexpr std::size_t most_nodes = 68;

  /// The prices between two breaks, with so many polynomials, and Gauss's nodes to integrate them.
  struct Element {
    Interval prices;
    std::size_t functions;
    std::size_t nodes;
    // The constructor sets the rest.
    std::size_t first_function = 0;
    std::size_t first_node = 0;
    double from = 0;
    double length = 0;
  };

  /// The elements follow one another. Every function is level beyond the outer ones. The first may
  /// be the price 0 alone, with one function and one node, since paths can gather there.
  Basis(const Coordinate& coordinate, std::vector<Element> elements);

  [[nodiscard]] std::size_t size() const { return recurrence_.size(); }
  [[nodiscard]] const std::vector<Element>& elements() const { return elements_; }
  [[nodiscard]] Interval range() const {
    return {elements_.front().prices.lower, elements_.back().prices.upper};
  }
  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }
  /// From values at the nodes to coefficients: a padded row for each node.
  [[nodiscard]] const std::vector<double>& fit() const { return fit_; }
  /// The other way: a padded row for each function.
  [[nodiscard]] std::vector<double> at_nodes() const;
  /// Writes the element's own functions.
  void evaluate(const Element& element, double price, double* values) const;
  /// Values at the nodes that integrate as price^power does within the interval, and 0 outside it.
  [[nodiscard]] std::vector<double> shares(const Interval& between, int power) const;
  /// Whether each element is all inside the interval, or all outside.
  [[nodiscard]] bool breaks_at(const Interval& between) const;

 private:
  /// Each polynomial is scale × ((t - middle) × the one before - back × the one before that).
  struct Recurrence {
    double middle;
    double back;
    double scale;
  };

  void add_polynomials(const Element& element, std::size_t width);
  void evaluate_at(const Element& element, double t, double* values) const;
  [[nodiscard]] double place_in(const Element& element, double price) const;

  Coordinate coordinate_;
  std::vector<Element> elements_;
  std::vector<Recurrence> recurrence_;
  std::vector<double> nodes_;
  std::vector<double> fit_;
};

}  // namespace coarea::detail::whole
