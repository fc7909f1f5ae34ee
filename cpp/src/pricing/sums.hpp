// Weighted sums of results. A standard error is a sampling error plus a numerical one. The first
// adds as the random numbers allow, and the second in absolute value.
#pragma once

#include <cstdint>
#include <vector>

#include "coarea/greeks.hpp"

namespace coarea::detail {

/// Whether two runs drew their paths from different seeds, or from one.
enum class Numbers : std::uint8_t { independent, common };

/// One entry of a Greek, with the parts of its error.
struct Entry {
  Estimate estimate = {};
  double numerical_error = 0;
  std::vector<double> deviations = {};
};

struct WeightedEntry {
  double weight;
  Entry entry;
};

Entry entry_of(const Greeks& greeks, Greek greek, std::size_t i);
std::vector<Entry> entries_of(const Greeks& greeks, Greek greek);
void set_entries(Greeks& greeks, Greek greek, const std::vector<Entry>& entries);
void keep_only(Greeks& greeks, const std::vector<Greek>& which);
/// Moves entry i to `places[i]` among `size` entries. The rest are exactly 0.
void spread_entries(Greeks& greeks, Greek greek, const std::vector<std::size_t>& places,
                    std::size_t size);

Entry weighted_sum(const std::vector<WeightedEntry>& terms, Numbers numbers);
/// An error that is known to lie in a sum, beside those of its terms.
inline WeightedEntry allowance(double error) { return {1, {{0, error}, error}}; }

/// Multiplies every estimate.
void scale(Greeks& greeks, double weight);

/// Adds `weight` × `part`, which must have each of the total's Greeks. The total keeps its record
/// of the run, gains the part's warnings and the name of its estimator, and loses any Liu–Hong
/// terms.
void add_weighted(Greeks& total, double weight, const Greeks& part, Numbers numbers);

/// Takes on the warnings of a run that went into it, and the name of its estimator.
void add_record(Greeks& total, const Greeks& part);
/// Adds the warnings that it does not have yet.
void add_notes(Greeks& greeks, const std::vector<Message>& notes);

}  // namespace coarea::detail
