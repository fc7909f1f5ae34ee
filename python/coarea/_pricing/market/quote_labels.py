"""The spellings of column names, expiries, strikes and numbers in users' tables of quotes."""

from __future__ import annotations

import contextlib
import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from coarea._arguments import real
from coarea._dates import time
from coarea._entries import pandas

# For each part of a quote, patterns for its column's name: the first that matches any column wins.
_VOL = r"(black|bs)?(iv|ivol|imp(l|lied)?vol(atility)?|vol|vols|volatility|sigma)(pct|percent)?"
_NAMES = {
    "expiry": (
        r"(expiry|expiries|expiration|expire|exp|ex|maturity)(date)?",
        r"tenor|term|t|tau|tt[em]|dte|(time|years|days|months)(to(exp[a-z]*|maturity))?"
        r"|(expiry|expiration|maturity|tenor)(in)?(years|days|months)",
        r"date",
    ),
    "strike": (
        r"strikes?(price)?|k|exerciseprice",
        r"moneyness.*|strike(pct|percent)|relativestrike",
    ),
    "vol": (rf"(mid|mark){_VOL}|{_VOL}(mid|mark)", _VOL, rf"(bid|ask){_VOL}|{_VOL}(bid|ask)"),
    "kind": (r"(option|opt|contract)?type|kind|right|cp(flag)?|callput|putcall|pc",),
}
_TENOR_PART = r"(\d+(?:\.\d+)?)\s*(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|onths?)?|y(?:rs?|ears?)?)\s*"
_TENOR_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
_DATE_FORMATS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d%b%Y", "%d%b%y")
_BLANKS = {
    "",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "na",
    "n/a",
    "#n/a",
    "#n/a n/a",
    "nan",
    "none",
    "null",
}


class Number(NamedTuple):
    value: float
    percent: bool = False


class Tenor(NamedTuple):
    years: float


def plain_name(label: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(label).lower())


def columns_for(part: str, labels: Iterable[Any]) -> list[Any]:
    names = [(label, plain_name(label)) for label in labels]
    for pattern in _NAMES[part]:
        if found := [label for label, name in names if re.fullmatch(pattern, name)]:
            return found
    return []


def is_blank(value: Any) -> bool:
    return (
        value.strip().lower() in _BLANKS if isinstance(value, str) else bool(pandas().isna(value))
    )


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
        advice = (
            ". A comma may mark decimals or thousands: give pandas.read_csv its decimal or "
            "thousands argument, and convert a grid's labels to numbers"
        )
        raise ValueError(
            f"{name} must be a number, got {value!r}{advice * (',' in text)}"
        ) from None


def expiry(value: object) -> float | dt.date | Tenor:
    """A number in a unit yet to be settled (NaN for a blank), a date, or a tenor."""
    if is_blank(value):
        return math.nan
    if isinstance(value, dt.timedelta):
        return Tenor(value / dt.timedelta(days=365))
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch(f"({_TENOR_PART})+", text.lower()):
            parts = re.findall(_TENOR_PART, text.lower())
            return Tenor(sum(float(count) * _TENOR_YEARS[unit[0]] for count, unit in parts))
        if not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text) or text.count(".") > 1:
            return _date(text)
        value = number("expiry", text).value
    found = time("expiry", value)
    if isinstance(found, float) and 19e6 < found < 22e6 and found.is_integer():
        return time("expiry", f"{found:.0f}")
    return found


def _date(text: str) -> float | dt.date:
    for layout in _DATE_FORMATS:
        with contextlib.suppress(ValueError):
            return dt.datetime.strptime(re.sub(r"[-/,.\s]+", " ", text), layout).date()
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        text = "{}-{:0>2}-{:0>2}".format(*match.groups())
    return time("expiry", text)


def is_call(value: object) -> bool | None:
    word = str(value).strip().lower()
    return {"c": True, "call": True, "calls": True, "p": False, "put": False, "puts": False}.get(
        word
    )
