// One Sheet: what it is solved for, its coefficients, and the chain rule back to its span.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "models/steps/interpolation.hpp"
#include "models/steps/rows.hpp"
#include "models/steps/starts.hpp"

namespace coarea::detail {

struct StepTable {
  [[nodiscard]] SheetGrid grid() const { return {starts.size(), arguments.count}; }
  [[nodiscard]] CurvedSteps::Sheet sheet() const;

  /// The mean size of a later Law's fourth differences where its paths go, in its deviations.
  struct Wiggles {
    double across_rows;
    double across_columns;
  };
  [[nodiscard]] Wiggles wiggles(const std::vector<double>& sheet) const;

  /// Recent results are kept, so that a list's trades and a process's shards solve each only once.
  [[nodiscard]] std::shared_ptr<const std::vector<double>> coefficients(const Span& span) const;
  /// From the derivatives in its coefficients.
  [[nodiscard]] SpanAdjoint pull_back(const Span& span, std::vector<Sets> by_coefficient) const;

  /// Those that share it. Its span is their mean.
  std::vector<std::size_t> steps;
  /// Set for a Barrier. Otherwise it is a Law's move, and its arguments are normals.
  std::optional<double> log_level = {};
  std::vector<double> starts = {};
  /// Of a later Law: how its starts are spaced, and roughly how likely each is.
  std::optional<Starts> spacing = {};
  std::vector<double> chances = {};
  EvenAxis arguments = {};
  /// Null where a formula serves.
  const Effort* effort = nullptr;
  /// Whether its starts are the spot and two neighbours, for delta and gamma.
  bool from_spot = false;
  /// Whether its steps are short beside the spread of their starts.
  bool may_be_strip = false;

  PriceMap map = {};
  /// The log-price below which a path counts as absorbed, and whether the first start is there.
  double floor = 0;
  bool starts_at_floor = false;

  /// Of its coefficients, among those of all tables.
  std::size_t first = 0;
};

}  // namespace coarea::detail
