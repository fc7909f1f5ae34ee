// What an estimator may ask of a law.
#pragma once

#include <cstdint>
#include <optional>

#include "coarea/laws.hpp"
#include "density/family.hpp"
#include "density/fibre.hpp"

namespace coarea::detail::fibres {

/// Names `count` consecutive draws.
struct Batch {
  static constexpr std::uint64_t main_stream = 0x10000;
  static constexpr std::uint64_t pilot_stream = 0x20000;

  std::uint64_t seed;
  /// The first of as many streams as the law needs.
  std::uint64_t stream;
  std::uint64_t first;
  std::size_t count;

  /// For a user's sampler.
  [[nodiscard]] std::uint64_t derived_seed(std::uint64_t substream) const;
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
  Vector x;
  Vector white = {};

  [[nodiscard]] Samples view() const {
    return {{x.data(), x.size() / dim, dim}, white.empty() ? nullptr : white.data()};
  }
};

/// A law along the fibres through some samples. It refers to the law, the fibre and the samples.
struct Profile {
  /// The log of the density times the volume element, up to a constant on each fibre.
  NodeFunction log_f = {};
  /// The limits of t on each fibre, where the support narrows those of the `Fibre`.
  Vector lower = {};
  Vector upper = {};
  /// Whether log_f is a callback, and so may have modes far apart.
  bool opaque = false;
  /// Whether exp(log_f) integrates to 1 on each fibre; if so, perhaps its integral over a piece.
  bool normalised = false;
  std::function<double(std::size_t fibre, double from, double to)> mass = {};
  /// If set, (t - loc) / scale has this law on each fibre.
  std::optional<Family> family = {};
  Vector loc = {};
  Vector scale = {};
};

/// A law whose every linear form w·X is w·centre + √(w·shape w) times one standard law.
struct Ellipse {
  Vector centre;
  Vector shape;
  Family marginal;
};

class Distribution {
 public:
  explicit Distribution(std::size_t size)
      : dim(size), lower(size, -infinity), upper(size, infinity) {}
  virtual ~Distribution() = default;

  [[nodiscard]] virtual Draws draw(const Batch& batch) const = 0;
  /// Up to a constant.
  virtual void log_density(const Points& x, double* out) const = 0;
  /// By default from `log_density`, which serves any fibre.
  [[nodiscard]] virtual Profile profile(const Samples& samples, const Fibre& fibre) const;
  [[nodiscard]] virtual const Ellipse* ellipse() const { return nullptr; }
  /// Whether the sampler and the density come from the user, and so may disagree.
  [[nodiscard]] virtual bool user_defined() const { return false; }

  /// Refuses a user's density that rules out its own draws.
  void check(const Points& x) const;

  std::size_t dim;
  /// A box that holds the support.
  Vector lower;
  Vector upper;
};

/// The shape matrix times a vector.
Vector shape_times(const Ellipse& ellipse, const Vector& vector);

/// Refuses what a user's sampler wrote, unless it is all finite.
void require_finite_draws(const Vector& values);

}  // namespace coarea::detail::fibres
