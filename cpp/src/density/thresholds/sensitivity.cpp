#include "coarea/sensitivity.hpp"

#include <utility>

#include "density/estimation.hpp"
#include "density/thresholds/estimands.hpp"

namespace coarea {
namespace {

using detail::fibres::Quantity;

DensityEstimate estimate(Quantity quantity, const detail::fibres::Problem& problem,
                         const std::vector<double>& thresholds, const Mapping& mapping,
                         const Sampling& sampling) {
  detail::fibres::Estimation estimation(
      {at_thresholds(quantity, problem, thresholds, mapping, sampling)}, sampling);
  DensityEstimate result;
  detail::fibres::Findings found = estimation.complete_into(result, sampling);
  result.values = std::move(found.values);
  result.fibre = std::move(found.fibre);
  return result;
}

}  // namespace

DensityEstimate expectation(const Law& law, const Function& h, const std::vector<double>& threshold,
                            const Function& g, const Mapping& mapping, const Sampling& sampling) {
  return estimate(Quantity::expectation, {law, h, g}, threshold, mapping, sampling);
}

DensityEstimate sensitivity(const Law& law, const Function& h, const std::vector<double>& threshold,
                            const Function& g, const Mapping& mapping, const Sampling& sampling) {
  return estimate(Quantity::sensitivity, {law, h, g}, threshold, mapping, sampling);
}

DensityEstimate density(const Law& law, const Function& h, const std::vector<double>& at,
                        const Mapping& mapping, const Sampling& sampling) {
  return estimate(Quantity::density, {law, h, {}}, at, mapping, sampling);
}

DensityEstimate conditional_expectation(const Law& law, const Function& h,
                                        const std::vector<double>& at, const Function& g,
                                        const Mapping& mapping, const Sampling& sampling) {
  return estimate(Quantity::conditional_expectation, {law, h, g}, at, mapping, sampling);
}

}  // namespace coarea
