"""Tables of Greeks, each with its error and its unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from coarea._entries import flat, spelled_label
from coarea._estimate import Estimate
from coarea._pricing.greek_table import GREEKS
from coarea._pricing.results.display import is_bucketed, shape_of
from coarea._report import markup
from coarea._report.markup import Markup, estimate, side_by_side, table, with_unit, words
from coarea._report.terms import spelled

# By a Greek's unit: the move that a desk quotes it for, and that move's size in the unit.
_MOVES = {
    "per unit of volatility": ("a point", 0.01),
    "per unit of rate": ("a basis point", 1e-4),
    "per year": ("a day", 1 / 365),
}


def _unit(greek: str) -> str:
    return GREEKS[greek].unit if greek in GREEKS else ""


def _titled(greek: str) -> Markup:
    return with_unit(greek.replace("_", " "), _unit(greek))


def _by_axes(result: Any, axes: int) -> dict[str, Estimate]:
    """In order, but with a variant such as delta_sticky_strike after its Greek."""
    families = list(dict.fromkeys(name.partition("_")[0] for name in result))
    names = sorted(result, key=lambda name: families.index(name.partition("_")[0]))
    return {x: result[x] for x in names if not is_bucketed(x) and np.ndim(result[x].value) == axes}


def _scalars(result: Any) -> list[Markup]:
    rows = []
    for name, found in _by_axes(result, 0).items():
        move, size = _MOVES.get(_unit(name), ("", 0.0))
        numbers = markup.value_and_error(found.value, found.stderr)
        scaled, _ = markup.value_and_error(found.value * size, found.stderr * size)
        desk = f"{scaled} for {move}" if move else ""
        rows.append([name.replace("_", " "), *numbers, words(_unit(name)), words(desk)])
    header = ["", "value", "error", words("unit", "th"), words("that is", "th")]
    return [table("", header, rows)] if rows else []


def _vectors(result: Any, assets: Sequence[str]) -> list[Markup]:
    found = _by_axes(result, 1)
    rows = [
        [asset, *(estimate(x.value[i], x.stderr[i]) for x in found.values())]
        for i, asset in enumerate(assets if found else ())
    ]
    return [table("", ["asset", *map(_titled, found)], rows)] if rows else []


def _matrices(result: Any, assets: Sequence[str]) -> list[Markup]:
    tables = []
    for name, found in _by_axes(result, 2).items():
        beside = 1 if shape_of(name) == "by_pair" else 0  # that has no diagonal
        rows = [
            [
                asset,
                *(
                    estimate(found.value[i, j], found.stderr[i, j]) if j + beside <= i else ""
                    for j in range(len(assets) - beside)
                ),
            ]
            for i, asset in enumerate(assets)
        ]
        header = ["", *assets[: len(assets) - beside]]
        tables.append(table(_titled(name), header, rows[beside:]))
    return tables


def greeks(result: Any, assets: Sequence[str]) -> list[Markup]:
    return [
        side_by_side([*_scalars(result), *_vectors(result, assets)]),
        side_by_side(_matrices(result, assets)),
    ]


def buckets(result: Any) -> list[Markup]:
    """A table for each Greek that runs over pillars, dividends or dates."""
    tables = []
    for name, found in result.items():
        if is_bucketed(name) and name != "vega_buckets":
            levels, keys = found._keys or ((), ())
            entries = zip(keys, flat(found.value), flat(found.stderr), strict=True)
            rows = [[", ".join(map(spelled, key)), estimate(*pair)] for key, *pair in entries]
            tables.append(table(_titled(name), [", ".join(levels), "value"], rows))
    return tables


def by_row(kind: str, rows: Sequence[tuple[str, Any]], has_total: bool) -> list[Markup]:
    """For a book or a ladder: the scalar Greeks, then a table for each that runs over assets."""
    scalars = list(dict.fromkeys(name for _, row in rows for name in _by_axes(row, 0)))
    lines = [
        [label, *(estimate(row[x].value, row[x].stderr) if x in row else "" for x in scalars)]
        for label, row in rows
    ]
    tables = (
        [table("", [kind, *map(_titled, scalars)], lines, has_total=has_total)] if scalars else []
    )
    last = rows[-1][1]
    for name in [*_by_axes(last, 1), *(x for x in _by_axes(last, 2) if shape_of(x) != "by_pair")]:
        cells = [_own_entries(row, name) for _, row in rows]
        assets = list(dict.fromkeys(asset for own in reversed(cells) for asset in own))
        lines = [
            [label, *(own.get(asset, "") for asset in assets)]
            for (label, _), own in zip(rows, cells, strict=True)
        ]
        tables.append(table(_titled(name), [kind, *assets], lines, has_total=has_total))
    return [side_by_side([x]) for x in tables]


def _own_entries(row: Any, name: str) -> dict[str, Markup]:
    """Each asset's entry, which in a matrix is on the diagonal. An exact 0 is left blank."""
    if name not in row or np.ndim(row[name].value) == 0:
        return {}
    values, errors = (np.diag(x) if x.ndim == 2 else x for x in (row[name].value, row[name].stderr))
    entries = zip(asset_names(row, len(values)), values, errors, strict=True)
    return {asset: estimate(x, error) if x or error else Markup("–") for asset, x, error in entries}


def asset_names(result: Any, count: int) -> list[str]:
    return [spelled_label(x) for x in result.assets or ()] or [f"asset {i}" for i in range(count)]
