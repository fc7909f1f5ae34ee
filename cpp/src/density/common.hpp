// Size limits and small helpers of the engine for any density.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/check.hpp"
#include "base/linear_algebra.hpp"
#include "coarea/function.hpp"
#include "quadrature/gauss_kronrod.hpp"

namespace coarea::detail::fibres {

using quadrature::NodeFunction;
using quadrature::Nodes;
using quadrature::Range;
/// Any list of numbers.
using Reals = std::vector<double>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Of dimensions, thresholds, components of g and constraints.
inline constexpr std::size_t max_size = 1000;
/// Of thresholds × components, and of constraints × dimensions.
inline constexpr std::size_t max_outputs = 100'000;
/// Parameters stay this far inside the range of doubles, so that their squares do too.
inline constexpr double max_magnitude = 1e100;

inline void require_size(const char* name, std::size_t size, std::size_t limit = max_size) {
  require_within(name, static_cast<double>(size), 1, static_cast<double>(limit));
}

inline void require_moderate(const char* name, const Reals& values) {
  for (const double value : values) require_within(name, value, -max_magnitude, max_magnitude);
}

inline void require_length(const std::string& name, std::size_t size, std::size_t wanted,
                           const std::string& reason) {
  if (size == wanted) return;
  refuse("the length of " + name, std::to_string(wanted) + " (" + reason + ")",
         static_cast<double>(size));
}

/// y += times x.
inline void add_multiple(double times, const double* x, double* y, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) y[i] += times * x[i];
}

/// Row by row.
inline Reals values_at(const Function& function, const Points& x) {
  Reals values(x.count * function.width());
  function(x, values.data());
  return values;
}

/// A callback gave NaN on a fibre. Another fibre may avoid the place.
struct Undefined : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// Stretches of fibres.
struct Pieces {
  std::vector<std::size_t> index;
  Reals from;
  Reals to;

  void add(std::size_t fibre, double start, double end) {
    index.push_back(fibre);
    from.push_back(start);
    to.push_back(end);
  }
};

/// Points on fibres, gathered so that a callback sees them all at once.
struct NodeList {
  std::vector<std::size_t> index;
  Reals t;

  void add(std::size_t fibre, double at) {
    index.push_back(fibre);
    t.push_back(at);
  }
  [[nodiscard]] std::size_t size() const { return t.size(); }
  [[nodiscard]] Nodes view() const { return {index.data(), t.data(), t.size()}; }
};

}  // namespace coarea::detail::fibres
