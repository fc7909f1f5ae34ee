#include "models/diffusion/moves.hpp"

#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(std::size_t, register_width, (), ())
COAREA_KERNEL(void, exponentiate, (double* values, std::size_t count), (values, count))

// A width of 1 has kernels of its own, whose lanes are nodes.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are parameter lists
#define COAREA_MOVES(name, parameters, arguments)                                             \
  COAREA_TARGETS(COAREA_DECLARE, void, name, parameters)                                      \
  COAREA_TARGETS(COAREA_DECLARE, void, name##_of_column, parameters)                          \
  void name parameters {                                                                      \
    using Kernel = void(*) parameters;                                                        \
    static constexpr Kernel of_rows[] = {COAREA_TARGETS(COAREA_ADDRESS, name)};               \
    static constexpr Kernel of_column[] = {COAREA_TARGETS(COAREA_ADDRESS, name##_of_column)}; \
    (moves.width == 1 ? of_column : of_rows)[chosen_target()] arguments;                      \
  }
// NOLINTEND(bugprone-macro-parentheses)

COAREA_MOVES(carry_masses, (const Moves& moves, double* masses), (moves, masses))
COAREA_MOVES(carry_values, (const Moves& moves, double* values), (moves, values))
COAREA_MOVES(carry_adjoint, (const Moves& moves, const double* masses, double* values),
             (moves, masses, values))

}  // namespace coarea::detail
