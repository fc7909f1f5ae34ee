// Which tables one asset needs on a timeline, and how fine each is.
#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "models/curved_steps.hpp"
#include "models/dynamics.hpp"
#include "models/local_assets.hpp"
#include "models/steps/table.hpp"

namespace coarea::detail {

/// The end of so many steps.
inline Moment moment_after(const Timeline& timeline, std::size_t steps) {
  return steps == 0 ? Moment{0, 0} : Moment{timeline.dates[steps - 1], timeline.speeds[steps - 1]};
}

Span span_of(const StepTable& table, const Spans& spans, const Timeline& timeline);

class StepLayout {
 public:
  /// `spans` are the asset's.
  StepLayout(const LocalAsset& asset, const Spans& spans, const Timeline& timeline);

  std::vector<StepTable> laws();
  /// One for each step and level that this asset's watches need, in the order of the steps.
  std::vector<StepTable> barriers(std::size_t asset);

  /// Makes a law finer if its solution shows that it must be, and returns whether it did.
  bool refine(StepTable& law, const std::vector<double>& sheet);

  [[nodiscard]] const PriceMap& map() const { return map_; }
  [[nodiscard]] double floor() const { return floor_; }
  /// Today's log-price, in the asset's frame.
  [[nodiscard]] double start() const { return start_; }

 private:
  /// Where the log-price can be up to some time.
  struct Range {
    double low;
    double high;
    double deviation;
  };

  void choose_map();
  const Range& range_until(double time);
  [[nodiscard]] std::vector<std::vector<std::size_t>> alike_steps() const;
  StepTable first_law();
  StepTable later_law(std::vector<std::size_t> steps);
  void set_starts(StepTable& table, const Starts& starts);
  StepTable barrier(std::size_t step, double log_level, double inwards);

  const LocalSurface& surface_;
  const Spans& spans_;
  const Timeline& timeline_;
  double log_spot_;
  double start_;
  PriceMap map_;
  double floor_;
  std::map<int, Range> ranges_;
};

}  // namespace coarea::detail
