#pragma once

#include <memory>

#include "density/estimand.hpp"
#include "density/thresholds/routes.hpp"
#include "density/thresholds/terms.hpp"

namespace coarea::detail::fibres {

enum class Quantity { expectation, sensitivity, density, conditional_expectation };

/// Its values are, for each threshold in turn, one for each component of g.
std::shared_ptr<Estimand> at_thresholds(Quantity quantity, const Problem& problem,
                                        const Reals& thresholds, const Mapping& mapping,
                                        const Sampling& sampling);

/// For an optimiser that seeks P(h ≤ 0) = `level`, where g is the gradient of h in its decision.
/// The values are that probability, and its gradient, which is the exact slope of the estimate.
std::shared_ptr<Estimand> feasibility(const Problem& problem, double level,
                                      std::optional<HeldRoute>& held, const Sampling& sampling);

/// The plain sample mean of g.
std::shared_ptr<Estimand> sample_mean(const Law& law, const Function& g, const Sampling& sampling);

/// Of the outputs that were 0 at every sample, whether any is not 0 in the rows that `outlying`
/// gives for draws far in the tails. If so it is rare, and not exact.
bool hides_in_tails(const std::vector<std::size_t>& zero_columns, std::size_t width,
                    const std::function<Reals()>& outlying);

}  // namespace coarea::detail::fibres
