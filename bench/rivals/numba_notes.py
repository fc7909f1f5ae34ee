"""Bumps of the notes on common random numbers, in compiled loops that stop at a call."""

import math
from typing import Any

import numba
import numpy as np

from . import trades
from .cpp_smoothing import steps_in_period
from .local_grid import LOWEST, NODES, SPACING, local_vols
from .points import Points, normals
from .trades import CALL_LEVELS, COUPON, COUPON_LEVEL, FIXINGS, KNOCK_IN, RATE, SPOT, Trade

_CHUNK = 2048


@numba.njit(fastmath=True)
def _notes(
    rng: Any, coarse: Any, factor: Any, grid: Any, discounts: Any, daily: bool, walkers: Any
) -> Any:
    """The first three walkers are the assets, and each other is one asset with a bump.

    Scenario j ≥ 2 has walker j in place of its asset, so scenario 2 has no bump. Where `coarse`
    has no columns, a path draws only the normals that it lives to use.
    """
    assets, starts, shifts = walkers
    steps, count, local = len(grid) // FIXINGS, len(assets), grid.shape[2] > 1
    bridged = coarse.shape[1] > 0
    length, calls = 3 / len(grid), np.log(CALL_LEVELS)
    totals, draws, gap = np.zeros(count), np.zeros((steps, 3)), np.empty(3)
    x, lowest, owed, alive = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for path in range(len(coarse)):
        for j in range(count):
            x[j], lowest[j], owed[j], alive[j] = starts[j], 1e300, 0.0, 1.0
        for k in range(FIXINGS):
            for i in range(3):
                gap[i] = coarse[path, 3 * k + i] / math.sqrt(steps) if bridged else 0.0
            for s in range(0 if bridged and steps == 1 else steps):
                a, b, c = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
                for i in range(3):
                    draws[s, i] = factor[i, 0] * a + factor[i, 1] * b + factor[i, 2] * c
                    gap[i] -= bridged * draws[s, i] / steps
            for s in range(steps):
                for j in range(count):
                    i, step = assets[j], k * steps + s
                    vol = grid[step, i, 0]
                    if local:
                        place = min(max((x[j] - LOWEST) / SPACING, 0.0), NODES - 1.001)
                        node = int(place)
                        vol = grid[step, i, node]
                        vol += (place - node) * (grid[step, i, node + 1] - vol)
                    vol += shifts[j]
                    noise = math.sqrt(length) * (draws[s, i] + gap[i])
                    x[j] += (RATE - vol * vol / 2) * length + vol * noise
                    lowest[j] = min(lowest[j], x[j]) if daily else x[j]
            any_alive = False
            for j in range(2, count):
                if alive[j] == 0:
                    continue
                one, other = (assets[j] + 1) % 3, (assets[j] + 2) % 3
                worst = min(x[j], x[one], x[other])
                owed[j] += COUPON
                if worst >= math.log(COUPON_LEVEL):
                    totals[j] += discounts[k] * owed[j]
                    owed[j] = 0.0
                if worst >= calls[k]:
                    totals[j] += discounts[k]
                    alive[j] = 0.0
                elif k == FIXINGS - 1:
                    knocked = min(lowest[j], lowest[one], lowest[other]) < math.log(KNOCK_IN)
                    totals[j] += discounts[k] * (math.exp(worst) if knocked else 1.0)
                else:
                    any_alive = True
            if not any_alive:
                break
    return totals[2:]


@numba.njit(fastmath=True)
def _target_redemptions(draws: Any, vol: float, discounts: Any, spots: Any) -> Any:
    totals, gains = np.zeros(len(spots)), np.empty(len(spots))
    for path in range(len(draws)):
        gains[:], growth = 0.0, 1.0
        for k in range(FIXINGS):
            growth *= math.exp((RATE - vol**2 / 2) / FIXINGS + vol * FIXINGS**-0.5 * draws[path, k])
            any_alive = False
            for j in range(len(spots)):
                if gains[j] < trades.TARGET:
                    move = spots[j] * growth - 1
                    totals[j] += discounts[k] * (move if move > 0 else trades.LEVERAGE * move)
                    gains[j] += max(move, 0.0)
                    any_alive = True
            if not any_alive:
                break
    return totals


def estimate(trade: Trade, greek: str, points: Points, bump: float, paths: int) -> Any:
    """The price and the Greek. For a vega map it does the work of a one-sided bump of each quote,
    though it shifts the whole grid each time, which spares it the refits and the cache misses.
    """
    count, steps = len(trade.vols), steps_in_period(trade)
    vega_map = trade.local and greek == "vega"
    sides = np.array([0] + [1] * len(trades.quotes(0.2)[0]) if vega_map else [0, 1, -1])
    bumps = bump * np.repeat(sides, count)
    walkers = (
        np.tile(np.arange(count), len(sides)),
        np.log1p(bumps * (greek != "vega")),
        bumps * (greek == "vega"),
    )
    flat = np.tile(trade.vols[:, None], (FIXINGS * steps, 1, 1))
    grid = local_vols(FIXINGS * steps) if trade.local else flat
    draw, rng = normals(points, FIXINGS, trade.correlation, 1), np.random.default_rng(2)
    factor, chunk = np.linalg.cholesky(trade.correlation), min(paths, _CHUNK)
    prices = (
        sum(
            _notes(
                rng,
                draw(chunk) if points.quasi else np.empty((chunk, 0)),
                factor,
                grid,
                trade.discounts,
                trade.daily,
                walkers,
            )
            if trade.is_note
            else _target_redemptions(draw(chunk), trade.vols[0], trade.discounts, 1 + bumps)
            for _ in range(paths // chunk)
        )
        / paths
    )
    if vega_map:
        return prices[0], (prices[1:] - prices[0]) / bump
    (up, down), h = prices[1:].reshape(2, -1), bump * (1 if greek == "vega" else SPOT)
    second = (up + down - 2 * prices[0]) / h**2
    return prices[0], second if greek == "gamma" else (up - down) / (2 * h)
