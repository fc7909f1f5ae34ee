"""Sums and columns of several results, whose entries are matched by their labels."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from coarea._entries import EVERY, Keys, flat, laid_out, stacked
from coarea._estimate import Estimate, Term, weighted_sum
from coarea._pricing.results.display import shape_of
from coarea._pricing.results.results import Greeks
from coarea._warnings import warn

_BY_ASSET = {"by_asset": 1, "by_quote": 1, "by_dividend": 1, "by_two_assets": 2, "by_pair": 2}


def assets_of(rows: Sequence[Greeks]) -> tuple[Hashable, ...] | None:
    return tuple(dict.fromkeys(label for row in rows for label in row.assets or ())) or None


def _keys(estimate: Estimate) -> Keys:
    shape = np.shape(estimate.value)
    return estimate._keys or (("asset", "other")[: len(shape)], tuple(np.ndindex(shape)))


def _by_asset(row: Greeks, name: str, assets: tuple[Hashable, ...] | None) -> Keys:
    """A row's labels, beginning with the assets' own if any row has them."""
    levels, keys = _keys(row[name])
    axes = _BY_ASSET.get(shape_of(name), 0)
    has_assets = levels[:1] == ("asset",)
    if assets is None or axes == 0 or (has_assets and row.assets):
        return levels, keys
    if not has_assets:
        levels, keys = ("asset", "other")[:axes] + levels, tuple((0,) * axes + key for key in keys)
    labels = row.assets or assets
    if len({key[0] for key in keys}) != len(labels):
        raise ValueError(f"rows must label their assets, to be matched with {list(assets)}")
    if row.assets is None:
        warn([f"a row's assets have no labels, so they are taken for {list(assets)}, in order"])
    return levels, tuple((*(labels[i] for i in key[:axes]), *key[axes:]) for key in keys)


def _aligned(rows: Sequence[Greeks], name: str) -> tuple[Keys | None, Any, list[Any]]:
    """The labels of all the rows' entries, an array of their shape, and each row's places in it."""
    first = rows[0][name]

    def layout(row: Greeks) -> object:
        return row.assets, row[name]._keys, getattr(row[name].value, "shape", ())

    expected = layout(rows[0])
    if all(layout(row) == expected for row in rows):
        return first._keys, first.value, [np.arange(flat(first.value).size)] * len(rows)
    assets = assets_of(rows)
    own = [_by_asset(row, name, assets) for row in rows]
    levels = max((levels for levels, _ in own), key=len)
    if any(x != levels[: len(x)] or (levels[:1] == ("asset",) and not x) for x, _ in own):
        raise ValueError(f"rows must label their assets, since {name} differs in its shape")
    if not levels:
        return None, first.value, [np.zeros(1, dtype=int)] * len(rows)
    # A flat volatility has no strikes.
    padded = [[key + (EVERY,) * (len(levels) - len(key)) for key in keys] for _, keys in own]
    keys, like = laid_out(levels, [key for keys in padded for key in keys])
    place = {key: i for i, key in enumerate(keys[1])}
    return keys, like, [np.array([place[key] for key in keys], dtype=int) for keys in padded]


def total_of(rows: Sequence[Greeks], name: str) -> Estimate:
    keys, like, places = _aligned(rows, name)
    terms = [Term(row[name], targets=own) for row, own in zip(rows, places, strict=True)]
    return weighted_sum(terms, like, keys)


def column_of(rows: Sequence[Greeks], name: str, level: str, index: Sequence[Hashable]) -> Estimate:
    """With a first axis over the rows. A row has 0 for an entry that only others have."""
    keys, like, places = _aligned(rows, name)
    size = flat(like).size
    terms = [Term(row[name], targets=i * size + places[i]) for i, row in enumerate(rows)]
    levels, entries = keys or _keys(rows[0][name])
    labelled = (level, *levels), tuple((label, *key) for label in index for key in entries)
    return weighted_sum(terms, stacked([like] * len(rows)), labelled)
