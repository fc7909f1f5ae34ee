"""One asset under any local volatility, by Crank and Nicolson's scheme in the log-price."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

import coarea as ca
from oracles.payoffs import dates_of

_REACH = 7 * 0.3


class _Grid:
    """It ends at a continuous barrier. A condition counts by the share of a cell that meets it."""

    def __init__(self, spot, contract, nodes):
        low, high = round(np.log(spot), 1) + _REACH * np.sqrt(contract.maturity) * np.array(
            [-1, 0.6]
        )
        self.watched = getattr(contract, "monitoring", None) == "continuous"
        if self.watched and contract.kind == "up-and-out":
            high = np.log(contract.barrier)
        elif self.watched:
            low = np.log(contract.barrier)
        self.x, self.width = np.linspace(low, high, nodes, retstep=True)
        self.prices = np.exp(self.x)

    def above(self, level):
        return np.clip((self.x - np.log(level)) / self.width + 0.5, 0, 1)


def _event(contract, grid, values, last):
    """The values just before one of the contract's dates, from those just after."""
    prices = grid.prices
    if isinstance(contract, ca.Autocallable):
        assert not contract.memory
        assert contract.knock_in_monitoring is None
        (reference,), notional = contract.reference, contract.notional
        if last:
            loss = np.maximum(1 - prices / reference, 0) * (
                1 - grid.above(contract.knock_in * reference)
            )
            values = notional * (1 - loss)
        called = grid.above(np.ravel(contract.call_levels)[0] * reference)
        coupon = notional * contract.coupon * grid.above(contract.coupon_level * reference)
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


def solve(market, contract, *, changes=(), cash=(), nodes=700, steps=200):
    """The price, delta and gamma.

    `market` has a spot, a flat rate and dividend, and a method `local_vol` that takes a column of
    times and a row of prices. `changes` are the times at which that jumps.
    """
    grid = _Grid(market.spot, contract, nodes)
    dates = [contract.maturity] if grid.watched else dates_of(contract)
    drops = dict(cash)
    changes = [t for t in changes if min(abs(t - date) for date in (*dates, *drops)) > 1e-9]
    stops = sorted({0, *dates, *(t for t in (*changes, *drops) if t < dates[-1])})
    values = None
    for start, end in reversed(list(pairwise(stops))):
        if end in dates:
            values = _event(contract, grid, values, end == dates[-1])
        if end in drops:
            after = np.log(np.maximum(grid.prices - drops[end], grid.prices[0]))
            values = CubicSpline(grid.x, values)(after)
        # Steps are short at both ends: a payoff is rough, and so may today's smile be.
        count = max(6, int(steps * (end - start) / dates[-1]))
        times = start + (end - start) * (1 + np.cos(np.linspace(0, np.pi, count + 1))) / 2
        variances = market.local_vol((times[1:, None] + times[:-1, None]) / 2, grid.prices) ** 2
        for i, (length, variance) in enumerate(zip(-np.diff(times), variances, strict=True)):
            for implicit in (1.0, 1.0, 1.0, 1.0) if i == 0 else (0.5,):
                values = _step(
                    market, grid, values, variance, length / (4 if i == 0 else 1), implicit
                )
    spline, x = CubicSpline(grid.x, values), np.log(market.spot)
    return {
        "price": float(spline(x)),
        "delta": float(spline(x, 1)) / market.spot,
        "gamma": float(spline(x, 2) - spline(x, 1)) / market.spot**2,
    }


def _step(market, grid, values, variance, length, implicit):
    """The end nodes are only discounted."""
    diffusion = variance / (2 * grid.width**2)
    drift = (market.rate - market.dividend - variance / 2) / (2 * grid.width)
    down, up = length * (diffusion - drift), length * (diffusion + drift)
    down[[0, -1]] = up[[0, -1]] = 0
    change = down * (np.roll(values, 1) - values) + up * (np.roll(values, -1) - values)
    solved = dgtsv(-implicit * down[1:], 1 + implicit * (down + up), -implicit * up[:-1], change)[3]
    return (values + solved) * np.exp(-market.rate * length)


def changes_of(model):
    """The times at which a fit may jump: its expiries, and the halves and thirds between them."""
    spans = pairwise([0, *sorted(set(model.vol.expiries))])
    return {t for a, b in spans for t in (b, (a + b) / 2, (2 * a + b) / 3, (a + 2 * b) / 3)}


def solve_fitted(model, contract, **options):
    """Under a fitted model's own local volatility."""
    changes = changes_of(model)
    return solve(model, contract, changes=changes, cash=model.cash_dividends, **options)
