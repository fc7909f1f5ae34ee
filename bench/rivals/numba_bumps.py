"""Central differences on common random numbers, in compiled loops."""

import math
from typing import Any

import numba
import numpy as np

from . import cases
from .cases import (
    BETA,
    CALL_LEVELS,
    COUPON,
    COUPON_LEVEL,
    DATES,
    KNOCK_IN,
    NOTE_RATE,
    SKEW,
    STEP,
    Case,
)


@numba.njit(fastmath=True)
def _statistics(
    rng: Any, paths: int, drifts: Any, vols: Any, gamma_clock: bool, barrier: bool
) -> Any:
    """For each volatility, the last price and the maximum or average, for a spot of one."""
    out = np.empty((2, len(vols), paths))
    skewed, noise = np.zeros(DATES), np.empty(DATES)
    for path in range(paths):
        for k in range(DATES):
            time = STEP
            if gamma_clock:
                time = rng.standard_gamma(BETA) * (STEP / BETA)
                skewed[k] = SKEW * time
            noise[k] = math.sqrt(time) * rng.standard_normal()
        for j in range(len(vols)):
            level, highest, total = 0.0, -1e300, 0.0
            for k in range(DATES):
                level += drifts[j] * STEP + skewed[k] + vols[j] * noise[k]
                if barrier:
                    highest = max(highest, level)
                else:
                    total += math.exp(level)
            out[0, j, path] = math.exp(level)
            out[1, j, path] = math.exp(highest) if barrier else total / DATES
    return out


@numba.njit(fastmath=True)
def _notes(rng: Any, paths: int, factor: Any, vols: Any, log_spots: Any) -> Any:
    """The note's payoff in each scenario, a row of `vols` and `log_spots`."""
    out = np.empty((len(vols), paths))
    motion = np.zeros((13, 3))
    calls, discounts = np.log(CALL_LEVELS), np.exp(-NOTE_RATE * np.arange(1, 13) / 4)
    for path in range(paths):
        for k in range(12):
            a, b, c = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
            for i in range(3):
                motion[k + 1, i] = (
                    motion[k, i] + (factor[i, 0] * a + factor[i, 1] * b + factor[i, 2] * c) / 2
                )
        for j in range(len(vols)):
            value, due = 0.0, 0.0
            for k in range(12):
                worst = 1e300
                for i in range(3):
                    growth = (NOTE_RATE - vols[j, i] ** 2 / 2) * (k + 1) / 4
                    worst = min(worst, log_spots[j, i] + growth + vols[j, i] * motion[k + 1, i])
                due += COUPON
                if worst >= math.log(COUPON_LEVEL):
                    value += due * discounts[k]
                    due = 0.0
                if worst >= calls[k] or k == 11:
                    value += discounts[k] * (math.exp(worst) if worst < math.log(KNOCK_IN) else 1.0)
                    break
            out[j, path] = 100 * value
    return out


def sample(case: Case, greek: str, width: float, paths: int, seed: int) -> Any:
    """Each path's estimate, a row for each asset. A spot's bump is relative."""
    rng = np.random.default_rng(seed)
    if case.note:
        shifts = width * np.vstack([np.eye(3), -np.eye(3), np.zeros((int(greek == "gamma"), 3))])
        vols = cases.NOTE_VOLS + shifts * (greek == "vega")
        factor = np.linalg.cholesky(cases.NOTE_CORRELATION)
        values = _notes(rng, paths, factor, vols, np.log1p(shifts * (greek != "vega")))
        up, down, middle = values[:3], values[3:6], values[6:]
    else:
        vols = case.model.vol + np.array([width, -width] if greek == "vega" else [0.0])
        last, watched = _statistics(
            rng, paths, cases.drift(case, vols), vols, case.gamma_clock, case.barrier
        )

        def payoff(spot: float) -> Any:
            if not case.barrier:
                return cases.DISCOUNT * (spot * watched >= cases.STRIKE)
            return (
                cases.DISCOUNT
                * np.maximum(spot * last - cases.STRIKE, 0)
                * (spot * watched < cases.BARRIER)
            )

        middle = payoff(cases.SPOT)
        if greek == "vega":
            up, down = middle[:1], middle[1:]
        else:
            up, down = payoff(cases.SPOT * (1 + width)), payoff(cases.SPOT * (1 - width))
    h = width if greek == "vega" else width * cases.SPOT
    return (up + down - 2 * middle) / h**2 if greek == "gamma" else (up - down) / (2 * h)
