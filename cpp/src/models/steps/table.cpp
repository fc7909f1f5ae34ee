#include "models/steps/table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include "base/interrupt.hpp"
#include "models/steps/price_map.hpp"

namespace coarea::detail {
namespace {

using Numbers = std::vector<double>;

// A grid needs a deviation well above rounding, and no more drift than so many deviations.
constexpr double least_solved_deviation = 1e-5;
constexpr double most_solved_drift = 4;
// A move rises in the normal by at least this share of its mean slope.
constexpr double least_slope_share = 1e-3;
// The normal at which an absorbed price would come back to life.
constexpr double reviving_normal = 6;
// A value's effect on a spline falls nearly fourfold with each row, so it is felt over so many.
constexpr std::size_t felt_rows = 4;

bool is_solvable(const Span& span, double start) {
  const double deviation = span.deviation(start);
  return deviation > least_solved_deviation &&
         std::abs(span.drift(start)) < most_solved_drift * deviation;
}

/// Makes a table's rows.
class Rows {
 public:
  Rows(const StepTable& table, const Span& span)
      : table_(table), span_(span), windows_(table.starts.size()) {
    if (table.effort == nullptr) return;
    std::vector<std::size_t> solved;
    Numbers starts;
    for (std::size_t i = table.starts_at_floor ? 1 : 0; i < table.starts.size(); ++i) {
      if (!is_solvable(span, near(i))) continue;
      solved.push_back(i);
      starts.push_back(table.starts[i]);
    }
    if (solved.empty()) return;
    const bool absorbs = table.map.power > 0;
    const Effort& effort = *table.effort;
    grid_ = table.log_level   ? SpanGrid::with_wall(span, starts, table.floor, effort)
            : table.from_spot ? SpanGrid::from_one(span, near(0), table.floor, absorbs, effort)
                              : SpanGrid::around(span, starts, table.floor, absorbs, effort);
    for (std::size_t i = 0; i < solved.size(); ++i)
      windows_[solved[i]] = grid_.windows[table.from_spot ? 0 : i];
    make_chains();
  }
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  ~Rows() = default;

  /// Null for a start that is sure to be absorbed.
  [[nodiscard]] std::unique_ptr<TableRow> at(std::size_t i) {
    if (i == 0 && table_.starts_at_floor) return nullptr;
    const bool solved = windows_[i].last > 0;
    const RowStart start{table_.starts[i], near(i), windows_[i]};
    const EvenAxis& arguments = table_.arguments;
    if (table_.log_level) {
      auto row = solved ? solved_bridges(chains_.data(), &chains_[std::size(refinements)], start,
                                         arguments)
                        : nullptr;
      return row ? std::move(row) : short_bridges(span_, start.log_price, arguments);
    }
    if (!table_.from_spot) {
      for (Readings& readings : readings_) readings.forget_nodes();
    }
    auto row = solved ? solved_quantiles(chains_.data(), readings_.data(), start, arguments)
                      : frozen_quantiles(span_, table_.map, start.log_price, arguments);
    return row && span_.drops ? after_drop(span_, table_.map, std::move(row)) : std::move(row);
  }

  /// Once the rows have been pulled back.
  void add_gathered(SpanAdjoint& adjoint) const {
    for (const Chain& chain : chains_) chain.add_gathered(adjoint);
  }

 private:
  // The spot's neighbours are solved and read as it is, so that their errors are alike.
  [[nodiscard]] double near(std::size_t i) const { return table_.starts[table_.from_spot ? 1 : i]; }

  void make_chains() {
    const std::size_t last = grid_.log_prices.size() - 1;
    add_chains({0, last});
    if (table_.log_level) {
      const bool above = table_.starts[0] > 0;
      return add_chains({above ? grid_.wall : 0, above ? last : grid_.wall});
    }
    for (std::size_t i = 0; i < readings_.size(); ++i) {
      const Numbers& x = chains_[i].log_prices();
      Numbers& states = readings_[i].halfway_states;
      states.resize(x.size() - 1);
      for (std::size_t j = 0; j < states.size(); ++j)
        states[j] = state_of(table_.map, halfway(x[j], x[j + 1]));
    }
  }

  void add_chains(SpanGrid::Window extent) {
    for (const StrideWeight& refinement : refinements)
      chains_.emplace_back(span_, grid_, extent, refinement.stride, table_.effort->substeps);
  }

  const StepTable& table_;
  const Span& span_;
  SpanGrid grid_;
  std::vector<SpanGrid::Window> windows_;  // empty where a formula serves
  std::vector<Chain> chains_;
  std::array<Readings, std::size(refinements)> readings_{};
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
    grid.straighten(row);
  }
}

Numbers solve(const StepTable& table, const Span& span) {
  const SheetGrid grid = table.grid();
  Rows rows(table, span);
  Numbers values(grid.rows * grid.columns);
  Numbers latest(grid.columns);
  for (std::size_t j = 0; j < grid.columns; ++j) latest[j] = table.arguments.at(j);
  for (std::size_t i = grid.rows; i-- > 0;) {
    const auto row = rows.at(i);
    latest = row ? row->values : absorbed_row(latest, table.arguments);
    const double start = table.log_level ? 0 : state_of(table.map, table.starts[i]);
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

// A spline misses by a small share of its fourth differences, unless it hardly resolves them.
StepTable::Wiggles StepTable::wiggles(const Numbers& sheet) const {
  const SheetGrid shape = grid();
  const auto fourth = [](const double* at, std::size_t stride) {
    return std::abs(*(at - 2 * stride) + at[2 * stride] - 4 * (*(at - stride) + at[stride]) +
                    6 * *at);
  };
  Numbers densities(shape.columns);
  for (std::size_t j = 0; j < shape.columns; ++j)
    densities[j] = std::exp(-std::pow(arguments.at(j), 2) / 2);
  Wiggles sum{};
  double total = 0;
  for (std::size_t i = 1; i + 1 < shape.rows; ++i) {
    const double* row = &sheet[shape.values_of(i)];
    for (std::size_t j = 0; j < shape.columns; ++j) {
      const double weight = chances[i] * densities[j];
      sum.across_rows += weight * fourth(row + j, shape.stride());
      sum.across_columns += weight * fourth(row + j, 1);
      total += weight * (row[j + 1] - row[j]) / arguments.spacing;
    }
  }
  return {sum.across_rows / total, sum.across_columns / total};
}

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

SpanAdjoint StepTable::pull_back(const Span& span, std::vector<Sets> by_coefficient) const {
  check_interrupt();
  SpanAdjoint adjoint(span);
  const SheetGrid sheet = grid();
  // Paths seldom reach the outer rows.
  const auto is_read = [](const Sets& by) { return by.values != Sets{}.values; };
  const auto begin = by_coefficient.begin();
  const auto first_read = std::find_if(begin, by_coefficient.end(), is_read);
  if (first_read == by_coefficient.end()) return adjoint;
  const auto last_read =
      std::find_if(by_coefficient.rbegin(), by_coefficient.rend(), is_read).base() - 1;
  const std::size_t lowest = static_cast<std::size_t>(first_read - begin) / sheet.stride();
  const std::size_t highest = static_cast<std::size_t>(last_read - begin) / sheet.stride();

  sheet.pull_back(by_coefficient);
  Rows rows(*this, span);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    // Every path starts on the middle row of the first table.
    const bool felt = from_spot ? i == 1 : i + 1 + felt_rows >= lowest && i < highest + felt_rows;
    if (const auto row = felt ? rows.at(i) : nullptr)
      row->pull_back(&by_coefficient[sheet.values_of(i)], adjoint);
  }
  rows.add_gathered(adjoint);
  return adjoint;
}

}  // namespace coarea::detail
