"""Brings what the user wrote to what the core takes: dates to years, and labels to positions."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Self, TypeAlias, TypeVar

from coarea import _core
from coarea._arguments import whole
from coarea._dates import date, is_zoned, spelled
from coarea._labels import position
from coarea._pricing.clock import Clock
from coarea._pricing.messages import Piece, worded

T = TypeVar("T")
AnyDated = TypeVar("AnyDated", bound="Dated")
#: A label or a position. None names no asset, and so reads the first.
Asset: TypeAlias = int | str | None

_MAX_ASSETS = _core.models.max_assets
_LARGEST_LABEL = 2**63
# A book whose trades are in a few time zones may need its market on as many clocks.
_MOST_COPIES_KEPT = 8


def read_asset(name: str, asset: object) -> Asset:
    if asset is None:
        return None
    if isinstance(asset, str):
        return str.__str__(asset)  # the text itself, also of NumPy's strings and of enumerations
    try:
        return whole(name, asset, 0, _LARGEST_LABEL)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be a label or a position from 0, got {asset!r}") from None


def asset_or_label(asset: object) -> Asset:
    return read_asset("asset", asset)


def stand_in(value: float | dt.date, otherwise: float) -> float:
    """What a building block gives the core for a date, until it is valued."""
    return otherwise if isinstance(value, dt.date) else value


def stand_in_asset(asset: object) -> int:
    """What a contract gives the core for a label, until it is valued."""
    return asset if type(asset) is int and 0 <= asset < _MAX_ASSETS else 0


def needs_today(name: str, date: dt.date) -> ValueError:
    return ValueError(f"today must be given, since {name} has the date {spelled(date)}, got None")


def _day_of_quotes(model: object) -> dt.date | None:
    """The day of the option chains that a model is fitted to, if they agree on one."""
    vol = getattr(model, "vol", None)
    days = {getattr(x, "_quoted_on", None) for x in (vol if isinstance(vol, tuple) else (vol,))}
    days.discard(None)
    return days.pop() if len(days) == 1 else None


class Dated:
    """A description that may hold calendar dates."""

    _first_date: dt.date | None

    def _dates(self, field: str | None = None) -> list[dt.date]:
        """Every date in it, or in one field, however deep."""
        raise NotImplementedError

    def _on(self, valuation: Valuation) -> Self:
        """A copy for the core, with dates in years and labels as positions."""
        raise NotImplementedError


class Valuation:
    """The time at which trades are valued, and the labels and count of the model's assets."""

    def __init__(
        self, clock: Clock | None, assets: tuple[Hashable, ...] | None, count: int = _MAX_ASSETS
    ) -> None:
        self.clock = clock
        self.today = None if clock is None else clock.today
        self.assets = assets
        self.count = count
        #: Each date that has been met, by its years from today.
        self.dates: dict[float, dt.date] = {}
        self._years: dict[dt.date, float] = {}

    @classmethod
    def of(cls, today: object, assets: tuple[Hashable, ...] | None = None) -> Self:
        return cls(None if today is None else Clock(date("today", today)), assets)

    @classmethod
    def under(cls, model: Any, today: object) -> Self:
        """On a clock that knows the model's zones and dividends. A chain knows its own day."""
        today = _day_of_quotes(model) if today is None else today
        if today is None:
            return cls(None, model._labels(), model._assets())
        zoned = filter(is_zoned, model._dates())
        drops = [x for x in model._dates("cash_dividends") if isinstance(x, dt.datetime)]
        return cls(Clock(date("today", today), zoned, drops), model._labels(), model._assets())

    def knowing(self, dates: Iterable[dt.date]) -> Valuation:
        """For a trade with these dates, some of which may be zoned."""
        if self.clock is None or not (zoned := list(filter(is_zoned, dates))):
            return self
        clock = Clock(self.clock.today, [*self.clock.zoned, *zoned], self.clock.drops)
        return Valuation(clock, self.assets, self.count)

    def years(self, when: dt.date) -> float:
        if (known := self._years.get(when)) is not None:
            return known
        if self.clock is None:
            raise needs_today("a time", when)
        years = self.clock.years(when)
        if type(when) is dt.date:  # as the clocks go back, two instants of one zone compare equal
            self._years[when] = years
        self.dates[years] = when
        return years

    def asset(self, asset: object) -> int:
        """The position of one of the model's assets."""
        asset, labels = asset_or_label(asset), self.assets or ()
        found = 0 if asset is None else position(asset, labels)
        if found is None or (labels and found >= len(labels)):
            known = f"one of {list(labels)}" if labels else "none, as the model has none"
            raise ValueError(f"asset must be a position or a label ({known}), got {asset!r}")
        return whole("asset", found, 0, self.count - 1)

    def resolved(self, value: Any) -> Any:
        """A field's value with each date in years."""
        if isinstance(value, tuple):
            known = self._years.get
            return tuple([(type(x) is dt.date and known(x)) or self.resolved(x) for x in value])
        if isinstance(value, dt.date):
            return self.years(value)
        return value._on(self) if isinstance(value, Dated) else value

    def model(self, model: AnyDated) -> AnyDated:
        """The model in years. It keeps such copies, since a fit may have gone into each."""
        if model._first_date is None or self.clock is None:
            return model._on(self)
        own, day = vars(model), spelled(self.clock.today)
        copies: dict[object, AnyDated] = own.setdefault("_copies", {})
        key = self.resolved(tuple(model._dates()))
        if key not in copies:
            # A stored model has its last copy alone, under that key or, if older, under its day.
            stored_key, stored = own.get("_last_valued", (None, None))
            if len(copies) == _MOST_COPIES_KEPT:
                copies.clear()
            is_stored = stored_key in (key, day)
            copies[key] = stored if is_stored else self.explaining(lambda: model._on(self))
        own["_last_valued"] = key, copies[key]
        return copies[key]

    def explaining(self, step: Callable[[], T]) -> T:
        """Takes a step, and rewords the core's refusal."""
        try:
            return step()
        except ValueError as error:
            self.reword(error)
            raise

    def reword(self, error: ValueError, assets: tuple[Hashable, ...] | None = None) -> None:
        if pieces := vars(error).pop("pieces", None):
            error.args = (self.worded(pieces, assets),)

    def worded(self, pieces: Iterable[Piece], assets: tuple[Hashable, ...] | None = None) -> str:
        """A message of the core's, with dates for its times and labels for its assets."""
        return worded(pieces, self.today, self.dates, assets or self.assets or ())
