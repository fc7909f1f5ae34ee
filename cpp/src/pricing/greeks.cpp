#include "coarea/greeks.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/check.hpp"
#include "base/interrupt.hpp"
#include "market/limits.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/markets.hpp"
#include "pricing/start.hpp"

namespace coarea {

Estimate Greeks::get(Greek greek, std::size_t i, std::size_t j) const {
  const auto found = estimates.find(greek);
  if (found == estimates.end()) {
    throw std::invalid_argument(detail::name_of(greek) + " was not requested: add it to which");
  }
  detail::require_within("asset", static_cast<double>(std::max(i, j)), 0,
                         static_cast<double>(assets - 1));
  return found->second.at(detail::is_matrix(detail::about(greek).shape) ? i * assets + j : i);
}

std::vector<Estimate> Greeks::buckets(Greek greek, std::size_t asset) const {
  // For its checks. A contract with nothing left to pay has no pay dates.
  if (estimates.count(greek) == 0 || !estimates.at(greek).empty())
    static_cast<void>(get(greek, asset));
  const auto& all = estimates.at(greek);
  const auto counts = bucket_counts.find(greek);
  if (counts == bucket_counts.end()) return all;
  auto first = all.begin();
  for (std::size_t i = 0; i < asset; ++i) first += static_cast<std::ptrdiff_t>(counts->second[i]);
  return {first, first + static_cast<std::ptrdiff_t>(counts->second[asset])};
}

Greeks greeks(const Model& model, const Contract& contract, const Options& options) {
  const detail::Interruptible interruptible(options.poll);
  detail::validate_unfitted(model);
  const auto run = detail::start_run(model, contract, options);
  for (bool wanted = true; wanted && !run->finished();) {
    detail::check_interrupt();
    run->advance();
    const auto [done, planned] = run->progress();
    wanted = !options.progress || options.progress(done, planned) || done == 0;
  }
  Greeks found = run->result();
  for (const detail::Message& note : found.notes) found.warnings.push_back(note.str());
  return found;
}

std::vector<Greeks> ladder(const Model& model, const Contract& contract,
                           const std::vector<double>& spots, const Options& options,
                           std::size_t asset) {
  detail::validate_unfitted(model);
  const auto assets = static_cast<double>(detail::spots_of(model).size());
  detail::require_within("asset", static_cast<double>(asset), 0, assets - 1);
  for (const double spot : spots) detail::require_price("spots", spot);
  const detail::Interruptible interruptible(options.poll);
  Options moved = options;
  moved.fixings = detail::with_todays_fixings(options.fixings, model);
  std::vector<Greeks> rows;
  for (const double spot : spots) {
    rows.push_back(greeks(detail::with_spot(model, asset, spot), contract, moved));
    if (rows.back().cancelled) break;
  }
  return rows;
}

}  // namespace coarea
