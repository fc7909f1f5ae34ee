"""Brings what the user wrote to what the core takes: dates to years, and labels to positions."""

from __future__ import annotations

import datetime as dt
import functools
import inspect
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Self, TypeVar

from coarea import _core
from coarea._arguments import whole
from coarea._dates import date, spelled, years_between
from coarea._pricing.fields import Mirror, needs_today

T = TypeVar("T")
AnyMirror = TypeVar("AnyMirror", bound=Mirror)


def asset_or_label(asset: object, assets: int = _core.models.max_assets) -> int | str:
    return asset if isinstance(asset, str) else whole("asset", asset, 0, assets - 1)


def stand_in(value: T | dt.date | str, otherwise: T) -> T:
    """What a building block gives the core for a date or a label, until it is valued."""
    return otherwise if isinstance(value, dt.date | str) else value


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
            raise needs_today(when)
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

    def contract(self, contract: T, assets: int) -> tuple[T, tuple[str, ...]]:
        """The contract in years and positions, and its likely slips under so many assets."""
        done: dict[int, Any] = {}
        slips: list[str] = []

        def rebuilt(node: Any) -> Any:
            if isinstance(node, Mirror):
                slips.extend(node._slips(assets))  # type: ignore[attr-defined]
                return node._on(self)
            function, arguments = node._recipe
            changed = [self._argument(x, done) for x in arguments]
            if (at := _asset_argument(function)) is not None and at < len(changed):
                changed[at] = self.asset(changed[at])
            return node if _same(changed, arguments) else function(*changed)

        # Without recursion, since sums of sums may be very deep.
        def walk() -> None:
            pending = [contract]
            while pending:
                if id(pending[-1]) in done:
                    pending.pop()
                elif parts := [x for x in _parts(pending[-1]) if id(x) not in done]:
                    pending += parts
                else:
                    done[id(pending[-1])] = rebuilt(pending[-1])

        self.explaining(walk)
        return done[id(contract)], tuple(dict.fromkeys(slips))

    def _argument(self, value: Any, done: dict[int, Any]) -> Any:
        if isinstance(value, tuple):
            changed = [self._argument(item, done) for item in value]
            return value if _same(changed, value) else tuple(changed)
        return self.years(value) if isinstance(value, dt.date) else done.get(id(value), value)

    def explaining(self, step: Callable[[], T]) -> T:
        """Takes a step, and adds to the core's refusal the dates of the times that it names."""
        try:
            return step()
        except ValueError as error:
            raise ValueError(with_dates(str(error), self.dates)) from None


def with_dates(message: str, dates: dict[float, dt.date]) -> str:
    named = {}
    for text in re.findall(r"(?<![\w.:-])-?\d+(?:\.\d+)?(?:e-\d+)?(?![\w:-])", message):
        number = float(text)
        nearest = min(dates, key=lambda years: abs(years - number), default=None)
        if number and nearest is not None and abs(nearest - number) <= 1e-5 * abs(number):
            named[text] = f"time {text} is {spelled(dates[nearest])}"
    return f"{message} ({', '.join(named.values())})" if named else message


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
def _asset_argument(function: Callable[..., object]) -> int | None:
    names = list(inspect.signature(function).parameters) if inspect.isfunction(function) else []
    return names.index("asset") if "asset" in names else None
