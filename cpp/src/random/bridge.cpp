#include "random/bridge.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace coarea::detail {

Bridge bridge_through(const std::vector<double>& dates, std::size_t anchor,
                      const std::vector<double>& variances, bool anchor_known) {
  const auto time = [&](std::uint32_t date) { return date == 0 ? 0 : dates[date - 1]; };
  const auto first = static_cast<std::uint32_t>(anchor);
  const auto last = static_cast<std::uint32_t>(dates.size());
  Bridge bridge;
  bridge.splits.reserve(last);
  bridge.splits.push_back({first, 0, 0, 0, 0, std::sqrt(time(first))});
  if (first < last)
    bridge.splits.push_back({last, first, first, 1, 0, std::sqrt(time(last) - time(first))});
  std::vector<std::pair<std::uint32_t, std::uint32_t>> gaps{{first, last}, {0, first}};
  for (std::size_t i = 0; i < gaps.size(); ++i) {
    const auto [left, right] = gaps[i];
    if (right - left < 2) continue;
    const double middle = (time(left) + time(right)) / 2;
    const auto found =
        std::lower_bound(dates.begin() + left, dates.begin() + right - 2, middle - 1e-9);
    const auto date = static_cast<std::uint32_t>(found - dates.begin() + 1);
    const double share = (time(date) - time(left)) / (time(right) - time(left));
    bridge.splits.push_back(
        {date, left, right, 1 - share, share, std::sqrt(share * (time(right) - time(date)))});
    gaps.emplace_back(left, date);
    gaps.emplace_back(date, right);
  }

  const std::size_t factors = variances.size();
  std::vector<double> importance;
  importance.reserve(last * factors);
  for (const auto& split : bridge.splits) {
    // What a term asks about is its anchor date, however early that is.
    const double variance = split.date == first ? dates.back() : split.sd * split.sd;
    for (const double factor : variances)
      importance.push_back(static_cast<float>(variance * factor));
  }
  if (anchor_known) importance[0] *= factors == 1 ? 0 : 0.01;
  std::vector<std::uint32_t> order(importance.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return importance[a] > importance[b]; });
  bridge.coordinates.resize(order.size());
  for (std::uint32_t rank = 0; rank < order.size(); ++rank) bridge.coordinates[order[rank]] = rank;
  return bridge;
}

}  // namespace coarea::detail
