// Several right-hand sides of one linear computation, which the compiler vectorises.
#pragma once

#include <array>
#include <cstddef>

namespace coarea::detail {

struct Lanes {
  static constexpr std::size_t count = 8;
  using Pair = double __attribute__((vector_size(16)));
  std::array<Pair, count / 2> pairs{};

  /// How many hold this many numbers.
  static std::size_t blocks(std::size_t numbers) { return (numbers + count - 1) / count; }

  [[nodiscard]] double get(std::size_t lane) const { return pairs[lane / 2][lane % 2]; }
  void add(std::size_t lane, double value) { pairs[lane / 2][lane % 2] += value; }

  friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return {{a.pairs[0] + b.pairs[0], a.pairs[1] + b.pairs[1], a.pairs[2] + b.pairs[2],
             a.pairs[3] + b.pairs[3]}};
  }
  friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return {{a.pairs[0] - b.pairs[0], a.pairs[1] - b.pairs[1], a.pairs[2] - b.pairs[2],
             a.pairs[3] - b.pairs[3]}};
  }
  friend Lanes operator*(double a, const Lanes& b) {
    return {{a * b.pairs[0], a * b.pairs[1], a * b.pairs[2], a * b.pairs[3]}};
  }
  Lanes& operator+=(const Lanes& other) { return *this = *this + other; }
};

}  // namespace coarea::detail
