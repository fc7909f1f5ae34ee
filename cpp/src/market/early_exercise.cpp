#include "market/early_exercise.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace coarea::detail {

// Both options are valued on one binomial tree, so most of its error cancels in their difference.
double early_exercise_premium(bool is_call, double strike, double interest, double growth,
                              double deviation) {
  constexpr int steps = 96;  // the work grows as its square, for each quote of a chain
  const double move = deviation / std::sqrt(double{steps});
  const double down = std::exp(growth / steps - move) / std::cosh(move);
  const double spacing = std::exp(2 * move);
  const double weight = std::exp(-interest / steps) / 2;
  const double sign = is_call ? 1 : -1;

  std::array<double, steps + 1> price{};
  std::array<double, steps + 1> european{};
  for (int i = 0; i <= steps; ++i) {
    price[i] = i == 0 ? std::pow(down, steps) : price[i - 1] * spacing;
    european[i] = std::max(sign * (price[i] - strike), 0.0);
  }
  auto american = european;
  const double back = 1 / down;
  for (int nodes = steps; nodes > 0; --nodes)
    for (int i = 0; i < nodes; ++i) {
      price[i] *= back;
      european[i] = weight * (european[i] + european[i + 1]);
      american[i] = std::max(weight * (american[i] + american[i + 1]), sign * (price[i] - strike));
    }
  return american[0] - european[0];
}

}  // namespace coarea::detail
