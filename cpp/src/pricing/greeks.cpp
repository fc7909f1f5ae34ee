#include "coarea/greeks.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/check.hpp"
#include "base/interrupt.hpp"
#include "pricing/greek_table.hpp"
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
  static_cast<void>(get(greek, asset));  // for its checks
  const auto& all = estimates.at(greek);
  const auto counts = bucket_counts.find(greek);
  if (counts == bucket_counts.end()) return all;
  auto first = all.begin();
  for (std::size_t i = 0; i < asset; ++i) first += static_cast<std::ptrdiff_t>(counts->second[i]);
  return {first, first + static_cast<std::ptrdiff_t>(counts->second[asset])};
}

Greeks greeks(const Model& model, const Contract& contract, const Options& options) {
  const detail::Interruptible interruptible(options.poll);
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

}  // namespace coarea
