"""A book's profit from one day to another, and how much of it the Greeks foresaw."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from coarea import _core
from coarea._arguments import flag, is_sequence
from coarea._arrays import Array, items
from coarea._dates import Time, spelled, time
from coarea._entries import pandas, spelled_label
from coarea._estimate import Estimate, Term, weighted_sum
from coarea._pricing.book import Book, Prepared, prepared, refused, require, run_book
from coarea._pricing.contracts.history import History
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.contracts.trades import aged
from coarea._pricing.desk.moves import Day, Moves, in_the_order_of, without_rounding
from coarea._pricing.desk.tolerance import to_tolerance
from coarea._pricing.market.local_volatility import Fitted
from coarea._pricing.market.model import Model
from coarea._pricing.market.models import BlackScholes, MultiAssetBlackScholes
from coarea._pricing.options import Sampling, read_sampling
from coarea._pricing.results.display import Printed, with_error
from coarea._pricing.results.results import Greeks
from coarea._pricing.results.table import row_warnings
from coarea._pricing.valuation import Valuation
from coarea._running import interruptible
from coarea._warnings import warn

if TYPE_CHECKING:
    import pandas as pd

TERMS = ("delta", "gamma", "theta", "vega", "rho", "dividend", "correlation")


class _Part(NamedTuple):
    """One Greek's part in a term."""

    term: str
    greek: str
    #: One for all of that Greek's entries, or one for each.
    weights: Any
    #: Whose Greek it is: 0 for the first day's, and 1 for the second's.
    day: int = 0


@dataclass(frozen=True, repr=False)
class Explanation(Printed, Mapping[str, Estimate]):
    """What `explain` returns. ``x["vega"]`` is the whole book's `Estimate` of that term.

    The keys are "actual", "delta", "gamma", "theta", "vega", "rho", "dividend", "correlation" and
    "unexplained". The first is the sum of the others.

    Parameters
    ----------
    by_trade : dict of str to Estimate
        Each term with an axis over the trades, which takes their names.
    names : tuple
        The trades' names or numbers.
    paths, seed : int
        Passing these again gives the same result.
    warnings : tuple of str, default ()
        The text of each `AccuracyWarning`.

    Examples
    --------
    >>> import coarea as ca
    >>> before, after = ca.BlackScholes(100, 0.0, 0.2), ca.BlackScholes(98, 0.0, 0.2)
    >>> ca.explain({"hedge": -3 * ca.Share()}, before, after).by_trade["delta"]["hedge"]
    Estimate(6 ± 0)
    """

    by_trade: dict[str, Estimate]
    names: tuple[Hashable, ...]
    paths: int
    seed: int
    warnings: tuple[str, ...] = ()

    def __getitem__(self, term: str) -> Estimate:
        if term not in self.by_trade:
            raise KeyError(f"{term!r} is not among the terms: {', '.join(self)}")
        return self.by_trade[term].sum_by()

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_trade)

    def __len__(self) -> int:
        return len(self.by_trade)

    def to_frame(self, stderr: bool = False) -> pd.DataFrame:
        """A pandas table of values, trade by term, or of their errors if `stderr` is true."""
        part = "stderr" if flag("stderr", stderr) else "value"
        index = pandas().Index(list(self.names), name="trade", tupleize_cols=False)
        columns = {term: getattr(estimate, part) for term, estimate in self.by_trade.items()}
        frame: pd.DataFrame = pandas().DataFrame(columns, index)
        return frame.rename_axis(columns="term")

    def _table(self) -> tuple[list[list[str]], list[str]]:
        moved = [x for x in self if x not in TERMS or np.any(self.by_trade[x].value)]
        rows = [["trade", *moved]]
        for i, name in enumerate(self.names):
            rows.append(
                [spelled_label(name), *(with_error(self.by_trade[x]._at(i)) for x in moved)]
            )
        rows.append(["total", *(with_error(self[term]) for term in moved)])
        run = f"{self.paths:,} paths, seed {self.seed}"
        return rows, [run, *(f"warning: {text}" for text in self.warnings)]


@interruptible
def explain(
    trades: Contract | Iterable[Contract] | Mapping[Any, Contract],
    before: Model,
    after: Model,
    *,
    today: Sequence[Time] | Time | None = None,
    fixings: Any = None,
    **options: Unpack[Sampling],
) -> Explanation:
    """A book's profit from one market to another, split among its Greeks.

    The profit is the change in value, plus what was paid from the first day until before the
    second. Delta, gamma and theta hold each quote at its strike, and the other terms add up each
    bucket's risk times its own move. The Greeks are the first day's, but for vega, which is the
    mean of both days'.

    Parameters
    ----------
    trades : Contract, or a sequence, mapping or Series of them
        The book. Its times in years, and those of the fixings, count from the first day.
    before, after : Model
        Of one kind, with the same assets. Each one's times in years count from its own day.
    today : pair of dates, optional
        The day or moment of each, or else their times in years. With one date, or none, no time
        passes.
    fixings : Series, DataFrame, mapping or path, optional
        As for `greeks`, up to the second day. The first day's are by default its spots.
    **options
        The sampling options of `greeks`. A tolerance is for the book's terms, and `rtol` is
        relative to the largest of them.

    Returns
    -------
    Explanation

    Raises
    ------
    Interrupted
        On Ctrl-C. Its ``partial`` has the trades that are done.

    Examples
    --------
    >>> import coarea as ca
    >>> monday, tuesday = ca.BlackScholes(100, 0.03, 0.2), ca.BlackScholes(98, 0.03, 0.21)
    >>> put = ca.European(100, "2026-12-18", "put")
    >>> x = ca.explain(put, monday, tuesday, today=("2026-04-13", "2026-04-14"), seed=1)
    >>> [round(x[term].value, 2) for term in ("actual", "delta", "gamma", "theta", "vega")]
    [1.2, 0.84, 0.05, -0.01, 0.32]
    """
    require("before", before, Model)
    after = in_the_order_of(before, require("after", after, Model))
    settings, executor, progress = read_sampling("explain", options, "price")
    book = Book.of("trades", trades)
    start, end, elapsed = _days(before, after, today)
    moves = Moves(start, end, elapsed)
    parts = [part for part in _parts(before, moves, elapsed) if np.any(part.weights)]
    history, later_history = History(fixings), History(fixings, elapsed)
    opening = prepared(before, book, start.valuation, history, settings)
    older = book._replace(trades=tuple(aged(x, elapsed) if elapsed else x for x in book.trades))

    def on(day: int, which: Iterable[str]) -> Prepared:
        asked = settings | {"which": tuple(dict.fromkeys(which))}
        if day == 0:
            return prepared(before, book, start.valuation, history, asked)
        first_spots = [(-elapsed, before._spots())]
        return prepared(after, older, end.valuation, later_history, asked, first_spots)

    # Runs for the price alone draw alike on both days, which runs for the Greeks need not.
    closing = on(1, ["price"])
    paid = _paid(book, closing, start.valuation, moves, elapsed)
    days = sorted({part.day for part in parts})
    risks = [on(day, (part.greek for part in parts if part.day == day)) for day in days]
    runs = [each.jobs for each in (opening, closing, *risks)]

    def tabulate(rows: Sequence[Greeks]) -> Explanation | None:
        done = list(zip(*(rows[i :: len(runs)] for i in range(len(runs))), strict=False))
        return _tabulated(done, book.keys()[: len(done)], paid, parts) if done else None

    def run(jobs: Any) -> Any:
        return run_book(book, jobs, tabulate, executor, progress, len(runs))

    jobs = [job for of_a_trade in zip(*runs, strict=True) for job in of_a_trade]
    result, unmet = to_tolerance(jobs, settings, run, lambda result: list(result.values()))
    explained: Explanation = replace(result, warnings=(*result.warnings, *unmet))
    warn(explained.warnings)
    return explained


def _days(before: Model, after: Model, today: object) -> tuple[Day, Day, float]:
    """The two markets, and the years from one to the other."""
    given = items("today", today, 2) if is_sequence(today) else (today, today)
    if len(given) != 2:
        raise ValueError(f"today must be a pair of dates, got {today!r}")
    first, second = (0.0, 0.0) if today is None else (time("today", x) for x in given)
    if isinstance(first, float) != isinstance(second, float):
        raise TypeError(f"today must be two dates or two numbers of years, got {today!r}")
    start, end = (
        Day(model, Valuation.under(model, None if isinstance(day, float) else day))
        for model, day in ((before, first), (after, second))
    )
    elapsed = (
        second - first
        if isinstance(first, float) and isinstance(second, float)
        else -end.valuation.resolved(first)
    )
    if not 0 <= elapsed <= _core.contracts.max_years:
        raise ValueError(f"today must be in order, got {spelled(first)} and {spelled(second)}")
    return start, end, elapsed


def _parts(model: Model, moves: Moves, elapsed: float) -> Iterator[_Part]:
    """A model without quotes has only its plain Greeks."""
    has_quotes = isinstance(model, BlackScholes | MultiAssetBlackScholes | Fitted)
    sticky = "_sticky_strike" if has_quotes else ""
    yield _Part("delta", f"delta{sticky}", moves.spot)
    yield _Part("gamma", f"gamma{sticky}", np.outer(moves.spot, moves.spot).ravel() / 2)
    yield _Part("theta", f"theta{sticky}", elapsed)
    # Vega itself moves with spot and volatility, and the mean of both days' takes in much of that.
    vols = [moves.vols] if moves.later_vols is None else [moves.vols, moves.later_vols]
    for day, by_asset in enumerate(vols):
        yield from _by_bucket("vega", [move / len(vols) for move in by_asset], day)
    yield from _by_bucket("rho", [moves.rate])
    yield _Part("dividend", "dividend_buckets", moves.dividend)
    yield _Part("correlation", "correlation", moves.correlation)


def _by_bucket(greek: str, moves: Sequence[Array], day: int = 0) -> Iterator[_Part]:
    """The move that buckets share goes to their sum, which is known far better than they are."""
    shared = np.array([np.median(move) for move in moves])
    rest = np.concatenate([move - level for move, level in zip(moves, shared, strict=True)])
    yield _Part(greek, greek, shared, day)
    yield _Part(greek, f"{greek}_buckets", without_rounding(rest), day)


def _paid(
    book: Book, closing: Prepared, start: Valuation, moves: Moves, elapsed: float
) -> list[float]:
    """What each trade paid between the days, with the dividends of its shares."""
    amounts, errors = [], dict[int, Exception]()
    for i, (job, fixings) in enumerate(zip(*closing, strict=True)):
        contract, valuation = job.contract._native, job.market.valuation
        spots = job.market.model._spots()
        since = -elapsed if start.today is None else valuation.years(start.today)
        try:
            flows = _core.contracts.paid_since(contract, fixings, spots, since)
        except ValueError as error:
            valuation.reword(error, job.market.assets)
            errors[i] = error
            continue
        shares = _core.contracts.shares_held(contract, len(spots))
        amounts.append(flows + float(np.dot(shares, moves.dividends_paid)))
    if errors:
        raise book.refusal(refused(dict(enumerate(closing.jobs))) | errors)
    return amounts


def _tabulated(
    trades: Sequence[Sequence[Greeks]],
    names: tuple[Hashable, ...],
    paid: Sequence[float],
    parts: Sequence[_Part],
) -> Explanation:
    """From each trade's opening price, its closing price, and each day's Greeks, if any."""
    sums: dict[str, list[Term]] = {term: [] for term in ("actual", *TERMS)}
    days = sorted({part.day for part in parts})
    for i, (opening, closing, *risks) in enumerate(trades):
        sums["actual"] += [Term(closing.price, 1.0, i), Term(opening.price, -1.0, i)]
        sums["actual"].append(Term(Estimate(paid[i], 0.0), 1.0, i))
        for term, greek, weights, day in parts:
            sums[term].append(Term(risks[days.index(day)][greek], weights, i))
    foreseen = [x._replace(weights=-x.weights) for term in TERMS for x in sums[term]]
    sums["unexplained"] = sums["actual"] + foreseen
    keys = ("trade",), tuple((name,) for name in names)
    by_trade = {term: weighted_sum(x, np.zeros(len(names)), keys) for term, x in sums.items()}
    texts = [list(dict.fromkeys(text for row in rows for text in row.warnings)) for rows in trades]
    paths = max(row.paths for rows in trades for row in rows)
    notes = tuple(row_warnings("trade", names, texts))
    return Explanation(by_trade, names, paths, trades[0][0].seed, notes)
