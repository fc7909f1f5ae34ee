#include "models/steps/table.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include "base/interrupt.hpp"
#include "models/steps/price_map.hpp"

namespace coarea::detail {
namespace {

using Numbers = std::vector<double>;

// A mesh needs a deviation well above rounding, and no more drift than so many deviations.
constexpr double least_solved_deviation = 1e-5;
constexpr double most_solved_drift = 4;
// A move rises in the normal by at least this share of its mean slope.
constexpr double least_slope_share = 1e-3;
// The normal at which an absorbed price would come back to life.
constexpr double reviving_normal = 6;

bool is_solvable(const Span& span, double start) {
  const double deviation = span.deviation(start);
  return deviation > least_solved_deviation &&
         std::abs(span.drift(start)) < most_solved_drift * deviation;
}

/// Makes a table's rows.
class Rows {
 public:
  Rows(const StepTable& table, const Span& span) : table_(table), span_(span) {
    if (table.from_spot) centre_ = mesh_around(table.starts[1]);
  }

  /// Null for a start that is sure to be absorbed.
  [[nodiscard]] std::unique_ptr<TableRow> at(std::size_t i) const {
    const double start = table_.starts[i];
    if (i == 0 && table_.starts_at_floor) return nullptr;
    const auto mesh = !table_.from_spot ? mesh_around(start)
                      : centre_         ? std::optional(centre_->moved_to(start))
                                        : std::nullopt;
    if (table_.log_level) {
      auto row = mesh ? solved_bridges(span_, *mesh, table_.arguments) : nullptr;
      return row ? std::move(row) : short_bridges(span_, start, table_.arguments);
    }
    auto row = mesh ? solved_quantiles(span_, table_.map, *mesh, table_.arguments)
                    : frozen_quantiles(span_, table_.map, start, table_.arguments);
    return row && span_.drops ? after_drop(span_, table_.map, std::move(row)) : std::move(row);
  }

 private:
  [[nodiscard]] std::optional<Mesh> mesh_around(double start) const {
    if (table_.effort == nullptr || !is_solvable(span_, start)) return std::nullopt;
    // A root of the price would leave too few nodes near 0.
    const PriceMap ruler{std::min(table_.map.power, 1.0), table_.map.log_scale};
    return Mesh(span_, ruler, start, table_.floor, *table_.effort, table_.log_level.has_value());
  }

  const StepTable& table_;
  const Span& span_;
  std::optional<Mesh> centre_;
};

// Below the row above it, and below 0 for any likely normal.
Numbers absorbed_row(const Numbers& above, const EvenAxis& normals) {
  const double slope =
      (above.back() - above.front()) / (normals.at(normals.count - 1) - normals.first);
  Numbers row = above;
  for (std::size_t j = 0; j < row.size(); ++j)
    row[j] = std::min(row[j], slope * (normals.at(j) - reviving_normal));
  return row;
}

// A spline whose coefficients rise rises too. The far tails of a solution may not.
void make_rising(const SheetGrid& grid, const Numbers& values, Numbers& coefficients) {
  const std::size_t middle = grid.stride() / 2;
  for (std::size_t i = 0; i < grid.rows + 2; ++i) {
    const double* known = &values[(std::clamp<std::size_t>(i, 1, grid.rows) - 1) * grid.columns];
    const double least = least_slope_share * std::abs(known[grid.columns - 1] - known[0]) /
                         static_cast<double>(grid.columns);
    double* row = &coefficients[i * grid.stride()];
    for (std::size_t j = middle + 1; j < grid.stride(); ++j)
      row[j] = std::max(row[j], row[j - 1] + least);
    for (std::size_t j = middle; j-- > 0;) row[j] = std::min(row[j], row[j + 1] - least);
  }
}

Numbers solve(const StepTable& table, const Span& span) {
  const SheetGrid grid = table.grid();
  const Rows rows(table, span);
  Numbers values(grid.rows * grid.columns);
  Numbers latest(grid.columns);
  for (std::size_t j = 0; j < grid.columns; ++j) latest[j] = table.arguments.at(j);
  for (std::size_t i = grid.rows; i-- > 0;) {
    const auto row = rows.at(i);
    latest = row ? row->values : absorbed_row(latest, table.arguments);
    const double start = table.log_level ? 0 : blurred_state_of(table.map, table.starts[i]);
    for (std::size_t j = 0; j < grid.columns; ++j) values[i * grid.columns + j] = latest[j] - start;
  }
  Numbers coefficients = grid.spline(values);
  if (!table.log_level) make_rising(grid, values, coefficients);
  return coefficients;
}

/// Solutions by every number that went into them. It never waits for its lock, which a forked
/// process might inherit from another thread.
class Solutions {
 public:
  std::shared_ptr<const Numbers> find(const Numbers& key) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return nullptr;
    const auto found = kept_.find(key);
    return found == kept_.end() ? nullptr : found->second;
  }

  void keep(Numbers key, std::shared_ptr<const Numbers> coefficients) {
    constexpr std::size_t most_numbers = 2 << 20;
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return;
    if (size_ > most_numbers) {
      kept_.clear();
      size_ = 0;
    }
    size_ += key.size() + coefficients->size();
    kept_.emplace(std::move(key), std::move(coefficients));
  }

 private:
  std::mutex mutex_;
  std::map<Numbers, std::shared_ptr<const Numbers>> kept_;
  std::size_t size_ = 0;
};

}  // namespace

CurvedSteps::Sheet StepTable::sheet() const {
  return {arguments.first - SheetGrid::margin * arguments.spacing, 1 / arguments.spacing,
          static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(starts.size() - 1),
          static_cast<std::uint32_t>(grid().stride() - 3)};
}

std::shared_ptr<const Numbers> StepTable::coefficients(const Span& span) const {
  static Solutions solutions;
  check_interrupt();
  if (effort == nullptr) return std::make_shared<Numbers>(solve(*this, span));
  Numbers key{static_cast<double>(starts.size()),
              arguments.first,
              arguments.spacing,
              static_cast<double>(arguments.count),
              effort->nodes_in_deviation,
              map.power,
              map.log_scale,
              floor,
              log_level ? 1.0 : 0.0,
              starts_at_floor ? 1.0 : 0.0};
  key.insert(key.end(), starts.begin(), starts.end());
  span.describe(key);
  if (auto found = solutions.find(key)) return found;
  auto solved = std::make_shared<const Numbers>(solve(*this, span));
  solutions.keep(std::move(key), solved);
  return solved;
}

std::vector<SpanAdjoint> StepTable::pull_back(const Span& span,
                                              const std::vector<const double*>& sets) const {
  check_interrupt();
  std::vector<SpanAdjoint> adjoints(Lanes::blocks(sets.size()), SpanAdjoint(span));
  const std::size_t size = grid().coefficients();
  const auto is_reached = [&](const double* set) {
    return std::any_of(set + first, set + first + size, [](double x) { return x != 0; });
  };
  if (std::none_of(sets.begin(), sets.end(), is_reached)) return adjoints;

  std::vector<std::vector<Lanes>> by_value(adjoints.size(), std::vector<Lanes>(size));
  for (std::size_t set = 0; set < sets.size(); ++set) {
    for (std::size_t i = 0; i < size; ++i)
      by_value[set / Lanes::count][i].add(set % Lanes::count, sets[set][first + i]);
  }
  for (auto& block : by_value) block = grid().pull_back(std::move(block));
  const Rows rows(*this, span);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    // Every path starts on the middle row.
    const auto row = from_spot && i != 1 ? nullptr : rows.at(i);
    for (std::size_t block = 0; row && block < adjoints.size(); ++block)
      row->pull_back(&by_value[block][i * arguments.count], adjoints[block]);
  }
  return adjoints;
}

}  // namespace coarea::detail
