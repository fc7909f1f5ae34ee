"""Plots. They need the extra ``coarea[plot]``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

import coarea as ca
from coarea._arguments import is_sequence, path_count, seed_value
from coarea._arrays import items

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "ladder"]


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need Matplotlib: install the extra coarea[plot]") from error
    return pyplot.subplots(layout="constrained")[1]


def _scalar(result: ca.Greeks, greek: str) -> ca.Estimate:
    scalars = result._scalars()
    if not isinstance(greek, str) or greek not in scalars:
        raise ValueError(f"greek must be one of {', '.join(scalars)}, got {greek!r}")
    return scalars[greek]


def ladder(
    table: ca.GreeksTable,
    greek: str,
    *,
    level: float = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One Greek against spot, with its confidence band.

    Parameters
    ----------
    table : GreeksTable
        From `coarea.ladder`.
    greek : str
        Such as ``"gamma"``, or ``"gamma[0,1]"`` with several assets.
    level : float
        Of the band.
    label : str, optional
        For the legend.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    """
    if not isinstance(table, ca.GreeksTable) or table.spots is None:
        raise TypeError(f"table must come from coarea.ladder, got {type(table).__name__}")
    order = np.argsort(table.spots)
    spots = np.asarray(table.spots)[order]
    estimates = [_scalar(table.rows[i], greek) for i in order]
    low, high = zip(*(estimate.interval(level) for estimate in estimates), strict=True)
    ax = _axes(ax)
    (line,) = ax.plot(spots, [estimate.value for estimate in estimates], label=label)
    ax.fill_between(spots, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel="spot", ylabel=greek)
    if label is not None:
        ax.legend()
    return ax


def convergence(
    model: ca.Model,
    contract: ca.Contract,
    greek: str,
    *,
    methods: Iterable[str] = ("auto", "cov", "lr", "bump"),
    paths: Iterable[float] = (2**12, 2**14, 2**16, 2**18),
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One Greek's standard error against the path count, for each method.

    The error of ``"bump"`` leaves out its bias. Other arguments go to `coarea.greeks`.
    """
    if is_sequence(contract):
        raise TypeError("contract must be one Contract, got a sequence")
    counts = [path_count(count) for count in items("paths", paths, 100)]
    options |= {"which": str(greek).split("[")[0], "seed": seed_value(options.get("seed"))}
    names: tuple[Any, ...] = items("methods", methods, 100)
    errors = {
        method: [
            _scalar(ca.greeks(model, contract, method=method, paths=count, **options), greek).stderr
            for count in counts
        ]
        for method in names
    }
    ax = _axes(ax)
    for method, stderrs in errors.items():
        exact = max(stderrs, default=0) == 0
        note = " (exact)" if exact else " (bias not shown)" if method == "bump" else ""
        ax.plot(
            counts,
            np.full(len(counts), np.nan) if exact else stderrs,
            marker="o",
            label=f"{method}{note}",
        )
    ax.set(xscale="log", yscale="log", xlabel="paths", ylabel=f"standard error of {greek}")
    ax.legend()
    return ax
