#pragma once

#include "pricing/kernels/step_sums.hpp"
#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A present value, and its derivatives through the discount factors alone.
struct Value {
  Batch price{0};
  Batch discounting[parameter_count] = {Batch(0), Batch(0), Batch(0), Batch(0)};
  StepSums* sums = nullptr;  // takes each present value, if set

  COAREA_INLINE void add(Batch present_value, const Discount& discount) {
    price += present_value;
    if (sums != nullptr) sums->add_present_value(discount.index, present_value);
    for (std::size_t p = by_rate; p < parameter_count; ++p)
      discounting[p] += discount.log_slope[p] * present_value;
  }
};

}  // namespace coarea::detail::COAREA_TARGET
