// How much long steps weaken the dependence between assets.
//
// A step's normal stands for its asset's Brownian motion, but the price weighs that motion's parts
// unevenly: by D(t), its response at the step's end to a shock at t. Two assets' normals then have
// the correlation ρ (1 - Var_t[log D_a - log D_b] / 2), where the steps give them ρ.
#pragma once

#include <cstddef>
#include <vector>

#include "models/local_assets.hpp"

namespace coarea::detail {

class Dependence {
 public:
  struct Error {
    /// In a pair's correlation ρ, and that over 1 - ρ², which is how much a spread's variance errs.
    double size = 0;
    double relative = 0;
    /// The share by which a derivative in a correlation errs, which is not 0 where ρ is.
    double of_risk = 0;
  };

  /// Follows log D on a few rough paths, from one of the `times` to the next.
  Dependence(const LocalMarket& market, std::vector<double> times);

  /// The worst over the pairs and the `read` dates, for steps that end on `dates`.
  [[nodiscard]] Error error(const std::vector<double>& dates,
                            const std::vector<double>& read) const;

 private:
  [[nodiscard]] double pair_error(std::size_t a, std::size_t b, const std::vector<double>& dates,
                                  const std::vector<double>& read) const;
  [[nodiscard]] double unevenness(std::size_t a, std::size_t b, std::size_t first,
                                  std::size_t end) const;

  const LocalMarket& market_;
  std::vector<double> times_;
  /// By cell, asset and path: log D in the middle of the cell, and its rise over the cell.
  std::vector<double> responses_;
  std::vector<double> rises_;
};

}  // namespace coarea::detail
