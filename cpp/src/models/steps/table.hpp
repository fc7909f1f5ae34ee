// One Sheet: what it is solved for, its coefficients, and the chain rule back to its span.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "models/steps/interpolation.hpp"
#include "models/steps/rows.hpp"

namespace coarea::detail {

struct StepTable {
  [[nodiscard]] SheetGrid grid() const { return {starts.size(), arguments.count}; }
  [[nodiscard]] CurvedSteps::Sheet sheet() const;

  /// Recent results are kept, so that a list's trades and a process's shards solve each only once.
  [[nodiscard]] std::shared_ptr<const std::vector<double>> coefficients(const Span& span) const;
  /// From each set's derivatives in all the coefficients, to one adjoint for each block of sets.
  [[nodiscard]] std::vector<SpanAdjoint> pull_back(const Span& span,
                                                   const std::vector<const double*>& sets) const;

  /// Those that share it. Its span is their mean.
  std::vector<std::size_t> steps;
  /// Set for a Barrier. Otherwise it is a Law's move, and its arguments are normals.
  std::optional<double> log_level = {};
  std::vector<double> starts = {};
  EvenAxis arguments = {};
  /// Null where a formula serves.
  const Effort* effort = nullptr;
  /// Whether its starts are the spot and two neighbours, for delta and gamma.
  bool from_spot = false;

  PriceMap map = {};
  /// The log-price below which a path counts as absorbed, and whether the first start is there.
  double floor = 0;
  bool starts_at_floor = false;

  /// Of its coefficients, among those of all tables.
  std::size_t first = 0;
};

}  // namespace coarea::detail
