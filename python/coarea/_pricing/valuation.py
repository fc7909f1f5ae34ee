"""Brings what the user wrote to what the core takes: dates to years, and labels to positions."""

from __future__ import annotations

import datetime as dt
import functools
import inspect
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, Self, TypeVar

from coarea import _core
from coarea._arguments import whole
from coarea._dates import after, date, spelled, years_between
from coarea._pricing.fields import Mirror, needs_today

T = TypeVar("T")
AnyMirror = TypeVar("AnyMirror", bound=Mirror)


def asset_or_label(asset: object, assets: int = _core.models.max_assets) -> int | str:
    return asset if isinstance(asset, str) else whole("asset", asset, 0, assets - 1)


def stand_in(value: T | dt.date | str, otherwise: T) -> T:
    """What a building block gives the core for a date or a label, until it is valued."""
    return otherwise if isinstance(value, dt.date | str) else value


class Trade(NamedTuple):
    """A contract as the core takes it, and what was noticed on the way."""

    contract: Any
    slips: tuple[str, ...]
    assets: tuple[Hashable, ...] | None
    #: The schedules that are counted from today, and so read no history.
    counted: tuple[str, ...]


class Valuation:
    """The day on which trades are valued, and the labels of the model's assets."""

    def __init__(self, today: dt.date | None, assets: tuple[Hashable, ...] | None = None) -> None:
        self.today = today
        self.assets = assets
        #: Each date that has been met, by its years from today.
        self.dates: dict[float, dt.date] = {}
        self._years: dict[dt.date, float] = {}

    @classmethod
    def of(cls, today: object, assets: tuple[Hashable, ...] | None = None) -> Self:
        return cls(None if today is None else date("today", today), assets)

    def years(self, when: dt.date) -> float:
        if (known := self._years.get(when)) is not None:
            return known
        if self.today is None:
            raise needs_today("a time", when)
        years = years_between(self.today, when)
        if type(when) is dt.date:  # equal instants in two zones can differ on a naive clock
            self._years[when] = years
        self.dates[years] = when
        return years

    def asset(self, asset: int | str) -> int:
        if isinstance(asset, int):
            return asset
        if asset not in (self.assets or ()):
            known = f"one of {list(self.assets)}" if self.assets else "none, as the model has none"
            raise ValueError(f"asset must be a position or a label ({known}), got {asset!r}")
        return (self.assets or ()).index(asset)

    def resolved(self, value: Any) -> Any:
        """A field's value with each date in years."""
        if isinstance(value, tuple):
            known = self._years.get
            return tuple([(type(x) is dt.date and known(x)) or self.resolved(x) for x in value])
        if isinstance(value, dt.date):
            return self.years(value)
        return value._on(self) if isinstance(value, Mirror) else value

    def model(self, model: AnyMirror) -> AnyMirror:
        """The model in years. It keeps its last such copy, since a fit may have gone into it."""
        if model._first_date is None:
            return model
        key = self.today and spelled(self.today)
        kept = vars(model).get("_last_valued")
        if kept is None or kept[0] != key:
            kept = vars(model)["_last_valued"] = key, self.explaining(lambda: model._on(self))
        valued: AnyMirror = kept[1]
        return valued

    def trade(self, contract: object, assets: int) -> Trade:
        """The contract in years and positions, under a model of so many assets.

        One that needs no change keeps what was found, so that its parts are walked only once.
        """
        key = assets, self.assets
        if self.today is None and (kept := vars(contract).get("_unchanged")) and kept[0] == key:
            return Trade(contract, *kept[1])
        trade = self._walked(contract, assets)
        if self.today is None and trade.contract is contract:
            vars(contract)["_unchanged"] = key, trade[1:]
        return trade

    def _walked(self, contract: object, assets: int) -> Trade:
        done: dict[int, Any] = {}
        slips: list[str] = []
        counted: list[str] = []
        labels = [self.assets]

        def rebuilt(node: Any) -> Any:
            if not hasattr(node, "_recipe"):
                slips.extend(node._slips(assets) + self._earlier_today(node.maturity))
                counted.extend(node._counted())
                labels.append(node._labels())
                return node._on(self)
            function, arguments = node._recipe
            names = _parameters(function)[: len(arguments)]
            for name, value in zip(names, arguments, strict=False):
                if self.today is None and isinstance(value, dt.date):
                    raise needs_today(f"the argument {name!r} of {function.__name__}", value)
            changed = [self._argument(x, done) for x in arguments]
            for i, name in enumerate(names):
                if name == "asset":
                    changed[i] = self.asset(changed[i])
                elif name == "at":
                    slips.extend(self._earlier_today(arguments[i]))
            return node if _same(changed, arguments) else function(*changed)

        # Without recursion, since sums of sums may be very deep.
        def walk() -> None:
            if isinstance(contract, Mirror):
                done[id(contract)] = rebuilt(contract)
                return
            pending = [contract]
            while pending:
                if id(pending[-1]) in done:
                    pending.pop()
                elif parts := [x for x in _parts(pending[-1]) if id(x) not in done]:
                    pending += parts
                else:
                    done[id(pending[-1])] = rebuilt(pending[-1])

        self.explaining(walk)
        first = next(filter(None, labels), None)
        return Trade(done[id(contract)], tuple(dict.fromkeys(slips)), first, tuple(counted))

    def _earlier_today(self, when: object) -> list[str]:
        now = self.today
        if not isinstance(now, dt.datetime) or when != now.date() or now.time() == dt.time():
            return []
        return [
            f"{now.date()} has no time of day, so it began before today ({spelled(now)}) and what "
            "falls due on it counts as paid. Give it a time, or give today as a plain date"
        ]

    def _argument(self, value: Any, done: dict[int, Any]) -> Any:
        if isinstance(value, tuple):
            changed = [self._argument(item, done) for item in value]
            return value if _same(changed, value) else tuple(changed)
        return self.years(value) if isinstance(value, dt.date) else done.get(id(value), value)

    def explaining(self, step: Callable[[], T]) -> T:
        """Takes a step, and rewords the core's refusal."""
        try:
            return step()
        except ValueError as error:
            self.reword(error)
            raise

    def reword(self, error: ValueError, assets: tuple[Hashable, ...] | None = None) -> None:
        error.args = (self.worded(str(error), assets),)

    def worded(self, message: str, assets: tuple[Hashable, ...] | None = None) -> str:
        """A message of the core's, with dates for its times and labels for its assets."""
        labels = assets or self.assets or ()

        def label(match: re.Match[str]) -> str:
            index = int(match[1])
            return f"asset {labels[index]!r}" if index < len(labels) else match[0]

        def day(match: re.Match[str]) -> str:
            # A number that is not called a time is taken for one only if it is far from round.
            if self.today is None or not (match[1] or len(match[2]) > 9):
                return match[0]
            years = float(match[2])
            met = [when for known, when in self.dates.items() if abs(known - years) < 1e-9]
            if not met and not (match[1] and abs(years) <= _core.contracts.max_years):
                return match[0]
            return spelled(met[0] if met else after(self.today, years))

        message = re.sub(
            r"(\btime )?(?<![\w.:-])(-?\d+(?:\.\d+)?(?:e-\d+)?)(?![\w-])", day, message
        )
        return re.sub(r"\basset (\d+)", label, message)


def _same(left: Any, right: Any) -> bool:
    return all(a is b for a, b in zip(left, right, strict=True))


def _parts(node: Any) -> Iterator[Any]:
    """The statistics, conditions and contracts that a building block was made from."""
    pending = list(vars(node).get("_recipe", (None, ()))[1])
    while pending:
        value = pending.pop()
        if isinstance(value, tuple):
            pending += value
        elif hasattr(value, "_recipe") or isinstance(value, Mirror):
            yield value


@functools.cache
def _parameters(function: Callable[..., object]) -> list[str]:
    return list(inspect.signature(function).parameters) if inspect.isfunction(function) else []
