"""Finds the dates, and each asset's close, in a table of past prices."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from coarea._entries import pandas
from coarea._tables import cells
from coarea._tables.columns import with_dates
from coarea._tables.reader import is_file, read_table

# Patterns for a name in plain letters. Of those for the close, the first that matches wins.
_CLOSES = (
    r"(unadj(usted)?)?(close|closing)(price|last|value)?|pxlast|schluss(kurs)?|cloture|cierre"
    r"|chiusura|slot(koers)?|fechamento",
    r"settle(ment)?(price)?|last(price)?|dernier|ultimo|zuletzt|fixing",
    r"price|kurs|value|level",
)
_ADJUSTED = re.compile(r"(?i)(?<![a-z])adj|ajust|bereinigt|(?-i:(?<=[a-z])Adj)")
_OTHER = re.compile(
    r"open|high|low|bid|ask|vol(ume|umen)?|turnover|change.*|dividends?|(stock)?splits?"
    r"|prev(ious)?close|erster|eroffnung|hoch|tief|unnamed\d+"
)
_DATES = re.compile(r"(trade|trading)?(date|day|datetime|timestamp|time)|datum|fecha|data")
_TICKERS = re.compile(r"ticker|symbol|asset|underlying|name|ric|isin")
_ASK_FOR_ONE = "Pass just the dates and that column, as from read_table"


def as_history(fixings: Any, labels: Sequence[Hashable], assets: int) -> Any:
    """With files read, and a frame of bars cut down to its closes. Anything else is as it was."""
    if is_file(fixings):
        return closes(_read(fixings), labels, assets)
    if isinstance(fixings, list | tuple) and len(fixings) == assets and all(map(is_file, fixings)):
        fixings = dict(zip(labels or range(assets), fixings, strict=True))
    if isinstance(fixings, Mapping) and not any(map(_is_time, fixings)):
        return {label: _only_close(x) if _is_table(x) else x for label, x in fixings.items()}
    if type(fixings).__module__.startswith("pandas") and _is_of_bars(fixings, labels, assets):
        return closes(fixings, labels, assets)
    return fixings


def _is_time(key: object) -> bool:
    if isinstance(key, str):
        return key[:4].isdigit() and len(key) >= len("20260102")
    return not isinstance(key, int) or key < 0


def _is_table(value: object) -> bool:
    return is_file(value) or (hasattr(value, "iloc") and hasattr(value, "columns"))


def _read(path: Any) -> Any:
    try:
        return read_table(path)
    except OSError as error:
        raise ValueError(
            f"fixings must be prices or a file that can be read, got {path!r}: {error.strerror}"
        ) from None


def _only_close(table: Any) -> Any:
    if not is_file(table) and table.shape[1] == 1:
        return table.iloc[:, 0]
    return closes(_read(table) if is_file(table) else table, (), 1).iloc[:, 0]


def _is_of_bars(frame: Any, labels: Sequence[Hashable], assets: int) -> bool:
    if not hasattr(frame, "columns") or any(label in list(frame.columns) for label in labels):
        return False
    names = [_text(name) for name in frame.columns if not _DATES.fullmatch(cells.plain_name(name))]
    return (len(names) > assets or bool(labels)) and bool(_named_closes(names))


def _text(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _named_closes(names: Sequence[str]) -> list[tuple[int, str]]:
    """The position of each close, and the rest of its name, as AAPL is of "Close AAPL"."""
    usable = [
        (i, name)
        for i, name in enumerate(names)
        if not (_ADJUSTED.search(name) or _OTHER.fullmatch(cells.plain_name(name)))
    ]
    for pattern in _CLOSES:
        if found := [(i, "") for i, x in usable if re.fullmatch(pattern, cells.plain_name(x))]:
            return found
        for i, name in usable:
            words = re.split(r"[ ._]", name)
            first, last = words[0], words[-1]
            if re.fullmatch(pattern, cells.plain_name(first)):
                found.append((i, name[len(first) + 1 :]))
            elif re.fullmatch(pattern, cells.plain_name(last)):
                found.append((i, name[: -len(last) - 1]))
        if found:
            return found
    return []


def _share(values: Any, kind: Any) -> float:
    filled = values.dropna()
    return sum(isinstance(x, kind) for x in filled[:1000].tolist()) / max(len(filled[:1000]), 1)


def _dated(frame: Any) -> Any:
    """The frame with its dates as its index, and plain text for its columns' names."""
    pd = pandas()
    frame = frame.set_axis([_text(name) for name in frame.columns], axis="columns")
    if frame.index.dtype.kind != "i":
        return frame
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    named = [i for i, x in enumerate(frame.columns) if _DATES.fullmatch(cells.plain_name(x))]
    dated = [i for i, values in enumerate(columns) if _share(values, dt.date) > 0.5]
    likely = [i for i in dated if i in named] or dated or named[:1] or [0]
    if any(not columns[i].equals(columns[likely[0]]) for i in likely[1:]):
        raise ValueError(
            f"fixings must have one column of dates, got {list(frame.columns[likely])}. "
            "Pass the right one, as from read_table"
        )
    name, when = frame.columns[likely[0]], columns[likely[0]].tolist()
    if not dated:
        when = [_day(x) for x in with_dates(name, when)]
        if not any(isinstance(x, dt.date) or (isinstance(x, int | float) and x <= 0) for x in when):
            raise ValueError(f"fixings must have a column of dates, but {name!r} begins {when[:3]}")
    rest = [i for i in range(len(columns)) if i not in likely]
    clocks = [i for i in rest if i in named and _is_clock(columns[i])]
    if clocks:
        when = [
            x + pd.Timedelta(f"{y}:00"[:8]) for x, y in zip(when, columns[clocks[0]], strict=True)
        ]
    return frame.iloc[:, rest].set_axis(pd.Index(when, dtype=object))


def _day(value: Any) -> Any:
    if isinstance(value, int | float):
        return cells.day_of_number(float(value)) or float(value)
    return value


def _is_clock(values: Any) -> bool:
    return all(re.fullmatch(r"\d\d:\d\d(:\d\d)?", str(x)) for x in values)


def is_all_adjusted(frame: Any, assets: int) -> bool:
    """Whether a table holds just its dates, and an adjusted close for each asset."""
    names = [_text(name) for name in frame.columns[1:]]
    return len(names) == assets and all(map(_ADJUSTED.search, names))


def closes(frame: Any, labels: Sequence[Hashable], assets: int, asked: str | None = None) -> Any:
    """A frame by date, with a column for each asset that the table has."""
    frame = _dated(frame)
    names, label_of = list(frame.columns), {str(label): label for label in labels}
    if asked is not None:
        found = [
            (i, x[len(asked) + 1 :]) for i, x in enumerate(names) if f"{x} ".startswith(f"{asked} ")
        ]
        found = [(i, rest) for i, rest in found if not rest] or found
        if not found:
            raise ValueError(f"close must be one of the columns {names}, got {asked!r}")
    else:
        found = [(i, name) for i, name in enumerate(names) if name in label_of]
        found = found or _named_closes(names) or _unnamed_prices(frame, assets)
    tickers = [i for i, name in enumerate(names) if _TICKERS.fullmatch(cells.plain_name(name))]
    if len(found) == 1 and tickers and (labels or frame.iloc[:, tickers[0]].nunique() > 1):
        by_ticker = frame.iloc[:, found[0][0]].groupby(
            frame.iloc[:, tickers[0]].tolist(), sort=False
        )
        if not labels:
            raise ValueError(
                f"the model's assets must have labels, since fixings has rows of "
                f"{list(by_ticker.groups)[:5]}. Or pass one asset's rows, as from read_table"
            )
        return {label_of.get(str(ticker), ticker): prices for ticker, prices in by_ticker}
    if not labels and len(found) != assets:
        raise ValueError(
            f"fixings must have one close for each of the model's {assets} assets, but any of "
            f"{[names[i] for i, _ in found]} could be one. {_ASK_FOR_ONE}"
        )
    if len(labels) == len(found) == 1 and not found[0][1]:
        label_of[""] = labels[0]
    chosen = frame.iloc[:, [i for i, _ in found]]
    return chosen.set_axis([label_of.get(x, names[i]) for i, x in found], axis="columns")


def _unnamed_prices(frame: Any, assets: int) -> list[tuple[int, str]]:
    named = enumerate(frame.columns)
    numeric = [(i, name) for i, name in named if _share(frame.iloc[:, i], int | float) > 0.5]
    usable = [(i, name) for i, name in numeric if not _ADJUSTED.search(name)]
    found = [(i, name) for i, name in usable if not _OTHER.fullmatch(cells.plain_name(name))]
    if found and len(usable) == assets:  # LOW is a ticker too
        return usable
    if not found:
        adjusted = any(map(_ADJUSTED.search, frame.columns))
        advice = f". An adjusted close is not what fixed; to use it anyway: {_ASK_FOR_ONE.lower()}"
        raise ValueError(
            f"fixings must have a column of closes, got {list(frame.columns)}"
            + (advice if adjusted else "")
        )
    return found
