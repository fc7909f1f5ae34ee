// Dupire's equation for calls on M = X / forward, which has no drift: ∂C/∂t = σ² M² C'' / 2.
// The unknown is the time value u = C - max(1 - M, 0), which keeps its precision in both tails.
// The scheme is of fourth order in M (Numerov's) and in time (a rational function with one pole).
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "base/lanes.hpp"

namespace coarea::detail {

/// The time value at one strike, as an affine function of that at the nodes.
struct Reading {
  std::size_t first = 0;
  std::array<double, 6> weight{};
  double constant = 0;

  template <class T>
  [[nodiscard]] T linear(const std::vector<T>& values) const {
    T sum{};
    for (std::size_t j = 0; j < weight.size(); ++j) sum += weight[j] * values[first + j];
    return sum;
  }
  [[nodiscard]] double of(const std::vector<double>& values) const {
    return linear(values) + constant;
  }
  void add_adjoint(double adjoint, std::vector<double>& by_value) const {
    for (std::size_t j = 0; j < weight.size(); ++j) by_value[first + j] += weight[j] * adjoint;
  }
};

/// Nodes in log M that are dense within `finest` of 0, and extend at least to ±`reach`.
struct StrikeGrid {
  StrikeGrid(double finest, double reach);

  [[nodiscard]] std::size_t size() const { return moneyness.size(); }
  [[nodiscard]] std::vector<double> time_values_today() const;
  [[nodiscard]] Reading reading(double at) const;
  /// Each node's time value after M becomes max(M - share, 0) × rescale.
  [[nodiscard]] std::vector<Reading> dividend(double share, double rescale) const;

  std::vector<double> moneyness;
  std::size_t centre;
  std::vector<double> level;        // M
  std::vector<double> inverse_gap;  // to the next node, in M
  /// The jump in C' at a node is this combination of C'' below, at and above it.
  std::vector<std::array<double, 3>> mass;
};

/// A time in which the local volatility is constant.
class Period {
 public:
  /// `log_vol` is at the nodes. Errors are judged at the time `horizon`, counted from today.
  Period(const StrikeGrid& grid, const std::vector<double>& log_vol, double length, double horizon,
         int least_steps = 2);

  /// Moves the time values to the period's end.
  void advance(std::vector<double>& values);
  /// After `advance`: moves an adjoint of the time values to the start, and returns that of
  /// `log_vol`.
  std::vector<double> retreat(std::vector<double>& adjoint);
  /// After `retreat`: moves tangents of the time values to the end, under tangents of `log_vol`
  /// (empty for none). Returns the change that they make in what `retreat` returned, with every
  /// adjoint held.
  std::vector<Lanes> advance_tangents(std::vector<Lanes>& tangents,
                                      const std::vector<Lanes>& log_vol) const;

 private:
  template <class T>
  T bend(const std::vector<T>& values, std::size_t i) const;
  template <class T, class Right, class Use>
  void solve(std::vector<T>& x, Right right, Use use) const;
  void solve_transposed(std::vector<double>& x) const;

  const StrikeGrid* grid_;
  std::size_t steps_;
  std::vector<double> inertia_;  // 2 / (σ² M² × the implicit time step)
  // The LU factors of mass × inertia - the second difference. Signs are folded in.
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<double> inverse_pivot_;
  // For each solve: its result, and the adjoint of inertia × result, negated.
  std::vector<std::vector<double>> results_;
  std::vector<std::vector<double>> adjoints_;
};

}  // namespace coarea::detail
