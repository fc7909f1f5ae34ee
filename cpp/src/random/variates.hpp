// Uniform, normal and gamma variates. A lane never depends on its neighbours.
#pragma once

#include "random/stream.hpp"
#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

using Generator = Stream<Word>;

/// The top 52 bits as a number in [1, 2).
COAREA_INLINE Batch one_to_two(Word bits) { return as_batch((bits >> 12) | as_word(Batch(1.0))); }

/// In (0, 1).
COAREA_INLINE Batch uniform(Generator& generator) {
  return one_to_two(generator.next()) - (1 - 0x1p-53);
}

inline void draw_uniforms(Generator& generator, Batch* out, std::size_t count) {
  Generator local = generator;  // a copy stays in registers
  for (std::size_t i = 0; i < count; ++i) out[i] = uniform(local);
  generator = local;
}

/// Box–Muller's angle, drawn in [-π/4, π/4) so that it needs no range reduction. Two spare bits
/// swap and negate the pair, which covers the circle.
COAREA_INLINE void on_circle(Batch radius, Word bits, Batch& first, Batch& second) {
  static constexpr auto sine_series = taylor<8>(1, 2, -1);
  static constexpr auto cosine_series = taylor<8>(0, 2, -1);
  const Batch angle = (one_to_two(bits) - 1.5) * (pi / 2);
  const Batch square = angle * angle;
  const Batch signed_radius = radius ^ as_batch(bits << 63);
  const Batch sine = angle * sine_series(square);
  const Batch cosine = cosine_series(square);
  const Mask swap = as_batch(((bits & 2) << 62) | as_word(1.0)) > 0.0;
  first = signed_radius * select(swap, sine, cosine);
  second = signed_radius * select(swap, cosine, sine);
}

/// Fills out[0, count) with standard normals; `out` has room for an even number. The three short
/// loops overlap better in the CPU than one long one.
inline void draw_normals(Generator& generator, Batch* out, std::size_t count) {
  Generator local = generator;
  for (std::size_t i = 0; i < count; i += 2) {
    out[i] = uniform(local);
    out[i + 1] = as_batch(local.next());
  }
  generator = local;
  for (std::size_t i = 0; i < count; i += 2) out[i] = sqrt(-2.0 * log(out[i]));
  for (std::size_t i = 0; i < count; i += 2) {
    on_circle(out[i], as_word(out[i + 1]), out[i], out[i + 1]);
  }
}

/// Marsaglia and Tsang's (2000) gamma sampler, of scale 1. The caller supplies the normal behind
/// the first proposal, so that quasi-random points can drive it.
class GammaSampler {
 public:
  /// Smaller variates are raised to this: a clock that moves no price, but can be divided by.
  static constexpr double floor = 1e-60;

  explicit GammaSampler(double shape)
      : boost_(shape < 1 ? 1 / shape : 0),
        d_(shape + (shape < 1 ? 2.0 : -1.0) / 3),
        c_(1 / std::sqrt(9 * d_)) {}

  /// Fills out[0, count), drawing out[i] with samplers[i × stride] and normals[i]. `scratch` holds
  /// as many. Each stage is its own loop, so that a rejection stalls as little as possible.
  static void draw(const GammaSampler* samplers, std::size_t stride, const Batch* normals,
                   std::size_t count, Generator& generator, Batch* scratch, Batch* out) {
    draw_uniforms(generator, scratch, count);
    for (std::size_t i = 0; i < count; ++i) {
      const GammaSampler& sampler = samplers[i * stride];
      const Mask rejected = sampler.propose(normals[i], scratch[i], out[i]);
      if (any(rejected)) out[i] = sampler.retry(rejected, out[i], generator);
    }
    // Gamma(shape) = Gamma(shape + 1) U^(1 / shape).
    bool any_boosted = false;
    for (std::size_t i = 0; i < count; ++i) any_boosted |= samplers[i * stride].boost_ > 0;
    if (!any_boosted) return;
    draw_uniforms(generator, scratch, count);
    for (std::size_t i = 0; i < count; ++i)
      scratch[i] = log(scratch[i]) * samplers[i * stride].boost_;
    for (std::size_t i = 0; i < count; ++i) out[i] = max(out[i] * exp(scratch[i]), floor);
  }

 private:
  COAREA_INLINE Mask propose(Batch normal, Batch u, Batch& variate) const {
    const Batch root = fma(Batch(c_), normal, Batch(1.0));
    const Batch cube = root * root * root;
    const Batch square = normal * normal;
    variate = d_ * cube;
    // The log of the acceptance ratio is above -x⁴ / (108 d min(root, 1)), and exp(-t) > 1 - t.
    const Mask doubtful = square * square >= (108 * d_) * min(root, Batch(1.0)) * (1.0 - u);
    if (!any(doubtful)) return doubtful;
    const Batch log_ratio = 0.5 * square + d_ * (1.0 - cube + log(max(cube, Batch(floor))));
    return doubtful & ((root <= 0.0) | (log(u) >= log_ratio));
  }

  // Only the lanes that were rejected advance their generators.
  [[gnu::noinline]] Batch retry(Mask rejected, Batch variate, Generator& generator) const {
    while (any(rejected)) {
      Generator ahead = generator;
      const Batch radius = sqrt(-2.0 * log(uniform(ahead)));
      Batch normal;
      Batch spare;
      on_circle(radius, ahead.next(), normal, spare);
      Batch proposal;
      const Mask again = propose(normal, uniform(ahead), proposal);
      variate = select(rejected, proposal, variate);
      for (std::size_t i = 0; i < 4; ++i) {
        generator.state[i] =
            as_word(select(rejected, as_batch(ahead.state[i]), as_batch(generator.state[i])));
      }
      rejected = rejected & again;
    }
    return variate;
  }

  double boost_;
  double d_;
  double c_;
};

}  // namespace coarea::detail::COAREA_TARGET
