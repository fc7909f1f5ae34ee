// The first dimensions of Joe and Kuo's (2008) table new-joe-kuo-6.21201; see NOTICE.
#include <array>

#include "random/sobol_table.hpp"

namespace coarea::detail {
namespace {

struct Primitive {
  std::uint32_t polynomial;
  std::array<std::uint32_t, 7> initial;
};

constexpr std::array<Primitive, sobol_dimensions - 1> primitives{
    {{3, {1}},
     {7, {1, 3}},
     {11, {1, 3, 1}},
     {13, {1, 1, 1}},
     {19, {1, 1, 3, 3}},
     {25, {1, 3, 5, 13}},
     {37, {1, 1, 5, 5, 17}},
     {41, {1, 1, 5, 5, 5}},
     {47, {1, 1, 7, 11, 19}},
     {55, {1, 1, 5, 1, 1}},
     {59, {1, 1, 1, 3, 11}},
     {61, {1, 3, 5, 5, 31}},
     {67, {1, 3, 3, 9, 7, 49}},
     {91, {1, 1, 1, 15, 21, 21}},
     {97, {1, 3, 1, 13, 27, 49}},
     {103, {1, 1, 1, 15, 7, 5}},
     {109, {1, 3, 1, 15, 13, 25}},
     {115, {1, 1, 5, 5, 19, 61}},
     {131, {1, 3, 7, 11, 23, 15, 103}},
     {137, {1, 3, 7, 13, 13, 15, 69}},
     {143, {1, 1, 3, 13, 7, 35, 63}},
     {145, {1, 3, 5, 9, 1, 25, 53}},
     {157, {1, 3, 1, 13, 9, 35, 107}}}};

SobolTable expand() {
  SobolTable table{};
  table[0].fill(1);
  for (std::size_t dim = 1; dim < sobol_dimensions; ++dim) {
    const auto& [polynomial, initial] = primitives[dim - 1];
    std::size_t degree = 0;
    while (polynomial >> (degree + 1) != 0) ++degree;
    auto& m = table[dim];
    for (std::size_t bit = 0; bit < sobol_bits; ++bit) {
      m[bit] = bit < degree ? initial[bit] : m[bit - degree];
      for (std::size_t back = 1; bit >= degree && back <= degree; ++back) {
        if ((polynomial >> (degree - back) & 1) != 0) m[bit] ^= m[bit - back] << back;
      }
    }
  }
  // The direction number is m / 2^(bit + 1); its digits are stored first digit lowest.
  for (auto& numbers : table) {
    for (std::size_t bit = 0; bit < sobol_bits; ++bit) {
      std::uint32_t reversed = 0;
      for (std::size_t digit = 0; digit <= bit; ++digit)
        reversed |= (numbers[bit] >> (bit - digit) & 1) << digit;
      numbers[bit] = reversed;
    }
  }
  return table;
}

}  // namespace

const SobolTable& sobol_table() {
  static const SobolTable table = expand();
  return table;
}

}  // namespace coarea::detail
