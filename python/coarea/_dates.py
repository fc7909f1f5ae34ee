"""The one reader of times: years, calendar dates, tenors and lengths of time."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from coarea import _core
from coarea._arguments import real
from coarea._arrays import items

Date: TypeAlias = dt.date | np.datetime64 | str
#: Years from today, or a date.
Time: TypeAlias = float | Date

YEAR = dt.timedelta(days=365)
_KINDS = "a date (datetime, NumPy, pandas, or a string such as '2026-03-04')"
_TENOR_PART = r"(\d+(?:\.\d+)?)\s*(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|onths?)?|y(?:rs?|ears?)?)\s*"
_TENOR_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
# XML Schema's date with a zone. `fromisoformat` would take the zone for a time of day.
_DAY_WITH_ZONE = r"(\d{4}-\d\d-\d\d|\d{8}) ?(?:Z|[-+]\d\d(?::?\d\d)?)"


def tenor(text: str) -> float | None:
    """The years in a text such as "3M" or "1y 6m", or None if it is no tenor."""
    text = text.strip().lower()
    if not re.fullmatch(f"({_TENOR_PART})+", text):
        return None
    parts = re.findall(_TENOR_PART, text)
    return sum(float(count) * _TENOR_YEARS[unit[0]] for count, unit in parts)


def _from_text(name: str, text: str) -> dt.datetime | None:
    if not re.search(r"\d", text) or re.fullmatch(r"\s*[-+]?\d{0,7}(\.\d*)?\s*", text):
        return None
    day = re.fullmatch(_DAY_WITH_ZONE, text.strip())
    try:
        return dt.datetime.fromisoformat(day[1] if day else text.strip())
    except ValueError:
        ambiguous = re.match(r"\s*\d\d?[-/.]\d\d?[-/.]\d", text)
        reason = ", where day and month are ambiguous" if ambiguous else ""
        if (years := tenor(text)) is not None:
            reason = f". For that tenor, write its date, or the years from today: {years:.6g}"
        raise ValueError(
            f"{name} must be an ISO date such as '2026-03-04' or '2026-03-04T17:30', "
            f"got {text!r}{reason}"
        ) from None


def as_date(name: str, value: Any) -> dt.date | None:
    """A plain date, or a datetime where there is a time of day or a zone; None if it is no date."""
    if type(value) is dt.date:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    elif hasattr(value, "as_py"):  # PyArrow
        value = value.as_py()
    if isinstance(value, dt.date | np.datetime64) and value != value:
        raise ValueError(f"{name} must be a date, got NaT")
    if isinstance(value, str):
        value = _from_text(name, value)
    elif isinstance(value, np.datetime64):
        if np.datetime_data(value.dtype)[0] in ("Y", "M"):
            raise ValueError(f"{name} must name a day, got {value!r}")
        value = value.astype("datetime64[us]").item()
    elif isinstance(value, dt.date) and hasattr(value, "to_pydatetime"):
        value = value.to_pydatetime(warn=False)
    elif getattr(value, "freqstr", None) == "D" and hasattr(value, "ordinal"):  # a pandas Period
        value = dt.date(value.year, value.month, value.day)
    elif hasattr(value, "serialNumber"):  # QuantLib
        value = value.to_date()
    if isinstance(value, dt.datetime):
        return value.date() if value.tzinfo is None and value.time() == dt.time() else value
    return value if isinstance(value, dt.date) else None


def date(name: str, value: object) -> dt.date:
    if (found := as_date(name, value)) is None:
        raise TypeError(f"{name} must be {_KINDS}, got {value!r}")
    return found


def time(name: str, value: object) -> float | dt.date:
    """Years as a float, or a date."""
    if isinstance(value, float):
        return float(value)
    if (found := as_date(name, value)) is not None:
        return found
    try:
        return real(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a real number of years or {_KINDS}, got {value!r}"
        ) from None


def listed(values: Any) -> Any:
    """A schedule or a column as a list, where NumPy would not read it or would drop its zone."""
    library = type(values).__module__.partition(".")[0]
    if library == "QuantLib" and hasattr(values, "dates"):
        return values.dates()
    if library not in ("polars", "pyarrow"):
        return values
    if hasattr(values, "columns") and values.shape[1] == 1:
        values = values.to_series() if library == "polars" else values.column(0)
    if len(getattr(values, "shape", ())) > 1:
        return values
    return values.to_pylist() if hasattr(values, "to_pylist") else iter(values)


def times(name: str, values: object, limit: int = _core.contracts.max_dates) -> tuple[Any, ...]:
    """Several of them, each a float or a date."""
    plain, given = (float, dt.date), items(name, listed(values), limit)
    return tuple([x if type(x) in plain else time(name, x) for x in given])


def _length(value: object) -> float | None:
    """The years in a timedelta or a tenor."""
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] != "generic":
        in_months = np.datetime_data(value.dtype)[0] in ("Y", "M")
        return float(value / (np.timedelta64(12, "M") if in_months else np.timedelta64(365, "D")))
    if isinstance(value, dt.timedelta):
        return value / YEAR
    is_period = type(value).__module__.startswith("QuantLib") and hasattr(value, "units")
    return tenor(str(value)) if is_period or isinstance(value, str) else None


def duration(name: str, value: object) -> float:
    """A length of time, in years."""
    if (years := _length(value)) is not None:
        return years
    try:
        return real(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a real number of years, a timedelta or a tenor such as '5D', "
            f"got {value!r}"
        ) from None


def pillars(name: str, values: object) -> tuple[Any, ...]:
    """The times of a curve, which may also be lengths of time from today."""
    given = items(name, listed(values), _core.contracts.max_dates)
    return tuple([time(name, x) if (years := _length(x)) is None else years for x in given])


def moment(day: dt.date) -> dt.datetime:
    """A plain date is the midnight that begins it."""
    return day if isinstance(day, dt.datetime) else dt.datetime(day.year, day.month, day.day)


def is_zoned(when: object) -> TypeGuard[dt.datetime]:
    return isinstance(when, dt.datetime) and when.utcoffset() is not None


def is_utc(when: object) -> bool:
    """UTC is how times are stored, and so says nothing of the market's own calendar day."""
    return is_zoned(when) and when.tzname() in ("UTC", "UTC+00:00", "Z")


def wall(when: dt.date) -> dt.timedelta:
    """What a time's own clock shows, counted from a fixed day."""
    if not isinstance(when, dt.datetime):
        return when - dt.date.min
    return when.replace(tzinfo=None) - dt.datetime.min


def instant(when: dt.datetime) -> dt.timedelta:
    """The same count in UTC. Python's own comparisons ignore a change of the clocks."""
    return wall(when) - (when.utcoffset() or dt.timedelta())


def after(start: dt.date, years: float) -> dt.date:
    """So many years later on the same clock, to the second."""
    return date("time", moment(start) + dt.timedelta(seconds=round(years * YEAR.total_seconds())))


def spelled(when: float | dt.date) -> str:
    return when.isoformat() if isinstance(when, dt.date) else f"{when:.6g}"
