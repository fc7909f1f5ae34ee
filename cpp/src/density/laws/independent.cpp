// Independent coordinates. Along a fibre most native marginals add to four coefficients, so a
// node costs the same in any dimension.
#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

#include "density/laws/distribution.hpp"
#include "density/laws/gamma_quantile.hpp"
#include "random/draws.hpp"

namespace coarea::detail::fibres {
namespace {

using Kind = Marginal::Kind;

/// Adds the marginal's log-density at each value, up to a constant for the native ones.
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
    } else if (marginal.kind == Kind::gamma) {
      out[n] += (marginal.shape - 1) * std::log(y) - y;
    } else if (marginal.kind == Kind::lognormal) {
      const double log_y = std::log(y);
      out[n] -= log_y * (1 + 0.5 * log_y / (marginal.shape * marginal.shape));
    }
  }
}

/// What `add_log_density` leaves out.
double log_constant(const Marginal& marginal) {
  double constant = -std::log(marginal.scale);
  if (marginal.kind == Kind::gamma)
    constant += Family::log_gamma(marginal.shape).log_density(0) + 1;
  if (marginal.kind == Kind::normal || marginal.kind == Kind::lognormal) {
    constant += Family::normal().log_density(0) - std::log(marginal.shape);
  }
  return constant;
}

/// Of a native marginal, between two values.
double mass_between(const Marginal& marginal, double from, double to) {
  const double a =
      (std::clamp(from, marginal.lower, marginal.upper) - marginal.loc) / marginal.scale;
  const double b = (std::clamp(to, marginal.lower, marginal.upper) - marginal.loc) / marginal.scale;
  if (marginal.kind == Kind::uniform) return b - a;
  if (marginal.kind == Kind::normal) return Family::normal().mass(a, b);
  if (marginal.kind == Kind::gamma)
    return Family::log_gamma(marginal.shape).mass(std::log(a), std::log(b));
  return Family::normal().mass(std::log(a) / marginal.shape, std::log(b) / marginal.shape);
}

/// t1 t + t2 t² + u1 u + u2 u², where a coordinate is x + u step: u is t on a line, eᵗ - 1 on a
/// ray.
struct Polynomial {
  double t1 = 0;
  double t2 = 0;
  double u1 = 0;
  double u2 = 0;

  static bool covers(const Marginal& marginal, bool ray) {
    if (marginal.kind == Kind::normal || marginal.kind == Kind::uniform) return true;
    if (marginal.kind == Kind::gamma && marginal.shape == 1) return true;
    return marginal.kind != Kind::callable && ray && marginal.loc == 0;
  }

  void add(const Marginal& marginal, double x, double step) {
    const double y = (x - marginal.loc) / marginal.scale;
    const double rate = step / marginal.scale;
    if (marginal.kind == Kind::normal) {
      u1 -= y * rate;
      u2 -= 0.5 * rate * rate;
    } else if (marginal.kind == Kind::gamma) {
      t1 += marginal.shape - 1;
      u1 -= rate;
    } else if (marginal.kind == Kind::lognormal) {
      const double precision = 1 / (marginal.shape * marginal.shape);
      t1 -= 1 + precision * std::log(y);
      t2 -= 0.5 * precision;
    }
  }
};

class Product final : public Distribution {
 public:
  explicit Product(const std::vector<Marginal>& marginals)
      : Distribution(marginals.size()), marginals_(marginals) {
    normals = dim;
    for (std::size_t j = 0; j < dim; ++j) {
      if (marginals[j].kind == Kind::callable && marginals[j].from_normal.width() != 1) normals = 0;
      lower[j] = marginals[j].lower;
      upper[j] = marginals[j].upper;
    }
  }

  [[nodiscard]] Draws draw_random(const Lot& lot) const override {
    Draws draws{dim, Reals(lot.count * dim)};
    Reals y(lot.count);
    for (std::size_t j = 0; j < dim; ++j) {
      const Marginal& marginal = marginals_[j];
      const Draw column{lot.seed, lot.stream + j, lot.first, lot.count, 1};
      if (marginal.kind == Kind::callable) {
        marginal.sample(lot.derived_seed(j), lot.count, y.data());
        require_finite_draws(y);
      } else if (marginal.kind == Kind::uniform) {
        fill_uniform(column, y.data());
      } else if (marginal.kind == Kind::gamma) {
        fill_gamma(column, marginal.shape, y.data());
      } else {
        fill_normal(column, y.data());
      }
      for (std::size_t i = 0; i < lot.count; ++i) {
        if (marginal.kind == Kind::lognormal) y[i] = std::exp(marginal.shape * y[i]);
        draws.x[i * dim + j] = marginal.loc + marginal.scale * y[i];
      }
    }
    return draws;
  }

  [[nodiscard]] Draws from_normals(const Points& z) const override {
    std::call_once(tabulated_, [&] {
      for (const Marginal& marginal : marginals_) {
        if (marginal.kind == Kind::gamma) gammas_.try_emplace(marginal.shape, marginal.shape, 37);
      }
    });
    Draws draws{dim, Reals(z.count * dim)};
    Reals y(z.count);
    for (std::size_t j = 0; j < dim; ++j) {
      const Marginal& marginal = marginals_[j];
      for (std::size_t i = 0; i < z.count; ++i) y[i] = std::clamp(z[i][j], -37.0, 37.0);
      if (marginal.kind == Kind::callable) {
        y = values_at(marginal.from_normal, {y.data(), z.count, 1});
      } else if (marginal.kind == Kind::uniform) {
        for (double& value : y) value = 0.5 * std::erfc(-value / std::sqrt(2.0));
      } else if (marginal.kind == Kind::gamma) {
        const GammaQuantile& quantile = gammas_.at(marginal.shape);
        for (double& value : y) value = std::exp(std::max(quantile.log_at(value), -690.0));
      } else if (marginal.kind == Kind::lognormal) {
        for (double& value : y) value = std::exp(marginal.shape * value);
      }
      for (std::size_t i = 0; i < z.count; ++i)
        draws.x[i * dim + j] = marginal.loc + marginal.scale * y[i];
    }
    return draws;
  }

  void log_density(const Points& x, double* out) const override {
    std::fill_n(out, x.count, 0);
    Reals column(x.count);
    for (std::size_t j = 0; j < dim; ++j) {
      for (std::size_t i = 0; i < x.count; ++i) column[i] = x[i][j];
      add_log_density(marginals_[j], column, out);
    }
  }

  [[nodiscard]] bool calls_back() const override {
    return std::any_of(marginals_.begin(), marginals_.end(),
                       [](const Marginal& one) { return one.kind == Kind::callable; });
  }

  /// Rays start at 0.
  [[nodiscard]] Profile profile(const Samples& samples, const Fibration& fibration) const override {
    if (fibration.kind == Fibration::Kind::user) return Distribution::profile(samples, fibration);
    const Points x = samples.x;
    const bool ray = fibration.kind == Fibration::Kind::radial;
    Profile profile;
    profile.lower.assign(x.count, ray ? 0 : -infinity);
    profile.upper.assign(x.count, infinity);
    std::vector<Polynomial> polynomials(x.count, {ray ? static_cast<double>(dim) : 0});
    std::vector<std::size_t> moving;
    std::vector<std::size_t> others;
    for (std::size_t j = 0; j < dim; ++j) {
      if (!ray && fibration.direction[j] == 0) continue;
      const bool covered = Polynomial::covers(marginals_[j], ray);
      if (!covered) others.push_back(j);
      moving.push_back(j);
      profile.opaque = profile.opaque || marginals_[j].kind == Kind::callable;
      for (std::size_t i = 0; i < x.count; ++i) {
        const double start = ray ? 0 : x[i][j];
        const double step = ray ? x[i][j] : fibration.direction[j];
        if (step == 0) continue;
        if (covered) polynomials[i].add(marginals_[j], x[i][j], step);
        const double one = (lower[j] - start) / step;
        const double other = (upper[j] - start) / step;
        profile.lower[i] = std::max(profile.lower[i], std::min(one, other));
        profile.upper[i] = std::min(profile.upper[i], std::max(one, other));
      }
    }
    for (std::size_t i = 0; ray && i < x.count; ++i) {
      profile.lower[i] = std::log(profile.lower[i]);
      profile.upper[i] = std::log(profile.upper[i]);
    }
    if (ray) {
      add_closed_form(polynomials, profile);
    } else if (const std::size_t j = moving[0]; moving.size() == 1 && fibration.direction[j] > 0) {
      follow_marginal(x, j, fibration.direction[j], profile);
      return profile;
    }
    profile.log_f = integrand(x, fibration, std::move(polynomials), std::move(others));
    return profile;
  }

 private:
  [[nodiscard]] NodeFunction integrand(const Points& x, const Fibration& fibration,
                                       std::vector<Polynomial> polynomials,
                                       std::vector<std::size_t> others) const {
    return [this, x, &fibration, polynomials = std::move(polynomials), others = std::move(others)](
               const Nodes& nodes, double* out) {
      const bool ray = fibration.kind == Fibration::Kind::radial;
      Reals radius(ray ? nodes.count : 0);
      for (std::size_t n = 0; n < nodes.count; ++n) {
        const auto& [t1, t2, u1, u2] = polynomials[nodes.index[n]];
        const double t = nodes.t[n];
        if (ray) radius[n] = std::exp(t);
        const double u = ray ? radius[n] - 1 : t;
        out[n] = t * (t1 + t2 * t) + u * (u1 + u2 * u);
      }
      Reals values(others.empty() ? 0 : nodes.count);
      for (const std::size_t j : others) {
        for (std::size_t n = 0; n < nodes.count; ++n) {
          const double start = x[nodes.index[n]][j];
          values[n] = ray ? start * radius[n] : start + nodes.t[n] * fibration.direction[j];
        }
        add_log_density(marginals_[j], values, out);
      }
    };
  }

  // One coordinate alone follows its marginal, which needs no normaliser.
  void follow_marginal(const Points& x, std::size_t j, double step, Profile& profile) const {
    const Marginal& marginal = marginals_[j];
    profile.normalised = true;
    profile.log_f = [&marginal, x, j, step](const Nodes& nodes, double* out) {
      Reals values(nodes.count);
      for (std::size_t n = 0; n < nodes.count; ++n)
        values[n] = x[nodes.index[n]][j] + nodes.t[n] * step;
      std::fill_n(out, nodes.count, log_constant(marginal) + std::log(step));
      add_log_density(marginal, values, out);
    };
    if (marginal.kind == Kind::callable) return;
    profile.mass = [&marginal, x, j, step](std::size_t i, double from, double to) {
      return mass_between(marginal, x[i][j] + from * step, x[i][j] + to * step);
    };
  }

  [[nodiscard]] bool all_unshifted(Kind kind) const {
    return std::all_of(marginals_.begin(), marginals_.end(),
                       [&](const Marginal& one) { return one.kind == kind && one.loc == 0; });
  }

  void add_closed_form(const std::vector<Polynomial>& polynomials, Profile& profile) const {
    if (all_unshifted(Kind::gamma)) {
      profile.family = Family::log_gamma(polynomials[0].t1);
      for (const Polynomial& p : polynomials) profile.loc.push_back(-std::log(-p.u1));
      profile.scale.assign(polynomials.size(), 1);
    } else if (all_unshifted(Kind::lognormal)) {
      profile.family = Family::normal();
      for (const Polynomial& p : polynomials) profile.loc.push_back(-0.5 * p.t1 / p.t2);
      profile.scale.assign(polynomials.size(), std::sqrt(-0.5 / polynomials[0].t2));
    }
  }

  std::vector<Marginal> marginals_;
  mutable std::once_flag tabulated_;
  mutable std::map<double, GammaQuantile> gammas_;  // by shape
};

Marginal native(Kind kind, double shape, double loc, double scale, double lower, double upper) {
  require_within("loc", loc, -max_magnitude, max_magnitude);
  require_within("scale", scale, 1e-99, max_magnitude);
  return {kind, shape, loc, scale, loc + scale * lower, loc + scale * upper};
}

// Independent normals have all the closed forms of a normal law.
std::shared_ptr<const Distribution> product(const std::vector<Marginal>& marginals) {
  const std::size_t dim = marginals.size();
  require_size("the length of marginals", dim);
  Reals mean;
  std::vector<Reals> cov;
  for (const Marginal& marginal : marginals) {
    if (marginal.kind != Kind::normal) return std::make_shared<Product>(marginals);
    cov.emplace_back(dim)[mean.size()] = marginal.scale * marginal.scale;
    mean.push_back(marginal.loc);
  }
  const auto normal = std::make_shared<Normal>(mean, cov);
  return {normal, &normal->distribution()};
}

}  // namespace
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

Marginal Marginal::callable(Function logpdf, SampleFunction sample, double lower, double upper) {
  if (logpdf.width() != 1 || !sample) {
    throw std::invalid_argument("logpdf and sample must be functions, the former of width 1");
  }
  if (!(lower < upper)) detail::refuse("upper", "above lower, " + detail::text(lower), upper);
  return {Kind::callable, 1, 0, 1, lower, upper, std::move(logpdf), std::move(sample)};
}

Independent::Independent(const std::vector<Marginal>& marginals)
    : Law(detail::fibres::product(marginals)) {}

}  // namespace coarea
