#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace coarea::detail {

inline constexpr std::size_t sobol_dimensions = 128;
inline constexpr std::size_t sobol_bits = 32;

/// Direction numbers by dimension and index bit, with their binary digits reversed.
using SobolTable = std::array<std::array<std::uint32_t, sobol_bits>, sobol_dimensions>;
const SobolTable& sobol_table();

}  // namespace coarea::detail
