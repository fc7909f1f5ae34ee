// What all laws share, and the law that has nothing more: a user's density.
#include "density/laws/distribution.hpp"

#include <algorithm>
#include <utility>

#include "random/draws.hpp"
#include "random/stream.hpp"

namespace coarea::detail::fibres {
namespace {

class UserDensity final : public Distribution {
 public:
  UserDensity(Function logpdf, SampleFunction sample, std::size_t size)
      : Distribution(size), logpdf_(std::move(logpdf)), sample_(std::move(sample)) {}

  [[nodiscard]] Draws draw_random(const Lot& lot) const override {
    Draws draws{dim, Reals(lot.count * dim)};
    sample_(lot.derived_seed(0), lot.count, draws.x.data());
    require_finite_draws(draws.x);
    return draws;
  }

  void log_density(const Points& x, double* out) const override { logpdf_(x, out); }
  [[nodiscard]] bool user_defined() const override { return true; }

 private:
  Function logpdf_;
  SampleFunction sample_;
};

std::shared_ptr<const Distribution> user_density(Function logpdf, SampleFunction sample,
                                                 std::size_t dim) {
  require_size("dim", dim);
  if (logpdf.width() != 1 || !sample) {
    throw std::invalid_argument("logpdf and sample must be functions, the former of width 1");
  }
  return std::make_shared<UserDensity>(std::move(logpdf), std::move(sample), dim);
}

}  // namespace

std::uint64_t Lot::derived_seed(std::uint64_t substream) const {
  return Stream<std::uint64_t>(seed, stream + substream, first).next();
}

Reals Lot::normals(std::size_t dim) const {
  Reals z(count * dim);
  const Draw rows{seed, stream, first, count, dim};
  if (replicate) {
    fill_sobol(rows, *replicate, first_sobol, z.data());
  } else {
    fill_normal(rows, z.data());
  }
  return z;
}

Draws draw(const Distribution& law, const Lot& lot) {
  if (!lot.replicate) return law.draw_random(lot);
  return law.from_normals({lot.normals(law.normals).data(), lot.count, law.normals});
}

Draws Distribution::from_normals(const Points& /*z*/) const {
  throw std::logic_error("this law is not a function of normals");
}

Law Distribution::reduced() const { throw std::logic_error("this law is not singular"); }

void Distribution::place(const double* reduced, double* x) const { std::copy_n(reduced, dim, x); }

Draws Distribution::placed(const Points& reduced) const {
  Draws draws{dim, Reals(reduced.count * dim)};
  for (std::size_t i = 0; i < reduced.count; ++i) place(reduced[i], &draws.x[i * dim]);
  return draws;
}

Reals Distribution::reduce_weights(const Reals& weights) const { return weights; }

bool Distribution::has_bounded_coordinate() const {
  for (std::size_t j = 0; j < dim; ++j) {
    if (std::isfinite(upper[j] - lower[j])) return true;
  }
  return false;
}

Profile Distribution::profile(const Samples& samples, const Fibration& fibration) const {
  Profile profile;
  profile.opaque = true;
  profile.log_f = [this, x = samples.x, &fibration](const Nodes& nodes, double* out) {
    Reals log_jacobian;
    fibration.visit(x, nodes, [&](const Points& points, std::size_t first) {
      double* log_f = out + first;
      log_density(points, log_f);
      if (fibration.kind == Fibration::Kind::radial) {
        for (std::size_t n = 0; n < points.count; ++n) {
          log_f[n] += static_cast<double>(dim) * nodes.t[first + n];
        }
      } else if (fibration.kind == Fibration::Kind::user) {
        log_jacobian.resize(points.count);
        fibration.mapping->log_jacobian(points, log_jacobian.data());
        for (std::size_t n = 0; n < points.count; ++n) {
          if (log_f[n] != -infinity) log_f[n] -= log_jacobian[n];
        }
      }
    });
  };
  return profile;
}

void Distribution::check(const Points& x) const {
  if (!user_defined()) return;
  Reals values(x.count);
  log_density(x, values.data());
  for (const double value : values) {
    if (std::isfinite(value)) continue;
    throw std::invalid_argument("logpdf must be finite at the points that sample returns, got " +
                                (std::isnan(value) ? "NaN" : text(value)));
  }
}

void require_finite_draws(const Reals& values) {
  for (const double value : values) require_finite("the values that sample returns", value);
}

}  // namespace coarea::detail::fibres

std::size_t coarea::Law::dim() const { return distribution_->dim; }

coarea::Density::Density(Function logpdf, SampleFunction sample, std::size_t dim)
    : Law(detail::fibres::user_density(std::move(logpdf), std::move(sample), dim)) {}
