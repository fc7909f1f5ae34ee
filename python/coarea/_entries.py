"""The entries of an array-valued estimate: their labels, and their layout in a table.

An array is either of numbers, or *ragged*: an array of arrays of different lengths.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from coarea._arrays import Array
from coarea._dates import moment

#: The names of some levels, such as asset and expiry, and each entry's labels in flat order.
Keys: TypeAlias = tuple[tuple[str, ...], tuple[tuple[Any, ...], ...]]


def pandas(purpose: str = "to_frame") -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(f"{purpose} needs pandas: install the extra coarea[pandas]") from error
    return pd


def _is_ragged(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == object


def flat(values: Any) -> Array:
    return np.concatenate(values.ravel()) if _is_ragged(values) else np.ravel(values)


def in_rows(entries: Any, counts: Sequence[int]) -> Any:
    """Flat entries cut into rows of these lengths: a matrix if they are equal, and else ragged."""
    if len(set(counts)) == 1:
        return entries.reshape(len(counts), -1)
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


def position_of(index: Any, keys: Keys | None) -> Any:
    """An index with each asset's label replaced by its position."""
    if isinstance(index, tuple):
        return tuple(position_of(part, keys) for part in index)
    if not isinstance(index, str):
        return index
    levels, entries = keys or ((), ())
    level = next((i for i, name in enumerate(levels) if name in ("asset", "other")), None)
    assets = [] if level is None else list(dict.fromkeys(key[level] for key in entries))
    if index not in assets:
        raise KeyError(f"{index!r} is not among the assets' labels: {assets}")
    return assets.index(index)


def keys_at(index: Any, keys: Keys | None, values: Any) -> Keys | None:
    """The labels of ``values[index]``. An axis that the index takes away takes its level along."""
    if keys is None:
        return None
    levels, entries = keys
    kept = flat(shaped_like(np.arange(len(entries)), values)[index])
    parts = index if isinstance(index, tuple) else (index,)
    axes = np.ndim(values) + _is_ragged(values)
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


def in_order(labels: Iterable[Any]) -> list[Any]:
    """The distinct labels: numbers, then dates, then words, each kind sorted."""

    def rank(label: Any) -> tuple[int, Any]:
        if isinstance(label, dt.date):
            return 1, moment(label).replace(tzinfo=None)
        return (2, label) if isinstance(label, str) else (0, label)

    return sorted(set(labels), key=rank)


def _index(levels: Sequence[str], keys: Sequence[tuple[Any, ...]]) -> Any:
    if len(levels) == 1:
        return pandas().Index([key[0] for key in keys], name=levels[0], tupleize_cols=False)
    return pandas().MultiIndex.from_tuples(keys, names=levels)


def frame_of(value: Any, stderr: Any, keys: Keys | None, of_errors: bool) -> Any:
    values, errors = flat(value), flat(stderr)
    shape = np.shape(value) or (1,)
    levels, entries = keys or (("",) * len(shape), tuple(np.ndindex(shape)))
    if len(levels) < 2 or levels[-1] not in ("strike", "other"):
        return pandas().DataFrame({"value": values, "stderr": errors}, _index(levels, entries))
    rows = list(dict.fromkeys(key[:-1] for key in entries))
    columns = list(dict.fromkeys(key[-1] for key in entries))
    if levels[-1] == "strike":
        columns = in_order(columns)
        blocks = {block: i for i, block in enumerate(dict.fromkeys(row[:-1] for row in rows))}
        expiries = {label: i for i, label in enumerate(in_order(row[-1] for row in rows))}
        rows.sort(key=lambda row: (blocks[row[:-1]], expiries[row[-1]]))
    down, across = ({label: i for i, label in enumerate(axis)} for axis in (rows, columns))
    cells = [down[key[:-1]] for key in entries], [across[key[-1]] for key in entries]
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[cells] = 0
    np.add.at(grid, cells, errors if of_errors else values)  # a quote may be given twice
    name = "asset" if levels[-1] == "other" else "strike"
    return pandas().DataFrame(grid, _index(levels[:-1], rows), _index([name], list(zip(columns))))
