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
  static constexpr std::size_t columns = 41;
  using Row = std::array<double, columns>;

 public:
  /// The variance of the log price over one span of time.
  class Span {
   public:
    [[nodiscard]] double variance(double log_price) const;
    /// As `Reach::deviation`, near a value of z.
    [[nodiscard]] double deviation(double z) const;

   private:
    friend class Reach;
    /// The variances from today are linear in time within a slot.
    struct Moment {
      const Row* early;
      double late;
    };
    const Row* log_prices_;
    Moment start_;
    Moment end_;
  };

  /// `lowest_level` is the least price that matters, apart from 0.
  Reach(const LocalAsset& asset, double horizon, double lowest_level);

  [[nodiscard]] double spot() const { return diffusion_.spot(); }
  [[nodiscard]] const Diffusion& diffusion() const { return diffusion_; }
  /// Grids are laid out in z = log(price + offset), which lets them include an absorbed price.
  [[nodiscard]] double offset() const { return offset_; }
  [[nodiscard]] double z(double price) const { return std::log(price + offset_); }

  [[nodiscard]] Span span(double start, double end) const;
  /// Of z over a span of time, near a price.
  [[nodiscard]] double deviation(double price, double start, double end) const {
    return span(start, end).deviation(z(price));
  }
  [[nodiscard]] Spread spread(double price, double start, double end) const;
  [[nodiscard]] Spread spread(double end) const { return spread(spot(), 0, end); }

 private:
  Diffusion diffusion_;
  double offset_;
  Row log_prices_{};
  /// Today, and by the end of each slot.
  std::vector<Row> variances_;
};

}  // namespace coarea::detail::whole
