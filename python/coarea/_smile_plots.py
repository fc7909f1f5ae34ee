"""Plots of a fitted model, which `coarea.plot` exports."""

from __future__ import annotations

import datetime as dt
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from coarea._arguments import is_sequence
from coarea._dates import Date, spelled, times
from coarea._entries import spelled_label
from coarea._pricing.market.local_volatility import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 6
_MOST_IN_LEGEND = 14


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need Matplotlib: install the extra coarea[plot]") from error
    return pyplot.subplots(layout="constrained")[1]


def live_quotes(model: object, asset: int | str, today: object) -> tuple[Any, ...]:
    """The fit, then the quotes' expiries as given and in years, strikes, vols and errors."""
    if not isinstance(model, Fitted):
        raise TypeError(f"model must be a local-volatility model, got {type(model).__name__}")
    fit, index, valuation = model._valued(asset, today)
    surface = model._surface(index)
    years = np.array(valuation.resolved(surface.expiries))
    given, errors = np.array(surface.expiries, dtype=object), surface.errors or 0 * years
    columns = (given, years, surface.strikes, surface.vols, errors)
    return fit, *(np.asarray(column)[years > 0] for column in columns)


def smiles(
    model: Fitted, asset: int | str = 0, *, today: Date | None = None, ax: Axes | None = None
) -> Axes:
    """The fitted smile at each expiry, as a line through its quotes: dots, or bars of their errors.

    Parameters
    ----------
    model : LocalVolatility or MultiAssetLocalVolatility
    asset : int or str, default 0
        A position or label.
    today : date, optional
        Needed where a time is a date.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.LocalVolatility(100, 0.0, ca.VolSurface(1, [90, 110], [0.23, 0.19]))
    >>> ca.plot.smiles(model).get_xlabel()
    'strike'
    """
    fit, *quotes = live_quotes(model, asset, today)
    return _draw_smiles(fit, quotes, np.unique(quotes[1]), axes_or_new(ax))


def some_smiles(
    model: Fitted, asset: int | str, today: Date | None, expiries: Any, ax: Axes | None
) -> Axes:
    """As `smiles`, at these expiries; or at a few, spread evenly in the root of time."""
    fit, *quotes = live_quotes(model, asset, today)
    listed = np.unique(quotes[1])
    if expiries is None:
        roots = np.sqrt(listed)
        nearest = np.abs(roots - np.linspace(roots[0], roots[-1], _FEW)[:, None]).argmin(axis=1)
        shown = listed if listed.size <= _FEW else listed[np.unique(nearest)]
    else:
        asked = times("expiry", expiries if is_sequence(expiries) else [expiries])
        shown = np.unique([_years_of(expiry, quotes[0], quotes[1]) for expiry in asked])
    return _draw_smiles(fit, quotes, shown, axes_or_new(ax))


def _years_of(expiry: float | dt.date, given: Any, years: Any) -> float:
    for when, found in zip(given, years, strict=True):
        if expiry in (when, when.date() if isinstance(when, dt.datetime) else when):
            return float(found)
    listed = ", ".join(map(spelled, dict.fromkeys(given)))
    raise ValueError(f"expiry must be among those quoted ({listed}), got {spelled(expiry)}")


def _draw_smiles(fit: Any, quotes: list[Any], expiries: Any, ax: Axes) -> Axes:
    from matplotlib import colormaps, ticker

    given, years, strikes, vols, errors = quotes
    colours = colormaps["viridis"](np.linspace(0, 0.9, expiries.size))
    for i, (expiry, colour) in enumerate(zip(expiries, colours, strict=True)):
        own = years == expiry
        grid = np.linspace(strikes[own].min() * 0.98, strikes[own].max() * 1.02, 200)
        when = given[own][0]
        name = spelled_label(when, digits=3) if isinstance(when, float) else spelled(when)[:10]
        label = name if i % math.ceil(expiries.size / _MOST_IN_LEGEND) == 0 else None
        fitted = fit.implied_vols(np.full(grid.size, expiry), grid)
        ax.plot(grid, fitted, color=colour, linewidth=1, label=label)
        if errors.any():
            bids, asks = vols[own] - errors[own], vols[own] + errors[own]
            ax.vlines(strikes[own], bids, asks, color=colour, linewidth=1.2, alpha=0.7)
        ax.scatter(strikes[own], vols[own], color=colour, s=3 if errors.any() else 9, linewidths=0)
    ax.set(xlabel="strike", ylabel="implied volatility")
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    ax.legend(
        title="expiry", fontsize="small", ncols=2 if 2 * expiries.size > _MOST_IN_LEGEND else 1
    )
    return ax


def local_vol(
    model: Fitted, asset: int | str = 0, *, today: Date | None = None, ax: Axes | None = None
) -> Axes:
    """The local volatility by price and time, with a dot at each quote.

    Parameters
    ----------
    model : LocalVolatility or MultiAssetLocalVolatility
    asset : int or str, default 0
        A position or label.
    today : date, optional
        Needed where a time is a date.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.LocalVolatility(100, 0.0, ca.VolSurface(1, [90, 110], [0.23, 0.19]))
    >>> ca.plot.local_vol(model).get_xlabel()
    'price'
    """
    fit, _, years, strikes, *_ = live_quotes(model, asset, today)
    ax = axes_or_new(ax)
    from matplotlib import ticker

    last = 1.05 * years.max()
    changes = [end for end, *_ in fit.stored() if end < last]
    edges = np.unique([*last * np.linspace(0, 1, 150) ** 2, *changes])
    prices = np.linspace(0.9 * strikes.min(), 1.1 * strikes.max(), 301)
    at = np.meshgrid((edges[1:] + edges[:-1]) / 2, (prices[1:] + prices[:-1]) / 2, indexing="ij")
    vols = fit.local_vols(at[0].ravel(), at[1].ravel()).reshape(at[0].shape)
    # The far wings of short expiries would otherwise take the whole scale.
    top = np.quantile(vols[edges[1:] > last / 10], 0.99)
    image = ax.pcolormesh(prices, edges, vols, cmap="viridis", vmax=top, rasterized=True)
    ax.scatter(strikes, years, s=4, color="white", linewidths=0)
    ax.set_yscale("function", functions=(lambda t: np.sqrt(np.abs(t)), np.square))
    ax.set(xlabel="price", ylabel="years", ylim=(0, last))
    percent = ticker.PercentFormatter(1)
    ax.figure.colorbar(image, ax=ax, label="local volatility", extend="max", format=percent)
    return ax
