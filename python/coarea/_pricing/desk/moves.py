"""How far each bucket of a market moved from one day to another.

Theta has already let the time pass, with each quote at its expiry date and each forward rate as it
was. A move is what the later market has beyond that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from coarea import _core
from coarea._arrays import Array
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.model import Model, MultiAsset
from coarea._pricing.market.models import CEV, Heston
from coarea._pricing.market.surface import VolSurface
from coarea._pricing.results.buckets import cash_dividends_of, of_asset
from coarea._pricing.valuation import Valuation
from coarea._warnings import warn

# Less than this is rounding, and not worth a Greek.
_LEAST_MOVE = 1e-13
# An estimated ex date may be this many years from the one that is then declared.
_SAME_DIVIDEND = 45 / 365


class Day(NamedTuple):
    """A market as it was given, and its valuation."""

    model: Model
    valuation: Valuation

    def in_years(self, name: str, asset: int = 0) -> Any:
        return of_asset(self.valuation.model(self.model), name, asset)

    def years(self, times: tuple[Any, ...]) -> Array:
        return np.array(self.valuation.resolved(times), dtype=float)

    def dividends(self, asset: int) -> list[tuple[float, float]]:
        return list(self.valuation.resolved(cash_dividends_of(self.model, asset)))


def in_the_order_of(before: Model, after: Any) -> Model:
    """The later model, with its assets where the earlier one has them."""
    if after._core_name() != before._core_name():
        raise TypeError(f"after must be a {before._core_name()} too, got a {after._core_name()}")
    order, labels = (x._labels() or tuple(range(x._assets())) for x in (before, after))
    if set(order) != set(labels):
        raise ValueError(f"after must have the assets {list(order)} too, got {list(labels)}")
    if order != labels:
        found = [labels.index(label) for label in order]
        each = {name: getattr(after, name) for name in after._per_asset}
        each["cash_dividends"] = after._cash_by_asset()
        changes = {k: [x[i] for i in found] for k, x in each.items() if isinstance(x, tuple)}
        changes["correlation"] = _correlations(after)[np.ix_(found, found)].tolist()
        after = replace(after, assets=order, **changes)
    reordered: Model = after
    return reordered


class Moves:
    """Each in the flat order of its Greek's entries."""

    def __init__(self, before: Day, after: Day, elapsed: float) -> None:
        self._before, self._after, self._elapsed = before, after, elapsed
        assets = range(before.model._assets())
        #: The cash that each share paid between the days.
        self.dividends_paid = [
            sum(amount for time, amount in before.dividends(i) if 0 < time <= elapsed)
            for i in assets
        ]
        # The earlier prices foresaw the drop of a dividend.
        self.spot = np.subtract(after.model._spots(), before.model._spots()) + self.dividends_paid
        #: For each asset, by the first day's buckets.
        self.vols = [_joined([self._vols(i, before)]) for i in assets]
        #: The same by the second day's, unless a flat volatility stands against a curve.
        self.later_vols = None
        if all(_is_flat(before.model, i) == _is_flat(after.model, i) for i in assets):
            self.later_vols = [_joined([self._vols(i, after)]) for i in assets]
        self.rate = _joined([self._zero_rates("rate", 0)])
        self.dividend = _joined(
            [part for i in assets for part in (self._zero_rates("dividend", i), self._cash(i))]
        )
        # A pair's risk stands on both sides of the diagonal.
        self.correlation = _joined([_correlations(after.model) - _correlations(before.model)]) / 2

    def _vols(self, asset: int, day: Day) -> Array:
        before, after = self._before.model, self._after.model
        if isinstance(before, Heston) and isinstance(after, Heston):
            return np.array([math.sqrt(after.v0) - math.sqrt(before.v0)])
        if isinstance(before, CEV):  # its delta holds the local volatility at each price
            before = before._at_spot(after.spot, 0)
        old, new = of_asset(before, "vol", asset), of_asset(after, "vol", asset)
        if isinstance(old, float):
            return _flat_move("vol", old, new)
        earlier, later = (_quotes(vol, before._spots()[asset]) for vol in (old, new))
        quotes = earlier if day is self._before else later
        expiries, strikes = zip(*quotes, strict=True)
        left = day.years(expiries) - (self._elapsed if day is self._before else 0.0)
        live, moves = np.flatnonzero(left > 0), np.zeros(len(quotes))

        def implied(day: Day, years: Array) -> Array:
            return _implied(day, asset, years[live], np.array(strikes)[live])

        if live.size == 0:
            return moves
        if earlier.keys() != later.keys():
            moves[live] = implied(self._after, left) - implied(self._before, left + self._elapsed)
            return moves
        # The quotes' own moves hold no error of a fit. An expiry in years also slides each day.
        quoted = self._after.years(expiries)
        slide = self._before.years(expiries) - self._elapsed - quoted
        moves[live] = np.array([later[quote] - earlier[quote] for quote in quotes])[live]
        if np.abs(slide).max() > _LEAST_MOVE:
            slid = np.where(quoted + slide > 0, quoted + slide, quoted)
            moves[live] += implied(self._after, slid) - implied(self._after, quoted)
        return moves

    def _zero_rates(self, name: str, asset: int) -> Array:
        old, new = (of_asset(day.model, name, asset) for day in (self._before, self._after))
        if not isinstance(old, Curve):
            return _flat_move(name, old, new)
        earlier, later = (day.in_years(name, asset) for day in (self._before, self._after))
        passed = _integral(earlier, self._elapsed)

        def move(years: float) -> float:
            left = years - self._elapsed
            return (_integral(later, left) - _integral(earlier, years) + passed) / left

        return np.array(
            [move(x) if x > self._elapsed else 0.0 for x in self._before.years(old.times)]
        )

    def _cash(self, asset: int) -> Array:
        old = self._before.dividends(asset)
        left = np.array([time - self._elapsed for time, _ in old])
        moves = np.array([-amount for _, amount in old])
        for time, amount in self._after.dividends(asset):
            gaps = np.where(left > 0, np.abs(left - time), np.inf)
            if time > 0 and gaps.min(initial=np.inf) <= _SAME_DIVIDEND:
                moves[gaps.argmin()] += amount
        return np.where(left > 0, moves, 0.0)


def _joined(parts: Sequence[Array]) -> Array:
    return without_rounding(np.concatenate([np.ravel(part) for part in parts]))


def without_rounding(moves: Array) -> Array:
    return np.where(np.abs(moves) < _LEAST_MOVE, 0.0, moves)


def _is_flat(model: Model, asset: int) -> bool:
    return not isinstance(of_asset(model, "vol", asset), VolCurve | VolSurface)


def _flat_move(name: str, old: float, new: object) -> Array:
    if isinstance(new, float):
        return np.array([new - old])
    warn([f"{name} is one number in before but not in after, so its move is left unexplained"])
    return np.zeros(1)


def _correlations(model: Any) -> Array:
    if not isinstance(model, MultiAsset):
        return np.ones((1, 1))
    matrix = np.full((model._assets(),) * 2, vars(model)["correlation"])
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _quotes(vol: object, spot: float) -> dict[tuple[Any, float], float]:
    """Each volatility by its expiry and strike. A curve's are at the money."""
    if isinstance(vol, VolSurface):
        return dict(zip(zip(vol.expiries, vol.strikes, strict=True), vol.vols, strict=True))
    if isinstance(vol, VolCurve):
        return {(time, spot): x for time, x in zip(vol.times, vol.vols, strict=True)}
    return {}


def _implied(day: Day, asset: int, years: Array, strikes: Array) -> Array:
    vol = day.in_years("vol", asset)
    if isinstance(vol, VolSurface):
        fit = vars(day.valuation.model(day.model))["_fits"][asset]
        return np.asarray(fit.implied_vols(years, strikes))
    if isinstance(vol, VolCurve):
        # Total variance is linear from the origin through the pillars, and on beyond the last.
        times, variances = (
            np.append(0.0, vol.times),
            np.append(0.0, np.square(vol.vols) * vol.times),
        )
        last_rate = np.diff(variances)[-1] / np.diff(times)[-1]
        beyond = last_rate * np.maximum(years - times[-1], 0)
        return np.asarray(np.sqrt((np.interp(years, times, variances) + beyond) / years))
    return np.full(years.size, vol)


def _integral(rate: float | Curve, years: float) -> float:
    return _core.quotes.integral(rate._native, years) if isinstance(rate, Curve) else rate * years
