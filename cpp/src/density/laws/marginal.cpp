#include "density/laws/marginal.hpp"

#include <algorithm>
#include <utility>

#include "density/family.hpp"

namespace coarea::detail::fibres {
namespace {

using Kind = Marginal::Kind;

// Each side of the mode is a trapezium, so neither tail is a difference of numbers near 1.
double triangular_mass(double mode, double from, double to) {
  const auto trapezium = [mode](double a, double b) {
    return a < b ? (b - a) * triangular_density(mode, (a + b) / 2) : 0;
  };
  return trapezium(from, std::min(to, mode)) + trapezium(std::max(from, mode), to);
}

/// Of a native marginal, between two values.
double mass_between(const Marginal& marginal, double from, double to) {
  const double a =
      (std::clamp(from, marginal.lower, marginal.upper) - marginal.loc) / marginal.scale;
  const double b = (std::clamp(to, marginal.lower, marginal.upper) - marginal.loc) / marginal.scale;
  if (marginal.kind == Kind::uniform) return b - a;
  if (marginal.kind == Kind::triangular) return triangular_mass(marginal.shape, a, b);
  if (marginal.kind == Kind::normal) return Family::normal().mass(a, b);
  if (marginal.kind == Kind::gamma)
    return Family::log_gamma(marginal.shape).mass(std::log(a), std::log(b));
  return Family::normal().mass(std::log(a) / marginal.shape, std::log(b) / marginal.shape);
}

Marginal native(Kind kind, double shape, double loc, double scale, double lower, double upper) {
  require_within("loc", loc, -max_magnitude, max_magnitude);
  require_within("scale", scale, 1e-99, max_magnitude);
  return {kind, shape, loc, scale, loc + scale * lower, loc + scale * upper};
}

}  // namespace

void add_log_density(const Marginal& marginal, const Reals& values, double* out) {
  if (marginal.kind == Kind::callable) {
    Reals logs(values.size());
    marginal.logpdf({values.data(), values.size(), 1}, logs.data());
    for (std::size_t n = 0; n < values.size(); ++n) out[n] += logs[n];
    return;
  }
  for (std::size_t n = 0; n < values.size(); ++n) {
    const double y = (values[n] - marginal.loc) / marginal.scale;
    if (values[n] <= marginal.lower || values[n] >= marginal.upper) {
      out[n] = -infinity;
    } else if (marginal.kind == Kind::normal) {
      out[n] -= 0.5 * y * y;
    } else if (marginal.kind == Kind::triangular) {
      out[n] += std::log(triangular_density(marginal.shape, std::min(y, 1.0)));
    } else if (marginal.kind == Kind::gamma) {
      out[n] += (marginal.shape - 1) * std::log(y) - y;
    } else if (marginal.kind == Kind::lognormal) {
      const double log_y = std::log(y);
      out[n] -= log_y * (1 + 0.5 * log_y / (marginal.shape * marginal.shape));
    }
  }
}

double log_constant(const Marginal& marginal) {
  double constant = -std::log(marginal.scale);
  if (marginal.kind == Kind::gamma)
    constant += Family::log_gamma(marginal.shape).log_density(0) + 1;
  if (marginal.kind == Kind::normal || marginal.kind == Kind::lognormal) {
    constant += Family::normal().log_density(0) - std::log(marginal.shape);
  }
  return constant;
}

void masses_between(const Marginal& marginal, const Reals& ends, double* out) {
  const Points pairs{ends.data(), ends.size() / 2, 2};
  if (marginal.kind == Kind::callable) marginal.mass(pairs, out);
  for (std::size_t p = 0; p < pairs.count; ++p) {
    if (!(pairs[p][0] < pairs[p][1])) {
      out[p] = 0;
    } else if (marginal.kind != Kind::callable) {
      out[p] = mass_between(marginal, pairs[p][0], pairs[p][1]);
    }
  }
}

}  // namespace coarea::detail::fibres

namespace coarea {

using detail::fibres::infinity;
using detail::fibres::native;

Marginal Marginal::normal(double loc, double scale) {
  return native(Kind::normal, 1, loc, scale, -infinity, infinity);
}

Marginal Marginal::uniform(double loc, double scale) {
  return native(Kind::uniform, 1, loc, scale, 0, 1);
}

Marginal Marginal::exponential(double loc, double scale) { return gamma(1, loc, scale); }

Marginal Marginal::gamma(double shape, double loc, double scale) {
  // Below this the gamma sampler's floor would show, and above it Γ loses digits.
  detail::require_within("a gamma law's shape", shape, 0.1, 1e5);
  return native(Kind::gamma, shape, loc, scale, 0, infinity);
}

Marginal Marginal::lognormal(double shape, double loc, double scale) {
  detail::require_within("a lognormal law's shape", shape, 1e-8, 10);
  return native(Kind::lognormal, shape, loc, scale, 0, infinity);
}

Marginal Marginal::triangular(double mode, double loc, double scale) {
  detail::require_within("a triangular law's mode, as a share of its range,", mode, 0, 1);
  return native(Kind::triangular, mode, loc, scale, 0, 1);
}

Marginal Marginal::constant(double value) {
  detail::fibres::require_moderate("a constant", {value});
  return {Kind::constant, 1, value, 0, value, value};
}

Marginal Marginal::callable(Function logpdf, SampleFunction sample, double lower, double upper) {
  if (logpdf.width() != 1 || !sample) {
    throw std::invalid_argument("logpdf and sample must be functions, the former of width 1");
  }
  if (!(lower < upper)) detail::refuse("upper", "above lower, " + detail::text(lower), upper);
  return {Kind::callable, 1, 0, 1, lower, upper, std::move(logpdf), std::move(sample)};
}

}  // namespace coarea
