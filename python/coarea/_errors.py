"""The errors of weighted sums of estimates.

The core splits each sampling error among up to 32 independent groups of paths. The parts of runs
from one seed add group by group, and the scatter of their sums is the error of the sum. Runs from
different seeds are independent. A numerical error may have either sign, so it adds in full.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from coarea._arrays import Array

#: The part of each entry's error that adds in full, and the rest by entry and group, for each
#: stream of random numbers. It is made of plain types, since it is pickled.
Split: TypeAlias = tuple[Array, dict[Hashable, Array]]

# Fewer groups say too little of how errors cancel. Errors are then added, which is an upper bound.
_LEAST_GROUPS = 8


class Addend(NamedTuple):
    """Errors, each with its weight and the entry of the sum that it goes to."""

    stderr: Array
    split: Split | None
    weights: Array
    targets: Any


class Summed(NamedTuple):
    stderr: Array
    degrees_of_freedom: float
    split: Split


def entries_of(split: Split | None, entries: Any, factor: float = 1.0) -> Split | None:
    """The split of some entries, times a factor."""
    if split is None:
        return None
    added, streams = split
    return abs(factor) * added[entries], {k: factor * x[entries] for k, x in streams.items()}


def joined(splits: Sequence[Any]) -> Split | None:
    """One split from several of the same streams, or None from Nones."""
    if splits[0] is None:
        return None
    streams = {key: np.concatenate([split[1][key] for split in splits]) for key in splits[0][1]}
    return np.concatenate([split[0] for split in splits]), streams


class _Stream:
    """The sum of the errors that come from one stream of random numbers."""

    def __init__(self, size: int, groups: int) -> None:
        self.parts, self._unbiased = np.zeros((2, size, groups))
        self.unsplit = np.zeros(size)
        self.fewest_groups = np.full(size, math.inf)

    def add(self, parts: Array, addend: Addend) -> Any:
        """Returns which of the entries have enough groups."""
        groups = np.count_nonzero(parts, axis=1)
        usable = (groups >= _LEAST_GROUPS) & (addend.stderr > 0) & (addend.weights != 0)
        weighted = (usable * addend.weights)[:, None] * parts
        # An entry's parts sum to zero, which takes one degree of freedom from their scatter.
        correction = np.sqrt(groups / np.maximum(groups - 1, 1))
        cells = (addend.targets[:, None] * parts.shape[1] + np.arange(parts.shape[1])).ravel()
        np.add.at(self.parts.reshape(-1), cells, weighted.ravel())
        np.add.at(self._unbiased.reshape(-1), cells, (correction[:, None] * weighted).ravel())
        np.minimum.at(self.fewest_groups, addend.targets, np.where(usable, groups, math.inf))
        return usable

    def stderr(self) -> Array:
        scatter: Array = np.linalg.norm(self._unbiased, axis=1)
        return scatter + self.unsplit


def summed(addends: Iterable[Addend], size: int) -> Summed:
    """The errors of so many sums."""
    streams: dict[Hashable, _Stream] = {}
    added, in_full, uncertain_terms = np.zeros((3, size))
    for addend in addends:
        stderr, split, weights, targets = addend
        own_added, own_streams = split or (stderr, {})
        np.add.at(added, targets, np.abs(weights) * own_added)
        np.add.at(in_full, targets, np.abs(weights) * stderr)
        np.add.at(uncertain_terms, targets, weights * stderr != 0)
        unsplit = np.abs(weights) * np.maximum(stderr - own_added, 0)
        for key, parts in own_streams.items():
            if key not in streams:
                streams[key] = _Stream(size, parts.shape[1])
            unsplit[streams[key].add(parts, addend)] = 0
        first = next(iter(own_streams), None)
        np.add.at(added if first is None else streams[first].unsplit, targets, unsplit)

    sampled = np.sqrt(sum(stream.stderr() ** 2 for stream in streams.values()))
    several = uncertain_terms > 1
    groups = min(
        (x.fewest_groups[several].min(initial=math.inf) for x in streams.values()), default=math.inf
    )
    return Summed(
        np.where(several, sampled + added, in_full),
        float(groups) - 1,
        (
            sum((x.unsplit for x in streams.values()), added),
            {k: x.parts for k, x in streams.items()},
        ),
    )
