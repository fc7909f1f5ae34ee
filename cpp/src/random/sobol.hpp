// Sobol points under Owen's nested scrambling, as uniform or normal variates.
#pragma once

#include "random/sobol_table.hpp"
#include "random/variates.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A lane is a point. Each 64-bit word carries two dimensions, digits reversed.
class SobolNormals {
 public:
  explicit SobolNormals(std::size_t dimensions)
      : pairs_((dimensions + 1) / 2),
        directions_(pairs_ * sobol_bits),
        points_(pairs_),
        shifts_(pairs_),
        multipliers_(pairs_),
        normals_(2 * pairs_) {
    if (pairs_ == 0) return;
    const SobolTable& table = sobol_table();
    for (std::size_t pair = 0; pair < pairs_; ++pair) {
      for (std::size_t bit = 0; bit < sobol_bits; ++bit) {
        directions_[bit * pairs_ + pair] =
            table[2 * pair][bit] | std::uint64_t{table[2 * pair + 1][bit]} << 32;
      }
      for (std::size_t bit = 0; (lanes >> bit) > 1; ++bit) {
        const Word is_set = (counting_from<std::uint64_t>(0) >> static_cast<int>(bit)) & Word(1);
        points_[pair] ^= (Word(0) - is_set) & Word(directions_[bit * pairs_ + pair]);
      }
    }
  }

  /// Each replicate is an independent scrambling.
  void scramble(std::uint64_t seed, std::uint64_t replicate) {
    Generator generator(seed, 1, Word(replicate));
    for (std::size_t pair = 0; pair < pairs_; ++pair) {
      shifts_[pair] = generator.next();
      multipliers_[pair] = generator.next() | Word(0x100000001);
    }
  }

  /// The points from `index` on, which is a multiple of the lane count, inside the unit cube.
  const Batch* uniforms_at(std::uint64_t index) {
    for (std::uint64_t changed = index ^ index_, bit = 0; changed != 0; changed >>= 1, ++bit) {
      if ((changed & 1) == 0) continue;
      for (std::size_t pair = 0; pair < pairs_; ++pair)
        points_[pair] ^= Word(directions_[bit * pairs_ + pair]);
    }
    index_ = index;
    for (std::size_t pair = 0; pair < pairs_; ++pair) {
      const Word digits = reversed(scrambled(pair));
      normals_[2 * pair] = one_to_two(digits << 32) - (1 - 0x1p-33);
      normals_[2 * pair + 1] = one_to_two(digits & Word(0xffffffff00000000)) - (1 - 0x1p-33);
    }
    return normals_.data();
  }

  /// The same as normals.
  const Batch* at(std::uint64_t index) {
    uniforms_at(index);
    Batch depths[sobol_dimensions];
    Batch* normals = normals_.data();
    const std::size_t count = normals_.size();
    for (std::size_t i = 0; i < count; ++i) depths[i] = quantile_depth(normals[i]);
    for (std::size_t i = 0; i < count; ++i) normals[i] = normal_quantile(normals[i], depths[i]);
    return normals_.data();
  }

 private:
  using Halves = Lanes<std::uint32_t>;

  // In each operation a bit depends only on lower bits, which are the earlier digits (Laine and
  // Karras, 2011; the constants are Vegdahl's, 2021). The random addition makes a point uniform.
  [[nodiscard]] Word scrambled(std::size_t pair) const {
    Halves x = as<std::uint32_t>(points_[pair]);
    x ^= x * Halves(0x3d20adea);
    x += as<std::uint32_t>(shifts_[pair]);
    x *= as<std::uint32_t>(multipliers_[pair]);
    x ^= x * Halves(0x05526c56);
    x ^= x * Halves(0x53a22864);
    return as<std::uint64_t>(x);
  }

  COAREA_INLINE static Word swapped(Word x, int width, std::uint64_t low) {
    return ((x & Word(low)) << width) | ((x >> width) & Word(low));
  }

  COAREA_INLINE static Word reversed(Word x) {
    x = swapped(swapped(x, 1, 0x5555555555555555), 2, 0x3333333333333333);
    x = swapped(swapped(x, 4, 0x0f0f0f0f0f0f0f0f), 8, 0x00ff00ff00ff00ff);
    return swapped(x, 16, 0x0000ffff0000ffff);
  }

  std::size_t pairs_;
  std::uint64_t index_ = 0;
  Buffer<std::uint64_t> directions_;
  Buffer<Word> points_;
  Buffer<Word> shifts_;
  Buffer<Word> multipliers_;
  Buffer<Batch> normals_;
};

}  // namespace coarea::detail::COAREA_TARGET
