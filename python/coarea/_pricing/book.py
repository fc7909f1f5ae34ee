"""Turns a book of trades, with its market and its history, into jobs, and runs them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

from coarea._arguments import is_sequence
from coarea._arrays import items, labels_of, meaningful
from coarea._pricing.contracts.history import (
    Fixing,
    History,
    packed,
    start_of_today,
    with_spots,
)
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.contracts.trades import Trade, valuations_for, valued
from coarea._pricing.job import Job, Market, Settings
from coarea._pricing.market.model import Model
from coarea._pricing.results.buckets import layouts_of
from coarea._pricing.results.results import Greeks
from coarea._pricing.valuation import Valuation
from coarea._running import run_each
from coarea._warnings import warn

T = TypeVar("T")
MAX_ROWS = 100_000
#: A time in years and each asset's price then, for where the history has none.
Spots = tuple[float, Sequence[float]]


def require(name: str, value: object, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a coarea {kind.__name__}, got {value!r}")
    return value


class Book(NamedTuple):
    """Trades as they were given, which may not all be contracts."""

    argument: str
    trades: tuple[Any, ...]
    names: tuple[Hashable, ...] | None = None
    #: Whether one contract was given by itself.
    is_one: bool = False

    @classmethod
    def of(cls, argument: str, given: Any) -> Self:
        if isinstance(given, Contract) or not (is_sequence(given) or isinstance(given, Mapping)):
            return cls(argument, (require(argument, given, Contract),), is_one=True)
        trades = items(argument, given.values() if isinstance(given, Mapping) else given, MAX_ROWS)
        if not trades:
            raise ValueError(f"{argument} must have at least one item, got none")
        labels = labels_of(given)
        if labels and len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            warn([f"the name {twice!r} is given to several trades, so all are numbered instead"])
        return cls(argument, trades, meaningful(labels))

    def keys(self) -> tuple[Hashable, ...]:
        return self.names or tuple(range(len(self.trades)))

    def refusal(self, errors: Mapping[int, Exception]) -> Exception:
        """One error that names each bad trade, given theirs by position."""
        first, keys = next(iter(errors.values())), self.keys()
        trades_by_message: dict[str, list[str]] = {}
        for i, error in sorted(errors.items()):
            trades_by_message.setdefault(str(error), []).append(repr(keys[i]))
        if self.is_one:
            return first
        lines = []
        for message, names in trades_by_message.items():
            whose = f"trade {names[0]}" if len(names) == 1 else f"trades {', '.join(names)}"
            lines.append(f"{'every trade' if 1 < len(names) == len(keys) else whose}: {message}")
        if len(lines) > 1:
            lines.insert(0, f"{len(errors)} of the {len(keys)} trades are refused:")
        kind = TypeError if all(isinstance(x, TypeError) for x in errors.values()) else ValueError
        return kind("\n  ".join(lines))


class Prepared(NamedTuple):
    """A book under one market, with a job and its fixings for each trade."""

    jobs: list[Job]
    fixings: list[list[Fixing]]


def prepared(
    model: Model,
    book: Book,
    valuation: Valuation,
    history: History,
    settings: Settings,
    known: Sequence[Spots] = (),
) -> Prepared:
    valuations = valuations_for(book.trades, valuation)
    valuations[0].model(model)  # a fault of the model's is no trade's
    trades: dict[int, Trade] = {}
    errors: dict[int, Exception] = {}
    for i, contract in enumerate(book.trades):
        try:
            trades[i] = valued(require(book.argument, contract, Contract), valuations[i])
        except (ValueError, TypeError) as error:
            errors[i] = error

    # Under a model without labels, each trade's own say which column of fixings is which.
    shared: dict[object, tuple[Market, list[Fixing], bool]] = {}
    found = Prepared([], [])
    for contract, own, slips, labels, counted in trades.values():
        if (own, labels) not in shared:
            rows = history.fixings(labels or (), own)
            has_history = bool(rows)
            for years, spots in known:
                rows = with_spots(rows, years, spots)
            if (start := start_of_today(own)) is not None:
                rows = with_spots(rows, start, model._spots())
            assets = labels if labels and len(labels) == own.count else None
            layouts = layouts_of(settings["which"], model, assets, own)
            market = Market(own.model(model), packed(rows), own, assets, layouts)
            shared[own, labels] = market, rows, has_history
        market, rows, has_history = shared[own, labels]
        if has_history:
            slips += tuple(
                f"{name} is a count of dates from today, so it reads none of the fixings. For a "
                "live trade, list its dates, past ones too"
                for name in dict.fromkeys(counted)
            )
        found.jobs.append(Job(market, contract, settings, slips))
        found.fixings.append(rows)
    if errors:
        raise book.refusal(errors | refused(dict(zip(trades, found.jobs, strict=True))))
    return found


def refused(jobs: Mapping[int, Job]) -> dict[int, Exception]:
    """The errors of those jobs that the core refuses."""
    errors: dict[int, Exception] = {}
    for i, job in jobs.items():
        try:
            job.start()
        except ValueError as error:
            errors[i] = error
    return errors


def run_book(
    book: Book,
    jobs: Sequence[Job],
    tabulate: Callable[[Sequence[Greeks]], T],
    executor: Any,
    progress: bool,
    jobs_each: int = 1,
) -> T:
    """The jobs go through the book's trades in order, once or more, with so many for each."""
    done = [0]

    def trade_of(job: int) -> int:
        return job // jobs_each % len(book.trades)

    def counting(rows: Sequence[Greeks]) -> T:
        done[0] = len(rows)
        return tabulate(rows)

    try:
        return run_each(jobs, counting, executor, progress)
    except ValueError as error:
        # An error has a partial result once the checks have passed and the work has begun.
        if hasattr(error, "partial"):
            error.args = book.refusal({trade_of(done[0]): error}).args
            raise
        errors = {trade_of(i): x for i, x in reversed(refused(dict(enumerate(jobs))).items())}
        raise (book.refusal(errors) if errors else error) from None


def with_source(result: Greeks, model: Model, contract: Contract) -> Greeks:
    """Done here and not by the job, so that no executor has to send these back."""
    vars(result).update(_model=model, _contract=contract)
    return result
