"""Turns trades, with their market and their history, into jobs."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from coarea._pricing.contracts.history import History, packed, start_of_today, with_spots
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.contracts.trades import valued
from coarea._pricing.job import Job, Market, Settings
from coarea._pricing.market.model import Model
from coarea._pricing.results.buckets import layouts_of
from coarea._pricing.valuation import Valuation


def jobs_of(
    model: Model,
    contracts: Sequence[Contract],
    valuation: Valuation,
    fixings: object,
    settings: Settings,
) -> list[Job]:
    history = History(fixings)
    valuation.model(model)
    trades = [valued(contract, valuation) for contract in contracts]
    # Under a model without labels, each trade's own say which column of fixings is which.
    markets: dict[tuple[Valuation, tuple[Hashable, ...] | None], Market] = {}
    jobs = []
    for contract, own, slips, labels, counted in trades:
        if (own, labels) not in markets:
            rows = history.fixings(labels or (), own)
            if (start := start_of_today(own)) is not None:
                rows = with_spots(rows, start, model._spots())
            assets = labels if labels and len(labels) == own.count else None
            layouts = layouts_of(settings["which"], model, assets, own)
            markets[own, labels] = Market(own.model(model), packed(rows), own, assets, layouts)
        market = markets[own, labels]
        if fixings is not None and market.fixings:
            slips += tuple(
                f"{name} is a count of dates from today, so it reads none of the fixings. For a "
                "live trade, list its dates, past ones too"
                for name in dict.fromkeys(counted)
            )
        jobs.append(Job(market, contract, settings, market.model._slips + slips))
    return jobs
