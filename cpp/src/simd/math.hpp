// Branch-free elementary functions for the inner loops. They skip the special cases (zero,
// infinity, NaN, subnormal numbers) that make xsimd's general versions slower.
#pragma once

#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

inline constexpr double pi = 3.141592653589793;
inline constexpr double ln2 = 0.6931471805599453;

template <std::size_t N>
struct Polynomial {
  double coefficients[N];  // lowest power first

  // Even and odd powers run as two chains, which halves the latency.
  COAREA_INLINE Batch operator()(Batch x) const {
    static_assert(N % 2 == 0);
    const Batch square = x * x;
    Batch even(coefficients[N - 2]);
    Batch odd(coefficients[N - 1]);
#pragma GCC unroll 16
    for (std::size_t i = N - 2; i > 0; i -= 2) {
      even = fma(even, square, Batch(coefficients[i - 2]));
      odd = fma(odd, square, Batch(coefficients[i - 1]));
    }
    return fma(odd, x, even);
  }
};

/// The coefficients sign^i / (first + stride i)!.
template <std::size_t N>
constexpr Polynomial<N> taylor(int first, int stride, double sign) {
  Polynomial<N> series{};
  double term = 1;
  int order = 0;
  for (std::size_t i = 0; i < N; ++i) {
    while (order < first + stride * static_cast<int>(i)) term /= ++order;
    series.coefficients[i] = term;
    term *= sign;
  }
  return series;
}

/// Relative error below 1e-14. The argument is clamped to [-700, 600], so that a result times an
/// amount stays finite.
COAREA_INLINE Batch exp(Batch x) {
  static constexpr auto series = taylor<12>(0, 1, 1);
  // Adding 1.5 × 2^52 rounds to an integer and leaves that integer in the low bits.
  const Batch rounder(0x1.8p52);
  x = min(max(x, Batch(-700)), Batch(600));
  const Batch shifted = fma(x, Batch(1 / ln2), rounder);
  const Batch twos = shifted - rounder;
  const Batch rest =
      fnma(twos, Batch(0x1.a39ef35793c76p-33), fnma(twos, Batch(0x1.62e42feep-1), x));
  return as_batch(as_word(series(rest)) + (as_word(shifted) << 52));
}

/// For positive normal x. With x = 2^e m and m near 1, log m = 2 atanh((m - 1) / (m + 1)).
COAREA_INLINE Batch log(Batch x) {
  static constexpr Polynomial<10> series{
      {2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19}};
  const Word root_half(0x3fe6a09e667f3bcd);
  const Word shifted = as_word(x) + (Word(0x3ff0000000000000) - root_half);
  const Batch exponent = as_batch((shifted >> 52) | as_word(Batch(0x1p52))) - (0x1p52 + 1023);
  const Batch mantissa = as_batch((shifted & Word(0x000fffffffffffff)) + root_half);
  const Batch s = (mantissa - 1.0) / (mantissa + 1.0);
  return fma(exponent, Batch(ln2), s * series(s * s));
}

/// The standard normal density; exactly 0 beyond 37 deviations.
COAREA_INLINE Batch normal_pdf(Batch z) {
  return only(abs(z) < 37.0, 0.3989422804014327 * exp(-0.5 * z * z));
}

/// Φ(z) less the step function at 0, given φ(z): it keeps its relative accuracy in both tails.
/// Mills' ratio times |z| + 5 is smooth in (|z| - 5) / (|z| + 5); the polynomial interpolates it at
/// Chebyshev nodes, to 3e-14.
COAREA_INLINE Batch normal_tail(Batch z, Batch pdf) {
  static constexpr Polynomial<20> scaled_mills{
      {1.928081047153132,      -1.6678665951889629,     1.2415470615789994,
       -0.7859110755459684,    0.413644715562569,       -0.17325473410635983,
       0.05212550460742409,    -0.00750328257196217,    -0.001999976427470707,
       0.0013658575171905446,  -0.00014877804374425365, -0.00012472937184281066,
       4.168586352905171e-05,  9.959981685827277e-06,   -6.755485103651344e-06,
       -8.141217989868119e-07, 9.19524359704162e-07,    7.637977846326943e-08,
       -8.104496593199832e-08, -6.260512634736184e-09}};
  const Batch inverse = 1.0 / (abs(z) + 5.0);
  const Batch tail = pdf * inverse * scaled_mills(fnma(Batch(10), inverse, Batch(1)));
  return select(z < 0.0, tail, -tail);
}

COAREA_INLINE Batch normal_cdf(Batch z) {
  return normal_tail(z, normal_pdf(z)) + only(z >= 0.0, Batch(1));
}

/// The standard normal quantile, for p in [1e-16, 1 - 1e-16], to 1e-10. With the depth
/// w = -log 4p(1 - p), the quantile over 2p - 1 is smooth in w near the centre, and in its root in
/// the tails (Giles, 2011). The two stages overlap better as separate loops.
COAREA_INLINE Batch quantile_depth(Batch p) { return -log(4.0 * p * (1.0 - p)); }

// Interpolated in sqrt(w + 4), at Chebyshev nodes of w in [0, 36].
[[gnu::noinline]] inline Batch tail_quantile_ratio(Batch depth) {
  static constexpr Polynomial<32> ratio{
      {4.931280904820081,    3.5155199305154743,   -0.2528486911429491,  0.14932534147946208,
       -0.08548499848610999, 0.03064992875281721,  0.03354329705263377,  -0.11102651370878297,
       0.18361105814666234,  -0.21012583615854813, 0.14758090886938494,  -0.016830246672924987,
       -0.08380214833473418, 0.20563440169889477,  -0.4754819415338114,  0.24765648493886833,
       0.9405804534610126,   -0.7195509541047633,  -1.985086596836484,   1.3593439503201843,
       3.8215601163683477,   -2.8005034906455,     -4.716716034512501,   3.987462780642092,
       3.590861773584038,    -3.476077388855629,   -1.6661072084680197,  1.8218329176306727,
       0.436673916876316,    -0.5344146490097047,  -0.04992341995239256, 0.06803059577941897}};
  constexpr double root_ten = 3.1622776601683795;
  return ratio((sqrt(depth + 4.0) - (root_ten + 1)) * (1 / (root_ten - 1)));
}

COAREA_INLINE Batch normal_quantile(Batch p, Batch depth) {
  // Interpolated at Chebyshev nodes of w in [0, 6.25], which holds all but 0.1% of the law.
  static constexpr Polynomial<16> central{
      {2.3386207100175467, 1.0613592459377006, -0.08332909236695359, -0.03196751572663947,
       0.02518480210195706, -0.0058510551307735525, -0.001798241756935326, 0.0017430691582926983,
       -0.0003747391386070831, -0.00016557992258725562, 0.00013393390226212887,
       -2.0691528561656014e-05, -1.841940519398122e-05, 9.477360890741693e-06, 9.22529125091387e-07,
       -1.2115779099985957e-06}};
  Batch ratio = central(fma(depth, 1 / 3.125, -1.0));
  const Mask in_tail = depth > 6.25;
  if (any(in_tail)) ratio = select(in_tail, tail_quantile_ratio(depth), ratio);
  return (2.0 * p - 1.0) * ratio;
}

/// For any p: it is first brought into that range.
COAREA_INLINE Batch clamped_quantile(Batch p) {
  p = min(max(p, Batch(1e-16)), Batch(1 - 1e-16));
  return normal_quantile(p, quantile_depth(p));
}

}  // namespace coarea::detail::COAREA_TARGET
