// Tables of four doubles to a cell, read and added to lane by lane. Whole cells are loaded and then
// transposed, which is several times quicker than four gathers.
#pragma once

#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

using Half = xsimd::batch<double>;

#if defined(__AVX512F__)

COAREA_INLINE void load_cells(const double* table, const std::uint64_t* at, Half& c0, Half& c1,
                              Half& c2, Half& c3) {
  const auto two = [&](std::size_t i) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(table + at[i])),
                              _mm256_loadu_pd(table + at[i + 2]), 1);
  };
  const __m512d a = two(0), b = two(1), c = two(4), d = two(5);
  const __m512d even_low = _mm512_unpacklo_pd(a, b), odd_low = _mm512_unpackhi_pd(a, b);
  const __m512d even_high = _mm512_unpacklo_pd(c, d), odd_high = _mm512_unpackhi_pd(c, d);
  c0 = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
  c1 = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
  c2 = _mm512_shuffle_f64x2(even_low, even_high, 0xdd);
  c3 = _mm512_shuffle_f64x2(odd_low, odd_high, 0xdd);
}

COAREA_INLINE void add_cells(double* table, const std::uint64_t* at, Half c0, Half c1, Half c2,
                             Half c3) {
  const auto add = [&](std::size_t i, __m256d cell) {
    _mm256_storeu_pd(table + at[i], _mm256_add_pd(_mm256_loadu_pd(table + at[i]), cell));
  };
  const auto add_four = [&](std::size_t i, __m512d front, __m512d back) {
    const __m512d a =
        _mm512_permutex2var_pd(front, _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11), back);
    const __m512d b =
        _mm512_permutex2var_pd(front, _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15), back);
    add(i, _mm512_castpd512_pd256(a));
    add(i + 2, _mm512_extractf64x4_pd(a, 1));
    add(i + 4, _mm512_castpd512_pd256(b));
    add(i + 6, _mm512_extractf64x4_pd(b, 1));
  };
  add_four(0, _mm512_unpacklo_pd(c0, c1), _mm512_unpacklo_pd(c2, c3));
  add_four(1, _mm512_unpackhi_pd(c0, c1), _mm512_unpackhi_pd(c2, c3));
}

#elif defined(__AVX2__)

COAREA_INLINE void load_cells(const double* table, const std::uint64_t* at, Half& c0, Half& c1,
                              Half& c2, Half& c3) {
  const auto two = [&](std::size_t i, std::size_t part) {
    return _mm256_loadu2_m128d(table + at[i + 2] + part, table + at[i] + part);
  };
  const __m256d a = two(0, 0), b = two(1, 0), c = two(0, 2), d = two(1, 2);
  c0 = _mm256_unpacklo_pd(a, b);
  c1 = _mm256_unpackhi_pd(a, b);
  c2 = _mm256_unpacklo_pd(c, d);
  c3 = _mm256_unpackhi_pd(c, d);
}

COAREA_INLINE void add_cells(double* table, const std::uint64_t* at, Half c0, Half c1, Half c2,
                             Half c3) {
  const auto add = [&](std::size_t i, __m256d cell) {
    _mm256_storeu_pd(table + at[i], _mm256_add_pd(_mm256_loadu_pd(table + at[i]), cell));
  };
  const auto add_two = [&](std::size_t i, __m256d front, __m256d back) {
    add(i, _mm256_permute2f128_pd(front, back, 0x20));
    add(i + 2, _mm256_permute2f128_pd(front, back, 0x31));
  };
  add_two(0, _mm256_unpacklo_pd(c0, c1), _mm256_unpacklo_pd(c2, c3));
  add_two(1, _mm256_unpackhi_pd(c0, c1), _mm256_unpackhi_pd(c2, c3));
}

#else

COAREA_INLINE void load_cells(const double* table, const std::uint64_t* at, Half& c0, Half& c1,
                              Half& c2, Half& c3) {
  const auto column = [&](std::size_t j) {
    double values[Half::size];
    for (std::size_t i = 0; i < Half::size; ++i) values[i] = table[at[i] + j];
    return Half::load_unaligned(values);
  };
  c0 = column(0);
  c1 = column(1);
  c2 = column(2);
  c3 = column(3);
}

COAREA_INLINE void add_cells(double* table, const std::uint64_t* at, Half c0, Half c1, Half c2,
                             Half c3) {
  for (std::size_t i = 0; i < Half::size; ++i) {
    double* cell = table + at[i];
    cell[0] += c0.get(i);
    cell[1] += c1.get(i);
    cell[2] += c2.get(i);
    cell[3] += c3.get(i);
  }
}

#endif

/// Each lane's cell of a table, and its distance t from that cell's start.
class Cells {
 public:
  /// `u` counts cells from the first; those beyond either end belong to the end cell.
  COAREA_INLINE Cells(Batch u, double count) {
    // Adding 2^52 rounds to an integer and leaves it in the low bits. A NaN takes the first cell.
    const Batch shifted =
        min(select(u > 0.5, u, Batch(0.5 + 1e-9)), Batch(count - 0.5)) + (0x1p52 - 0.5);
    t = u - (shifted - 0x1p52);
    ((as_word(shifted) & Word(0xffffffff)) << 2).store(at_);
    // Reading the indices back from memory is cheaper than extracting them from registers.
    asm("" : "+m"(at_));
  }

  COAREA_INLINE void load(const double* table, Batch& c0, Batch& c1, Batch& c2, Batch& c3) const {
    load_cells(table, at_, c0.low, c1.low, c2.low, c3.low);
    load_cells(table, at_ + Half::size, c0.high, c1.high, c2.high, c3.high);
  }

  /// Adds weight × (1, t, t², t³), which is a cubic's derivative in its coefficients.
  COAREA_INLINE void add_powers(double* table, Batch weight) const {
    const Batch first = weight * t;
    const Batch second = first * t;
    const Batch third = second * t;
    add_cells(table, at_, weight.low, first.low, second.low, third.low);
    add_cells(table, at_ + Half::size, weight.high, first.high, second.high, third.high);
  }

  Batch t;

 private:
  std::uint64_t at_[lanes];
};

}  // namespace coarea::detail::COAREA_TARGET
