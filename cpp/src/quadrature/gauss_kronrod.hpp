// Adaptive Gauss–Kronrod quadrature of exp(log_f). Working in logs keeps any scale in range, and
// shows where a peak lies between nodes that all but miss it.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace coarea::detail::quadrature {

inline constexpr double default_tolerance = 1e-9;

/// Either limit may be infinite. `peak` and `width` say roughly where the mass is, as a mean and
/// a standard deviation would; a poor hint costs evaluations.
struct Range {
  double lower;
  double upper;
  double peak;
  double width;
};

struct Integral {
  /// -inf for an integrand that is zero at every node; NaN for one that is NaN where it matters.
  double log_value;
  /// Estimated relative error of the integral.
  double error;
  bool converged;
  /// The range, less any ends on which the integrand is zero.
  double lower;
  double upper;
  /// Whether the witness shows a feature of g that lies between the nodes.
  bool overlooked = false;
};

/// log_f may be -inf: the edges of its support are found by bisection. A NaN beyond the point
/// where the integrand has died out is taken for an overflow, and counts as -inf.
Integral integrate_log(const std::function<double(double)>& log_f, const Range& range,
                       double tolerance = default_tolerance);

/// Points at which to evaluate: t[i] belongs to the problem numbered index[i].
struct Nodes {
  const std::size_t* index;
  const double* t;
  std::size_t count;
};
using NodeFunction = std::function<void(const Nodes&, double* out)>;

/// How closely to look for features that a first set of nodes could step over.
struct Scrutiny {
  /// Each of the three first panels around the peak is cut into this many.
  int panels = 1;
  /// Optional. A witness is a point at which g is already known: for each integral its t, or NaN,
  /// and g there, row by row.
  const double* witness_t = nullptr;
  const double* witness_g = nullptr;
};

/// Many integrals in step, so that log_f is called on whole batches.
std::vector<Integral> integrate_logs(const NodeFunction& log_f, const std::vector<Range>& ranges,
                                     double tolerance = default_tolerance,
                                     const Scrutiny& scrutiny = {});

/// Also finds the means ∫ g f / ∫ f of a signed g with `width` components, row by row. g is only
/// called where f is positive. Each error then covers g too, relative to ∫ |g| f.
std::vector<Integral> integrate_logs(const NodeFunction& log_f, const NodeFunction& g,
                                     std::size_t width, const std::vector<Range>& ranges,
                                     std::vector<double>& means,
                                     double tolerance = default_tolerance,
                                     const Scrutiny& scrutiny = {});

}  // namespace coarea::detail::quadrature
