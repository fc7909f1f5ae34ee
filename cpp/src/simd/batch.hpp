// Vector types. A lane is a path. Everything that includes this file lives in the namespace of one
// instruction set, so that the linker cannot merge it with another set's copy.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <xsimd/xsimd.hpp>

#ifndef COAREA_TARGET
#error "Only simd/kernels.cpp may include the vector headers"
#endif

#define COAREA_INLINE [[gnu::always_inline]] inline

namespace coarea::detail::COAREA_TARGET {

using Batch = xsimd::batch<double>;
using Mask = xsimd::batch_bool<double>;
using Word = xsimd::batch<std::uint64_t>;

inline constexpr std::size_t lanes = Batch::size;

using xsimd::abs;
using xsimd::any;
using xsimd::fma;
using xsimd::fnma;
using xsimd::max;
using xsimd::min;
using xsimd::select;
using xsimd::sqrt;

COAREA_INLINE Batch as_batch(Word bits) { return xsimd::bitwise_cast<double>(bits); }
COAREA_INLINE Word as_word(Batch x) { return xsimd::bitwise_cast<std::uint64_t>(x); }

// Coefficients are doubles where every path shares them, and batches where not.
COAREA_INLINE double square_root(double x) { return __builtin_sqrt(x); }
COAREA_INLINE Batch square_root(Batch x) { return sqrt(x); }

/// x where the mask holds, else 0.
COAREA_INLINE Batch only(Mask mask, Batch x) { return xsimd::bitwise_cast(mask) & x; }

COAREA_INLINE Batch clamp(Batch x, double bound) {
  return min(max(x, Batch(-bound)), Batch(bound));
}

/// first, first + 1, ...
template <class T>
COAREA_INLINE xsimd::batch<T> counting_from(T first) {
  T values[lanes];
  for (std::size_t lane = 0; lane < lanes; ++lane) values[lane] = first + static_cast<T>(lane);
  return xsimd::batch<T>::load_unaligned(values);
}

/// A fixed-size array, zeroed. It stands in for std::vector<double>, whose member functions would
/// be shared between instruction sets.
template <class T>
class Buffer {
 public:
  explicit Buffer(std::size_t size) : size_(size), data_(new T[size]) { clear(); }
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
