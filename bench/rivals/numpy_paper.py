"""Feng and Liu's estimator, from the formulas of their supplement with its misprints mended."""

from typing import Any

import numpy as np

from . import cases
from .cases import BARRIER, DATES, SPOT, STEP, STRIKE, Case

_TIMES = STEP * np.arange(1, DATES + 1)


def sample(case: Case, greek: str, width: float, normals: Any, clock: Any) -> Any:
    """Each path's estimate. There is no width to choose."""
    return cases.DISCOUNT * _undiscounted(case, greek, normals, clock)


def _undiscounted(case: Case, greek: str, normals: Any, clock: Any) -> Any:
    vol, first = case.model.vol, normals[:, 0]
    logs = normals * (vol * np.sqrt(clock))
    np.cumsum(logs, axis=1, out=logs)
    trend = cases.drift(case, vol) * _TIMES
    if case.gamma_clock:
        trend = trend + cases.SKEW * np.cumsum(clock, axis=1)
    logs += trend
    sd = vol * np.sqrt(clock[:, 0] if case.gamma_clock else STEP)
    drift_slope = (
        -vol / (1 - cases.SKEW * cases.BETA - vol**2 * cases.BETA / 2) if case.gamma_clock else -vol
    )

    def density(shift: Any) -> Any:
        """Of the log-scaling that takes the path to a boundary, and its score in the log-spot."""
        z = first + shift / sd
        return np.exp(-z * z / 2) / (sd * np.sqrt(2 * np.pi)), z / sd

    def by_vol(level: Any, trend: Any, time: Any) -> Any:
        return (level - trend) / vol + drift_slope * time

    if not case.barrier:
        prices = np.exp(logs)
        total = prices.sum(axis=1)
        shift = np.log(STRIKE * DATES / (SPOT * total))
        weight, score = density(shift)
        if greek == "vega":
            return weight * (
                np.einsum("ij,ij->i", prices, by_vol(logs, trend, _TIMES)) / total + shift / vol
            )
        return weight / SPOT if greek == "delta" else weight * (score - 1) / SPOT**2

    rows, peak = np.arange(len(logs)), logs.argmax(axis=1)
    highest, last = logs[rows, peak], logs[:, -1]
    shift = np.log(BARRIER / SPOT) - highest
    weight, score = density(shift)
    final, scaled = SPOT * np.exp(last), SPOT * np.exp(last + shift)
    jump = np.maximum(scaled - STRIKE, 0)
    pathwise = final * (final > STRIKE) * (shift > 0)
    if greek == "delta":
        return (pathwise - weight * jump) / SPOT
    if greek == "vega":
        trend = np.broadcast_to(trend, logs.shape)
        at_barrier = by_vol(highest + shift, trend[rows, peak], _TIMES[peak])
        return pathwise * by_vol(last, trend[:, -1], 1.0) - weight * jump * at_barrier
    at_strike = STRIKE * density(np.log(STRIKE / final))[0]
    return ((at_strike - weight * scaled) * (jump > 0) - weight * jump * (score - 1)) / SPOT**2
