"""How one cell of text spells a number, a date or nothing."""

from __future__ import annotations

import datetime as dt
import functools
import re
import unicodedata
from typing import NamedTuple

from coarea._dates import as_date

_BLANKS = frozenset(
    {"", "-", "--", "\u2013", "\u2014", ".", "na", "n/a", "n.a.", "nan", "nat", "<na>", "none"}
    | {"null", "#n/a", "#n/a n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?"}
)
_CURRENCY = r"[$€£¥₹]|US\$|USD|EUR|GBP|CHF|JPY"
_DECORATED = re.compile(
    rf"(?P<sign>[-+(]?) ?(?:{_CURRENCY})? ?(?P<digits>-?[\d.,][\d.,' ]*?(?:[eE][-+]?\d+)?)"
    rf" ?(?P<unit>%|{_CURRENCY})?(?P<close>\)?)"
)
# For each decimal mark. Groups are of three, or in India of two and then three.
_NUMBER = {
    mark: re.compile(
        rf"-?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+"
        rf"|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}})"
        rf"(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, point, other in ((".", r"\.", ","), (",", ",", r"\."))
}
_WITHOUT_GROUPS = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_LONGEST_VALUE = 64

# English, German, French, Spanish, Italian and Dutch, by their first letters without accents.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa|maer", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_MONTH = re.compile("|".join(f"({names})[a-z]*" for names in _MONTHS))
_DAY_AND_TIME = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,10})(?:(?<=\d)(?:st|nd|rd|th))?(?P<gap>[-/., ]{0,2})"
    r"(?P<second>\d{1,2}|[a-z]{3,10})(?:(?<=\d)(?:st|nd|rd|th))?(?P<again>[-/., ]{0,2})"
    r"(?P<third>\d{1,4})"
    r"(?:[t, ]{1,2}(?P<hour>\d\d?)(?P<rest>(?::\d\d){1,2}(?:[.,]\d+)?) ?(?P<half>[ap]m)?"
    r" ?(?:(?P<utc>z|utc|gmt)?(?P<offset>[-+]\d\d:?\d\d)?))?"
)
_CENTURY_TURNS = 69  # as in strptime, 68 is 2068 and 69 is 1969
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_UNIX_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


class Number(NamedTuple):
    """The value under each decimal mark, or None where that mark cannot be meant."""

    with_point: float | None
    with_comma: float | None
    percent: bool


class Day(NamedTuple):
    """The date under each order of its parts, or None where that order cannot be meant."""

    day_first: dt.date | None
    month_first: dt.date | None
    year_first: dt.date | None = None  # only if the year has two digits


def tidy(text: str) -> str:
    """Without padding, wide digits, odd spaces, or the ="…" that keeps a spreadsheet off it."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def plain_name(label: object) -> str:
    """A column's name in lower-case letters and digits alone."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", str(label)).lower())


def number(text: str) -> Number | None:
    if len(text) > _LONGEST_VALUE:
        return None
    if not text.isascii():
        text = text.replace("\u2212", "-").replace("\u2019", "'")
    match = _DECORATED.fullmatch(text.removeprefix("'"))
    if match is None or (match["sign"] == "(") != bool(match["close"]):
        return None
    digits, sign = match["digits"], -1 if match["sign"] in ("-", "(") else 1
    point, comma = (
        sign * float(digits.translate(_WITHOUT_GROUPS[mark])) if form.fullmatch(digits) else None
        for mark, form in _NUMBER.items()
    )
    return None if point is None and comma is None else Number(point, comma, match["unit"] == "%")


@functools.lru_cache(maxsize=1024)
def _month(word: str) -> int:
    match = _MONTH.fullmatch(word)
    return match.lastindex or 0 if match else 0


def _assembled(year: str, month: str, day: str, clock: str) -> dt.date | None:
    if len(year) not in (2, 4) or not (year + day).isdigit():
        return None
    century = "" if len(year) == 4 else "20" if int(year) < _CENTURY_TURNS else "19"
    month = month if month.isdigit() else str(_month(month))
    try:
        return as_date("a date", f"{century}{year}-{month:0>2}-{day:0>2}{clock}")
    except ValueError:
        return None


def _clock(match: re.Match[str]) -> str:
    if match["hour"] is None:
        return ""
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    return f"T{hour:02}{match['rest']}{match['offset'] or ('Z' if match['utc'] else '')}"


def day(text: str) -> Day | None:
    if len(text) > _LONGEST_VALUE:
        return None
    if re.match(r"\d{4}-\d\d-\d\d($|T|Z| ?[-+ ]\d\d:)", text):  # ISO would take ",1230" for a time
        try:
            found = as_date("a date", text)
            return Day(found, found)
        except ValueError:
            pass  # its time may be spelled in another way
    letters = unicodedata.normalize("NFKD", text.lower().removeprefix("'"))
    match = _DAY_AND_TIME.fullmatch(re.sub("[\u0300-\u036f]", "", letters))
    if match is None:
        return None
    first, second, third, clock = match["first"], match["second"], match["third"], _clock(match)
    in_digits = (first + second).isdigit()
    if in_digits and (match["gap"] != match["again"] or match["gap"][:1] not in ("-", "/", ".")):
        return None
    if len(first) == 4 and first.isdigit():
        readings = [_assembled(first, second, third, clock)] * 2
    elif in_digits:
        orders = ((third, second, first), (third, first, second))
        readings = [_assembled(*order, clock) for order in orders]
        if len(first) == len(third) == 2:
            readings.append(_assembled(first, second, third, clock))
    elif first.isdigit():
        readings = [_assembled(third, second, first, clock)] * 2
    else:
        readings = [_assembled(third, first, second, clock) if match["again"] else None] * 2
    return Day(*readings) if any(readings) else None


def day_of_number(value: float) -> dt.date | None:
    """A date written as 20260123, a spreadsheet's serial, or a time since 1970. None otherwise."""
    if 19e6 < value < 22e6 and value.is_integer():
        digits = f"{value:.0f}"
        return _assembled(digits[:4], digits[4:6], digits[6:], "")
    if 20_000 < value < 80_000:
        return as_date("a date", _EXCEL_EPOCH + dt.timedelta(seconds=round(86_400 * value)))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < value / per_second < 5e9:
            return _UNIX_EPOCH + dt.timedelta(seconds=value / per_second)
    return None
