"""The six tables of Greeks.

greeks.csv holds the relative errors (%) that Feng and Liu print for 10⁵ paths, and each Greek's
true value by deterministic quadrature.
"""

from __future__ import annotations

import csv
import functools
import math
from dataclasses import dataclass
from importlib import resources
from typing import Any

from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.contracts.single import AsianDigital, Barrier, Digital
from coarea._pricing.greeks import greeks
from coarea._pricing.market.models import BlackScholes, FengLiuVarianceGamma
from coarea._pricing.results.results import Greeks

PAPER_PATHS = 100_000
#: Each column's method and sampler. The last two are not in the paper.
COLUMNS = {
    "lr": ("lr", "random"),
    "cmc": ("cmc", "random"),
    "cov": ("cov", "random"),
    "auto, random": ("auto", "random"),
    "default": ("auto", "auto"),
}
_MODELS = {
    "BlackScholes": BlackScholes(spot=100, rate=0.05, vol=0.3),
    "FengLiuVarianceGamma": FengLiuVarianceGamma(spot=100, rate=0.05, vol=0.2, skew=-0.2, beta=10),
}


@dataclass(frozen=True)
class GreekCell:
    model: str
    contract: str
    dates: int
    greek: str
    method: str
    recomputed: float
    printed: float | None


def _contract(name: str, dates: int) -> Contract:
    if name == "Barrier":
        return Barrier(strike=100, barrier=120, maturity=1.0, monitoring=dates)
    return (Digital if name == "Digital" else AsianDigital)(100, 1.0, dates)


def greek_cells(paths: int, seed: int) -> list[GreekCell]:
    """Relative errors in percent, scaled to the paper's path count."""

    @functools.cache
    def run(model: str, contract: str, dates: int, column: str) -> Greeks:
        options: dict[str, Any] = dict(zip(("method", "sampler"), COLUMNS[column], strict=True))
        which = ("delta", "gamma", "vega", "theta_maturity")
        trade = _MODELS[model], _contract(contract, dates)
        return greeks(*trade, which=which, paths=paths, seed=seed, **options)

    cells = []
    table = resources.files(__package__).joinpath("greeks.csv").read_text()
    for row in csv.DictReader(table.splitlines()):
        case = row["model"], row["contract"], int(row["dates"])
        for column in COLUMNS:
            if row.get(column) == "":
                continue
            error = run(*case, column)[row["greek"]].stderr * math.sqrt(paths / PAPER_PATHS)
            printed = float(row[column]) if column in row else None
            cells.append(
                GreekCell(
                    *case, row["greek"], column, 100 * error / abs(float(row["truth"])), printed
                )
            )
    return cells
