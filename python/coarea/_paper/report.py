"""Prints the recomputed tables beside the paper's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Any

from coarea._text import text_table


def agrees(recomputed: float, printed: float) -> bool:
    """Within 15% of the printed figure, plus its rounding."""
    return abs(recomputed - printed) <= 0.15 * printed + 0.05


def _shown(recomputed: float, printed: float | None) -> str:
    figure = (
        "exact"
        if recomputed < 1e-10
        else f"{recomputed:.0f}"
        if recomputed >= 100
        else f"{recomputed:.3g}"
    )
    if printed is None:
        return figure
    return f"{'' if agrees(recomputed, printed) else '*'}{figure} ({printed:g})"


def tables(cells: Iterable[Any], row_names: Sequence[str]) -> list[str]:
    """A cell's fields are its table's title, its row, its method and its two figures."""
    grouped: dict[str, dict[tuple[str, ...], dict[str, str]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    for cell in cells:
        *place, method, recomputed, printed = astuple(cell)
        title, row = place[: -len(row_names)], place[-len(row_names) :]
        grouped[", ".join(title)][tuple(map(str, row))][method] = _shown(recomputed, printed)
    return [
        f"{title}\n"
        + text_table(
            [[*row_names, *next(iter(rows.values()))]]
            + [[*row, *shown.values()] for row, shown in rows.items()]
        )
        for title, rows in grouped.items()
    ]
