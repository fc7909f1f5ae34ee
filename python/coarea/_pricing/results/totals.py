"""Sums of estimates that share their paths, and so their errors.

The core splits each estimate's error among up to 32 independent groups of paths. The parts of runs
from one seed add group by group, and the scatter of their sums is the error of the total.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from coarea._arrays import Array
from coarea._entries import flat, shaped_like
from coarea._estimate import Estimate

if TYPE_CHECKING:
    from coarea._pricing.results.results import Greeks

#: Whether the groups are replicates, and each Greek's parts by entry and group. Replicates and
#: slices of one stream draw different numbers.
Split: TypeAlias = tuple[bool, dict[str, Array]]

# Fewer groups say too little of how errors cancel. Errors are then added, which is an upper bound.
_LEAST_GROUPS = 8


def _error(parts: Array, stderr: Array) -> tuple[Array, float]:
    """Of the sums along the first axis of parts[term, entry, group], with degrees of freedom."""
    groups = np.count_nonzero(parts, axis=2)
    alone = np.count_nonzero(stderr, axis=0) <= 1
    usable = (groups >= _LEAST_GROUPS) & (stderr > 0) & ~alone
    # A term's parts sum to zero, which takes one degree of freedom from their scatter.
    scale = np.sqrt(usable * groups / np.maximum(groups - 1, 1))
    scatter = np.linalg.norm(np.einsum("te,teg->eg", scale, parts), axis=1)
    freedom = float(groups[usable].min() - 1) if usable.any() else math.inf
    return scatter + np.sum(stderr * ~usable, axis=0), freedom


def _parts(row: Greeks, name: str) -> Array:
    if row._split is None:
        return np.zeros((flat(row[name].value).size, 1))
    return row._split[1][name]


def error_of_sum(row: Greeks, name: str, entries: Sequence[int]) -> float:
    """The standard error of the sum of some entries of one Greek."""
    stderr = flat(row[name].stderr)[entries]
    return float(_error(_parts(row, name)[entries][:, None], stderr[:, None])[0][0])


def _streams(rows: Sequence[Greeks]) -> list[list[Greeks]]:
    """The rows in sets that are independent of one another."""
    streams: dict[object, list[Greeks]] = {}
    known = all(row._split is not None for row in rows)
    for row in rows:
        streams.setdefault(known and (row.seed, row._split and row._split[0]), []).append(row)
    return list(streams.values())


def total_of(rows: Sequence[Greeks], name: str) -> Estimate:
    first = rows[0][name]
    variance = np.zeros(flat(first.value).size)
    freedom = min(row[name].degrees_of_freedom for row in rows)
    for stream in _streams(rows):
        parts = np.stack(np.broadcast_arrays(*(_parts(row, name) for row in stream)))
        error, degrees = _error(parts, np.array([flat(row[name].stderr) for row in stream]))
        variance += error**2
        freedom = min(freedom, degrees)
    value = np.sum([flat(row[name].value) for row in rows], axis=0)
    value, stderr = (shaped_like(x, first.value) for x in (value, np.sqrt(variance)))
    return Estimate(value, stderr, freedom, _keys=first._keys)


def sum_of_splits(rows: Sequence[Greeks]) -> Split | None:
    """The total's own split, if the rows' groups are the same."""
    if rows[0]._split is None or len(_streams(rows)) > 1 or any(x._split is None for x in rows):
        return None
    sums = {name: np.sum([_parts(row, name) for row in rows], axis=0) for name in rows[0]}
    return rows[0]._split[0], sums
