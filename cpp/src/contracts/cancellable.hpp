#pragma once

#include <vector>

#include "coarea/payoff.hpp"

namespace coarea::detail {

/// As `cancellable`, with each amount paid `lag` years after its date. `name` is the dates'.
Contract with_right(Contract contract, const char* name, const std::vector<double>& dates,
                    const std::vector<Statistic>& amounts, Party by, double lag);

/// When a flow can no longer be cancelled, or the date of an exercise.
double fixed_on(const CashFlow& flow);

/// Whether it is the amount for a date of exercise that has passed, and so was not used.
bool has_lapsed(const CashFlow& flow);
/// Whether any date of exercise is still to come.
bool has_right(const Contract& contract);

/// Of a contract with no lapsed flows: frees those that nobody can cancel any more.
void drop_lapsed_rights(Contract& contract);

/// Says when a named contract's flows from `first` on are fixed, where their prices may not.
void fix_flows(Contract& contract, std::size_t first, double date);

}  // namespace coarea::detail
