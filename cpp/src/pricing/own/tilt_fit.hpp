// Importance sampling by a shift of the mean, fitted to a pilot run.
#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail {

/// A pilot's samples, column by column.
struct PilotColumns {
  const double* data;
  std::size_t columns;
};

class TiltFit {
 public:
  explicit TiltFit(std::size_t samples) : sizes_(samples, 0.0), weights_(samples, 1.0) {}

  /// Adds outputs whose noise matters. Each call counts as much as any other.
  void add_outputs(PilotColumns outputs);

  /// The shift μ of the normal coordinates ξ that minimises the outputs' second moment,
  /// Σ Y² exp(μ²/2 - μξ). It is zero unless it leaves at most `most_left` of that moment.
  std::vector<double> shift(PilotColumns coordinates, double most_left = 0.85);

  /// Each sample's share of the second moment, and its likelihood ratio under the shift.
  [[nodiscard]] const std::vector<double>& sizes() const { return sizes_; }
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }

 private:
  void reweigh(const std::vector<double>& shift, const double* coordinates);

  std::vector<double> sizes_;
  std::vector<double> weights_;
};

/// A pilot's choices are rounded, so that instruction sets which differ in the last bits make the
/// same ones.
double coarsely_rounded(double x);

}  // namespace coarea::detail
