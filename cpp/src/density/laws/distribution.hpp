// What an estimator may ask of a law.
#pragma once

#include <cstdint>
#include <optional>

#include "coarea/laws.hpp"
#include "density/family.hpp"
#include "density/fibration.hpp"

namespace coarea::detail::fibres {

/// Names `count` consecutive draws.
struct Lot {
  static constexpr std::uint64_t main_stream = 0x10000;
  static constexpr std::uint64_t pilot_stream = 0x20000;
  static constexpr std::uint64_t survey_stream = 0x30000;
  static constexpr std::uint64_t ladder_stream = 0x40000;

  std::uint64_t seed;
  /// The first of as many streams as the law needs.
  std::uint64_t stream;
  std::uint64_t first;
  std::size_t count;
  /// If set, the draws are this replicate's Sobol points from `first_sobol` on.
  std::optional<std::uint64_t> replicate = {};
  std::uint64_t first_sobol = 0;

  /// For a user's sampler.
  [[nodiscard]] std::uint64_t derived_seed(std::uint64_t substream) const;
  /// `dim` standard normals for each draw.
  [[nodiscard]] Reals normals(std::size_t dim) const;
};

struct Samples {
  Points x;
  /// An elliptical law's draws before they were correlated and shifted.
  const double* white;

  [[nodiscard]] Samples slice(std::size_t first, std::size_t count) const {
    return {{x[first], count, x.dim}, white == nullptr ? nullptr : white + first * x.dim};
  }
};

struct Draws {
  std::size_t dim;
  Reals x;
  Reals white = {};

  [[nodiscard]] Samples view() const {
    return {{x.data(), x.size() / dim, dim}, white.empty() ? nullptr : white.data()};
  }
};

/// A law along the fibres through some samples. It refers to the law, the fibre and the samples.
struct Profile {
  /// The log of the density times the volume element, up to a constant on each fibre.
  NodeFunction log_f = {};
  /// The limits of t on each fibre, where the support narrows those of the `Fibration`.
  Reals lower = {};
  Reals upper = {};
  /// Whether log_f is a callback, and so may have modes far apart.
  bool opaque = false;
  /// Whether exp(log_f) integrates to 1 on each fibre; if so, perhaps its integrals over pieces.
  bool normalised = false;
  std::function<void(const Pieces&, double* out)> masses = {};
  /// If set, (t - loc) / scale has this law on each fibre.
  std::optional<Family> family = {};
  Reals loc = {};
  Reals scale = {};
};

/// A law whose every linear form w·X is w·centre + √(w·shape w) times one standard law.
struct Ellipse {
  Reals centre;
  Reals shape;
  Family marginal;
  /// Infinite for a normal law.
  double df;
  /// A matrix A of `rank` columns, row by row, with A Aᵀ = shape. At full rank it is triangular.
  Reals root = {};
  std::size_t rank = 0;

  [[nodiscard]] bool normal() const { return std::isinf(df); }
  /// centre + A white.
  void place(const double* white, double* x) const;
  /// Aᵀ weights.
  [[nodiscard]] Reals whiten_weights(const Reals& weights) const;
};

class Distribution {
 public:
  explicit Distribution(std::size_t size)
      : dim(size), lower(size, -infinity), upper(size, infinity) {}
  virtual ~Distribution() = default;

  [[nodiscard]] virtual Draws draw_random(const Lot& lot) const = 0;
  /// The draws that rows of `normals` standard normals stand for.
  [[nodiscard]] virtual Draws from_normals(const Points& z) const;
  /// Up to a constant.
  virtual void log_density(const Points& x, double* out) const = 0;
  /// By default from `log_density`, which serves any fibre.
  [[nodiscard]] virtual Profile profile(const Samples& samples, const Fibration& fibration) const;
  [[nodiscard]] virtual const Ellipse* ellipse() const { return nullptr; }
  /// Whether the sampler and the density come from the user, and so may disagree.
  [[nodiscard]] virtual bool user_defined() const { return false; }

  /// Whether any part of the density is a callback.
  [[nodiscard]] virtual bool calls_back() const { return user_defined(); }

  /// Refuses a user's density that rules out its own draws.
  void check(const Points& x) const;

  /// Whether the law lies in a subspace, so that it has draws but no density.
  [[nodiscard]] virtual bool singular() const { return false; }
  /// A singular law is an affine image of this one, which has a density.
  [[nodiscard]] virtual Law reduced() const;
  /// The image of one point, and of several.
  virtual void place(const double* reduced, double* x) const;
  [[nodiscard]] Draws placed(const Points& reduced) const;
  /// The gradient of weights · x in the reduced coordinates.
  [[nodiscard]] virtual Reals reduce_weights(const Reals& weights) const;

  /// Whether the coordinates are independent, though not all normal.
  [[nodiscard]] virtual bool independent() const { return false; }
  /// Whether any coordinate is bounded on both sides. That cuts rays and slanting lines short.
  [[nodiscard]] bool has_bounded_coordinate() const;

  std::size_t dim;
  /// 0 for a law that only its own sampler can draw.
  std::size_t normals = 0;
  /// A box that holds the support.
  Reals lower;
  Reals upper;
};

Draws draw(const Distribution& law, const Lot& lot);

/// The normal or t law with centre 0 and a unit shape.
Law spherical(std::size_t dim, double df = infinity);

/// The shape matrix times a vector.
Reals shape_times(const Ellipse& ellipse, const Reals& vector);

/// Refuses what a user's sampler wrote, unless it is all finite.
void require_finite_draws(const Reals& values);

}  // namespace coarea::detail::fibres
