#include "models/diffusion/drops.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

namespace coarea::detail {
namespace {

/// Lagrange's cubic through the four points nearest to x, among those from `lowest` to `highest`.
struct CubicThrough {
  CubicThrough(const std::vector<double>& points, std::size_t lowest, std::size_t highest, double x)
      : count(std::min<std::size_t>(4, highest + 1 - lowest)) {
    const auto above = static_cast<std::size_t>(std::upper_bound(points.begin(), points.end(), x) -
                                                points.begin());
    first = std::clamp(above, lowest + 2, highest + 3 - count) - 2;
    for (std::size_t i = 0; i < count; ++i) {
      weight[i] = 1;
      for (std::size_t k = 0; k < count; ++k) {
        if (k == i) continue;
        const double inverse = 1 / (points[first + i] - points[first + k]);
        slope[i] = (slope[i] * (x - points[first + k]) + weight[i]) * inverse;
        weight[i] *= (x - points[first + k]) * inverse;
      }
    }
  }

  std::size_t count;
  std::size_t first = 0;
  std::array<double, 4> weight{};
  std::array<double, 4> slope{};
};

Move::Entry entry_of(std::size_t to, std::size_t from, double weight, double slope) {
  return {static_cast<std::uint32_t>(to), static_cast<std::uint32_t>(from), weight, slope};
}

}  // namespace

std::vector<Move::Entry> drop_of_points(const std::vector<double>& prices, double amount,
                                        std::size_t first, std::size_t end) {
  // A value has a kink at a wall, so the cubic stops there.
  const std::size_t lowest = first > 0 ? first - 1 : 0;
  const std::size_t highest = std::min(end, prices.size() - 1);
  std::vector<Move::Entry> entries;
  for (std::size_t from = first; from < end; ++from) {
    const double landing = prices[from] - amount;
    if (landing <= prices[lowest]) {
      if (first == 0) entries.push_back(entry_of(0, from, 1, 0));
      continue;
    }
    const CubicThrough cubic(prices, lowest, highest, landing);
    for (std::size_t i = 0; i < cubic.count; ++i)
      entries.push_back(entry_of(cubic.first + i, from, cubic.weight[i], -cubic.slope[i]));
  }
  return entries;
}

std::vector<Move::Entry> drop_of_density(const std::vector<double>& prices, double amount) {
  const std::size_t n = prices.size();
  std::vector<double> edges(n - 1);
  for (std::size_t j = 0; j + 1 < n; ++j) edges[j] = (prices[j] + prices[j + 1]) / 2;
  // The new mass below an edge is the old mass below that edge plus the amount: all of the nodes
  // before `whole`, and shares of the next three.
  struct Below {
    std::size_t whole = 0;
    std::array<double, 3> share{};
    std::array<double, 3> slope{};

    [[nodiscard]] double share_of(std::size_t node) const {
      return node < whole ? 1 : node < whole + 3 ? share[node - whole] : 0;
    }
    [[nodiscard]] double slope_of(std::size_t node) const {
      return node >= whole && node < whole + 3 ? slope[node - whole] : 0;
    }
  };
  std::vector<Move::Entry> entries;
  Below before;
  for (std::size_t to = 0; to < n; ++to) {
    Below below{to + 1 < n ? n - 1 : n};
    if (to + 1 < n && edges[to] + amount < edges.back()) {
      const CubicThrough cubic(edges, 0, n - 2, edges[to] + amount);
      below.whole = cubic.first + 1;
      for (std::size_t i = 1; i < cubic.count; ++i) {
        for (std::size_t k = 0; k < i; ++k) {
          below.share[k] += cubic.weight[i];
          below.slope[k] += cubic.slope[i];
        }
      }
    }
    for (std::size_t from = before.whole; from < std::min(below.whole + 3, n); ++from) {
      entries.push_back(entry_of(to, from, below.share_of(from) - before.share_of(from),
                                 below.slope_of(from) - before.slope_of(from)));
    }
    before = below;
  }
  return entries;
}

}  // namespace coarea::detail
