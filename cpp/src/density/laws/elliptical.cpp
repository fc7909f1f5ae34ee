// The normal and Student t laws: X = centre + L W, where the density of W depends on |W|² alone.
#include <algorithm>
#include <utility>

#include "base/linear_algebra.hpp"
#include "density/laws/distribution.hpp"
#include "random/draws.hpp"

namespace coarea::detail::fibres {
namespace {

using Matrix = std::vector<Vector>;

/// |W|² along a fibre: least + rate (u - nearest)², where u is t on a line and eᵗ on a ray.
struct Parabola {
  double least;
  double rate;
  double nearest;

  static Parabola of(const double* start, const Vector& step) {
    const double rate = dot(step, step);
    const double nearest = -dot(start, step.data(), step.size()) / rate;
    double least = 0;
    for (std::size_t j = 0; j < step.size(); ++j) {
      least += (start[j] + nearest * step[j]) * (start[j] + nearest * step[j]);
    }
    return {least, rate, nearest};
  }
};

class Elliptical final : public Distribution {
 public:
  Elliptical(Ellipse ellipse, double df, const std::string& name)
      : Distribution(ellipse.centre.size()),
        ellipse_(std::move(ellipse)),
        factor_(ellipse_.shape, dim, name),
        df_(df),
        m_(static_cast<double>(dim)) {}

  [[nodiscard]] Draws draw(const Batch& batch) const override {
    const auto [seed, stream, first, count] = batch;
    Draws draws{dim, Vector(count * dim), Vector(count * dim)};
    fill_normal({seed, stream, first, count, dim}, draws.white.data());
    if (!normal()) {
      Vector gamma(count);
      fill_gamma({seed, stream + 1, first, count, 1}, df_ / 2, gamma.data());
      for (std::size_t i = 0; i < count; ++i) {
        const double mixing = std::sqrt(0.5 * df_ / gamma[i]);
        for (std::size_t j = 0; j < dim; ++j) draws.white[i * dim + j] *= mixing;
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      std::copy_n(ellipse_.centre.data(), dim, &draws.x[i * dim]);
      factor_.add_product(&draws.white[i * dim], &draws.x[i * dim]);
    }
    return draws;
  }

  void log_density(const Points& x, double* out) const override {
    for (std::size_t i = 0; i < x.count; ++i) {
      const Vector white = whiten(x[i]);
      out[i] = log_generator(0, dot(white, white));
    }
  }

  [[nodiscard]] Profile profile(const Samples& samples, const Fibre& fibre) const override {
    if (fibre.kind == Fibre::Kind::user) return Distribution::profile(samples, fibre);
    return fibre.kind == Fibre::Kind::line ? along_lines(samples, fibre)
                                           : along_rays(samples, fibre);
  }

  [[nodiscard]] const Ellipse* ellipse() const override { return &ellipse_; }

 private:
  [[nodiscard]] bool normal() const { return std::isinf(df_); }

  [[nodiscard]] Vector whiten(const double* x) const {
    Vector centred(dim);
    for (std::size_t j = 0; j < dim; ++j) centred[j] = x[j] - ellipse_.centre[j];
    return factor_.solve(std::move(centred));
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

  [[nodiscard]] Profile along_lines(const Samples& samples, const Fibre& fibre) const {
    const Vector step = factor_.solve(fibre.direction);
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

  [[nodiscard]] Profile along_rays(const Samples& samples, const Fibre& fibre) const {
    const Vector origin = whiten(fibre.origin.data());
    const bool central = fibre.origin == ellipse_.centre;
    Profile profile;
    std::vector<Parabola> parabolas;
    Vector step(dim);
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
  Cholesky factor_;
  double df_;
  double m_;
};

Vector symmetric(const Matrix& matrix, std::size_t dim, const std::string& name,
                 const std::string& centre_name) {
  require_length(name, matrix.size(), dim, "that of " + centre_name);
  for (const Vector& row : matrix) {
    require_length("each row of " + name, row.size(), dim, "that of " + centre_name);
    for (const double entry : row) require_within(name.c_str(), entry, -1e200, 1e200);
  }
  Vector flat(dim * dim);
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

std::shared_ptr<const Distribution> elliptical(const Vector& centre, const Matrix& shape,
                                               std::optional<double> df) {
  const std::string centre_name = df ? "loc" : "mean";
  const std::string shape_name = df ? "shape" : "cov";
  require_size(("the length of " + centre_name).c_str(), centre.size());
  require_moderate(centre_name.c_str(), centre);
  // Below this the gamma sampler's floor would show, and above it Γ loses digits.
  if (df) require_within("df", *df, 0.25, 1e6);
  Ellipse ellipse{centre, symmetric(shape, centre.size(), shape_name, centre_name),
                  df ? Family::student(*df) : Family::normal()};
  return std::make_shared<Elliptical>(std::move(ellipse), df.value_or(infinity), shape_name);
}

}  // namespace

Vector shape_times(const Ellipse& ellipse, const Vector& vector) {
  const std::size_t dim = vector.size();
  Vector product(dim);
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
