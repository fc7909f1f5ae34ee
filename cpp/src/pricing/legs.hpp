// Greeks that no one estimator gives come from several runs on common numbers, called legs.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pricing/run.hpp"

namespace coarea::detail {

struct Leg {
  Model model;
  Contract contract;
  Options options;
};

/// Makes one result of the legs' results, which are in their order.
using Combine = std::function<Greeks(std::vector<Greeks>)>;

/// Runs every leg on the same paths, with the first leg's sampler. The tolerance of `options` is
/// held to the combined result. Only the first leg is planned at once.
std::unique_ptr<Run> run_of_legs(std::vector<Leg> legs, Combine combine, const Options& options);

}  // namespace coarea::detail
