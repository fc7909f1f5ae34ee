// Integrates every asset's whole path, so that nothing is sampled. It serves contracts that compare
// the prices of up to five assets with fixed levels, and remember little.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "pricing/run.hpp"

namespace coarea::detail {

using RunMaker = std::function<std::unique_ptr<Run>()>;

struct WholePaths {
  std::unique_ptr<Run> run;
  /// If there is no run, why: it completes "the contract ...".
  std::string obstacle;
};

/// Where sampling can serve too, `sampling` starts it. Then whole paths decline if they would be
/// slower, and a run that does not settle hands over to it.
WholePaths integrate_whole_paths(const Model& model, const Contract& contract,
                                 const Options& options, RunMaker sampling);

}  // namespace coarea::detail
