"""What the named contracts share."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from coarea import _core
from coarea._arguments import flag, is_sequence, real, whole
from coarea._dates import Time, duration, moment, spelled, time, times
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.contracts.recipes import Built
from coarea._pricing.fields import Mirror, Reader, Word, dates_in, one_per_date, optional
from coarea._pricing.valuation import Valuation, read_asset, stand_in_asset

#: The fields, and the building blocks' arguments, that hold times.
TIMES = frozenset(
    {"date", "dates", "at", "start", "end", "maturity", "payment", "issuer_calls"}
    | {"monitoring", "knock_in_monitoring"}
)


@dataclass(frozen=True)
class Continuous(Mirror):
    """A window in which a barrier is watched at every instant, as its ``monitoring``.

    ``monitoring="continuous"`` is short for ``Continuous()``. The part of the window that has
    passed is judged from the ``fixings`` and today's spot.

    Parameters
    ----------
    start : float or date, optional
        In years, or a date. By default the watch has begun, and covers all the fixings given.
    end : float or date, optional
        By default the contract's maturity.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.Touch(120, 1.0, ca.Continuous(0.5, 0.75)).monitoring
    Continuous(start=0.5, end=0.75)
    """

    start: Time | None = None
    end: Time | None = None

    _readers: ClassVar[dict[str, Reader]] = {"start": optional(time), "end": optional(time)}

    def _build(self, fields: dict[str, Any]) -> object:
        return _core.contracts.continuous(fields["start"], fields["end"])


Right: TypeAlias = Literal["call", "put"]
Schedule: TypeAlias = int | Sequence[Time]
Watch: TypeAlias = Schedule | Literal["continuous"] | Continuous


def earlier(value: Any, years: float) -> Any:
    """One or more times, with each that is in years brought closer."""
    if isinstance(value, tuple):
        return tuple(earlier(item, years) for item in value)
    if isinstance(value, Continuous):
        return Continuous(earlier(value.start, years), earlier(value.end, years))
    return value - years if isinstance(value, float) else value


def one_or_more(name: str, value: object) -> tuple[float, ...]:
    return one_per_date(name, value) if is_sequence(value) else (real(name, value),)


def count(name: str, value: object) -> int:
    return whole(name, value, 0, _core.contracts.max_dates)


def schedule(name: str, value: object) -> int | tuple[Any, ...] | str | Continuous:
    if is_sequence(value):
        return times(name, value)
    if isinstance(value, Continuous) or (isinstance(value, str) and value == "continuous"):
        return value
    if value is None or str(value).lower().startswith(("cont", "inf")):
        raise ValueError(f"{name} must be a count, a list of dates or 'continuous', got {value!r}")
    only = time(name, value)
    return (only,) if isinstance(only, dt.date) else count(name, value)


def _ending_at(maturity: object, dates: tuple[float, ...]) -> list[float]:
    """The core allows for the rounding of float32, but that of float16 is hours."""
    if not isinstance(maturity, float) or not abs(maturity) <= _core.contracts.max_years:
        return list(dates)
    return [maturity if date == float(np.float16(maturity)) else date for date in dates]


class Named(Mirror, Contract):
    """The base of the named contracts. A field whose name ends in "monitoring" is a schedule."""

    maturity: Any
    _readers: ClassVar[dict[str, Reader]] = {
        "maturity": time,
        "monitoring": schedule,
        "right": Word(_core.contracts.Right),
        "pays": Word(_core.contracts.Pays),
        "averaging": Word(_core.contracts.Averaging),
        "past": one_per_date,
        "hit": flag,
        "payment": optional(time),
        "payment_lag": duration,
        "asset": read_asset,
    }
    #: Whether the payoff is the same whatever the count of monitoring dates.
    _counts_only_steps: ClassVar[bool] = False

    def _build(self, fields: dict[str, Any]) -> object:
        for name, value in fields.items():
            if type(value) is str and name.endswith("monitoring"):
                fields[name] = _core.contracts.continuous(None, None)
        if "asset" in fields:
            fields["asset"] = stand_in_asset(fields["asset"])
        return _core.contracts.build(self._core_name(), fields)

    def _slips(self, assets: int) -> list[str]:
        """Warnings of terms that were probably meant otherwise, under so many assets."""
        return []

    def _named_assets(self) -> Sequence[Hashable]:
        """As they were given. None stands for an asset that is read but not named."""
        return [vars(self)["asset"]]

    def _parts(self) -> Sequence[Built]:
        """The building blocks among its terms."""
        return ()

    def _with_parts(self, changed: Callable[[Any], Any]) -> Named:
        return self

    def _schedules(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name.endswith("monitoring")}

    def _counted(self) -> list[str]:
        """The schedules that are a count from today, and whose dates matter."""
        if self._counts_only_steps or vars(self).get("start"):
            return []
        return [name for name, x in self._schedules().items() if isinstance(x, int) and x > 1]

    def _settle(self) -> None:
        if isinstance(self.maturity, dt.date) and (counted := self._counted()):
            raise ValueError(
                f"{counted[0]} must list its dates when maturity is a date, got the count "
                f"{getattr(self, counted[0])}: a count is spaced from today, so the trade would "
                "change each day. Give them as in "
                f"pandas.bdate_range(start, '{spelled(self.maturity)}')"
            )

    def __post_init__(self) -> None:
        for name, dates in self._schedules().items():
            if getattr(dates, "dtype", None) == np.float16:
                vars(self)[name] = _ending_at(time("maturity", self.maturity), times(name, dates))
        super().__post_init__()
        if self._first_date is not None:
            # Sums and multiples are rebuilt when valued, and until then need some core object.
            vars(self)["_native"] = _core.contracts.total([])
            self._check_at_issue()

    def _check_at_issue(self) -> None:
        """Refuses bad terms now, where they do not depend on the day of valuation."""
        stated = [vars(self).get(name) for name in ("maturity", "payment", "start")]
        for watched in (*self._schedules().values(), vars(self).get("issuer_calls")):
            if isinstance(watched, tuple | Continuous):
                stated += watched if isinstance(watched, tuple) else (watched.start, watched.end)
        if any(type(x) is float for x in stated):
            return
        dates = list(dates_in(self))
        if len({moment(x).tzinfo is None for x in dates}) > 1:
            return
        # At an odd hour, so that no time is a round number that a message could mean otherwise.
        first = min(map(moment, dates))
        eve = first - dt.timedelta(hours=7) if first.year > dt.MINYEAR else first
        valuation = Valuation.of(eve).knowing(dates)
        valuation.explaining(lambda: replace(self, **Mirror._changes(self, valuation)))

    def _changes(self, valuation: Valuation) -> dict[str, Any]:
        changes, asset = super()._changes(valuation), vars(self).get("asset")
        if asset is not None and (found := valuation.asset(asset)) != asset:
            changes["asset"] = found
        return changes

    def _aged(self, years: float) -> Named:
        """The same trade so many years later. A count becomes the dates that it stood for."""
        terms = {name: value for name, value in self._values().items() if name in TIMES}
        start = terms.get("start") or 0.0
        if isinstance(self.maturity, float) and isinstance(start, float):
            for name, dates in self._schedules().items():
                if isinstance(dates, int):
                    terms[name] = tuple(np.linspace(start, self.maturity, dates + 1)[1:].tolist())
        return replace(self, **{name: earlier(value, years) for name, value in terms.items()})
