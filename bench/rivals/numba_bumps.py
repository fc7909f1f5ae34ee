"""The paper's cases by central differences on common random numbers, in compiled loops."""

import math
from typing import Any

import numba
import numpy as np

from . import cases
from .cases import DATES, SKEW, STEP, Case


@numba.njit(fastmath=True)
def _statistics(noise: Any, clock: Any, drifts: Any, vols: Any, barrier: bool) -> Any:
    """For each volatility, the last price and the maximum or average, for a spot of one."""
    out = np.empty((2, len(vols), len(noise)))
    for path in range(len(noise)):
        for j in range(len(vols)):
            level, highest, total = 0.0, -1e300, 0.0
            for k in range(DATES):
                skewed = SKEW * clock[path, k] if len(clock) else 0.0
                level += drifts[j] * STEP + skewed + vols[j] * noise[path, k]
                if barrier:
                    highest = max(highest, level)
                else:
                    total += math.exp(level)
            out[0, j, path] = math.exp(level)
            out[1, j, path] = math.exp(highest) if barrier else total / DATES
    return out


def sample(case: Case, greek: str, width: float, normals: Any, clock: Any) -> Any:
    """Each path's estimate. A spot's bump is relative."""
    vols = case.model.vol + np.array([width, -width] if greek == "vega" else [0.0])
    last, watched = _statistics(
        normals * np.sqrt(clock) if case.gamma_clock else normals,
        clock if case.gamma_clock else np.empty((0, DATES)),
        cases.drift(case, vols),
        vols if case.gamma_clock else vols * math.sqrt(STEP),
        case.barrier,
    )

    def payoff(spot: float) -> Any:
        if not case.barrier:
            return cases.DISCOUNT * (spot * watched >= cases.STRIKE)
        call = np.maximum(spot * last - cases.STRIKE, 0)
        return cases.DISCOUNT * call * (spot * watched < cases.BARRIER)

    if greek == "vega":
        up, down = payoff(cases.SPOT)
        return (up - down) / (2 * width)
    h = width * cases.SPOT
    up, down, middle = (payoff(cases.SPOT + shift)[0] for shift in (h, -h, 0))
    return (up + down - 2 * middle) / h**2 if greek == "gamma" else (up - down) / (2 * h)
