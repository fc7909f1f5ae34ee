// One register beside a pair of them, for kernels whose rows are too short to waste a pair's lanes.
#pragma once

#include <type_traits>

#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

using Register = xsimd::batch<double>;

template <class Vector>
COAREA_INLINE Vector load(const double* values) {
  if constexpr (sizeof(Vector) == sizeof(Register)) {
    return Register::load_unaligned(values);
  } else {
    return Batch::load(values);
  }
}
COAREA_INLINE void store(const Register& x, double* values) { x.store_unaligned(values); }
COAREA_INLINE void store(const Batch& x, double* values) { x.store(values); }
COAREA_INLINE double sum_of_lanes(const Register& x) { return xsimd::reduce_add(x); }

/// Calls task(Vector(), first) for pairs of registers across a row, and then for one that is left.
template <class Task>
COAREA_INLINE void across(std::size_t width, Task task) {
  std::size_t first = 0;
  for (; first + lanes <= width; first += lanes) task(Batch(0), first);
  if (first < width) task(Register(0), first);
}

/// Calls task(size, first) on blocks that cover `count`, with the size as a type.
template <std::size_t Size, class Task>
COAREA_INLINE void in_any_blocks(std::size_t count, Task task, std::size_t first = 0) {
  for (; first + Size <= count; first += Size)
    task(std::integral_constant<std::size_t, Size>(), first);
  if constexpr (Size > 1) in_any_blocks<Size - 1>(count, task, first);
}

/// An array that starts with no values.
template <class T>
class Scratch {
 public:
  explicit Scratch(std::size_t size) : data_(new T[size]) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { delete[] data_; }

  T& operator[](std::size_t i) { return data_[i]; }
  T* data() { return data_; }

 private:
  T* data_;
};

}  // namespace coarea::detail::COAREA_TARGET
