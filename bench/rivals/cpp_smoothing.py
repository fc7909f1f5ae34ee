"""Sigmoid smoothing with a hand-written adjoint, in the vectorised C++ of bench/smoothing."""

import functools
from typing import Any

import numpy as np

from . import built, trades
from .points import Points, construction
from .trades import SPOT, Trade

#: Gamma is a second difference of smoothed prices. Its sigmoids' width is this share of its bump.
GAMMA_SMOOTHING = 0.5
_NO_SMOOTHING = 1e-9


def _module() -> Any:
    return built.module("_smoothing", "_smoothing")


@functools.cache
def _market(trade: Trade) -> Any:
    """It keeps its fit, as coarea's model does."""
    quotes = [trades.quotes(vol) for vol in trade.vols] if trade.local else []
    return _module().Market(SPOT, trades.RATE, trade.vols, quotes, trade.correlation)


def _set_up(trade: Trade) -> Any:
    return _module().Steps(_market(trade), trade.dates)


_steps = functools.cache(_set_up)


def _task(greek: str, kind: str) -> str:
    """`kind` is "smoothing", "bumps" or, for gamma, "score"."""
    if kind == "score":
        return kind
    if kind == "smoothing" and greek != "gamma":
        return greek
    return "vol_differences" if greek == "vega" else "spot_differences"


@functools.cache
def _job(trade: Trade, greek: str, points: Points, width: float, kind: str) -> dict[str, Any]:
    by_time, by_factor, ranks = construction(points, trade.fixings, trade.correlation)
    share = {
        "smoothing": GAMMA_SMOOTHING if greek == "gamma" else 1,
        "bumps": _NO_SMOOTHING,
        "score": 1,
    }[kind]
    return {
        "spot": SPOT,
        "start": 0.0,
        "discounts": trade.discounts.tolist(),
        "call_levels": np.log(trades.CALL_LEVELS).tolist(),
        "coupon": trades.COUPON,
        "coupon_level": np.log(trades.COUPON_LEVEL),
        "knock_in": np.log(trades.KNOCK_IN),
        "daily": trade.daily,
        "target": trades.TARGET,
        "leverage": trades.LEVERAGE,
        "by_time": by_time.ravel().tolist(),
        "by_factor": by_factor.ravel().tolist(),
        "ranks": ranks.tolist(),
        "quasi": min(points.quasi, len(ranks)),
        "precision": np.linalg.inv(trade.correlation).ravel().tolist(),
        "task": getattr(_module().Task, _task(greek, kind)),
        "width": share * width,
        "bump": width,
    }


def call(trade: Trade, greek: str, kind: str, points: Points, width: float, paths: int) -> None:
    """All that one answer takes: the tables, one sequence of points, and the pull-back."""
    sizes = {"seed": 0, "blocks": 1, "block_size": 16 * -(-paths // 16)}
    _set_up(trade).run(_job(trade, greek, points, width, kind) | sizes, 0)


def block_means(
    trade: Trade,
    greek: str,
    kind: str,
    points: Points,
    width: float,
    shape: Any,
    seed: int,
    growth: float = 1.0,
) -> Any:
    """By replicate, block and component.

    Under Black–Scholes, `growth` is the note's spots over its reference fixings.
    """
    replicates, blocks, size = shape
    job = _job(trade, greek, points, width, kind)
    job = job | {"seed": seed, "blocks": blocks, "block_size": size, "start": np.log(growth)}
    means = np.array([_steps(trade).run(job, i) for i in range(replicates)]) / size
    first, second = np.split(means[..., 1:], [len(trade.vols)], axis=-1)
    spot = growth * SPOT
    if greek == "gamma":
        return second / (spot if kind == "score" else width * spot) ** 2
    smooth = kind == "smoothing"
    if greek == "vega":
        return second if smooth else first / (2 * width)
    return first / (spot if smooth else 2 * width * spot)
