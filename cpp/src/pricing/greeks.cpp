#include "coarea/greeks.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/check.hpp"
#include "pricing/run.hpp"
#include "pricing/warnings.hpp"

namespace coarea {

Estimate Greeks::get(Greek greek, std::size_t i, std::size_t j) const {
  const auto found = estimates.find(greek);
  if (found == estimates.end()) {
    throw std::invalid_argument(detail::name_of(greek) + " was not requested: add it to which");
  }
  detail::require_within("asset", static_cast<double>(std::max(i, j)), 0,
                         static_cast<double>(assets - 1));
  return found->second.at(greek == Greek::gamma || greek == Greek::correlation ? i * assets + j
                                                                               : i);
}

std::vector<Estimate> Greeks::buckets(Greek greek, std::size_t asset) const {
  static_cast<void>(get(greek, asset));  // for its checks
  const auto& all = estimates.at(greek);
  const auto counts = bucket_counts.find(greek);
  if (counts == bucket_counts.end()) return all;
  auto first = all.begin();
  for (std::size_t i = 0; i < asset; ++i) first += static_cast<std::ptrdiff_t>(counts->second[i]);
  return {first, first + static_cast<std::ptrdiff_t>(counts->second[asset])};
}

Greeks greeks(const Model& model, const Contract& contract, const Options& options) {
  detail::Pricing pricing(model, contract, options);
  pricing.driver().complete(options.progress);
  return pricing.result();
}

}  // namespace coarea
