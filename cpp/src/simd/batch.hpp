// Vector types. A lane is a path. Everything that includes this file lives in the namespace of one
// instruction set, so that the linker cannot merge it with another set's copy.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <xsimd/xsimd.hpp>

#ifndef COAREA_TARGET
#error "Only the sources in targets may include the vector headers"
#endif

#define COAREA_INLINE [[gnu::always_inline]] inline

namespace coarea::detail::COAREA_TARGET {

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is an operator
#define COAREA_ARITHMETIC(op)                                           \
  COAREA_INLINE friend Pair operator op(const Pair& x, const Pair& y) { \
    return {x.low op y.low, x.high op y.high};                          \
  }                                                                     \
  COAREA_INLINE Pair& operator op## = (const Pair& y) { return *this = *this op y; }
#define COAREA_COMPARISON(op)                                                \
  COAREA_INLINE friend auto operator op(const Pair& x, const Pair& y) {      \
    return Pair<decltype(x.low op y.low)>{x.low op y.low, x.high op y.high}; \
  }
// NOLINTEND(bugprone-macro-parentheses)

/// Two registers that act as one. A path is a chain of dependent steps, so a single register would
/// leave the CPU waiting on each result.
template <class Register>
struct Pair {
  Register low;
  Register high;

  Pair() = default;
  ~Pair() = default;
  // Spelled out, because GCC copies a plain struct in 16-byte pieces, which stalls the next load.
  // NOLINTBEGIN(bugprone-unhandled-self-assignment)
  COAREA_INLINE Pair(const Pair& other) : low(other.low.data), high(other.high.data) {}
  COAREA_INLINE Pair& operator=(const Pair& other) {
    low.data = other.low.data;
    high.data = other.high.data;
    return *this;
  }
  // NOLINTEND(bugprone-unhandled-self-assignment)
  COAREA_INLINE Pair(typename Register::value_type value) : low(value), high(value) {}
  COAREA_INLINE Pair(Register first, Register second) : low(first), high(second) {}

  COAREA_ARITHMETIC(+)
  COAREA_ARITHMETIC(-)
  COAREA_ARITHMETIC(*)
  COAREA_ARITHMETIC(/)
  COAREA_ARITHMETIC(&)
  COAREA_ARITHMETIC(|)
  COAREA_ARITHMETIC(^)
  COAREA_COMPARISON(<)
  COAREA_COMPARISON(<=)
  COAREA_COMPARISON(>)
  COAREA_COMPARISON(>=)
  COAREA_COMPARISON(==)
  COAREA_COMPARISON(!=)
  COAREA_INLINE Pair operator-() const { return {-low, -high}; }
  COAREA_INLINE Pair operator~() const { return {~low, ~high}; }
  COAREA_INLINE Pair operator<<(int bits) const { return {low << bits, high << bits}; }
  COAREA_INLINE Pair operator>>(int bits) const { return {low >> bits, high >> bits}; }

  template <class T>
  COAREA_INLINE static Pair load(const T* values) {
    return {Register::load_unaligned(values), Register::load_unaligned(values + Register::size)};
  }
  template <class T>
  COAREA_INLINE void store(T* values) const {
    low.store_unaligned(values);
    high.store_unaligned(values + Register::size);
  }
  COAREA_INLINE void prefetch() const {
    __builtin_prefetch(&low);
    __builtin_prefetch(&high);
  }
  [[nodiscard]] COAREA_INLINE auto get(std::size_t lane) const {
    return lane < Register::size ? low.get(lane) : high.get(lane - Register::size);
  }
};

#undef COAREA_ARITHMETIC
#undef COAREA_COMPARISON

template <class T>
using Lanes = Pair<xsimd::batch<T>>;
using Batch = Lanes<double>;
using Word = Lanes<std::uint64_t>;
using Mask = Pair<xsimd::batch_bool<double>>;

inline constexpr std::size_t lanes = 2 * xsimd::batch<double>::size;

COAREA_INLINE Batch abs(const Batch& x) { return {xsimd::abs(x.low), xsimd::abs(x.high)}; }
COAREA_INLINE Batch sqrt(const Batch& x) { return {xsimd::sqrt(x.low), xsimd::sqrt(x.high)}; }
COAREA_INLINE Batch min(const Batch& x, const Batch& y) {
  return {xsimd::min(x.low, y.low), xsimd::min(x.high, y.high)};
}
COAREA_INLINE Batch max(const Batch& x, const Batch& y) {
  return {xsimd::max(x.low, y.low), xsimd::max(x.high, y.high)};
}
COAREA_INLINE Batch clamp(const Batch& x, double bound) { return min(max(x, -bound), bound); }
COAREA_INLINE double sum_of_lanes(const Batch& x) { return xsimd::reduce_add(x.low + x.high); }
COAREA_INLINE bool any(const Mask& mask) { return xsimd::any(mask.low | mask.high); }

/// x y + z
COAREA_INLINE Batch fma(const Batch& x, const Batch& y, const Batch& z) {
  return {xsimd::fma(x.low, y.low, z.low), xsimd::fma(x.high, y.high, z.high)};
}
/// z - x y
COAREA_INLINE Batch fnma(const Batch& x, const Batch& y, const Batch& z) {
  return {xsimd::fnma(x.low, y.low, z.low), xsimd::fnma(x.high, y.high, z.high)};
}
COAREA_INLINE Batch select(const Mask& mask, const Batch& yes, const Batch& no) {
  return {xsimd::select(mask.low, yes.low, no.low), xsimd::select(mask.high, yes.high, no.high)};
}
/// x where the mask holds, else 0.
COAREA_INLINE Batch only(const Mask& mask, const Batch& x) {
#ifdef __AVX512F__
  return select(mask, x, Batch(0));  // folds into the instruction that makes x
#else
  return Batch{xsimd::bitwise_cast(mask.low), xsimd::bitwise_cast(mask.high)} & x;
#endif
}

/// sum + x where the mask holds, else sum.
COAREA_INLINE Batch add_where(const Mask& mask, const Batch& sum, const Batch& x) {
#ifdef __AVX512F__
  return {_mm512_mask_add_pd(sum.low, mask.low, sum.low, x.low),
          _mm512_mask_add_pd(sum.high, mask.high, sum.high, x.high)};
#else
  return sum + only(mask, x);
#endif
}

/// One instruction on AVX-512, which the compiler does not find from two shifts.
template <unsigned Bits>
COAREA_INLINE Word rotate_bits(Word x) {
  return {xsimd::rotl<Bits>(x.low), xsimd::rotl<Bits>(x.high)};
}

/// The same bits, read as another type.
template <class To, class Register>
COAREA_INLINE Lanes<To> as(const Pair<Register>& x) {
  return {xsimd::bitwise_cast<To>(x.low), xsimd::bitwise_cast<To>(x.high)};
}
COAREA_INLINE Batch as_batch(const Word& bits) { return as<double>(bits); }
COAREA_INLINE Word as_word(const Batch& x) { return as<std::uint64_t>(x); }

// Coefficients are doubles where every path shares them, and batches where not.
COAREA_INLINE double sqrt(double x) { return __builtin_sqrt(x); }

/// first, first + 1, ...
template <class T>
COAREA_INLINE Lanes<T> counting_from(T first) {
  T values[lanes];
  for (std::size_t lane = 0; lane < lanes; ++lane) values[lane] = first + static_cast<T>(lane);
  return Lanes<T>::load(values);
}

/// A fixed-size array, zeroed. It stands in for std::vector<double>, whose member functions would
/// be shared between instruction sets.
template <class T>
class Buffer {
 public:
  explicit Buffer(std::size_t size) : size_(size), data_(size == 0 ? nullptr : new T[size]) {
    clear();
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { delete[] data_; }

  T& operator[](std::size_t i) { return data_[i]; }
  const T& operator[](std::size_t i) const { return data_[i]; }
  T* data() { return data_; }
  [[nodiscard]] const T* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  void clear() {
    for (T *p = data_, *end = data_ + size_; p != end; ++p) *p = T(0);
  }

 private:
  std::size_t size_;
  T* data_;
};

}  // namespace coarea::detail::COAREA_TARGET
