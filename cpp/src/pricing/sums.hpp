// Weighted sums of results. A standard error is a sampling error plus a numerical one. The first
// adds as the random numbers allow, and the second in absolute value.
#pragma once

#include <cstdint>
#include <vector>

#include "coarea/greeks.hpp"

namespace coarea::detail {

/// Whether two runs drew their paths from different seeds, or from one.
enum class Numbers : std::uint8_t { independent, common };

/// Multiplies every estimate.
void scale(Greeks& greeks, double weight);

/// Adds `weight` × `part`, which must have each of the total's Greeks. The total keeps its record
/// of the run, gains the part's warnings and the name of its estimator, and loses any Liu–Hong
/// terms.
void add_weighted(Greeks& total, double weight, const Greeks& part, Numbers numbers);

/// Adds the warnings that it does not have yet.
void add_notes(Greeks& greeks, const std::vector<Message>& notes);

}  // namespace coarea::detail
