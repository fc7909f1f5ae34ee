// The function of models/steps/solves.hpp. It uses no vector header, which is slow to compile.
#include "models/steps/solves.hpp"

#include "models/diffusion/moves.hpp"

namespace coarea::detail::COAREA_TARGET {
namespace {

#if defined(__AVX512F__)
constexpr std::size_t register_bytes = 64;
#elif defined(__AVX2__)
constexpr std::size_t register_bytes = 32;
#else
constexpr std::size_t register_bytes = 16;
#endif

using Vector = double __attribute__((vector_size(register_bytes), may_alias));
constexpr std::size_t in_sets = sizeof(Sets) / register_bytes;
// So many recurrences run side by side, which hides the wait for each result.
constexpr std::size_t abreast = 4;

// The transposed solve, of weight × values plus any `later` solution, which may be `solved`.
template <bool HasLater>
void solve_transposed(const Solves& solves, const double* masses, double weight,
                      const Vector* values, const Vector* later, Vector* solved, Vector* by_rate) {
  const Solves::Factors* factors = solves.factors;
  const std::size_t last = solves.nodes - 1;
  Vector carried[abreast] = {};
  double upper = 0;
  for (std::size_t j = 0; j <= last; ++j) {
    for (std::size_t v = 0, at = j * in_sets; v < abreast; ++v, ++at) {
      const Vector source = HasLater ? weight * values[at] + later[at] : weight * values[at];
      solved[at] = carried[v] = source + upper * carried[v];
    }
    upper = factors[j].upper;
  }
  for (std::size_t v = 0; v < abreast; ++v)
    solved[last * in_sets + v] = carried[v] *= factors[last].inverse;
  for (std::size_t j = last; j-- > 0;) {
    const double inverse = factors[j].inverse, lower = factors[j + 1].lower;
    const double here = masses[j], above = masses[j + 1];
    for (std::size_t v = 0; v < abreast; ++v) {
      const Vector value = inverse * solved[j * in_sets + v] + lower * carried[v];
      // A rate moves mass to a neighbour, which changes its value by the difference there.
      const Vector gain = carried[v] - value;
      by_rate[2 * j * in_sets + v] += here * gain;
      by_rate[(2 * j + 3) * in_sets + v] -= above * gain;
      solved[j * in_sets + v] = carried[v] = value;
    }
  }
}

}  // namespace

void solve_back(const Solves& solves, Sets* values, Sets* by_rate) {
  const std::size_t nodes = solves.nodes;
  for (std::size_t first = 0; first < in_sets; first += abreast) {
    Vector* value = reinterpret_cast<Vector*>(values) + first;
    Vector* solved = value + nodes * in_sets;
    Vector* sums = reinterpret_cast<Vector*>(by_rate) + first;
    for (std::size_t substep = solves.substeps; substep-- > 0;) {
      const double* masses = solves.stages + 3 * substep * nodes;
      solve_transposed<false>(solves, masses + 2 * nodes, Move::third, value, solved, solved, sums);
      solve_transposed<true>(solves, masses + nodes, Move::second, value, solved, solved, sums);
      solve_transposed<true>(solves, masses, Move::first, value, solved, value, sums);
    }
  }
}

}  // namespace coarea::detail::COAREA_TARGET
