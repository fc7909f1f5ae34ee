#include "pricing/start.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "base/check.hpp"
#include "contracts/expression.hpp"
#include "pricing/cash_flows.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/holdings.hpp"
#include "pricing/market_slips.hpp"
#include "pricing/pick.hpp"
#include "pricing/sticky.hpp"
#include "pricing/subset.hpp"
#include "pricing/sums.hpp"

namespace coarea::detail {
namespace {

// The Greeks that are made here, from what the estimators give.
constexpr std::array derived_greeks{Greek::gamma_sticky_strike, Greek::theta_sticky_strike,
                                    Greek::cash_flows, Greek::last_payment};

std::unique_ptr<Run> with_derived_greeks(const Model& model, const Contract& contract,
                                         const Options& options) {
  const auto is_asked = [&](Greek greek) { return requests(options, greek); };
  if (std::none_of(derived_greeks.begin(), derived_greeks.end(), is_asked))
    return pick_estimator(model, contract, options);
  std::vector<Leg> legs{{model, contract, options}};
  for (const Greek greek : derived_greeks) withdraw(legs[0].options, greek);
  std::optional<StickyGamma> gamma;
  std::optional<StickyTheta> theta;
  std::optional<Payments> payments;
  if (is_asked(Greek::gamma_sticky_strike)) gamma.emplace(legs);
  if (is_asked(Greek::theta_sticky_strike)) theta.emplace(legs);
  if (is_asked(Greek::cash_flows) || is_asked(Greek::last_payment)) payments.emplace(legs, options);
  if (legs[0].options.which.empty()) request(legs[0].options, Greek::price);
  const auto combine = [=, which = options.which](std::vector<Greeks> results) {
    Greeks greeks = std::move(results[0]);
    for (std::size_t leg = 1; leg < results.size(); ++leg) add_record(greeks, results[leg]);
    if (gamma) gamma->add_to(greeks, results);
    if (theta) theta->add_to(greeks, results);
    if (payments) payments->add_to(greeks, results);
    keep_only(greeks, which);
    return greeks;
  };
  return run_of_legs(std::move(legs), combine, options);
}

std::unique_ptr<Run> on_assets_read(const Model& model, const Contract& contract,
                                    const Options& options) {
  const Subset subset(model, contract);
  if (subset.is_everything()) return with_derived_greeks(model, contract, options);
  const Leg narrow = subset.narrowed(model, contract, options);
  try {
    return amended(
        with_derived_greeks(narrow.model, narrow.contract, narrow.options),
        [subset, which = options.which](Greeks& greeks) { subset.widen(greeks, which); });
  } catch (const Refusal& refusal) {
    throw Refusal(refusal.message().renumbered(subset.assets()));
  }
}

}  // namespace

std::unique_ptr<Run> start_run(const Model& model, const Contract& contract,
                               const Options& options) {
  if (options.which.empty()) refuse("which", "at least one Greek", 0);
  for (const Greek greek : options.which) about(greek);
  auto slips = market_slips(model);
  slips.insert(slips.end(), Blocks::slips(contract).begin(), Blocks::slips(contract).end());
  const Budget budget(options.paths, options.rtol, options.atol);
  const Holdings holdings(model, contract);
  return amended(on_assets_read(model, contract, options), [=](Greeks& greeks) {
    const auto of_run = std::exchange(greeks.notes, {});
    add_notes(greeks, {slips.begin(), slips.end()});
    add_notes(greeks, of_run);
    const bool was_met = !greeks.cancelled && shortfall(budget, greeks) <= 1;
    holdings.add_to(greeks);
    if (was_met && shortfall(budget, greeks) > 1) {
      greeks.notes.emplace_back(
          "rtol was met before the contract's shares were added, which hedge part of it. Set atol "
          "instead");
    }
  });
}

}  // namespace coarea::detail
