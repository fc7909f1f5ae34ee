// Independent coordinates. Along a fibre most native marginals add to four coefficients, so a
// node costs the same in any dimension.
#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

#include "density/laws/distribution.hpp"
#include "density/laws/gamma_quantile.hpp"
#include "density/laws/marginal.hpp"
#include "density/laws/polygonal.hpp"
#include "density/laws/quantile_table.hpp"
#include "density/laws/with_constants.hpp"
#include "random/draws.hpp"

namespace coarea::detail::fibres {
namespace {

using Kind = Marginal::Kind;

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
    return (marginal.kind == Kind::gamma || marginal.kind == Kind::lognormal) && ray &&
           marginal.loc == 0;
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
      } else if (marginal.kind == Kind::uniform || marginal.kind == Kind::triangular) {
        fill_uniform(column, y.data());
      } else if (marginal.kind == Kind::gamma) {
        fill_gamma(column, marginal.shape, y.data());
      } else {
        fill_normal(column, y.data());
      }
      for (std::size_t i = 0; i < lot.count; ++i) {
        if (marginal.kind == Kind::lognormal) y[i] = std::exp(marginal.shape * y[i]);
        if (marginal.kind == Kind::triangular)
          y[i] = triangular_quantile(marginal.shape, y[i], 1 - y[i]);
        draws.x[i * dim + j] = marginal.loc + marginal.scale * y[i];
      }
    }
    return draws;
  }

  [[nodiscard]] Draws from_normals(const Points& z) const override {
    tabulate();
    Draws draws{dim, Reals(z.count * dim)};
    Reals y(z.count);
    for (std::size_t j = 0; j < dim; ++j) {
      const Marginal& marginal = marginals_[j];
      for (std::size_t i = 0; i < z.count; ++i) y[i] = std::clamp(z[i][j], -37.0, 37.0);
      if (marginal.kind == Kind::callable) {
        tables_.at(j).apply(y);
      } else if (marginal.kind == Kind::triangular) {
        for (double& value : y) {
          const double tail = 0.5 * std::erfc(std::abs(value) / std::sqrt(2.0));
          value = value < 0 ? triangular_quantile(marginal.shape, tail, 1 - tail)
                            : triangular_quantile(marginal.shape, 1 - tail, tail);
        }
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

  [[nodiscard]] bool independent() const override { return true; }

  [[nodiscard]] Profile profile(const Samples& samples, const Fibration& fibration) const override {
    const bool off_origin = std::any_of(fibration.origin.begin(), fibration.origin.end(),
                                        [](double x) { return x != 0; });
    if (fibration.kind == Fibration::Kind::user || off_origin)
      return Distribution::profile(samples, fibration);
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
    if (make_polygonal(marginals_, moving, x, fibration, profile)) return profile;
    profile.log_f = integrand(x, fibration, std::move(polynomials), std::move(others));
    return profile;
  }

 private:
  // A callback may throw, which std::call_once does not survive on every platform.
  void tabulate() const {
    const std::lock_guard lock(tabulating_);
    for (; tabulated_ < dim; ++tabulated_) {
      const Marginal& marginal = marginals_[tabulated_];
      if (marginal.kind == Kind::gamma) gammas_.try_emplace(marginal.shape, marginal.shape, 37);
      if (marginal.kind == Kind::callable) tables_.try_emplace(tabulated_, marginal.from_normal);
    }
  }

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
    if (marginal.kind == Kind::callable && marginal.mass.width() != 1) return;
    profile.masses = [&marginal, x, j, step](const Pieces& pieces, double* out) {
      Reals ends;
      ends.reserve(2 * pieces.index.size());
      for (std::size_t p = 0; p < pieces.index.size(); ++p) {
        ends.push_back(x[pieces.index[p]][j] + pieces.from[p] * step);
        ends.push_back(x[pieces.index[p]][j] + pieces.to[p] * step);
      }
      masses_between(marginal, ends, out);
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
  mutable std::mutex tabulating_;
  mutable std::size_t tabulated_ = 0;
  mutable std::map<std::size_t, QuantileTable> tables_;  // by coordinate
  mutable std::map<double, GammaQuantile> gammas_;       // by shape
};

// Independent normals have all the closed forms of a normal law.
std::shared_ptr<const Distribution> product(const std::vector<Marginal>& marginals) {
  const std::size_t dim = marginals.size();
  require_size("the length of marginals", dim);
  const auto count = [&](Kind kind) {
    const auto is = [kind](const Marginal& one) { return one.kind == kind; };
    return static_cast<std::size_t>(std::count_if(marginals.begin(), marginals.end(), is));
  };
  const std::size_t constants = count(Kind::constant);
  if (constants == dim)
    throw std::invalid_argument("marginals must hold a random one, got only constants");
  if (constants + count(Kind::normal) < dim)
    return constants > 0 ? with_constants(marginals) : std::make_shared<Product>(marginals);
  Reals mean;
  std::vector<Reals> cov;
  for (const Marginal& marginal : marginals) {
    cov.emplace_back(dim)[mean.size()] = marginal.scale * marginal.scale;
    mean.push_back(marginal.loc);
  }
  const auto normal = std::make_shared<Normal>(mean, cov);
  return {normal, &normal->distribution()};
}

}  // namespace
}  // namespace coarea::detail::fibres

namespace coarea {

Independent::Independent(const std::vector<Marginal>& marginals)
    : Law(detail::fibres::product(marginals)) {}

}  // namespace coarea
