"""The local volatilities on a grid, for the rivals that take log-Euler steps."""

import functools
from typing import Any

import numpy as np

import coarea as ca

from . import trades

LOWEST, SPACING, NODES = -2.5, 0.025, 160


@functools.cache
def local_vols(steps: int) -> Any:
    """By step, asset and node of the log-price over today's."""
    times = 3 * (np.arange(steps)[:, None] + 0.5) / steps
    prices = trades.SPOT * np.exp(LOWEST + SPACING * np.arange(NODES))
    models = (
        ca.LocalVolatility(trades.SPOT, trades.RATE, surface)
        for surface in trades.local_volatility().vol
    )
    return np.stack([model.local_vol(times, prices) for model in models], axis=1)
