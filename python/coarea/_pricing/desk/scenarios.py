"""A book's change in value under moves of the spots and the volatilities."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from coarea._arguments import is_sequence
from coarea._arrays import reals
from coarea._dates import Date
from coarea._estimate import Estimate, Term, weighted_sum
from coarea._pricing.book import Book, prepared, require, run_book
from coarea._pricing.contracts.history import History
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.desk.tolerance import to_tolerance
from coarea._pricing.job import Job
from coarea._pricing.market.model import Model
from coarea._pricing.market.models import CEV, Heston
from coarea._pricing.options import Sampling, read_sampling
from coarea._pricing.results.display import Printed, with_error
from coarea._pricing.results.results import Greeks
from coarea._pricing.results.table import row_warnings
from coarea._pricing.valuation import Valuation
from coarea._running import interruptible
from coarea._warnings import AccuracyWarning, warn

if TYPE_CHECKING:
    import pandas as pd

_MOST_MOVES = 100
_MOST_RUNS = 1_000_000
# From these sizes on, a percentage is likelier than the fraction that it is read as.
_LARGE_MOVE = {"spot": 2.0, "vol": 1.0}


def percent(move: float) -> str:
    return f"{100 * move:+.4g}%" if move else "0"


@dataclass(frozen=True, repr=False)
class Scenarios(Printed):
    """What `scenarios` returns.

    Parameters
    ----------
    spot, vol : tuple of float
        The moves.
    price : Estimate
        The book's value before any move.
    change : Estimate
        The book's change in value, spot by vol, with the error of the difference.
    by_trade : Estimate
        The same with a first axis over the trades, which takes their names.
    paths, seed : int
        Passing these again gives the same result.
    warnings : tuple of str, default ()
        The text of each `AccuracyWarning`.

    Examples
    --------
    >>> import coarea as ca
    >>> x = ca.scenarios(ca.BlackScholes(100, 0.0, 0.2), {"long": ca.Share()}, spot=[-0.1, 0.1])
    >>> x.by_trade["long"].value.round(6).ravel()
    array([-10.,  10.])
    """

    spot: tuple[float, ...]
    vol: tuple[float, ...]
    price: Estimate
    change: Estimate
    by_trade: Estimate
    paths: int
    seed: int
    warnings: tuple[str, ...] = ()

    def to_frame(self, stderr: bool = False) -> pd.DataFrame:
        """A pandas table of the changes, spot by vol, or of their errors if `stderr` is true."""
        return self.change.to_frame(stderr)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        rows = [["spot", *(f"vol {percent(move)}" for move in self.vol)]]
        rows += [
            [percent(x), *map(with_error, row)]
            for x, row in zip(self.spot, self.change, strict=True)
        ]
        run = f"changes from {with_error(self.price)}; {self.paths:,} paths, seed {self.seed}"
        return rows, [run, *(f"warning: {text}" for text in self.warnings)]


@interruptible
def scenarios(
    model: Model,
    trades: Contract | Iterable[Contract] | Mapping[Any, Contract],
    spot: float | Iterable[float] = 0.0,
    vol: float | Iterable[float] = 0.0,
    *,
    today: Date | None = None,
    fixings: Any = None,
    **options: Unpack[Sampling],
) -> Scenarios:
    """A book's change in value for each pair of moves, by pricing it again on common numbers.

    Every quote stays at its strike, so a smile is fitted again for each pair. Fixings stay put,
    today's too.

    Parameters
    ----------
    model : Model
        The market before any move.
    trades : Contract, or a sequence, mapping or Series of them
        The book.
    spot : float or sequence of float, default 0
        Up to 100 shares by which every asset moves: −0.1 is a fall of 10%.
    vol : float or sequence of float, default 0
        Up to 100 amounts to add to every volatility: 0.05 is five points. Under Heston it is
        added to √v0.
    today : date, optional
    fixings : Series, DataFrame, mapping or path, optional
        As for `greeks`.
    **options
        The sampling options of `greeks`. A tolerance is for the book's changes, and `rtol` is
        relative to the largest of them.

    Returns
    -------
    Scenarios

    Raises
    ------
    Interrupted
        On Ctrl-C. Its ``partial`` has NaN for the changes that are not yet known.

    Examples
    --------
    >>> import coarea as ca
    >>> book = {"call": ca.European(100, 1.0), "hedge": -0.54 * ca.Share()}
    >>> x = ca.scenarios(ca.BlackScholes(100, 0.0, 0.2), book, spot=[-0.1, 0.1], vol=[0, 0.05])
    >>> x.change.value.round(1)
    array([[1. , 2.7],
           [0.9, 2.8]])
    """
    require("model", model, Model)
    settings, executor, progress = read_sampling("scenarios", options, "price")
    book, history = Book.of("trades", trades), History(fixings)
    moves = {"spot": _moves("spot", spot), "vol": _moves("vol", vol)}
    cells = list(itertools.product(moves["spot"], moves["vol"]))
    if (runs := len(cells) * len(book.trades)) > _MOST_RUNS:
        raise ValueError(f"trades, spot and vol must make at most {_MOST_RUNS} prices, got {runs}")
    notes = [
        f"{name} {x:g} is read as a move of {100 * x:g}%. For {x:g}%, write {x / 100:g}"
        for name, limit in _LARGE_MOVE.items()
        if abs(x := max(moves[name], key=abs)) >= limit
    ]

    def jobs_under(market: Model) -> list[Job]:
        valuation, fixed = Valuation.under(market, today), [(0.0, model._spots())]
        return prepared(market, book, valuation, history, settings, fixed).jobs

    markets = list(dict.fromkeys([(0.0, 0.0), *cells]))
    jobs, refits = jobs_under(model), []
    for move in markets[1:]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            try:
                jobs += jobs_under(_moved(model, *move))
            except ValueError as error:
                raise ValueError(f"{_spelled(move)}: {error}") from None
        refits += [f"{_spelled(move)}: {warning.message}" for warning in caught]
    notes += refits[:1]  # the other fits would say much the same

    def tabulate(rows: Sequence[Greeks]) -> Scenarios:
        return _tabulated(rows, book.keys(), markets, moves["spot"], moves["vol"])

    result, unmet = to_tolerance(
        jobs,
        settings,
        lambda jobs: run_book(book, jobs, tabulate, executor, progress),
        lambda result: [result.change],
    )
    result = replace(result, warnings=(*notes, *result.warnings, *unmet))
    warn(result.warnings)
    return result


def _moves(name: str, given: object) -> tuple[float, ...]:
    moves = reals(name, given if is_sequence(given) else [given], _MOST_MOVES)
    if not moves or len(set(moves)) < len(moves) or not all(map(math.isfinite, moves)):
        raise ValueError(f"{name} must be one or more distinct, finite moves, got {list(moves)}")
    if name == "spot" and min(moves) <= -1:
        raise ValueError(f"spot must be above -1, as in -0.1 for a fall of 10%, got {min(moves):g}")
    return moves


def _spelled(move: tuple[float, float]) -> str:
    return f"with spot {percent(move[0])} and vol {percent(move[1])}"


def _raised(vol: Any, by: float) -> Any:
    """A volatility, a curve, a surface, or one of those for each asset."""
    if isinstance(vol, tuple):
        return tuple(_raised(item, by) for item in vol)
    return vol + by if isinstance(vol, float) else replace(vol, vols=_raised(vol.vols, by))


def _moved(model: Any, spot: float, vol: float) -> Model:
    spots = tuple(x * (1 + spot) for x in model._spots())
    if isinstance(model, CEV):  # it has no quotes, so its local volatility stays at its prices
        model = model._at_spot(spots[0], 0)
    changes: dict[str, Any] = {"spot": spots if isinstance(model.spot, tuple) else spots[0]}
    if not isinstance(model, Heston):
        changes["vol"] = _raised(model.vol, vol)
    elif (root := math.sqrt(model.v0) + vol) >= 0:
        changes["v0"] = root**2
    else:
        raise ValueError(f"vol must leave √v0 at 0 or above, got {root:g}")
    moved: Model = replace(model, **changes)
    return moved


def _tabulated(
    rows: Sequence[Greeks],
    names: Sequence[Hashable],
    markets: Sequence[tuple[float, float]],
    spot: tuple[float, ...],
    vol: tuple[float, ...],
) -> Scenarios:
    """From each trade's price under each market in turn, as far as the rows go."""
    unknown = Estimate(math.nan, math.nan)
    runs = list(itertools.product(markets, range(len(names))))
    prices = dict.fromkeys(runs, unknown) | {
        x: row.price for x, row in zip(runs, rows, strict=False)
    }
    terms, cells = [], list(itertools.product(spot, vol))
    for target, (trade, cell) in enumerate(itertools.product(range(len(names)), cells)):
        if cell != markets[0]:
            terms.append(Term(prices[cell, trade], 1.0, target))
            terms.append(Term(prices[markets[0], trade], -1.0, target))
    keys = ("trade", "spot", "vol"), tuple(itertools.product(names, spot, vol))
    by_trade = weighted_sum(terms, np.zeros((len(names), len(spot), len(vol))), keys)
    price = weighted_sum([Term(prices[markets[0], trade]) for trade in range(len(names))])

    texts: list[list[str]] = [[] for _ in names]
    for (move, trade), row in zip(runs, rows, strict=False):
        if move == markets[0]:
            texts[trade] += row.warnings
        elif len(texts[trade]) == len(rows[trade].warnings):  # one moved market's are enough
            new = [text for text in row.warnings if text not in texts[trade]]
            texts[trade] += [f"{_spelled(move)}: {text}" for text in new]
    notes = tuple(row_warnings("trade", names, texts))
    change, paths = by_trade.sum_by("spot", "vol"), max(row.paths for row in rows)
    return Scenarios(spot, vol, price, change, by_trade, paths, rows[0].seed, notes)
