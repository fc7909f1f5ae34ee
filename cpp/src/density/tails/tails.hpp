// Quantiles and shortfalls. Findings hold a value for each level, and then each level's gradient.
#pragma once

#include <memory>

#include "density/estimand.hpp"
#include "density/thresholds/terms.hpp"

namespace coarea::detail::fibres {

struct TailQuestion {
  Problem problem;
  Reals levels;
  /// Whether the mean beyond each quantile is wanted, rather than the quantile.
  bool shortfall;
};

/// Checks the arguments, and chooses between the next two.
std::shared_ptr<Estimand> tail_of(const TailQuestion& question, const Mapping& mapping,
                                  const Sampling& sampling);

/// For any law and h.
std::shared_ptr<Estimand> tail_on_fibres(const TailQuestion& question, const Mapping& mapping,
                                         const Sampling& sampling);

/// For a linear h under a normal or t law that is not singular.
std::shared_ptr<Estimand> tail_of_linear(const TailQuestion& question, const Sampling& sampling);

/// Smooth functions of `count` outputs' means, with the delta method's errors from the replicates.
std::vector<Estimate> through_means(const Tally& tally, std::size_t first, std::size_t count,
                                    const std::function<Reals(const Reals&)>& function);

inline constexpr const char* infinite_mean =
    "the upper tail of h is so heavy that its mean appears infinite, and the shortfall with it: "
    "use "
    "the quantile, or cap h";
inline constexpr const char* few_in_the_tail =
    "a handful of samples carry the estimate, so its error bar is unreliable and its variance may "
    "be "
    "infinite: use more paths or another mapping";

}  // namespace coarea::detail::fibres
