// Each path has its own xoshiro256++ generator (Blackman and Vigna, 2021), whose state is the
// Threefry-4x64-20 encryption (Salmon et al., 2011) of its path and stream number under the seed.
// Both use only additions, rotations and exclusive ors, so `W` is a vector or a std::uint64_t.
#pragma once

#include <array>
#include <cstdint>

namespace coarea::detail {

template <unsigned Bits, class W>
[[gnu::always_inline]] inline W rotate_bits(W x) {
  return (x << Bits) | (x >> (64 - Bits));
}

template <class W>
class Stream {
 public:
  Stream(std::uint64_t seed, std::uint64_t stream, W path) : state{path, W(stream), W(0), W(0)} {
    encrypt(seed);
  }

  [[gnu::always_inline]] W next() {
    auto& [a, b, c, d] = state;
    const W result = rotate_bits<23>(a + d) + a;
    const W shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = rotate_bits<45>(d);
    return result;
  }

  std::array<W, 4> state;

 private:
  template <unsigned R0, unsigned R1, unsigned R2, unsigned R3>
  [[gnu::always_inline]] void two_rounds() {
    auto& [a, b, c, d] = state;
    a += b;
    b = rotate_bits<R0>(b) ^ a;
    c += d;
    d = rotate_bits<R1>(d) ^ c;
    a += d;
    d = rotate_bits<R2>(d) ^ a;
    c += b;
    b = rotate_bits<R3>(b) ^ c;
  }

  void encrypt(std::uint64_t seed) {
    const std::uint64_t key[5] = {seed, 0, 0, 0, seed ^ 0x1bd11bdaa9fc1a22};
#pragma GCC unroll 6
    for (std::uint64_t injection = 0; injection <= 5; ++injection) {
      for (std::uint64_t i = 0; i < 4; ++i) {
        state[i] += W(key[(injection + i) % 5] + (i == 3 ? injection : 0));
      }
      if (injection == 5) break;
      if (injection % 2 == 0) {
        two_rounds<14, 16, 52, 57>();
        two_rounds<23, 40, 5, 37>();
      } else {
        two_rounds<25, 33, 46, 12>();
        two_rounds<58, 22, 32, 32>();
      }
    }
  }
};

}  // namespace coarea::detail
