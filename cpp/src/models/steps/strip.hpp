// Over a short step the move is nearly a cubic in the normal. A Law's sheet is then replaced by
// that cubic's coefficients on even cells of the log-price, which take under half as long to read.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "models/steps/table.hpp"

namespace coarea::detail {

class Strip {
 public:
  /// Nothing if the cubics would not rise, or would miss the sheet where the paths go.
  static std::optional<Strip> of(const StepTable& table, const Starts& starts,
                                 const std::vector<double>& sheet);

  /// Appends its cells.
  CurvedSteps::Place place(std::vector<double>& places) const;
  /// How many sums the kernels keep for it: for each cell, one for each power of the normal.
  [[nodiscard]] std::size_t sums() const { return 4 * (cells_ + 2); }
  /// From those to the derivatives in the sheet's coefficients.
  [[nodiscard]] std::vector<Sets> pull_back(const std::vector<Sets>& sums) const;

 private:
  using Cubic = std::array<double, 4>;

  /// The four rows of coefficients that make the sheet at one log-price.
  struct Blend {
    std::size_t row;
    Cubic weights;
    Cubic slopes;  // in the log-price
  };

  Strip(const StepTable& table, const Starts& starts);
  [[nodiscard]] Blend blend_at(double cell) const;

  SheetGrid grid_;
  Starts starts_;
  std::size_t cells_;
  double width_;
  /// By column of the sheet's coefficients: its part in each power's.
  std::vector<Cubic> projection_;
  /// By row of the sheet's coefficients.
  std::vector<Cubic> cubics_;
};

}  // namespace coarea::detail
