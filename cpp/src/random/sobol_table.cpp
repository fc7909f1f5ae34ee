// The first dimensions of Joe and Kuo's (2008) table new-joe-kuo-6.21201; see NOTICE.
#include <array>

#include "random/sobol_table.hpp"

namespace coarea::detail {
namespace {

struct Primitive {
  std::uint32_t polynomial;
  std::array<std::uint32_t, 9> initial;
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
     {157, {1, 3, 1, 13, 9, 35, 107}},
     {167, {1, 3, 1, 5, 27, 61, 31}},
     {171, {1, 1, 5, 11, 19, 41, 61}},
     {185, {1, 3, 5, 3, 3, 13, 69}},
     {191, {1, 1, 7, 13, 1, 19, 1}},
     {193, {1, 3, 7, 5, 13, 19, 59}},
     {203, {1, 1, 3, 9, 25, 29, 41}},
     {211, {1, 3, 5, 13, 23, 1, 55}},
     {213, {1, 3, 7, 3, 13, 59, 17}},
     {229, {1, 3, 1, 3, 5, 53, 69}},
     {239, {1, 1, 5, 5, 23, 33, 13}},
     {241, {1, 1, 7, 7, 1, 61, 123}},
     {247, {1, 1, 7, 9, 13, 61, 49}},
     {253, {1, 3, 3, 5, 3, 55, 33}},
     {285, {1, 3, 1, 15, 31, 13, 49, 245}},
     {299, {1, 3, 5, 15, 31, 59, 63, 97}},
     {301, {1, 3, 1, 11, 11, 11, 77, 249}},
     {333, {1, 3, 1, 11, 27, 43, 71, 9}},
     {351, {1, 1, 7, 15, 21, 11, 81, 45}},
     {355, {1, 3, 7, 3, 25, 31, 65, 79}},
     {357, {1, 3, 1, 1, 19, 11, 3, 205}},
     {361, {1, 1, 5, 9, 19, 21, 29, 157}},
     {369, {1, 3, 7, 11, 1, 33, 89, 185}},
     {391, {1, 3, 3, 3, 15, 9, 79, 71}},
     {397, {1, 3, 7, 11, 15, 39, 119, 27}}}};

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
