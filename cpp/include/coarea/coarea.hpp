// The whole public interface. Names in coarea::detail are private.
#pragma once

#include "coarea/any_density.hpp"
#include "coarea/contracts.hpp"
#include "coarea/curves.hpp"
#include "coarea/estimate.hpp"
#include "coarea/greeks.hpp"
#include "coarea/models.hpp"
#include "coarea/payoff.hpp"
#include "coarea/runtime.hpp"
#include "coarea/surface.hpp"
#include "coarea/version.hpp"
