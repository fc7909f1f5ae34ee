"""One contract's run: what it needs, in a form that pickles, and how its result is read."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from coarea import _core
from coarea._arrays import Array
from coarea._entries import in_rows
from coarea._estimate import Estimate
from coarea._pricing.buckets import Layout, layout_of
from coarea._pricing.history import packed_history
from coarea._pricing.model import Model
from coarea._pricing.payoff import Contract
from coarea._pricing.results import Greeks
from coarea._pricing.valuation import Valuation

_native = _core.greeks


@dataclass(frozen=True)
class Settings:
    which: tuple[str, ...]
    method: str
    sampler: str
    paths: int | None
    rtol: float | None
    atol: float | None
    seed: int
    threads: int
    normaliser: str


@dataclass(frozen=True)
class Market:
    """What the trades of a list share. Times are years by now, and assets are positions."""

    model: Model
    fixings: bytes
    valuation: Valuation
    assets: tuple[Hashable, ...] | None
    layouts: dict[str, Layout | None]


@dataclass(frozen=True)
class Job:
    market: Market
    contract: Contract
    settings: Settings
    slips: tuple[str, ...]

    def at_spot(self, spot: float, asset: int) -> Self:
        moved = replace(self.market, model=self.market.model._at_spot(spot, asset))
        return replace(self, market=moved)

    def start(self) -> _core.greeks.Pricing:
        """Checks the whole job, and does no simulation yet."""
        market, s = self.market, self.settings
        options = vars(s) | {
            "which": [_native.Greek[name] for name in s.which],
            "method": _native.Method[s.method],
            "sampler": _native.Sampler[s.sampler],
            "normaliser": _native.Normaliser[s.normaliser],
            "fixings": market.fixings,
        }
        return market.valuation.explaining(
            lambda: _native.Pricing(market.model._native, self.contract._native, options),
            market.assets,
        )

    def result(self, run: _core.greeks.Pricing) -> Greeks:
        market, result = self.market, run.result()
        terms = dict(result["pathwise"]), dict(result["boundary"])
        estimates, deviations = {}, {}
        for greek, packed in result["estimates"]:
            layout = market.layouts[greek.name]
            table = _table(packed, layout)
            parts = [_estimate(_table(t[greek], layout), layout) for t in terms if greek in t]
            estimates[greek.name] = _estimate(table, layout, *parts)
            deviations[greek.name] = table[:, 3:]
        warnings = (market.valuation.worded(text, market.assets) for text in result["warnings"])
        return Greeks(
            estimates,
            result["paths"],
            result["method"].name,
            result["sampler"].name,
            result["seed"],
            result["biased"],
            result["cancelled"],
            (*self.slips, *warnings),
            market.assets,
            (result["replicated"], deviations),
        )


def _table(packed: bytes, layout: Layout | None) -> Array:
    table = np.frombuffer(packed).reshape(-1, 3 + _native.groups)
    if layout is None or layout.live is None:
        return table
    whole = np.zeros((len(layout.live), table.shape[1]))
    whole[:, 2] = np.inf
    whole[list(layout.live)] = table
    return whole


def _estimate(table: Array, layout: Layout | None, *terms: Estimate) -> Estimate:
    if layout is None:
        value, stderr, freedom = table[0, :3].tolist()
        return Estimate(value, stderr, freedom, *terms)
    columns: list[Any] = [table[:, 0].copy(), table[:, 1].copy()]
    if layout.counts is not None:
        columns = [in_rows(column, layout.counts) for column in columns]
    return Estimate(columns[0], columns[1], min(table[:, 2].tolist()), *terms, _keys=layout.keys)


def jobs_of(
    model: Model,
    contracts: Sequence[Contract],
    valuation: Valuation,
    fixings: object,
    settings: Settings,
) -> list[Job]:
    valued, count = valuation.model(model), model._assets()
    trades = [valuation.trade(contract, count) for contract in contracts]
    slips = valued._slips()

    # Under a model without labels, each trade's own say which column of fixings is which.
    @functools.cache
    def market(labels: tuple[Hashable, ...] | None) -> Market:
        history = packed_history(fixings, labels, count, valuation)
        assets = labels if labels and len(labels) == count else None
        layouts = {name: layout_of(name, model, assets, valuation) for name in settings.which}
        return Market(valued, history, valuation, assets, layouts)

    jobs = []
    for trade in trades:
        shared = market(trade.assets)
        unread = [
            f"{name} is a count of dates from today, so it reads none of the fixings. For a live "
            "trade, list its dates, past ones too"
            for name in dict.fromkeys(trade.counted if shared.fixings else ())
        ]
        jobs.append(Job(shared, trade.contract, settings, (*slips, *trade.slips, *unread)))
    return jobs
