// The kernels of the forward equation. Masses and values are laid out by node, each a row of
// `width` columns that move independently. `targets` defines these for the CPU in use.
#pragma once

#include <cstddef>
#include <cstdint>

namespace coarea::detail {

/// One linear map of the masses.
struct Move {
  enum class Kind : std::uint8_t { diffuse, scale, mix };

  /// With G the generator, exp(G dt) ≈ Σ weights[k] (1 - pole G dt)^-(k + 1). It is L-stable, and
  /// of third order (Nørsett, 1974).
  static constexpr double pole = 0.43586652150845900;
  static constexpr double third = 1 - 2 / pole + 0.5 / (pole * pole);
  static constexpr double second = 1 / pole - 1 - 2 * third;
  static constexpr double first = 1 - second - third;

  struct Entry {
    std::uint32_t to;
    std::uint32_t from;
    double weight;
    double slope;  // of the weight, in a cash dividend
  };

  Kind kind;
  /// To diffuse, the factors of 1 - pole G dt = L D U: -L's entries, 1 / D and -U's entries, each
  /// for every node. To scale, a weight for every node.
  const double* numbers = nullptr;
  const Entry* entries = nullptr;
  std::size_t entry_count = 0;
  /// Receives derivatives: in dt times each node's rate up, then down; or in the dividend.
  double* adjoint = nullptr;
};

struct Moves {
  const Move* moves;
  std::size_t count;
  std::size_t nodes;
  /// A multiple of `register_width()`, or 1.
  std::size_t width;
};

std::size_t register_width();
/// In place.
void exponentiate(double* values, std::size_t count);
/// Masses from the start to the end.
void carry_masses(const Moves& moves, double* masses);
/// Values from the end to the start: the transpose.
void carry_values(const Moves& moves, double* values);
/// The same, and adds the derivatives of Σ masses × values to each move's `adjoint`. `masses` are
/// those at the start.
void carry_adjoint(const Moves& moves, const double* masses, double* values);

/// The least width that holds so many columns.
inline std::size_t padded(std::size_t columns) {
  const std::size_t width = register_width();
  return (columns + width - 1) / width * width;
}

}  // namespace coarea::detail
