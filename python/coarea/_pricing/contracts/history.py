"""Reads a history of fixings, and matches its rows to the dates of contracts."""

from __future__ import annotations

import datetime as dt
import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from coarea import _core
from coarea._arguments import is_sequence, real
from coarea._arrays import axis_labels, items, labels_of
from coarea._dates import as_date, listed, times
from coarea._labels import is_integer
from coarea._pricing.contracts.closes import Closes
from coarea._pricing.valuation import Valuation, needs_today

_MAX_ROWS = 1_000_000
_MAX_COLUMNS = 100_000
_SAME_TIME = 1e-10  # years, as in the core
_WHEN = "each date of fixings"
#: One asset's times, and its prices as they were given.
_Column: TypeAlias = tuple[tuple[Any, ...], Any]
#: A time in years, a price and an asset's position.
Fixing: TypeAlias = tuple[float, float, int]


class _Position(NamedTuple):
    """The name of a column that has none. It equals no asset's label."""

    asset: int


def _is_missing(value: Any) -> bool:
    if type(value).__name__ in ("NoneType", "NAType"):
        return True
    return not value.strip() if isinstance(value, str) else bool(value != value)


def _is_date(value: object) -> bool:
    try:
        return as_date(_WHEN, value) is not None
    except ValueError:
        return False


def _is_history(value: object) -> bool:
    """Whether this runs over times, as opposed to assets."""
    labels = labels_of(value) or (None,)
    return _is_date(labels[0]) or any(isinstance(x, int | float) and x < 0 for x in labels)


def _times(index: Iterable[Any]) -> tuple[Any, ...]:
    """A row with no date, as a file may end with, is put in the future, where nothing reads it."""
    given = items(_WHEN, index, _MAX_ROWS)
    return times(_WHEN, [math.inf if _is_missing(x) else x for x in given], _MAX_ROWS)


def _series(series: Any) -> _Column:
    if isinstance(series, Mapping):
        return _times(tuple(series)), tuple(series.values())
    if (index := axis_labels(series, 0)) is None:
        raise TypeError(f"fixings must give each price's date, got {reprlib.repr(series)}")
    _require_dated(index)
    return _times(index), series


def _require_dated(index: tuple[Any, ...]) -> None:
    if len(index) > 1 and all(type(label) is int and label >= 0 for label in index):
        raise ValueError("fixings must be indexed by date, got row numbers: see pandas's set_index")


def _first_entry(column: Any) -> object:
    return next((x for x in listed(column) if not _is_missing(x)), None)


def _frame(frame: Any) -> dict[Hashable, _Column]:
    names, index = list(getattr(frame, "column_names", frame.columns)), axis_labels(frame, 0)
    if len(set(names)) < len(names):
        raise ValueError(f"fixings must have one column for each asset, got {reprlib.repr(names)}")
    if len(frame) and (index is None or type(index[0]) is int):
        dated = [name for name in names if _is_date(_first_entry(frame[name]))]
        if len(dated) == 1:
            index = tuple(listed(frame[dated[0]]))
            names.remove(dated[0])
    _require_dated(index or tuple(range(len(frame))))
    when = _times(index or ())
    return {name: (when, frame[name]) for name in names}


def _by_date(rows: Mapping[Any, Any]) -> dict[Hashable, _Column]:
    columns: dict[Hashable, tuple[list[Any], list[Any]]] = {}
    for when, row in zip(_times(tuple(rows)), rows.values(), strict=True):
        if isinstance(row, Mapping):
            prices = tuple(row.values())
        else:
            prices = items("each row of fixings", row, _MAX_COLUMNS) if is_sequence(row) else (row,)
        for label, price in zip(
            labels_of(row) or map(_Position, range(len(prices))), prices, strict=True
        ):
            dates, values = columns.setdefault(label, ([], []))
            dates.append(when)
            values.append(price)
    return {label: (tuple(dates), values) for label, (dates, values) in columns.items()}


def _columns(fixings: Any, assets: tuple[Hashable, ...]) -> dict[Hashable, _Column]:
    if hasattr(fixings, "columns"):
        return _frame(fixings)
    if isinstance(fixings, Mapping):
        if any(map(_is_history, fixings.values())):
            return {label: _series(column) for label, column in fixings.items()}
        return _by_date(fixings)
    if len(getattr(fixings, "shape", ())) != 1:
        raise TypeError(
            f"fixings must be a Series, a frame or a mapping, got {reprlib.repr(fixings)}"
        )
    name = getattr(fixings, "name", None)
    names_an_asset = name in assets or (len(assets) > 1 and isinstance(name, str))
    return {name if names_an_asset else _Position(0): _series(fixings)}


def _by_position(
    columns: dict[Hashable, _Column], labels: tuple[Hashable, ...], assets: int
) -> dict[int, _Column]:
    # A frame that nobody has labelled has the columns 0, 1, 2, and some may be labels by chance.
    is_numbered = list(columns) == list(range(len(columns)))
    is_by_chance = is_numbered and 0 not in labels and not set(labels) <= set(columns)
    if any(label in columns for label in labels) and not is_by_chance:
        return {i: columns[label] for i, label in enumerate(labels) if label in columns}
    numbered = {x.asset if isinstance(x, _Position) else x: y for x, y in columns.items()}
    if all(is_integer(x) and x in range(_core.models.max_assets) for x in numbered):
        return {i: numbered[i] for i in range(assets) if i in numbered}
    names = reprlib.repr(list(numbered))
    if labels:
        raise ValueError(f"fixings must have a column for each of {list(labels)}, got {names}")
    if len(columns) != assets:
        raise ValueError(
            f"fixings must have one column for each of the model's {assets} assets, in their "
            f"order, got {names}. Select them, or give the assets labels"
        )
    return dict(enumerate(columns.values()))


def _prices(values: Any) -> list[float]:
    """What is missing is NaN."""
    found = values if isinstance(values, list | tuple) else np.asarray(values).tolist()
    return [
        x if type(x) is float else math.nan if _is_missing(x) else real("each price in fixings", x)
        for x in found
    ]


def _rows(column: _Column, valuation: Valuation, age: float) -> list[tuple[float, float]]:
    """The time and price of each row up to today, and of each past date that a row serves."""
    rows, dated = [], []
    for when, price in zip(*column, strict=True):
        if isinstance(when, float):
            if when == -math.inf:
                raise ValueError(f"{_WHEN} must be finite, got {when}")
            if when <= age and not math.isnan(price):
                rows.append((when - age, price))
        elif valuation.today is None:
            raise needs_today("fixings", when)
        elif not math.isnan(price):
            dated.append((when, price))
    if valuation.clock is None:
        return rows
    closes = Closes(dated, valuation.clock)
    past = [(years, when) for years, when in valuation.dates.items() if years <= 0]
    served = {years: closes.prices_for(when) for years, when in past}
    rows += [(x.years, x.price) for x in closes.rows if x.years <= 0 and x.years not in served]
    # Two prices go in together, for the core to refuse if the contract reads them.
    return rows + [(years, x) for years, prices in served.items() for x in sorted(prices)[:2]]


class History:
    """The fixings as they were given, read once for all the trades of a book.

    Those that are given in years are `age` years older by now.
    """

    def __init__(self, fixings: object, age: float = 0.0) -> None:
        self._given = fixings
        self._age = age
        self._read: dict[tuple[Hashable, ...], dict[int, _Column]] = {}

    def fixings(self, labels: tuple[Hashable, ...], valuation: Valuation) -> list[Fixing]:
        """Up to today. The contracts must be valued first, so that their dates are known."""
        if self._given is None:
            return []
        if labels not in self._read:
            from coarea._tables.histories import as_history  # slow to import

            given = as_history(self._given, labels, valuation.count)
            columns = _by_position(_columns(given, labels), labels, valuation.count)
            self._read[labels] = {i: (when, _prices(x)) for i, (when, x) in columns.items()}
        return [
            (years, price, asset)
            for asset, column in self._read[labels].items()
            for years, price in _rows(column, valuation, self._age)
        ]


def with_spots(fixings: list[Fixing], years: float, spots: Sequence[float]) -> list[Fixing]:
    """With each asset's spot as its fixing at a time, unless there is one."""
    fixed = {asset for when, _, asset in fixings if abs(when - years) <= _SAME_TIME}
    return fixings + [(years, spot, i) for i, spot in enumerate(spots) if i not in fixed]


def start_of_today(valuation: Valuation) -> float | None:
    """The time of today's plain date, if it has passed and a trade has that date."""
    now = valuation.today
    if valuation.clock is None or not isinstance(now, dt.datetime):
        return None
    earlier = [(t, x) for t, x in valuation.dates.items() if t < 0 and type(x) is dt.date]
    day = now.astimezone(valuation.clock.zone_of(now.date())).date() if now.tzinfo else now.date()
    return next((years for years, when in earlier if when == day), None)


def packed(fixings: list[Fixing]) -> bytes:
    """Doubles in threes, by time."""
    return np.array(sorted(fixings), dtype=np.float64).tobytes() if fixings else b""
