"""The spellings of column names, expiries, strikes and numbers in users' tables of quotes."""

from __future__ import annotations

import datetime as dt
import functools
import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from coarea import _core
from coarea._arguments import real
from coarea._dates import tenor, time
from coarea._entries import pandas
from coarea._pricing.market.curves import Curve
from coarea._pricing.valuation import Valuation
from coarea._tables import cells
from coarea._tables.cells import plain_name
from coarea._tables.columns import with_dates

# For each part of a quote, patterns for its column's name: the first that matches any column wins.
VOL = r"(black|bs)?(iv|ivol|imp(l|lied)?vol(atility)?|vol|vols|volatility|sigma)(pct|percent)?"
_NAMES = {
    "expiry": (
        r"(expiry|expiries|expiration|expire|exp|ex|maturity)(date|datetime|timestamp)?",
        r"tenor|term|t|tau|tt[em]|dte|(time|years|days|months)(to(exp[a-z]*|maturity))?"
        r"|(expiry|expiration|maturity|tenor)(in)?(years|days|months)",
        r"date",
    ),
    "strike": (
        r"strikes?(price)?|k|exerciseprice",
        r"moneyness.*|strike(pct|percent)|relativestrike",
    ),
    "vol": (rf"(mid|mark){VOL}|{VOL}(mid|mark)", VOL, rf"(bid|ask){VOL}|{VOL}(bid|ask)"),
    "delta": (r"(call|put|spot|forward|fwd)?deltas?(pct|percent|call|put)?",),
    "kind": (r"(option|opt|contract)?type|kind|right|cp(flag)?|callput|putcall|pc",),
}
_IS_CALL = dict.fromkeys(("c", "call", "calls"), True) | dict.fromkeys(("p", "put", "puts"), False)
PER_YEAR = {"years": 1, "months": 12, "days": 365}


class Number(NamedTuple):
    value: float
    percent: bool = False


class Tenor(NamedTuple):
    years: float


def positive(name: str, value: object) -> float:
    if not 0 < real(name, value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {value!r}")
    return real(name, value)


def integral(name: str, curve: float | Curve, valuation: Valuation) -> Callable[[float], float]:
    """The integral of a rate or a yield up to a time in years."""
    if isinstance(curve, Curve):
        return functools.partial(_core.quotes.integral, valuation.resolved(curve)._native)
    if not abs(curve) < 10:
        raise ValueError(f"{name} must be a fraction a year, from -10 to 10, got {curve!r}")
    return lambda years: curve * years


def with_percent_signs(frame: Any) -> Any:
    """Undoes `read_table`'s reading of 95% as 0.95, since the sign tells a quote's unit."""
    marked = frame.attrs.get("percent", ())
    frame = frame.copy(deep=False)
    for i, name in enumerate(frame.columns):
        if name in marked and frame.dtypes.iloc[i].kind == "f" and frame.iloc[:, i].median() < 5:
            frame.isetitem(i, [f"{100 * x:.15g}%" if x == x else x for x in frame.iloc[:, i]])
    return frame


def unrepeated(label: object) -> str:
    """A name without the .1 that pandas adds to its second use."""
    return re.sub(r"(?<=\D)\.\d+$", "", str(label))


def without_suffixes(columns: Sequence[Any]) -> list[Any]:
    """A grid's strikes, where pandas has read a second 100 as 100.1.

    That is told from a true strike by lying far closer to its twin than the others do to theirs.
    """
    twins, present = {}, set(columns)
    for label in columns:
        match = re.fullmatch(r"(.+)\.[1-9]", label) if isinstance(label, str) else None
        if match and match[1] in present:
            twins[label] = match[1]
    found = (cells.number(str(label)) for label in columns if label not in twins)
    strikes = sorted(x.with_point for x in found if x and x.with_point is not None)
    gaps = [high - low for low, high in itertools.pairwise(strikes)]
    close = bool(gaps) and min(gaps) < 0.5
    return [x if close and cells.number(str(x)) else twins.get(x, x) for x in columns]


def side_and_name(label: object) -> tuple[bool | None, str]:
    """Whether a column's name says that it is the calls' or the puts', and the rest of it."""
    text = " ".join(map(str, label)) if isinstance(label, tuple) else unrepeated(label)
    words = re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    sides = [word for word in words if is_call(word) is not None]
    if len(sides) != 1 or len(words) == 1:
        return None, "".join(words)
    return is_call(sides[0]), "".join(word for word in words if word != sides[0])


def columns_for(part: str, labels: Iterable[Any]) -> list[Any]:
    names = [(label, plain_name(label)) for label in labels]
    for pattern in _NAMES[part]:
        if found := [label for label, name in names if re.fullmatch(pattern, name)]:
            return found
    return []


def is_blank(value: Any) -> bool:
    return cells.is_blank(value.strip()) if isinstance(value, str) else bool(pandas().isna(value))


def number(name: str, value: object) -> Number:
    """NaN for a blank."""
    if is_blank(value):
        return Number(math.nan)
    if not isinstance(value, str):
        return Number(real(name, value))
    text = value.strip().replace("\u2212", "-")
    if name == "strike" and text.lower() == "atm":
        return Number(100, True)
    if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+", text):
        text = text.replace(",", "")
    try:
        return Number(float(text.removesuffix("%")), text.endswith("%"))
    except ValueError:
        advice = ". A comma may mark decimals or thousands: read the file with read_table"
        raise ValueError(
            f"{name} must be a number, got {value!r}{advice if ',' in text else ''}"
        ) from None


def expiry(value: object) -> float | dt.date | Tenor:
    """A number in a unit yet to be settled (NaN for a blank), a date, or a tenor."""
    if is_blank(value):
        return math.nan
    if isinstance(value, dt.timedelta):
        return Tenor(value / dt.timedelta(days=365))
    if isinstance(value, str):
        text = value.strip()
        if (years := tenor(text)) is not None:
            return Tenor(years)
        if not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text) or text.count(".") > 1:
            return _date(text)
        value = number("expiry", text).value
    found = time("expiry", value)
    if isinstance(found, float) and found > 1e7:  # a smaller number may be a grid's strike
        return cells.day_of_number(found) or found
    return found


def _date(text: str) -> float | dt.date:
    day = cells.day(text)
    if day and day.day_first and day.day_first == day.month_first:
        return day.day_first
    return time("expiry", text)


def expiries(values: Sequence[Any], name: str, unit: str | None) -> list[Any]:
    """Each as years or a date, and NaN for a blank. The column's name may tell their unit."""
    given = list(dict.fromkeys(values))
    known = dict(zip(given, map(expiry, with_dates(name or "expiry", given)), strict=True))
    if unit is None:  # a spreadsheet's serial dates
        known |= {k: cells.day_of_number(x) or x for k, x in known.items() if isinstance(x, float)}
    numbers = [x for x in known.values() if isinstance(x, float) and math.isfinite(x)]
    name = plain_name(name).replace("dte", "days")
    unit = unit or next((word for word in PER_YEAR if word in name), None)
    counts = all(x.is_integer() for x in numbers)
    if unit is None and max(numbers, default=0) >= (12 if counts else 31):
        raise ValueError(
            f"expiry_unit must be 'years', 'months' or 'days', since expiries up to "
            f"{max(numbers):g} could be any of them"
        )
    for label, found in known.items():
        if isinstance(found, Tenor):
            known[label] = found.years
        elif isinstance(found, float):
            known[label] = found / PER_YEAR[unit or "years"]
    return [known.get(label, math.nan) for label in values]


def in_percent(name: str) -> bool:
    return any(mark in name.lower() for mark in ("%", "pct", "percent"))


def vols_in_percent(numbers: Sequence[Number], name: str, unit: str | None) -> bool:
    """Whether those of these volatilities that have no % sign are percentages all the same."""
    bare = [x.value for x in numbers if not x.percent and 1e-3 < x.value < math.inf]
    middle = statistics.median(bare) if bare else 0
    if unit is None and 2 <= middle < 5 and not in_percent(name):
        raise ValueError(
            f"vol_unit must be 'percent' or 'fraction', since a median of {middle:g} could be "
            f"{middle:g}% or {100 * middle:g}%"
        )
    return middle >= 2 if unit is None else unit == "percent"


def vols(values: Sequence[Any], name: str, unit: str | None) -> list[float]:
    """As fractions."""
    numbers = [number("vol", value) for value in values]
    scaled = vols_in_percent(numbers, name, unit)
    return [value / 100 if percent or scaled else value for value, percent in numbers]


def is_call(value: object) -> bool | None:
    return _IS_CALL.get(str(value).strip(" .").lower())
