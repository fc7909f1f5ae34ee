"""Calendar dates, and the years between them by Actual/365."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, TypeAlias

import numpy as np

from coarea import _core
from coarea._arguments import real
from coarea._arrays import items

Date: TypeAlias = dt.date | np.datetime64 | str
#: Years from today, or a date.
Time: TypeAlias = float | Date

_YEAR = dt.timedelta(days=365)
_KINDS = "a date (datetime, NumPy, pandas, or a string such as '2026-03-04')"


def _from_text(name: str, text: str) -> dt.datetime | None:
    if not re.search(r"\d", text) or re.fullmatch(r"\s*[-+]?\d{0,7}(\.\d*)?\s*", text):
        return None
    try:
        return dt.datetime.fromisoformat(text.strip())
    except ValueError:
        ambiguous = re.match(r"\s*\d\d?[-/.]\d\d?[-/.]\d", text)
        reason = ", where day and month are ambiguous" if ambiguous else ""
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


def times(name: str, values: object, limit: int = _core.contracts.max_dates) -> tuple[Any, ...]:
    """Several of them, each a float or a date."""
    plain = (float, dt.date)
    return tuple([x if type(x) in plain else time(name, x) for x in items(name, values, limit)])


def moment(day: dt.date) -> dt.datetime:
    """A plain date is the midnight that begins it."""
    return day if isinstance(day, dt.datetime) else dt.datetime(day.year, day.month, day.day)


def years_between(start: dt.date, end: dt.date) -> float:
    """By Actual/365. Where only one of the two has a time zone, both are read on its clock."""
    if type(start) is type(end) is dt.date:
        return (end - start).days / 365
    first, last = moment(start), moment(end)
    elapsed = last.replace(tzinfo=None) - first.replace(tzinfo=None)
    before, after = first.utcoffset(), last.utcoffset()
    if before is not None and after is not None:
        elapsed -= after - before
    return elapsed / _YEAR


def after(start: dt.date, years: float) -> dt.date:
    """The inverse of `years_between`, to the second."""
    return date("time", moment(start) + dt.timedelta(seconds=round(years * _YEAR.total_seconds())))


def spelled(when: float | dt.date) -> str:
    return when.isoformat() if isinstance(when, dt.date) else f"{when:.6g}"
