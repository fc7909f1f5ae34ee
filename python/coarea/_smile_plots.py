"""Plots of a fitted model, which `coarea.plot` exports."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from coarea._dates import Date, spelled
from coarea._entries import spelled_label
from coarea._pricing.market.local_volatility import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need Matplotlib: install the extra coarea[plot]") from error
    return pyplot.subplots(layout="constrained")[1]


def _live_quotes(model: object, asset: int | str, today: object) -> tuple[Any, ...]:
    """The fit, then the quotes' expiries as given and in years, strikes and vols."""
    if not isinstance(model, Fitted):
        raise TypeError(f"model must be a local-volatility model, got {type(model).__name__}")
    fit, index, valuation = model._valued(asset, today)
    surface = model._surface(index)
    years = np.array(valuation.resolved(surface.expiries))
    columns = (np.array(surface.expiries, dtype=object), years, surface.strikes, surface.vols)
    return fit, *(np.asarray(column)[years > 0] for column in columns)


def smiles(
    model: Fitted, asset: int | str = 0, *, today: Date | None = None, ax: Axes | None = None
) -> Axes:
    """The fitted smile at each expiry, as a line through the dots of its quotes.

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
    fit, given, years, strikes, vols = _live_quotes(model, asset, today)
    ax = axes_or_new(ax)
    from matplotlib import colormaps, ticker

    expiries = np.unique(years)
    colours = colormaps["viridis"](np.linspace(0, 0.9, expiries.size))
    for i, (expiry, colour) in enumerate(zip(expiries, colours, strict=True)):
        own = years == expiry
        grid = np.linspace(strikes[own].min() * 0.98, strikes[own].max() * 1.02, 200)
        when = given[own][0]
        name = spelled_label(when, digits=3) if isinstance(when, float) else spelled(when)
        label = name if i % -(-expiries.size // 14) == 0 else None
        fitted = fit.implied_vols(np.full(grid.size, expiry), grid)
        ax.plot(grid, fitted, color=colour, linewidth=1, label=label)
        ax.scatter(strikes[own], vols[own], color=colour, s=9, linewidths=0)
    ax.set(xlabel="strike", ylabel="implied volatility")
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    ax.legend(title="expiry", fontsize="small", ncols=1 + (expiries.size > 7))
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
    fit, _, years, strikes, _ = _live_quotes(model, asset, today)
    ax = axes_or_new(ax)
    from matplotlib import ticker

    last = 1.05 * years.max()
    changes = [end for end, *_ in fit.stored() if end < last]
    times = np.unique([*last * np.linspace(0, 1, 150) ** 2, *changes])
    prices = np.linspace(0.9 * strikes.min(), 1.1 * strikes.max(), 301)
    at = np.meshgrid((times[1:] + times[:-1]) / 2, (prices[1:] + prices[:-1]) / 2, indexing="ij")
    vols = fit.local_vols(at[0].ravel(), at[1].ravel()).reshape(at[0].shape)
    # The far wings of short expiries would otherwise take the whole scale.
    top = np.quantile(vols[times[1:] > last / 10], 0.99)
    image = ax.pcolormesh(prices, times, vols, cmap="viridis", vmax=top, rasterized=True)
    ax.scatter(strikes, years, s=4, color="white", linewidths=0)
    ax.set_yscale("function", functions=(lambda t: np.sqrt(np.abs(t)), np.square))
    ax.set(xlabel="price", ylabel="years", ylim=(0, last))
    percent = ticker.PercentFormatter(1)
    ax.figure.colorbar(image, ax=ax, label="local volatility", extend="max", format=percent)
    return ax
