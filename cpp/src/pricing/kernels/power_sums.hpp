#pragma once

#include "pricing/plan.hpp"
#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// The moments of a row's kept outputs. Powers are summed about the first value, so that a tiny
/// variance is not lost.
class PowerSums {
 public:
  explicit PowerSums(const Outputs& outputs)
      : kept_(outputs.kept), sums_(kept_.size() * each), shifts_(kept_.size()) {}

  void clear() {
    sums_.clear();
    empty_ = true;
  }

  /// `first_lane` is one of those that count.
  void add(const Batch* row, Mask counts, std::size_t first_lane = 0) {
    for (std::size_t i = 0; i < shifts_.size(); ++i) {
      const Batch value = row[kept_[i]];
      if (empty_) shifts_[i] = value.get(first_lane);
      const Batch x = only(counts, value - shifts_[i]);
      const Batch square = x * x;
      Batch* sums = &sums_[each * i];
      sums[0] += x;
      sums[1] += square;
      sums[2] = fma(square, x, sums[2]);
      sums[3] = fma(square, square, sums[3]);
      sums[4] += abs(x);
    }
    empty_ = false;
  }

  [[nodiscard]] Moments moments(std::size_t output, std::uint64_t count) const {
    const auto sum = [&](std::size_t i) { return sum_of_lanes(sums_[each * output + i]); };
    return Moments::from_sums(static_cast<double>(count), shifts_[output], sum(0), sum(1), sum(2),
                              sum(3), sum(4));
  }

 private:
  static constexpr std::size_t each = 5;  // four powers, then the magnitude

  const std::vector<std::size_t>& kept_;
  Buffer<Batch> sums_;
  Buffer<double> shifts_;
  bool empty_ = true;
};

}  // namespace coarea::detail::COAREA_TARGET
