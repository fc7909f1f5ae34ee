"""Plots of a book's scenarios and of its profit, which `coarea.plot` exports."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from coarea._pricing.desk.explain import TERMS, Explanation
from coarea._pricing.desk.scenarios import Scenarios, percent
from coarea._smile_plots import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More cells than this leave no room for their numbers.
_MOST_NUMBERS = 150
# Beyond this share of the largest change, a cell is too dark for black text.
_DARK = 0.6
_GAIN, _LOSS, _WHOLE = "#2166ac", "#b2182b", "0.35"


def _amount(value: float, largest: float) -> str:
    """To three figures of the largest amount shown."""
    decimals = max(0, 2 - int(np.floor(np.log10(largest))))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def scenarios(result: Scenarios, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A heat map of a book's change in value. A number in brackets is within noise.

    Parameters
    ----------
    result : Scenarios
        From `coarea.scenarios`.
    level : float, default 0.95
        A change is within noise if its confidence interval at this level holds zero.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Examples
    --------
    >>> import coarea as ca
    >>> model, call = ca.BlackScholes(100, 0.0, 0.2), ca.European(100, 1.0)
    >>> ca.plot.scenarios(ca.scenarios(model, call, [-0.1, 0, 0.1], [0, 0.05])).get_xlabel()
    'spot'
    """
    if not isinstance(result, Scenarios):
        raise TypeError(f"result must come from coarea.scenarios, got {type(result).__name__}")
    across, up = np.argsort(result.spot), np.argsort(result.vol)
    cells = np.ix_(across, up)
    values = result.change.value[cells]
    low, high = (bound[cells] for bound in result.change.interval(level))
    largest = float(np.nanmax(np.abs(values), initial=0.0)) or 1.0
    ax = axes_or_new(ax)
    image = ax.imshow(
        values.T, cmap="RdBu", vmin=-largest, vmax=largest, origin="lower", aspect="auto"
    )
    if values.size <= _MOST_NUMBERS:
        for (i, j), value in np.ndenumerate(values):
            text = _amount(value, largest)
            text = f"({text})" if low[i, j] < 0 < high[i, j] else text
            colour = "white" if abs(value) > _DARK * largest else "black"
            ax.text(i, j, text, ha="center", va="center", color=colour, fontsize="small")
    ax.set_xticks(range(len(across)), [percent(result.spot[i]) for i in across])
    ax.set_yticks(range(len(up)), [percent(result.vol[j]) for j in up])
    ax.set(xlabel="spot", ylabel="volatility")
    ax.figure.colorbar(image, ax=ax, label="change in value")
    return ax


def explain(result: Explanation, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A waterfall from each term of a book's profit to the whole, with their intervals.

    Parameters
    ----------
    result : Explanation
        From `coarea.explain`. A term whose market did not move is left out.
    level : float, default 0.95
        Of the confidence intervals.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Examples
    --------
    >>> import coarea as ca
    >>> before, after = ca.BlackScholes(100, 0.0, 0.2), ca.BlackScholes(98, 0.0, 0.21)
    >>> ca.plot.explain(ca.explain(ca.European(100, 1.0), before, after)).get_ylabel()
    'profit'
    """
    if not isinstance(result, Explanation):
        raise TypeError(f"result must come from coarea.explain, got {type(result).__name__}")
    names = [*(term for term in TERMS if result[term].value != 0), "unexplained", "actual"]
    estimates = [result[name] for name in names]
    values = np.array([estimate.value for estimate in estimates])
    widths = [estimate.interval(level)[1] - estimate.value for estimate in estimates]
    bottoms = np.append(np.cumsum(values[:-1]) - values[:-1], 0.0)
    colours = [_GAIN if value >= 0 else _LOSS for value in values[:-1]] + [_WHOLE]
    ax = axes_or_new(ax)
    ax.use_sticky_edges = False
    bars = ax.bar(names, values, bottom=bottoms, yerr=widths, color=colours)
    largest = float(np.abs(values).max()) or 1.0
    ax.bar_label(bars, [_amount(value, largest) for value in values], padding=2, fontsize="small")
    for left, right in itertools.pairwise(range(len(names))):
        ax.hlines(bottoms[left] + values[left], left, right, color="0.6", linewidth=0.6, zorder=0)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.margins(y=0.1)
    ax.tick_params(axis="x", labelrotation=30)
    ax.set(ylabel="profit")
    return ax
