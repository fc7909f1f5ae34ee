// Each group of a run's paths has its own derivatives, and all take the chain rule together.
#pragma once

#include <array>
#include <cstddef>

namespace coarea::detail {

/// One derivative, for each of several sets.
struct alignas(64) Sets {
  static constexpr std::size_t count = 32;

  void add(double weight, const Sets& other) {
    const Sets copy = other;  // which cannot overlap this one, so the loop is vectorised
    for (std::size_t i = 0; i < count; ++i) values[i] += weight * copy.values[i];
  }
  void scale(double factor) {
    for (double& value : values) value *= factor;
  }

  std::array<double, count> values{};
};

}  // namespace coarea::detail
