// Many one-dimensional searches in step, so that the function is called on whole batches.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "quadrature/gauss_kronrod.hpp"

namespace coarea::detail::quadrature {

struct Probe {
  double t;
  double value;
};

/// Chandrupatla's (1997) method for where f passes `level`: inverse quadratic interpolation when
/// that is safe, else bisection. One end has f ≤ level, and the other not.
class RootSearch {
 public:
  RootSearch(std::size_t problem, Probe one, Probe other, double level, double tolerance)
      : index(problem),
        level_(level),
        tolerance_(tolerance),
        a_{one.t, one.value - level},
        b_{other.t, other.value - level} {}

  [[nodiscard]] bool done() const { return std::abs(b_.t - a_.t) <= 2 * tolerance(); }
  [[nodiscard]] double next() const { return a_.t + share_ * (b_.t - a_.t); }
  [[nodiscard]] double root() const {
    return std::abs(a_.value) < std::abs(b_.value) ? a_.t : b_.t;
  }

  void take(Probe probe) {
    probe.value -= level_;
    Probe c = a_;
    if ((probe.value <= 0) != (a_.value <= 0)) std::swap(c, b_);
    a_ = probe;
    const double xi = (a_.t - b_.t) / (c.t - b_.t);
    const double phi = (a_.value - b_.value) / (c.value - b_.value);
    share_ = 0.5;
    if (phi * phi < xi && (1 - phi) * (1 - phi) < 1 - xi) {
      share_ = a_.value / (b_.value - a_.value) * c.value / (b_.value - c.value) +
               (c.t - a_.t) / (b_.t - a_.t) * a_.value / (c.value - a_.value) * b_.value /
                   (c.value - b_.value);
      const double margin = std::min(tolerance() / std::abs(b_.t - a_.t), 0.5);
      share_ = std::isfinite(share_) ? std::clamp(share_, margin, 1 - margin) : 0.5;
    }
  }

  std::size_t index;

 private:
  [[nodiscard]] double tolerance() const { return tolerance_ + 1e-15 * std::abs(a_.t); }

  double level_;
  double tolerance_;
  Probe a_;
  Probe b_;
  double share_ = 0.5;
};

/// Golden-section search for a turning point, from three points whose middle is the extreme one.
class TurnSearch {
 public:
  TurnSearch(std::size_t problem, Probe left, Probe middle, Probe right)
      : index(problem),
        best(middle),
        left_(left.t),
        right_(right.t),
        sign_(middle.value > left.value ? 1 : -1),
        tolerance_(1e-7 * (right.t - left.t)) {}

  [[nodiscard]] bool done() const { return right_ - left_ <= tolerance_; }
  [[nodiscard]] double next() const {
    return best.t + 0.381966 * ((right_ - best.t > best.t - left_ ? right_ : left_) - best.t);
  }

  void take(Probe probe) {
    if (sign_ * probe.value > sign_ * best.value) std::swap(probe, best);
    (probe.t < best.t ? left_ : right_) = probe.t;
  }

  std::size_t index;
  Probe best;

 private:
  double left_;
  double right_;
  double sign_;
  double tolerance_;
};

/// Advances every search to its end; f(nodes) returns the values. Returns how many did not end.
template <class Search, class F>
std::size_t search_all(std::vector<Search>& searches, F f) {
  std::vector<Search*> active;
  std::vector<std::size_t> index;
  std::vector<double> t;
  for (int round = 0; round < 200; ++round) {
    active.clear();
    index.clear();
    t.clear();
    for (Search& search : searches) {
      if (search.done()) continue;
      active.push_back(&search);
      index.push_back(search.index);
      t.push_back(search.next());
    }
    if (active.empty()) break;
    const std::vector<double> values = f(Nodes{index.data(), t.data(), t.size()});
    for (std::size_t n = 0; n < t.size(); ++n) active[n]->take({t[n], values[n]});
  }
  return active.size();
}

}  // namespace coarea::detail::quadrature
