// Correlated normals as N[a] = Σ loading[k][a] F[k] + spread[a] × noise[a]. Given the common
// factors F the assets are independent, so a step is a sum of products of one matrix for each.
#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail::whole {

/// A quadrature over the common factors.
struct FactorRule {
  std::vector<double> weights;
  /// By asset and node, the mean of its normal.
  std::vector<std::vector<double>> means;

  [[nodiscard]] std::size_t size() const { return weights.size(); }
};

class CommonFactors {
 public:
  CommonFactors() = default;
  /// Of a positive definite matrix, row by row. Throws an Obstacle if it is nearly singular.
  CommonFactors(const std::vector<double>& correlation, std::size_t assets);

  /// The largest correlation, without its sign.
  [[nodiscard]] double strongest() const { return strongest_; }
  [[nodiscard]] double spread(std::size_t asset) const { return spreads_[asset]; }
  /// A step from many starts averages away much of a rule's error. One whose starts are close
  /// together, as the first step's are, needs a far finer rule.
  [[nodiscard]] FactorRule rule(double level, bool close_starts) const;

 private:
  std::vector<std::vector<double>> loadings_;
  /// By factor, the norm of loading / spread: how sharp a cut is in it.
  std::vector<double> sharpness_;
  std::vector<double> spreads_;
  double strongest_ = 0;
};

}  // namespace coarea::detail::whole
