"""One asset under any local volatility, in the log-price, by the L-stable scheme TR-BDF2."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.linalg.lapack import dgtsv

import coarea as ca
from oracles.payoffs import dates_of

# Below and above the spot, for each root of a year, and the width in which nodes are closest.
_REACH = (-3.0, 1.3)
_CLOSE = 0.08
_POLE = 1 - 0.5**0.5


class _Grid:
    """It ends at a continuous barrier. A condition counts by the share of a cell that meets it."""

    def __init__(self, spot, contract, nodes):
        centre, scale = round(np.log(spot), 2), np.sqrt(round(contract.maturity, 2))
        ends = centre + scale * np.array(_REACH)
        self.watched = getattr(contract, "monitoring", None) == "continuous"
        if self.watched:
            ends[int(contract.kind == "up-and-out")] = np.log(contract.barrier)
        angles = np.linspace(*np.arcsinh((ends - centre) / (_CLOSE * scale)), nodes)
        self.x = centre + _CLOSE * scale * np.sinh(angles)
        self.prices, self.widths, self.gaps = np.exp(self.x), np.gradient(self.x), np.diff(self.x)

    def above(self, level):
        return np.clip((self.x - np.log(level)) / self.widths + 0.5, 0, 1)


def _event(contract, grid, values, dates, date):
    """The values just before one of the contract's dates, from those just after."""
    prices, last = grid.prices, date == dates[-1]
    if isinstance(contract, ca.Autocallable):
        assert not contract.memory
        assert contract.knock_in_monitoring is None
        (reference,), notional = contract.reference, contract.notional
        if last:
            loss = np.maximum(1 - prices / reference, 0) * (
                1 - grid.above(contract.knock_in * reference)
            )
            values = notional * (1 - loss)
        level, coupon, coupon_level = (
            np.broadcast_to(x, len(dates))[dates.index(date)]
            for x in (contract.call_levels, contract.coupon, contract.coupon_level)
        )
        called = grid.above(level * reference)
        coupon = notional * coupon * grid.above(coupon_level * reference)
        return called * notional + (1 - called) * values + coupon
    sign = 1 if contract.right == "call" else -1
    if last and isinstance(contract, ca.Digital):
        return 0.5 + sign * (grid.above(contract.strike) - 0.5)
    if last:
        values = np.maximum(sign * (prices - contract.strike), 0)
    if not isinstance(contract, ca.Barrier):
        return values
    up = {"up-and-out": True, "down-and-out": False}[contract.kind]
    if grid.watched:
        values[-1 if up else 0] = 0
        return values
    return values * (1 - grid.above(contract.barrier) if up else grid.above(contract.barrier))


def _forward_rates(curve, times):
    """Between each time and the next, from a number or from zero rates."""
    if not isinstance(curve, ca.Curve):
        return np.full(len(times) - 1, curve)
    assert curve.quote == "zero_rates"
    integrals = [0, *np.multiply(curve.times, curve.values)]
    return np.diff(make_interp_spline([0, *curve.times], integrals, k=1)(times)) / np.diff(times)


def solve(market, contract, *, changes=(), cash=(), nodes=700, steps=200):
    """The price, delta and gamma.

    `market` has a spot, a rate, a dividend, perhaps a quanto, and a method `local_vol` that takes a
    column of times and a row of prices. `changes` are the times at which that jumps.
    """
    grid = _Grid(market.spot, contract, nodes)
    dates = [contract.maturity] if grid.watched else list(dates_of(contract))
    drops = dict(cash)
    quanto = getattr(market, "quanto", None) or ca.Quanto(market.rate, 0, 0)
    changes = [t for t in changes if min(abs(t - date) for date in (*dates, *drops)) > 1e-9]
    stops = sorted({0, *dates, *(t for t in (*changes, *drops) if t < dates[-1])})
    values = None
    for start, end in reversed(list(pairwise(stops))):
        if end in dates:
            values = _event(contract, grid, values, dates, end)
        if end in drops:
            after = np.log(np.maximum(grid.prices - drops[end], grid.prices[0]))
            values = CubicSpline(grid.x, values)(after)
            if grid.watched and contract.kind == "up-and-out":
                values[-1] = 0
        # Steps are short at both ends: a payoff is rough, and so may today's smile be.
        count = max(steps // 30, 4, int(0.6 * steps * (end - start) / round(dates[-1], 2) + 0.5))
        times = start + (end - start) * (1 + np.cos(np.linspace(0, np.pi, count + 1))) / 2
        vols = market.local_vol((times[1:, None] + times[:-1, None]) / 2, grid.prices)
        growth = _forward_rates(quanto.rate, times) - _forward_rates(market.dividend, times)
        drifts = growth[:, None] - vols * (vols / 2 + quanto.correlation * quanto.fx_vol)
        for i, length in enumerate(-np.diff(times)):
            values = _step(grid, values, length * vols[i] ** 2, length * drifts[i])
        values = values * np.exp(_forward_rates(market.rate, times) @ np.diff(times))
    spline, x = CubicSpline(grid.x, values), np.log(market.spot)
    return {
        "price": float(spline(x)),
        "delta": float(spline(x, 1)) / market.spot,
        "gamma": float(spline(x, 2) - spline(x, 1)) / market.spot**2,
    }


def _step(grid, values, variance, drift):
    """The end nodes stay as they are."""
    below, above = grid.gaps[:-1], grid.gaps[1:]
    down, up = np.zeros((2, len(values)))
    down[1:-1] = (variance[1:-1] - drift[1:-1] * above) / (below * (below + above))
    up[1:-1] = (variance[1:-1] + drift[1:-1] * below) / (above * (below + above))
    bands = -_POLE * down[1:], 1 + _POLE * (down + up), -_POLE * up[:-1]
    once = dgtsv(*bands, values)[3]
    return dgtsv(*bands, once + (1 / _POLE - 2) * (once - values))[3]


def changes_of(model):
    """The times at which a fit's volatility jumps."""
    return {piece[0] for piece in model._fits[0].stored()[:-1]}


def solve_fitted(model, contract, **options):
    """Under a fitted model's own local volatility."""
    changes = changes_of(model)
    return solve(model, contract, changes=changes, cash=model.cash_dividends, **options)
