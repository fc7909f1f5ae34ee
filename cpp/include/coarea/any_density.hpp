// The engine for any density: a law and a function h are enough.
#pragma once

#include "coarea/chance.hpp"
#include "coarea/laws.hpp"
#include "coarea/quantile.hpp"
#include "coarea/sensitivity.hpp"
