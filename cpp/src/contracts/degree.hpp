#pragma once

#include <cstddef>
#include <optional>

#include "coarea/payoff.hpp"

namespace coarea::detail {

/// The power p, if scaling all of one asset's prices by λ is sure to scale every payment by λ^p. It
/// is 0 for a contract on returns alone. The contract is from `as_of_today`.
///
/// Where returns do not depend on the spot S, the value is then a multiple of S^p.
std::optional<double> degree_in(const Contract& contract, std::size_t asset);

}  // namespace coarea::detail
