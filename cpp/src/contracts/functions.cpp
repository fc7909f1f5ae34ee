// Functions of statistics: absolute values, powers, logarithms and ranks.
#include <cmath>
#include <stdexcept>

#include "coarea/payoff.hpp"
#include "contracts/expression.hpp"
#include "market/limits.hpp"

namespace coarea {
namespace {

constexpr double largest_exponent = 100;
constexpr double most_ranked = 1000;

[[noreturn]] void refuse_sign(const std::string& use, const Statistic& statistic,
                              const char* floor) {
  const double lowest = detail::Blocks::expression(statistic)->lowest;
  throw std::invalid_argument("statistic can be " + std::string(lowest < 0 ? "negative" : "0") +
                              ", so it has no " + use +
                              ". Give it a floor: the maximum of it and " + floor);
}

// Batcher's merge exchange, which takes about n log² n / 4 comparisons (Knuth, 5.2.2 M).
void sort_by_network(std::vector<Statistic>& items) {
  std::size_t top = 1;
  while (2 * top < items.size()) top *= 2;
  for (std::size_t bit = top; bit > 0; bit /= 2) {
    for (std::size_t span = top, gap = bit, half = 0; gap > 0;) {
      for (std::size_t i = 0; i + gap < items.size(); ++i) {
        if ((i & bit) != half) continue;
        const std::vector<Statistic> pair{items[i], items[i + gap]};
        items[i] = minimum(pair);
        items[i + gap] = maximum(pair);
      }
      gap = span - bit;
      span /= 2;
      half = bit;
    }
  }
}

}  // namespace

Statistic abs(const Statistic& statistic) {
  const detail::Expression& e = *detail::Blocks::expression(statistic);
  if (e.lowest >= 0) return statistic;
  return e.highest <= 0 ? -statistic : maximum({statistic, -statistic});
}

Statistic pow(const Statistic& statistic, double exponent) {
  detail::require_within("exponent", exponent, -largest_exponent, largest_exponent);
  const auto& base = detail::Blocks::expression(statistic);
  if (exponent != std::floor(exponent) && !(exponent > 0 ? base->lowest >= 0 : base->is_positive()))
    refuse_sign("power " + detail::text(exponent), statistic,
                exponent > 0 ? "0" : "a positive number");
  return detail::Blocks::wrap(detail::node::power(base, exponent));
}

Statistic log(const Statistic& statistic) {
  const auto& e = detail::Blocks::expression(statistic);
  if (!e->is_positive()) refuse_sign("logarithm", statistic, "a positive number");
  return detail::Blocks::wrap(detail::node::logarithm(e));
}

std::vector<Statistic> ranked(const std::vector<Statistic>& statistics) {
  detail::require_within("the number of statistics to rank", static_cast<double>(statistics.size()),
                         1, most_ranked);
  std::vector<Statistic> ranks = statistics;
  sort_by_network(ranks);
  ranks.front() = minimum(statistics);
  ranks.back() = maximum(statistics);
  return ranks;
}

}  // namespace coarea
