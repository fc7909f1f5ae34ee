"""The Asian digital with its first principal component integrated exactly, in NumPy.

Griewank, Kuo, Leövey and Sloan, 2018; for the Greeks, Xiao and Wang, 2018.
"""

from typing import Any

import numpy as np

from . import cases
from .cases import DATES, SPOT, STEP, STRIKE, Case
from .points import Points, construction

_TIMES = STEP * np.arange(1, DATES + 1)
_FIRST = construction(Points("components", 1), np.arange(1.0, DATES + 1), np.eye(1))[0][:, 0]
_NEWTON_STEPS = 2  # the log of the average is nearly straight in the component


def sample(case: Case, greek: str, width: float, normals: Any, clock: Any) -> Any:
    """Each path's estimate. There is no width to choose."""
    vol, root = case.model.vol, np.sqrt(clock)
    along = np.cumsum(root * _FIRST, axis=-1)
    motion = np.cumsum(root * normals, axis=1) - (normals @ _FIRST)[:, None] * along
    logs = np.log(SPOT / STRIKE / DATES) + cases.drift(case, vol) * _TIMES + vol * motion
    if case.gamma_clock:
        logs += cases.SKEW * np.cumsum(clock, axis=1)

    def mean(values: Any) -> Any:
        return np.einsum("...j,...j", prices, values) / total

    z = np.zeros(len(normals))
    for step in range(_NEWTON_STEPS + 1):
        prices = np.exp(logs + (vol * z)[:, None] * along if step else logs)
        total = prices.sum(axis=1)
        slope = vol * mean(along)
        if step < _NEWTON_STEPS:
            z -= np.log(total) / slope
    density = cases.DISCOUNT * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / slope
    if greek == "vega":
        scale = 1 - cases.SKEW * cases.BETA - vol**2 * cases.BETA / 2 if case.gamma_clock else 1
        return density * (mean(motion) + z * slope / vol - vol / scale * mean(_TIMES))
    if greek == "delta":
        return density / SPOT
    bend = vol**2 * mean(along**2) - slope**2
    return density * (z / slope + bend / slope**2 - 1) / SPOT**2
