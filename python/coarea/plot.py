"""Plots. They need the extra ``coarea[plot]``."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from coarea._arguments import is_sequence, path_count, seed_value
from coarea._arrays import items
from coarea._book_plots import explain, scenarios
from coarea._entries import EVERY, in_order, spelled_label
from coarea._estimate import Estimate
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.greeks import greeks
from coarea._pricing.market.model import Model
from coarea._pricing.results.results import Greeks
from coarea._pricing.results.table import GreeksTable
from coarea._pricing.valuation import Valuation
from coarea._smile_plots import axes_or_new, local_vol, smiles
from coarea._text import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "explain", "ladder", "local_vol", "scenarios", "smiles", "vega_map"]

_MOST_TICKS = 15


def _scalar(result: Greeks, greek: str) -> Estimate:
    scalars = result._scalars()
    by_position = re.fullmatch(r"(\w+)\[(\d+(?:,\d+)?)\]", str(greek))
    if by_position and result.assets and greek not in scalars:
        labels = dict(enumerate(map(spelled_label, result.assets)))
        named = (labels.get(int(i), i) for i in by_position[2].split(","))
        greek = f"{by_position[1]}[{','.join(named)}]"
    if not isinstance(greek, str) or greek not in scalars:
        raise ValueError(f"greek must be one of {', '.join(scalars)}, got {greek!r}")
    return scalars[greek]


def ladder(
    table: GreeksTable,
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
    level : float, default 0.95
        Of the band.
    label : str, optional
        For the legend.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Examples
    --------
    >>> import coarea as ca
    >>> table = ca.ladder(ca.BlackScholes(100, 0.05, 0.3), ca.Digital(100, 1.0), [90, 100, 110])
    >>> ca.plot.ladder(table, "delta").get_xlabel()
    'spot'
    """
    if not isinstance(table, GreeksTable) or table.spots is None:
        raise TypeError(f"table must come from coarea.ladder, got {type(table).__name__}")
    order = np.argsort(table.spots)
    spots = np.asarray(table.spots)[order]
    estimates = [_scalar(table.rows[i], greek) for i in order]
    low, high = zip(*(estimate.interval(level) for estimate in estimates), strict=True)
    ax = axes_or_new(ax)
    (line,) = ax.plot(spots, [estimate.value for estimate in estimates], label=label)
    ax.fill_between(spots, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel="spot", ylabel=literal(greek))
    if label is not None:
        ax.legend()
    return ax


def convergence(
    model: Model,
    contract: Contract,
    greek: str,
    *,
    methods: Iterable[str] = ("auto", "cov", "lr", "bump"),
    paths: Iterable[float] = (2**12, 2**14, 2**16, 2**18),
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One Greek's standard error against the path count, for each method.

    Parameters
    ----------
    model, contract : Model, Contract
        As for `coarea.greeks`.
    greek : str
        Such as ``"gamma"``, or ``"gamma[0,1]"`` with several assets.
    methods : sequence of str, default ("auto", "cov", "lr", "bump")
        The error of ``"bump"`` leaves out its bias.
    paths : sequence of int, default (2¹², 2¹⁴, 2¹⁶, 2¹⁸)
        The path counts to try.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        Those of `coarea.greeks`.

    Examples
    --------
    >>> import coarea as ca
    >>> model, option = ca.BlackScholes(100, 0.05, 0.3), ca.AsianDigital(100, 1.0, 4)
    >>> ca.plot.convergence(model, option, "delta", paths=[8192, 32768], seed=1).get_ylabel()
    'standard error of delta'
    """
    if is_sequence(contract):
        raise TypeError("contract must be one Contract, got a sequence")
    counts = [path_count(count) for count in items("paths", paths, 100)]
    options |= {"which": str(greek).split("[")[0], "seed": seed_value(options.get("seed"))}
    names: tuple[Any, ...] = items("methods", methods, 100)
    errors = {
        method: [
            _scalar(greeks(model, contract, method=method, paths=count, **options), greek).stderr
            for count in counts
        ]
        for method in names
    }
    ax = axes_or_new(ax)
    for method, stderrs in errors.items():
        exact = max(stderrs, default=0) == 0
        note = " (exact)" if exact else " (bias not shown)" if method == "bump" else ""
        ax.plot(
            counts,
            np.full(len(counts), np.nan) if exact else stderrs,
            marker="o",
            label=f"{method}{note}",
        )
    ax.set(xscale="log", yscale="log", xlabel="paths", ylabel=f"standard error of {literal(greek)}")
    ax.legend()
    return ax


def vega_map(
    result: Greeks,
    asset: int | str | None = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Vega by expiry and strike, for one point of volatility. A dot marks a cell within noise.

    Parameters
    ----------
    result : Greeks
        With ``vega_buckets`` among its Greeks; for a list of trades, the table's ``total``.
    asset : int or str, optional
        A position or label. By default the first.
    level : float, default 0.95
        A cell is within noise if its confidence interval at this level holds zero.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.BlackScholes(100, 0.0, ca.VolCurve.from_implied([0.5, 1], [0.2, 0.2]))
    >>> g = ca.greeks(model, ca.Asian(100, 1.0, 12), which="vega_buckets", seed=1)
    >>> ca.plot.vega_map(g).get_ylabel()
    'expiry'
    """
    if not isinstance(result, Greeks) or "vega_buckets" not in result:
        raise TypeError("result must come from coarea.greeks, with 'vega_buckets' in which")
    buckets, title = result.vega_buckets, ""
    count = len(buckets.value) if _has_assets(buckets) else 1
    index = Valuation(None, result.assets, count).asset(asset)
    if _has_assets(buckets):
        buckets = buckets._at(index)
        title = str(result.assets[index]) if result.assets else f"asset {index}"
    keys = [(*key, EVERY)[:2] for key in (buckets._keys or ((), ()))[1]]
    expiries, strikes = (in_order(labels) for labels in zip(*keys, strict=True))
    cells = [expiries.index(key[0]) for key in keys], [strikes.index(key[1]) for key in keys]
    low, high = buckets.interval(level)
    values, widths = np.zeros((2, len(expiries), len(strikes)))
    np.add.at(values, cells, buckets.value / 100)
    np.add.at(widths, cells, (high - low) / 200)
    quoted = np.zeros(values.shape, dtype=bool)
    quoted[cells] = True

    ax = axes_or_new(ax)
    from matplotlib.colors import FuncNorm

    # Colour follows the square root, or one large cell would wash out the rest.
    largest = np.abs(values).max() or 1.0
    root = FuncNorm(
        (lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda x: x * np.abs(x)), -largest, largest
    )
    shown = np.where(quoted, values, np.nan)
    image = ax.imshow(shown, cmap="RdBu", norm=root, origin="lower", aspect="auto")
    ax.set_facecolor("0.8")
    rows, columns = np.nonzero(quoted & (np.abs(values) <= widths) & (widths > 0))
    size = min(14.0, 400 / max(values.shape))
    ax.scatter(columns, rows, s=size, color="0.3", linewidths=0, label="within noise")
    for axis, labels in ((ax.xaxis, strikes), (ax.yaxis, expiries)):
        ticks = range(0, len(labels), math.ceil(len(labels) / _MOST_TICKS))
        axis.set_ticks(ticks, [spelled_label(labels[i], digits=4) for i in ticks])
    ax.tick_params(axis="x", labelrotation=90)
    notes = {"• within noise": len(rows) > 0, "grey: no quote": not quoted.all()}
    ax.set(xlabel="strike", ylabel="expiry")
    ax.set_title(literal(title), loc="left")
    ax.set_title(
        ", ".join(note for note, applies in notes.items() if applies),
        loc="right",
        fontsize="small",
        color="0.3",
    )
    ax.figure.colorbar(image, ax=ax, label="value of 1 point of volatility")
    return ax


def _has_assets(buckets: Estimate) -> bool:
    return buckets._keys is not None and buckets._keys[0][0] == "asset"
