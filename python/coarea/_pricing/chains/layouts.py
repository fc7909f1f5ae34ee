"""Finds the options in a vendor's table, and gives them a row each under the same names."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coarea._arrays import Array
from coarea._dates import moment, spelled
from coarea._entries import pandas
from coarea._pricing.market import quote_labels as labels
from coarea._pricing.market.quote_labels import VOL
from coarea._tables import cells
from coarea._tables.columns import with_dates

# For each field, patterns for its column's name: the first that matches any column wins.
_NAMES = {
    "expiry": (
        r"(expiry|expiration|expire|exp|ex|maturity)(date)?",
        r"(expiry|expiration|expire)(datetime|timestamp|unix|time)",
        r"tenor|t|tau|tt[em]|dte|(time|years|days|months)to(exp[a-z]*|maturity)|years|days",
    ),
    "strike": (r"strikes?(price)?|k|exerciseprice",),
    "bid": (r"(best)?bid(price|px|eod)?|pxbid",),
    "ask": (r"(best)?(ask|offer)(price|px|eod)?|pxask",),
    "price": (
        r"(mid|mark)(price)?", r"settle(ment)?(price)?", r"(option)?price",
        r"last(price|sale)?|close|ltp", r"premium", r"calls?|puts?",
    ),
    "bid_vol": (rf"bid{VOL}|{VOL}bid",),
    "ask_vol": (rf"ask{VOL}|{VOL}ask",),
    "vol": (rf"(mid|mark){VOL}|{VOL}(mid|mark)", rf"(?!vol$){VOL}", r"vol"),
    "forward": (r"forward(price)?|fwd|futures?(price)?",),
    "underlying": (r"underlyingprice",),
    "index": (r"indexprice",),
    "day": (r"(quote|trade|data|asof|snapshot)date|datepulled|asof", r"date"),
    "root": (r"ticker|underlying(symbol)?|actsymbol", r"symbol"),
    "exercise": (r"exercise(style|type)?|style",),
}  # fmt: skip
_PRICES, _VOLS = ("bid", "ask", "price"), ("bid_vol", "ask_vol", "vol")
_OCC_SYMBOL = re.compile(r"(?:O:|\.)?([A-Z][A-Z0-9]{0,5}) *(\d{6})([CP])(\d{8})")
_DERIBIT_SYMBOL = re.compile(r"([A-Z_]+)-(\d\d?[A-Z]{3}\d\d)-(\d+(?:[d.]\d+)?)-([CP])")
_DERIBIT_EXPIRES = dt.time(8, tzinfo=dt.UTC)
_STRIKE_AND_RIGHT = re.compile(r"([\d.,]+) ?([CP])")
_THOUSANDTHS = 1000  # OptionMetrics' unit of strikes


class Symbol(NamedTuple):
    root: str
    expiry: dt.date | None
    is_call: bool
    strike: float


class Field(NamedTuple):
    label: Any
    #: True for the calls' column and False for the puts', where its name says so.
    side: bool | None
    values: list[Any]


@dataclass(frozen=True)
class Request:
    """What the caller said about the table."""

    spot: float
    today: dt.date
    columns: dict[str, Any]
    expiry_unit: str | None
    vol_unit: str | None


def _symbol(value: object) -> Symbol | None:
    text = str(value).strip()
    if match := _OCC_SYMBOL.fullmatch(text):
        expiry = cells.day_of_number(float("20" + match[2]))
        return Symbol(match[1], expiry, match[3] == "C", int(match[4]) / _THOUSANDTHS)
    if (match := _DERIBIT_SYMBOL.fullmatch(text)) and (day := cells.day(match[2])):
        expiry = day.day_first and dt.datetime.combine(day.day_first, _DERIBIT_EXPIRES)
        return Symbol(match[1], expiry, match[4] == "C", float(match[3].replace("d", ".")))
    return None


def _number(value: Any) -> float:
    """Junk is a gap, which drops its quote."""
    try:
        return labels.number("a price", value).value
    except (TypeError, ValueError):
        if isinstance(value, str) and "," in value and cells.number(value.strip()):
            raise
        return math.nan


def _numbers(values: Iterable[Any]) -> Array:
    return np.array([x if type(x) is float else _number(x) for x in values], dtype=float)


class _Table:
    def __init__(self, frame: Any, request: Request) -> None:
        if any(name is not None for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        self.request, self.rows = request, frame.index
        self._fields = []
        for i, label in enumerate(frame.columns):
            side, name = labels.side_and_name(label)
            self._fields.append((name, Field(label, side, frame.iloc[:, i].tolist())))

    def labelled(self, label: Any) -> list[Field]:
        return [
            field
            for _, field in self._fields
            if label in (field.label, labels.unrepeated(field.label))
        ]

    def find(self, part: str) -> list[Field]:
        if (label := self.request.columns.get(part)) is not None:
            if not (found := self.labelled(label)):
                raise self.refusal(part, f"got {label!r}")
            return found
        for pattern in _NAMES[part]:
            found = [field for name, field in self._fields if re.fullmatch(pattern, name)]
            if part in _PRICES + _VOLS:
                found = [field for field in found if self._is_numeric(field, part)]
            if found:
                return found
        return []

    @staticmethod
    def _is_numeric(field: Field, part: str) -> bool:
        numbers = _numbers(field.values)
        numbers = numbers[numbers > 0]
        is_volume = (
            cells.plain_name(field.label) == "vol" and part == "vol" and not any(numbers % 1)
        )
        return numbers.size > 0 and not is_volume

    def holding(self, read: Any) -> list[Field]:
        """The columns that are known by their cells, most of which `read` understands."""
        found = []
        for _, field in self._fields:
            sample = field.values[:: len(field.values) // 20 + 1]
            words = [x for x in sample if isinstance(x, str) and not labels.is_blank(x)]
            if 2 * sum(read(x) is not None for x in words) > len(words):
                found.append(field)
        return found

    def refusal(self, part: str, cause: str) -> ValueError:
        present = [field.label for _, field in self._fields]
        return ValueError(f"{part} must name a column, {cause}. The chain has {present[:60]}")


def is_chain(frame: Any) -> bool:
    """Whether a table has options' spreads or prices, and not just their volatilities."""
    names = [labels.side_and_name(label)[1] for label in frame.columns]

    def has(part: str) -> bool:
        return any(re.fullmatch(pattern, name) for pattern in _NAMES[part] for name in names)

    return has("ask") or has("ask_vol") or (has("price") and not has("vol"))


def option_rows(frame: Any, request: Request) -> Any:
    """A frame with a row for each option. A field that the table lacks is NaN."""
    table = _Table(labels.with_percent_signs(frame.dropna(how="all")), request)
    found = {part: table.find(part) for part in (*_PRICES, *_VOLS)}
    if not any(found[part] for part in ("price", "vol")) and not (
        (found["bid"] and found["ask"]) or (found["bid_vol"] and found["ask_vol"])
    ):
        raise table.refusal("each of bid and ask, or else price or vol,", "but none was found")
    symbols = table.holding(_symbol)
    quoted = next(part for part in ("bid", "price", "bid_vol", "vol") if found[part])
    kinds = table.holding(labels.is_call)
    beside = len(found[quoted]) == 2 and not kinds and request.columns.get("right") is None
    if beside:
        sides = _beside(table, found, symbols)
    else:
        for part, fields in found.items():
            if len(fields) > 1 and part in (quoted, "ask"):
                raise table.refusal(part, f"since any of {[x.label for x in fields]} could be it")
        sides = [_one_side(table, {k: v[0] for k, v in found.items() if len(v) == 1}, symbols[:1])]
        sides[0]["is_call"] = _rights(table, kinds, symbols, found[quoted][0])
    options = pandas().concat(sides, ignore_index=True)
    named = " ".join(str(x.label) for part in _VOLS for x in found[part])
    options.attrs["vol_name"] = named
    options.attrs["last_trades"] = any("last" in cells.plain_name(x.label) for x in found["price"])
    return options


def _beside(table: _Table, found: dict[str, list[Field]], symbols: list[Field]) -> list[Any]:
    """Calls and puts on one row. The calls are those so named, or whose prices fall with strike."""
    pairs = {part: fields for part, fields in found.items() if len(fields) == 2}
    named = all({x.side for x in fields} == {True, False} for fields in pairs.values())
    if named:
        pairs = {part: sorted(x, key=lambda field: not field.side) for part, x in pairs.items()}
    elif len({labels.side_and_name(x.label)[1] for x in next(iter(pairs.values()))}) > 1:
        part, fields = next(iter(pairs.items()))
        raise table.refusal(part, f"since any of {[x.label for x in fields]} could be it")
    sides = [
        _one_side(table, {part: x[i] for part, x in pairs.items()}, symbols[i : i + 1] or symbols)
        for i in (0, 1)
    ]
    first, second = (side["ask"].fillna(side["price"]) for side in sides)
    excess = (first - second)[(first > 0) & (second > 0)]
    strikes = sides[0]["strike"][excess.index]
    puts_first = not named and (excess * (strikes - strikes.median())).median() > 0
    rights = (0.0, 1.0) if puts_first else (1.0, 0.0)
    return [side.assign(is_call=x) for side, x in zip(sides, rights, strict=True)]


def _one_side(table: _Table, fields: dict[str, Field], symbols: list[Field]) -> Any:
    count = len(table.rows)
    parsed = [_symbol(x) for x in symbols[0].values] if symbols else []
    columns: dict[str, Any] = {"row": table.rows, "expiry": _expiries(table, parsed)}
    columns["strike"] = _strikes(table, parsed)
    for part in _PRICES:
        columns[part] = _numbers(fields[part].values) if part in fields else math.nan
    for part in _VOLS:  # as given: junk among them must not stop a chain that is read by its prices
        columns[part] = fields[part].values if part in fields else math.nan
    columns["forward"] = _forwards(table)
    columns["root"] = [x.root if x else "" for x in parsed] if parsed else _roots(table)
    style = [str(x)[:1].lower() for field in table.find("exercise")[:1] for x in field.values]
    columns["style"] = style or [""] * count
    columns["day"] = _days(table)
    pd = pandas()
    kept_as_is = {x: pd.Series(columns[x], dtype=object) for x in ("expiry", "day")}
    return pd.DataFrame(columns | kept_as_is)


def _expiries(table: _Table, symbols: Sequence[Symbol | None]) -> list[Any]:
    given, unit = table.request.columns.get("expiry"), table.request.expiry_unit
    if given is not None and not table.labelled(given):
        try:
            return labels.expiries([given], "", unit) * len(table.rows)
        except (TypeError, ValueError) as error:
            raise table.refusal("expiry", f"or be the options' date, but {error}") from None
    fields = table.find("expiry")
    if not fields and symbols:
        return [(x and x.expiry) or math.nan for x in symbols]
    if not fields:
        raise table.refusal("expiry", "or be the options' date, since none was found")
    readings = [labels.expiries(x.values, str(x.label), unit) for x in fields]
    if any(list(map(str, other)) != list(map(str, readings[0])) for other in readings[1:]):
        raise table.refusal("expiry", f"since any of {[x.label for x in fields]} could be it")
    return readings[0]


def _strike(value: Any) -> float:
    if isinstance(value, str) and (match := _STRIKE_AND_RIGHT.fullmatch(value.strip())):
        found = cells.number(match[1])
        return (found.with_point or found.with_comma or math.nan) if found else math.nan
    return _number(value)


def _strikes(table: _Table, symbols: Sequence[Symbol | None]) -> Array:
    fields, spot = table.find("strike"), table.request.spot
    readings = [np.array([_strike(x) for x in field.values]) for field in fields]
    if not readings and symbols:
        readings = [np.array([x.strike if x else math.nan for x in symbols])]
    if not (readings := [x for x in readings if (x > 0).any()]):
        raise table.refusal("strike", "since none with positive numbers was found")

    def near_spot(strikes: Array) -> bool:
        return bool(np.min(strikes[strikes > 0]) / 1.5 < spot < 1.5 * np.nanmax(strikes))

    likely = list(filter(near_spot, readings))
    if not likely and any(cells.plain_name(x.label) == "strikeprice" for x in fields):
        likely = list(filter(near_spot, (x / _THOUSANDTHS for x in readings)))
    if not likely:
        raise ValueError(
            f"spot must be near the strikes, which run from {np.nanmin(readings[0]):g} to "
            f"{np.nanmax(readings[0]):g}, got {spot:g}. Else strike must name another column"
        )
    if any(not np.array_equal(x, likely[0], equal_nan=True) for x in likely[1:]):
        raise table.refusal("strike", f"since any of {[x.label for x in fields]} could be it")
    return likely[0]


def _rights(table: _Table, kinds: list[Field], symbols: list[Field], quoted: Field) -> Array:
    """1 for a call, 0 for a put, and NaN where it is not said."""
    given, count = table.request.columns.get("right"), len(table.rows)
    if given is not None and not table.labelled(given) and labels.is_call(given) is not None:
        return np.full(count, float(bool(labels.is_call(given))))
    rights: list[Any]
    if given is not None or kinds:
        fields = kinds if given is None else table.find("right")
        rights = [labels.is_call(x) for x in fields[0].values]
        if any([labels.is_call(x) for x in other.values] != rights for other in fields[1:]):
            raise table.refusal("right", f"since any of {[x.label for x in fields]} could be it")
    elif symbols:
        rights = [symbol and symbol.is_call for symbol in map(_symbol, symbols[0].values)]
    elif suffixed := table.holding(_STRIKE_AND_RIGHT.fullmatch):
        rights = [labels.is_call(str(x).strip()[-1:]) for x in suffixed[0].values]
    else:
        rights = [quoted.side] * count
    return np.array([math.nan if x is None else float(x) for x in rights])


def _forwards(table: _Table) -> Any:
    if found := table.find("forward"):
        return _numbers(found[0].values)
    future, index = table.find("underlying"), table.find("index")
    if not (future and index):
        return math.nan
    # Deribit's rows are taken over minutes, during which the future moves with the index.
    level = _numbers(index[0].values)
    return _numbers(future[0].values) / level * np.nanmedian(level)


def _roots(table: _Table) -> Any:
    """A column of tickers has few values, unlike one that names each option."""
    for field in table.find("root")[:1]:
        roots = ["" if labels.is_blank(x) else str(x) for x in field.values]
        if 4 * len(set(roots)) <= len(roots):
            return roots
    return ""


def _days(table: _Table) -> list[dt.date | None]:
    """The day on which each row was quoted, where the table says."""
    found = [x for x in table.find("day") if x.label != table.request.columns.get("expiry")]
    if not found:
        return [None] * len(table.rows)
    try:
        days = with_dates(found[0].label, found[0].values)
    except ValueError:  # day and month are ambiguous, and all that matters is which is today
        today = moment(table.request.today).date()
        readings = [cells.day(str(x)) or () for x in found[0].values]
        days = [today if today in x else next(filter(None, x), None) for x in readings]
    return [moment(x).date() if isinstance(x, dt.date) and x == x else None for x in days]


def require_one_day(options: Any, today: dt.date) -> list[str]:
    """Refuses a table of several days without today's, and warns of one of another day."""
    days = sorted(set(options["day"].dropna()))
    if not days or moment(today).date() in days:
        return []
    if len(days) > 1:
        raise ValueError(
            f"today must be one of the chain's {len(days)} days, from {days[0]} to {days[-1]}, "
            f"got {spelled(today)}"
        )
    return [f"the chain is dated {days[0]}, but its prices are read as of today, {spelled(today)}"]
