// The normal and Student t laws: X = centre + L W, where the density of W depends on |W|² alone.
#include <algorithm>
#include <mutex>
#include <utility>

#include "base/linear_algebra.hpp"
#include "density/laws/distribution.hpp"
#include "density/laws/gamma_quantile.hpp"
#include "density/laws/singular_root.hpp"
#include "random/draws.hpp"

namespace coarea::detail::fibres {
namespace {

using Matrix = std::vector<Reals>;

/// |W|² along a fibre: least + rate (u - nearest)², where u is t on a line and eᵗ on a ray.
struct Parabola {
  double least;
  double rate;
  double nearest;

  static Parabola of(const double* start, const Reals& step) {
    const double rate = dot(step, step);
    const double nearest = -dot(start, step.data(), step.size()) / rate;
    double least = 0;
    for (std::size_t j = 0; j < step.size(); ++j) {
      least += (start[j] + nearest * step[j]) * (start[j] + nearest * step[j]);
    }
    return {least, rate, nearest};
  }
};

/// `factor` is empty if the law is singular. Then it can only draw.
class Elliptical final : public Distribution {
 public:
  Elliptical(Ellipse ellipse, std::optional<Cholesky> factor)
      : Distribution(ellipse.centre.size()),
        ellipse_(std::move(ellipse)),
        factor_(std::move(factor)),
        df_(ellipse_.df),
        m_(static_cast<double>(dim)) {
    normals = ellipse_.rank + (normal() ? 0 : 1);
  }

  [[nodiscard]] Draws draw_random(const Lot& lot) const override {
    Reals gamma(normal() ? 0 : lot.count);
    if (!normal())
      fill_gamma({lot.seed, lot.stream + 1, lot.first, lot.count, 1}, df_ / 2, gamma.data());
    return from_white(lot.normals(ellipse_.rank), gamma);
  }

  /// A t law's first normal sets its scale.
  [[nodiscard]] Draws from_normals(const Points& z) const override {
    if (normal()) return from_white({z.data, z[z.count]}, {});
    std::call_once(tabulated_, [&] { gamma_.emplace(df_ / 2, 37); });
    Reals white;
    Reals gamma;
    for (std::size_t i = 0; i < z.count; ++i) {
      // NOLINTNEXTLINE(bugprone-unchecked-optional-access): call_once has set it
      gamma.push_back(std::exp(std::max(gamma_->log_at(z[i][0]), -300.0)));
      white.insert(white.end(), z[i] + 1, z[i + 1]);
    }
    return from_white(std::move(white), gamma);
  }

  void log_density(const Points& x, double* out) const override {
    for (std::size_t i = 0; i < x.count; ++i) {
      const Reals white = whiten(x[i]);
      out[i] = log_generator(0, dot(white, white));
    }
  }

  [[nodiscard]] Profile profile(const Samples& samples, const Fibration& fibration) const override {
    if (fibration.kind == Fibration::Kind::user) return Distribution::profile(samples, fibration);
    return fibration.kind == Fibration::Kind::line ? along_lines(samples, fibration)
                                                   : along_rays(samples, fibration);
  }

  [[nodiscard]] const Ellipse* ellipse() const override { return &ellipse_; }

  [[nodiscard]] bool singular() const override { return ellipse_.rank < dim; }
  [[nodiscard]] Law reduced() const override { return spherical(ellipse_.rank, df_); }
  void place(const double* reduced, double* x) const override { ellipse_.place(reduced, x); }
  [[nodiscard]] Reals reduce_weights(const Reals& weights) const override {
    return ellipse_.whiten_weights(weights);
  }

 private:
  [[nodiscard]] bool normal() const { return std::isinf(df_); }

  [[nodiscard]] const Cholesky& factor() const {
    if (!factor_) throw std::logic_error("a singular law has no density");
    return *factor_;
  }

  [[nodiscard]] Draws from_white(Reals white, const Reals& gamma) const {
    const std::size_t rank = ellipse_.rank;
    const std::size_t count = white.size() / rank;
    for (std::size_t i = 0; i < gamma.size(); ++i) {
      const double mixing = std::sqrt(0.5 * df_ / gamma[i]);
      for (std::size_t j = 0; j < rank; ++j) white[i * rank + j] *= mixing;
    }
    Draws draws{dim, Reals(count * dim)};
    for (std::size_t i = 0; i < count; ++i) {
      if (factor_) {
        std::copy_n(ellipse_.centre.data(), dim, &draws.x[i * dim]);
        factor_->add_product(&white[i * dim], &draws.x[i * dim]);
      } else {
        ellipse_.place(&white[i * rank], &draws.x[i * dim]);
      }
    }
    if (factor_) draws.white = std::move(white);
    return draws;
  }

  [[nodiscard]] Reals whiten(const double* x) const {
    Reals centred(dim);
    for (std::size_t j = 0; j < dim; ++j) centred[j] = x[j] - ellipse_.centre[j];
    return factor().solve(std::move(centred));
  }

  // The log-density at |W|² = least + excess, less that at `least`.
  [[nodiscard]] double log_generator(double least, double excess) const {
    return normal() ? -0.5 * excess : -0.5 * (df_ + m_) * std::log1p(excess / (df_ + least));
  }

  [[nodiscard]] NodeFunction integrand(std::vector<Parabola> parabolas, bool ray) const {
    return [this, ray, parabolas = std::move(parabolas)](const Nodes& nodes, double* out) {
      for (std::size_t n = 0; n < nodes.count; ++n) {
        const auto& [least, rate, nearest] = parabolas[nodes.index[n]];
        const double t = nodes.t[n];
        const double u = (ray ? std::exp(t) : t) - nearest;
        out[n] = log_generator(least, rate * u * u) + (ray ? m_ * t : 0);
      }
    };
  }

  [[nodiscard]] Profile along_lines(const Samples& samples, const Fibration& fibration) const {
    const Reals step = factor().solve(fibration.direction);
    const double df = df_ + m_ - 1;
    Profile profile;
    profile.family = normal() ? Family::normal() : Family::student(df);
    std::vector<Parabola> parabolas;
    for (std::size_t i = 0; i < samples.x.count; ++i) {
      const Parabola parabola = Parabola::of(samples.white + i * dim, step);
      profile.loc.push_back(parabola.nearest);
      profile.scale.push_back(
          std::sqrt((normal() ? 1 : (df_ + parabola.least) / df) / parabola.rate));
      parabolas.push_back(parabola);
    }
    profile.log_f = integrand(std::move(parabolas), false);
    return profile;
  }

  [[nodiscard]] Profile along_rays(const Samples& samples, const Fibration& fibration) const {
    const Reals origin = whiten(fibration.origin.data());
    const bool central = fibration.origin == ellipse_.centre;
    Profile profile;
    std::vector<Parabola> parabolas;
    Reals step(dim);
    for (std::size_t i = 0; i < samples.x.count; ++i) {
      for (std::size_t j = 0; j < dim; ++j) step[j] = samples.white[i * dim + j] - origin[j];
      parabolas.push_back(central ? Parabola{0, dot(step, step), 0}
                                  : Parabola::of(origin.data(), step));
      // From the centre, |W|² / 2 is a gamma variate, or |W|² / df a ratio of two.
      if (central) profile.loc.push_back(0.5 * std::log((normal() ? 2 : df_) / parabolas[i].rate));
    }
    if (central) {
      profile.family =
          normal() ? Family::log_gamma(m_ / 2) : Family::log_beta_prime(m_ / 2, df_ / 2);
      profile.scale.assign(samples.x.count, 0.5);
    }
    profile.log_f = integrand(std::move(parabolas), true);
    return profile;
  }

  Ellipse ellipse_;
  std::optional<Cholesky> factor_;
  double df_;
  double m_;
  mutable std::once_flag tabulated_;
  mutable std::optional<GammaQuantile> gamma_;
};

Reals symmetric(const Matrix& matrix, std::size_t dim, const std::string& name,
                const std::string& centre_name) {
  require_length(name, matrix.size(), dim, "that of " + centre_name);
  for (const Reals& row : matrix) {
    require_length("each row of " + name, row.size(), dim, "that of " + centre_name);
    for (const double entry : row) require_within(name.c_str(), entry, -1e200, 1e200);
  }
  Reals flat(dim * dim);
  for (std::size_t i = 0; i < dim; ++i) {
    for (std::size_t j = 0; j < dim; ++j) {
      const double scale = std::sqrt(std::abs(matrix[i][i])) * std::sqrt(std::abs(matrix[j][j]));
      if (std::abs(matrix[i][j] - matrix[j][i]) > 1e-8 * scale) {
        throw std::invalid_argument(name + " must be symmetric, got " + text(matrix[i][j]) +
                                    " and " + text(matrix[j][i]) + " at rows and columns " +
                                    std::to_string(i) + " and " + std::to_string(j));
      }
      flat[i * dim + j] = 0.5 * (matrix[i][j] + matrix[j][i]);
    }
  }
  return flat;
}

std::shared_ptr<const Distribution> elliptical(const Reals& centre, const Matrix& shape,
                                               std::optional<double> df) {
  const std::string centre_name = df ? "loc" : "mean";
  const std::string shape_name = df ? "shape" : "cov";
  require_size(("the length of " + centre_name).c_str(), centre.size());
  require_moderate(centre_name.c_str(), centre);
  const double freedom = df.value_or(infinity);
  // Below this the gamma sampler's floor would show, and above it Γ loses digits.
  if (freedom != infinity) require_within("df", freedom, 0.25, 1e6);
  Ellipse ellipse{centre, symmetric(shape, centre.size(), shape_name, centre_name),
                  freedom == infinity ? Family::normal() : Family::student(freedom), freedom};
  const std::size_t dim = centre.size();
  std::optional<Cholesky> factor;
  try {
    ellipse.root = factor.emplace(ellipse.shape, dim, shape_name).dense();
  } catch (const std::invalid_argument&) {
    ellipse.root = singular_root(ellipse.shape, dim, shape_name);
  }
  ellipse.rank = ellipse.root.size() / dim;
  return std::make_shared<Elliptical>(std::move(ellipse), std::move(factor));
}

}  // namespace

void Ellipse::place(const double* white, double* x) const {
  for (std::size_t j = 0; j < centre.size(); ++j)
    x[j] = centre[j] + dot(&root[j * rank], white, rank);
}

Reals Ellipse::whiten_weights(const Reals& weights) const {
  Reals product(rank);
  for (std::size_t j = 0; j < weights.size(); ++j) {
    if (weights[j] != 0) add_multiple(weights[j], &root[j * rank], product.data(), rank);
  }
  return product;
}

Law spherical(std::size_t dim, double df) {
  Matrix identity(dim, Reals(dim));
  for (std::size_t j = 0; j < dim; ++j) identity[j][j] = 1;
  return StudentT(Reals(dim), identity, df);
}

Reals shape_times(const Ellipse& ellipse, const Reals& vector) {
  const std::size_t dim = vector.size();
  Reals product(dim);
  for (std::size_t j = 0; j < dim; ++j) {
    const double times = vector[j];
    if (times == 0) continue;
    for (std::size_t i = 0; i < dim; ++i) product[i] += times * ellipse.shape[j * dim + i];
  }
  return product;
}

}  // namespace coarea::detail::fibres

namespace coarea {

Normal::Normal(const std::vector<double>& mean, const std::vector<std::vector<double>>& cov)
    : Law(detail::fibres::elliptical(mean, cov, {})) {}

StudentT::StudentT(const std::vector<double>& loc, const std::vector<std::vector<double>>& shape,
                   double df)
    : Law(detail::fibres::elliptical(loc, shape, df)) {}

}  // namespace coarea
