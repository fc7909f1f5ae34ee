// Laws of a random vector with a density, in 1 to 1000 dimensions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "coarea/function.hpp"

namespace coarea {
namespace detail::fibres {
class Distribution;
}

/// Writes `count` independent draws, row by row, that depend on `seed` alone.
using SampleFunction = std::function<void(std::uint64_t seed, std::size_t count, double* out)>;

/// Immutable and cheap to copy.
class Law {
 public:
  [[nodiscard]] std::size_t dim() const;
  /// For the library's own use.
  [[nodiscard]] const detail::fibres::Distribution& distribution() const { return *distribution_; }

 protected:
  explicit Law(std::shared_ptr<const detail::fibres::Distribution> distribution)
      : distribution_(std::move(distribution)) {}

 private:
  std::shared_ptr<const detail::fibres::Distribution> distribution_;
};

/// `cov` is positive semi-definite.
struct Normal : Law {
  Normal(const std::vector<double>& mean, const std::vector<std::vector<double>>& cov);
};

/// loc + Y √(df / χ²), where Y is normal with covariance `shape`. An infinite df makes it normal.
struct StudentT : Law {
  StudentT(const std::vector<double>& loc, const std::vector<std::vector<double>>& shape,
           double df);
};

/// The law of one coordinate: loc + scale Y, for SciPy's standard Y of the same family.
struct Marginal {
  enum class Kind { normal, uniform, gamma, lognormal, callable, triangular, constant };

  static Marginal normal(double loc = 0, double scale = 1);
  static Marginal uniform(double loc = 0, double scale = 1);
  static Marginal exponential(double loc = 0, double scale = 1);
  static Marginal gamma(double shape, double loc = 0, double scale = 1);
  /// `shape` is the standard deviation of log Y.
  static Marginal lognormal(double shape, double loc = 0, double scale = 1);
  /// On (loc, loc + scale), with its peak at the share `mode` of that range.
  static Marginal triangular(double mode, double loc = 0, double scale = 1);
  static Marginal constant(double value);
  /// Any other law, with support from `lower` to `upper`. `logpdf` must be normalised.
  static Marginal callable(Function logpdf, SampleFunction sample, double lower, double upper);

  Kind kind = Kind::normal;
  double shape = 1;
  double loc = 0;
  double scale = 1;
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
  Function logpdf = {};
  SampleFunction sample = {};
  /// Optional for a callable: its quantile at Φ(z), as a function of z. With it, Sobol points and
  /// rare thresholds are served as for the other kinds.
  Function from_normal = {};
  /// Optional for a callable: the probability between a point's two coordinates, which may be
  /// infinite. It saves a quadrature along that coordinate.
  Function mass = {};
};

struct Independent : Law {
  explicit Independent(const std::vector<Marginal>& marginals);
};

/// Any law. `logpdf` need not be normalised, and is -inf outside the support.
struct Density : Law {
  Density(Function logpdf, SampleFunction sample, std::size_t dim);
};

}  // namespace coarea
