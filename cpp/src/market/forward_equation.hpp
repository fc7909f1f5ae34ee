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

/// Each reading of the same time values.
std::vector<double> read_all(const std::vector<Reading>& readings,
                             const std::vector<double>& values);

/// Nodes in log M that are dense within `finest` of 0, and extend at least to ±`reach`. Further
/// out, each gap is `spacing` times its distance from 0.
struct StrikeGrid {
  StrikeGrid(double finest, double reach, double spacing);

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

/// One time step, in which the local volatility is constant.
class DupireStep {
 public:
  using Values = std::vector<double>;  // one for each node

  DupireStep(const StrikeGrid& grid, double length);

  /// Sets 1 / (σ M)² at the nodes, and moves the time values to the step's end.
  void advance(const Values& slowness, Values& values);
  /// After `advance`: moves an adjoint of the time values to the start, and adds to that of log σ.
  void retreat(Values& adjoint, Values& by_log_vol);

  /// After `advance`: moves tangents of the time values to the end, under tangents of log σ (empty
  /// for none).
  void advance_tangents(std::vector<Lanes>& tangents, const std::vector<Lanes>& log_vol) const;

  /// After `retreat`: the derivatives of those two along one tangent of log σ. The first keeps in
  /// `notes` what the second needs.
  void advance_tangent(Values& tangent, const Values& log_vol, Values& notes) const;
  void retreat_tangent(Values& adjoint, const Values& log_vol, const Values& notes,
                       Values& by_log_vol) const;

 private:
  template <class T>
  T bend(const T* values, std::size_t i) const;
  template <class T, class Right, class Use>
  void solve(T* x, Right right, Use use) const;
  template <class T, class Use>
  void advance_linear(std::vector<T>& tangents, const std::vector<T>& log_vol, Use use) const;
  template <class Source, class Use>
  void retreat_linear(Values& adjoint, Source source, Use use) const;

  const StrikeGrid* grid_;
  double length_;
  Values inertia_;  // 2 / (σ² M² × the implicit time step)
  // The LU factors of mass × inertia - the second difference. Signs are folded in.
  Values lower_;
  Values upper_;
  Values inverse_pivot_;
  // By solve and node: 2 × inertia × its result, and the adjoint of inertia × result, negated.
  Values forces_;
  Values adjoints_;
};

}  // namespace coarea::detail
