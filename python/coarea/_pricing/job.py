"""One contract's run: what it needs, in a form that pickles, and how its result is read."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple, Self, TypedDict

import numpy as np

from coarea import _core
from coarea._arrays import Array
from coarea._entries import in_rows
from coarea._estimate import Estimate
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.market.model import Model
from coarea._pricing.results.buckets import Layout, by_pay_date
from coarea._pricing.results.display import shape_of
from coarea._pricing.results.results import Greeks
from coarea._pricing.valuation import Valuation

_native = _core.greeks


class Settings(TypedDict):
    which: tuple[str, ...]
    method: str
    sampler: str
    paths: int | None
    rtol: float | None
    atol: float | None
    seed: int
    threads: int
    normaliser: str


class Market(NamedTuple):
    """What the trades of a list share. Times are years by now, and assets are positions."""

    model: Model
    fixings: bytes
    valuation: Valuation
    assets: tuple[Hashable, ...] | None
    layouts: dict[str, Layout]


class Job(NamedTuple):
    market: Market
    contract: Contract
    settings: Settings
    slips: tuple[str, ...]

    def at_spot(self, spot: float, asset: int) -> Self:
        moved = self.market._replace(model=self.market.model._at_spot(spot, asset))
        return self._replace(market=moved)

    def start(self) -> _core.greeks.Run:
        """Checks the whole job, and does no simulation yet."""
        model, fixings, valuation, assets, _ = self.market
        try:
            return _native.start(model._native, self.contract._native, self.settings, fixings)
        except ValueError as error:
            valuation.reword(error, assets)
            raise

    def result(self, run: _core.greeks.Run) -> Greeks:
        market, result = self.market, run.result()
        table = np.frombuffer(result["table"]).reshape(-1, 4 + _native.groups)
        terms = result["pathwise"], result["boundary"]
        estimates, stream = {}, (result["seed"], result["replicated"])
        for greek, span in result["estimates"].items():
            layout = market.layouts.get(greek)
            if shape_of(greek) == "by_pay_date":
                layout = by_pay_date(result["pay_dates"], market.valuation)
            rows = _with_passed(table[span], layout)
            parts = []
            for term in terms:
                if greek in term:
                    parts.append(_estimate(_with_passed(table[term[greek]], layout), layout))
            estimates[greek] = _estimate(rows, layout, *parts, stream=stream)
        warnings = [market.valuation.worded(x, market.assets) for x in result["warnings"]]
        return Greeks(
            estimates,
            result["paths"],
            result["method"],
            result["sampler"],
            result["seed"],
            result["biased"],
            result["cancelled"],
            (*self.slips, *warnings),
            market.assets,
            estimator=result["estimator"],
            today=market.valuation.today,
            _version=_core.version,
        )


def _with_passed(rows: Array, layout: Layout | None) -> Array:
    """Adds zeros for the pillars that have passed."""
    if layout is None or layout.live is None:
        return rows
    whole = np.zeros((len(layout.live), rows.shape[1]))
    whole[:, 2] = np.inf
    whole[list(layout.live)] = rows
    return whole


def _estimate(
    table: Array, layout: Layout | None, *terms: Estimate, stream: Hashable = None
) -> Estimate:
    """Runs with the same `stream` draw the same numbers, so their errors add group by group."""
    split = None if stream is None else (table[:, 3], {stream: table[:, 4:]})
    if layout is None:
        return Estimate(table.item(0), table.item(1), table.item(2), *terms, _split=split)
    columns: list[Any] = [table[:, 0].copy(), table[:, 1].copy()]
    if layout.counts is not None:
        columns = [in_rows(column, layout.counts) for column in columns]
    freedom = min(table[:, 2].tolist(), default=np.inf)
    return Estimate(columns[0], columns[1], freedom, *terms, _keys=layout.keys, _split=split)
