"""The entries of an array-valued estimate: their labels, and their layout in a table.

An array is either of numbers, or *ragged*: an array of arrays of different lengths.
"""

from __future__ import annotations

import datetime as dt
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from coarea._arrays import Array
from coarea._dates import is_zoned, moment
from coarea._labels import doubts, position
from coarea._warnings import warn

#: The names of some levels, such as asset and expiry, and each entry's labels in flat order.
Keys: TypeAlias = tuple[tuple[str, ...], tuple[tuple[Any, ...], ...]]
#: The label of a flat rate's or volatility's one bucket.
EVERY = "all"
#: The levels whose labels pick entries.
_NAMED = ("trade", "asset", "other")
#: The levels that have an axis each. Any others share the last.
_AXES = (*_NAMED, "spot", "vol")


def pandas(purpose: str = "to_frame") -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(f"{purpose} needs pandas: install the extra coarea[pandas]") from error
    return pd


def _is_ragged(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == object


def flat(values: Any) -> Array:
    return np.concatenate(values.ravel()) if _is_ragged(values) else np.asarray(values).ravel()


def in_rows(entries: Any, counts: Sequence[int]) -> Any:
    """Flat entries cut into rows of these lengths: a matrix if they are equal, and else ragged."""
    if len(set(counts)) == 1:
        return entries.reshape(len(counts), counts[0])
    rows = np.empty(len(counts), dtype=object)
    for i, row in enumerate(np.split(entries, np.cumsum(counts)[:-1])):
        rows[i] = row
    return rows


def shaped_like(entries: Any, values: Any) -> Any:
    if _is_ragged(values):
        return in_rows(entries, [len(row) for row in values.flat]).reshape(values.shape)
    return entries.reshape(np.shape(values)) if np.ndim(values) else entries.item()


def stacked(values: Sequence[Any]) -> Any:
    return np.stack(values) if _is_ragged(values[0]) else np.array(values)


def nested(values: Any) -> Any:
    """As plain lists."""
    return [nested(row) for row in values] if _is_ragged(values) else np.asarray(values).tolist()


def laid_out(levels: tuple[str, ...], keys: Sequence[tuple[Any, ...]]) -> tuple[Keys, Any]:
    """Each distinct key once, with any that fill up the axes, and an array of zeros for them."""
    axes = len(list(itertools.takewhile(_AXES.__contains__, levels)))
    labels = [list(dict.fromkeys(key[i] for key in keys)) for i in range(axes)]
    if axes == len(levels):
        return (levels, tuple(itertools.product(*labels))), np.zeros([len(x) for x in labels])
    rows: dict[tuple[Any, ...], set[Any]] = {head: set() for head in itertools.product(*labels)}
    for key in keys:
        rows[key[:axes]].add(key[axes:])
    # A yield's buckets come before those of cash dividends.
    kinds = {kind: i for i, kind in enumerate(dict.fromkeys(key[axes] for key in keys))}

    def rank(tail: tuple[Any, ...]) -> list[Any]:
        return [kinds[tail[0]] if levels[axes] == "kind" else 0, *map(_rank, tail)]

    ordered = tuple(head + tail for head, tails in rows.items() for tail in sorted(tails, key=rank))
    zeros = in_rows(np.zeros(len(ordered)), [len(tails) for tails in rows.values()])
    return (levels, ordered), zeros.reshape((*map(len, labels), *zeros.shape[1:]))


def position_of(index: Any, keys: Keys | None, values: Any) -> Any:
    """An index with each trade's or asset's label replaced by its position."""
    parts = index if isinstance(index, tuple) else (index,)
    given = [i for i, part in enumerate(parts) if part is not None and part is not Ellipsis]
    gap = next((i for i, part in enumerate(parts) if part is Ellipsis), len(parts))
    found = list(parts)
    for axis, i in enumerate(given):
        skipped = np.ndim(values) - len(given) if i > gap else 0
        found[i] = _along(parts[i], keys, axis + skipped)
    return tuple(found) if isinstance(index, tuple) else found[0]


def _along(part: Any, keys: Keys | None, axis: int) -> Any:
    if isinstance(part, list):
        return [_along(item, keys, axis) for item in part]
    if isinstance(part, slice | bool | np.bool_) or np.ndim(part) > 0:
        return part
    levels, entries = keys or ((), ())
    is_named = axis < len(levels) and levels[axis] in _NAMED
    labels = list(dict.fromkeys(key[axis] for key in entries)) if is_named else []
    if (found := position(part, labels)) is not None:
        warn(doubts(part, labels))
        return found
    if not isinstance(part, str):
        return part
    if not is_named and levels:
        raise KeyError(f"{part!r} is no position. to_frame() gives these entries by label")
    whose = "trades' names" if is_named and levels[axis] == "trade" else "assets' labels"
    raise KeyError(f"{part!r} is not among the {whose}: {labels}")


def entries_at(index: Any, values: Any) -> Any:
    """The flat positions of ``values[index]``."""
    return flat(shaped_like(np.arange(flat(values).size), values)[index])


def keys_at(index: Any, keys: Keys | None, values: Any) -> Keys | None:
    """The labels of ``values[index]``. An axis that the index takes away takes its level along."""
    if keys is None:
        return None
    levels, entries = keys
    kept = entries_at(index, values)
    parts = index if isinstance(index, tuple) else (index,)
    axes = np.ndim(values) + 1 if _is_ragged(values) else np.ndim(values)
    plain = not any(part is None or part is Ellipsis for part in parts)
    gone = [i for i, x in enumerate(parts[: axes - 1]) if plain and isinstance(x, int | np.integer)]
    stay = [i for i in range(len(levels)) if i not in gone]
    return tuple(levels[i] for i in stay), tuple(tuple(entries[k][i] for i in stay) for k in kept)


def spelled_label(label: object, digits: int = 6) -> str:
    if isinstance(label, float):
        return np.format_float_positional(
            label, max(digits, len(f"{abs(label):.0f}")), unique=False, fractional=False, trim="-"
        )
    return label.isoformat() if isinstance(label, dt.date) else str(label)


def _rank(label: Any) -> tuple[int, Any]:
    if isinstance(label, dt.date):
        return 1, moment(label).replace(tzinfo=None)
    return (2, label) if isinstance(label, str) else (0, label)


def in_order(labels: Iterable[Any]) -> list[Any]:
    """The distinct labels: numbers, then dates, then words, each kind sorted."""
    return sorted(set(labels), key=_rank)


@functools.cache
def _index_of_dates() -> Any:
    """A DatetimeIndex that also finds a plain date, which is the label that the user gave."""
    plain = pandas().DatetimeIndex

    def get_loc(self: Any, key: Any) -> Any:
        return plain.get_loc(self, moment(key) if type(key) is dt.date else key)

    def reduce(self: Any) -> Any:
        return plain(self).__reduce__()

    return type("DatetimeIndex", (plain,), {"get_loc": get_loc, "__reduce__": reduce})


def _level(name: str, labels: Sequence[Any]) -> Any:
    """Dates make a DatetimeIndex, unless only some have a zone."""
    pd = pandas()
    if labels and all(isinstance(x, dt.date) for x in labels):
        zones = {moment(x).tzinfo for x in labels}
        if len(zones) == 1 or all(map(is_zoned, labels)):
            moments = pd.to_datetime(list(map(moment, labels)), utc=len(zones) > 1)
            return _index_of_dates()(moments, name=name)
    return pd.Index(labels, name=name, tupleize_cols=False)


def _index(levels: Sequence[str], keys: Sequence[tuple[Any, ...]]) -> Any:
    columns = [_level(name, [key[i] for key in keys]) for i, name in enumerate(levels)]
    if len(levels) == 1:
        return columns[0]
    index = pandas().MultiIndex.from_arrays(columns)
    return index.set_levels(
        [_index_of_dates()(x) if x.dtype.kind == "M" else x for x in index.levels]
    )


def frame_of(value: Any, stderr: Any, keys: Keys | None, of_errors: bool) -> Any:
    values, errors = flat(value), flat(stderr)
    shape = np.shape(value) or (1,)
    levels, entries = keys or (("",) * len(shape), tuple(np.ndindex(shape)))
    if len(levels) < 2 or levels[-1] not in ("strike", "other", "vol"):
        return pandas().DataFrame({"value": values, "stderr": errors}, _index(levels, entries))
    rows = list(dict.fromkeys(key[:-1] for key in entries))
    columns = list(dict.fromkeys(key[-1] for key in entries))
    if levels[-1] == "strike":
        columns = in_order(columns)
    if levels[-2:] == ("expiry", "strike"):
        blocks = {block: i for i, block in enumerate(dict.fromkeys(row[:-1] for row in rows))}
        expiries = {label: i for i, label in enumerate(in_order(row[-1] for row in rows))}
        rows.sort(key=lambda row: (blocks[row[:-1]], expiries[row[-1]]))
    down, across = ({label: i for i, label in enumerate(axis)} for axis in (rows, columns))
    cells = [down[key[:-1]] for key in entries], [across[key[-1]] for key in entries]
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[cells] = 0
    np.add.at(grid, cells, errors if of_errors else values)  # a quote may be given twice
    name = "asset" if levels[-1] == "other" else levels[-1]
    return pandas().DataFrame(grid, _index(levels[:-1], rows), _index([name], list(zip(columns))))
