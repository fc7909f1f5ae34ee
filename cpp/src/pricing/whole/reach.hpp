// Roughly where an asset's price can go. It only places nodes, so it has no derivatives.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "models/diffusion/diffusion.hpp"

namespace coarea::detail::whole {

/// The prices that lie so many standard deviations from the middle of a law.
class Spread {
 public:
  static constexpr double furthest = 8;

  [[nodiscard]] double price(double deviations) const;
  [[nodiscard]] double deviations(double price) const;

 private:
  friend class Reach;
  static constexpr double stride = 0.5;
  static constexpr std::size_t middle = 16;
  std::array<double, 2 * middle + 1> prices_{};
};

class Reach {
 public:
  /// `lowest_level` is the least price that matters, apart from 0.
  Reach(const LocalAsset& asset, double horizon, double lowest_level);

  [[nodiscard]] double spot() const { return diffusion_.spot(); }
  [[nodiscard]] const Diffusion& diffusion() const { return diffusion_; }
  /// Grids are laid out in z = log(price + offset), which lets them include an absorbed price.
  [[nodiscard]] double offset() const { return offset_; }
  [[nodiscard]] double z(double price) const { return std::log(price + offset_); }

  /// Of z over a span of time, near a price.
  [[nodiscard]] double deviation(double price, double start, double end) const;
  [[nodiscard]] Spread spread(double price, double start, double end) const;
  [[nodiscard]] Spread spread(double end) const { return spread(spot(), 0, end); }

 private:
  static constexpr std::size_t columns = 41;

  /// Of the log price, from today.
  [[nodiscard]] double variance(double log_price, double time) const;

  Diffusion diffusion_;
  double offset_;
  std::array<double, columns> log_prices_{};
  /// By the end of each slot.
  std::vector<std::array<double, columns>> variances_;
};

}  // namespace coarea::detail::whole
