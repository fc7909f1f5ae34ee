"""Reads a history of fixings, and matches its rows to the dates of contracts."""

from __future__ import annotations

import datetime as dt
import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from coarea import _core
from coarea._arguments import is_sequence, real
from coarea._arrays import axis_labels, items, labels_of
from coarea._dates import as_date, moment, times, years_between
from coarea._pricing.fields import needs_today
from coarea._pricing.valuation import Valuation

_MAX_ROWS = 1_000_000
_MAX_COLUMNS = 100_000
_WHEN = "each date of fixings"
#: One asset's times, and its prices as they were given.
_Column: TypeAlias = tuple[tuple[Any, ...], Any]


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
    return times(
        _WHEN, [math.inf if x != x else x for x in items(_WHEN, index, _MAX_ROWS)], _MAX_ROWS
    )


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


def _frame(frame: Any) -> dict[Hashable, _Column]:
    names, index = list(frame.columns), axis_labels(frame, 0)
    if len(set(names)) < len(names):
        raise ValueError(f"fixings must have one column for each asset, got {reprlib.repr(names)}")
    if len(frame) and (index is None or type(index[0]) is int):
        dated = [name for name in names if _is_date(next(iter(frame[name])))]
        if len(dated) == 1:
            index = tuple(frame[dated[0]])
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
        for label, price in zip(labels_of(row) or range(len(prices)), prices, strict=True):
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
    return {name if names_an_asset else 0: _series(fixings)}


def _by_position(
    columns: dict[Hashable, _Column], labels: tuple[Hashable, ...], assets: int
) -> dict[int, _Column]:
    if labels and any(label in columns for label in labels):
        return {i: columns[label] for i, label in enumerate(labels) if label in columns}
    if all(isinstance(x, int | np.integer) and 0 <= x < _core.models.max_assets for x in columns):
        return {i: columns[i] for i in range(assets) if i in columns}
    names = reprlib.repr(list(columns))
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
    gaps = ("NoneType", "NAType")
    return [
        math.nan if type(x).__name__ in gaps else real("each price in fixings", x) for x in found
    ]


def _rows(column: _Column, valuation: Valuation) -> list[tuple[float, float]]:
    """The time and price of each row, and of each past date of a contract that a row's day has.

    A date takes the row of its very moment, and otherwise the one price of its calendar day, each
    in its own time zone. So a close stamped 17:30 serves for a plain date, and the other way round.
    """
    today, rows = valuation.today, []
    days: dict[dt.date, set[float]] = {}
    for when, price in zip(column[0], _prices(column[1]), strict=True):
        if isinstance(when, float):
            if when == -math.inf:
                raise ValueError(f"{_WHEN} must be finite, got {when}")
            rows.append((when, price))
        elif today is None:
            raise needs_today("fixings", when)
        elif not math.isnan(price):
            rows.append((years_between(today, when), price))
            days.setdefault(moment(when).date(), set()).add(price)
    exact = {years for years, _ in rows}
    for years, when in valuation.dates.items():
        if years <= 0 and years not in exact:
            # Several prices go in together, for the core to refuse if the contract reads them.
            rows += [(years, price) for price in sorted(days.get(moment(when).date(), ()))[:2]]
    return [row for row in rows if row[0] <= 0]


def packed_history(
    fixings: object, labels: tuple[Hashable, ...] | None, assets: int, valuation: Valuation
) -> bytes:
    """Doubles in threes, by time: time, price and asset. The contracts must be valued first."""
    if fixings is None:
        return b""
    columns = _columns(fixings, labels or ())
    rows = [
        (years, price, asset)
        for asset, column in _by_position(columns, labels or (), assets).items()
        for years, price in _rows(column, valuation)
    ]
    return np.array(sorted(rows), dtype=np.float64).tobytes()
