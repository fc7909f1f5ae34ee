#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace coarea::detail::whole {

/// A vector load that straddles two cache lines takes twice as long.
template <class T>
struct OnCacheLines {
  using value_type = T;
  static constexpr std::align_val_t line{64};

  OnCacheLines() = default;
  template <class Other>
  OnCacheLines(const OnCacheLines<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), line));
  }
  void deallocate(T* block, std::size_t /*count*/) { ::operator delete(block, line); }
  bool operator==(const OnCacheLines& /*other*/) const { return true; }
  bool operator!=(const OnCacheLines& /*other*/) const { return false; }
};

using Array = std::vector<double, OnCacheLines<double>>;

}  // namespace coarea::detail::whole
