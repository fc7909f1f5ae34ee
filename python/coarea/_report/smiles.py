"""The fit against its quotes, and vega laid out over them."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from coarea._entries import flat, in_order, spelled_label
from coarea._estimate import Estimate, Term, weighted_sum
from coarea._pricing.market.local_volatility import Fitted
from coarea._pricing.market.surface import VolSurface
from coarea._report.markup import Markup, element, note, side_by_side, table, with_unit
from coarea._report.terms import spelled
from coarea._smile_plots import live_quotes, some_smiles

# What a printed page holds. Beyond these, neighbouring strikes or expiries are added together.
_MOST_STRIKES, _MOST_EXPIRIES = 13, 24
_NEGATIVE, _POSITIVE = "203,68,60", "52,120,198"
_DARKEST = 0.6


def fit(model: Any, assets: Sequence[str], today: Any) -> list[Markup]:
    if not isinstance(model, Fitted):
        return []
    quoted = [
        i for i in range(model._assets()) if isinstance(model._of_asset("vol", i), VolSurface)
    ]
    rows, pictures = [], []
    for i in quoted:
        asset = labels[i] if (labels := model._labels()) else i
        fitted, given, years, strikes, vols, errors = live_quotes(model, asset, today)
        misses = np.abs(fitted.implied_vols(years, strikes) - vols)
        groups = _spans(list(given), 10) if len(quoted) == 1 else []
        for name, own in [*groups, ("all" if groups else assets[i], np.full(years.size, True))]:
            inside = f"{np.mean(misses[own] <= errors[own]):.0%}" if errors.any() else "–"
            sizes = (f"{1e4 * x:.1f}" for x in (misses[own].mean(), misses[own].max()))
            rows.append([name, f"{own.sum():,}", *sizes, inside])
        if picture := _picture(model, asset, today, small=len(quoted) > 1):
            caption = [element("figcaption", assets[i])] if len(assets) > 1 else []
            pictures.append(element("figure", *caption, picture))
    if not quoted:
        return []
    sizes_of = [with_unit(f"{size} miss", "bp") for size in ("mean", "largest")]
    header = ["expiry" if len(quoted) == 1 else "asset", "quotes", *sizes_of, "inside spread"]
    if all(row[-1] == "–" for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    summary = table("", header, rows, has_total=len(quoted) == 1)
    if len(quoted) == 1:
        return [side_by_side([*pictures, summary], "halves")]
    return [side_by_side([summary]), element("div", *pictures, kind="gallery")]


def _picture(model: Fitted, asset: Any, today: Any, small: bool) -> Markup | None:
    try:
        from matplotlib import style
        from matplotlib.figure import Figure
    except ImportError:
        return None
    with style.context("default"):
        figure = Figure((4.2, 3.1) if small else (5.8, 3.9), layout="constrained")
        axes = some_smiles(model, asset, today, None, figure.subplots())
        axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(file := io.BytesIO(), format="png", dpi=170, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return element("img", src=source, alt="The fitted smiles, as lines through the quotes")


def _spans(labels: list[Any], most: int) -> list[tuple[str, Any]]:
    """Up to so many runs of neighbouring labels, each with its name and which entries it holds."""
    distinct = in_order(labels)
    rank = {label: i for i, label in enumerate(distinct)}
    ranks = np.array([rank[label] for label in labels])
    spans = []
    for run in np.array_split(np.arange(len(distinct)), min(most, len(distinct))):
        ends = dict.fromkeys(_expiry(distinct[i]) for i in (run[0], run[-1]))
        spans.append((" to ".join(ends), (ranks >= run[0]) & (ranks <= run[-1])))
    return spans


def _expiry(label: Any) -> str:
    return spelled_label(label, digits=3) if isinstance(label, float) else spelled(label)[:10]


def _bands(strikes: list[Any], weights: Any) -> list[tuple[str, Any]]:
    """Each strike; or equal bands of round width over where the vega is, and the two tails."""
    if len(set(strikes)) <= _MOST_STRIKES or not all(isinstance(x, float) for x in strikes):
        names = {x: spelled_label(x, digits=5) for x in in_order(strikes)}
        return [(name, np.array([x == strike for x in strikes])) for strike, name in names.items()]
    levels = np.array(strikes)
    order = np.argsort(levels)
    mass = np.cumsum((weights + 1e-3 * weights.mean() + 1e-300)[order])
    low, high = levels[order][np.searchsorted(mass, [0.02 * mass[-1], 0.98 * mass[-1]])]
    least = max(high - low, np.ptp(levels) / 20) / (_MOST_STRIKES - 2)
    scale = 10 ** math.floor(math.log10(least))
    width = next(scale * x for x in (1, 2, 2.5, 5, 10) if scale * x >= least)
    first, last = round(low / width), max(round(high / width), round(low / width) + 1)
    nearest = np.clip(np.round(levels / width), first, last)
    marks = {first: "≤ ", last: "≥ "}
    return [(f"{marks.get(i, '')}{i * width:.6g}", nearest == i) for i in range(first, last + 1)]


def vega_maps(result: Any, assets: Sequence[str]) -> list[Markup]:
    if "vega_buckets" not in result:
        return []
    points = result["vega_buckets"] / 100
    levels, keys = points._keys or ((), ())
    rows = [dict(zip(levels, key, strict=True)) for key in keys]
    maps = []
    for i, asset in enumerate(dict.fromkeys(row.get("asset") for row in rows)):
        own = np.array([row.get("asset") == asset for row in rows])
        if flat(points.value)[own].any() or len(assets) == 1:
            # Vega itself is known better than the sum of its buckets' errors says.
            vega = result["vega"] / 100 if "vega" in result else None
            whole = vega._at(i) if vega is not None and np.ndim(vega.value) else vega
            maps.append(_map(points, rows, own, assets[i] if "asset" in levels else "", whole))
    return [
        side_by_side(maps),
        note(
            "The change in value for one point of volatility. A grey figure is within twice its "
            "error of zero. Where there are many quotes, a cell adds up those nearest to it."
        ),
    ]


def _map(
    points: Estimate, rows: list[dict[str, Any]], own: Any, name: str, whole: Estimate | None
) -> Markup:
    mine = [row for row, keep in zip(rows, own, strict=True) if keep]
    down = _spans([row["expiry"] for row in mine], _MOST_EXPIRIES)
    across = _bands([row.get("strike", "all") for row in mine], np.abs(flat(points.value)[own]))
    i, j = (np.argmax([held for _, held in axis], axis=0) for axis in (down, across))

    def added(targets: Any, shape: tuple[int, ...]) -> Estimate:
        everywhere = np.zeros(own.size, dtype=int)
        everywhere[own] = targets
        return weighted_sum([Term(points, own.astype(float), everywhere)], np.zeros(shape))

    cells = added(i * len(across) + j, (len(down), len(across)))
    by_expiry, by_strike = added(i, (len(down),)), added(j, (len(across),))
    whole = added(0, ()) if whole is None else whole
    largest = max(float(np.abs(cells.value).max()), 1e-12)
    places = max(2 - math.floor(math.log10(largest)), 0)
    quoted = set(zip(i.tolist(), j.tolist(), strict=True))

    def shaded(value: float, error: float, tint: float) -> Markup:
        # The shade follows the square root, or one large cell would wash out the rest.
        depth = tint * math.sqrt(min(abs(value) / largest, 1))
        is_noise = abs(value) <= 2 * error
        colour = f"background:rgba({_NEGATIVE if value < 0 else _POSITIVE},{depth:.2f})"
        return element(
            "td",
            f"{round(value, places) + 0.0:,.{places}f}",
            kind="noise" if is_noise else "",
            style="" if is_noise or not tint else colour,
            title=f"{value:.4g} ± {error:.2g}",
        )

    def in_margin(value: float, error: float) -> Markup:
        digits = places + 1
        at_least = math.ceil(error * 10**digits) / 10**digits if math.isfinite(error) else error
        doubt = f"± {at_least:,.{digits}f}" if error else ""
        return with_unit(f"{round(value, digits) + 0.0:,.{digits}f}", doubt)

    lines: list[list[str]] = []
    for row, (expiry, _) in enumerate(down):
        pairs = enumerate(zip(cells.value[row], cells.stderr[row], strict=True))
        inner = [shaded(*pair, _DARKEST) if (row, k) in quoted else "" for k, pair in pairs]
        lines.append([expiry, *inner, in_margin(by_expiry.value[row], by_expiry.stderr[row])])
    sums = [shaded(*pair, 0) for pair in zip(by_strike.value, by_strike.stderr, strict=True)]
    lines.append(["all", *sums, in_margin(whole.value, whole.stderr)])
    header = ["expiry \\ strike", *(band for band, _ in across), "all"]
    if len(across) == 1:
        header, lines = ["expiry", "vega"], [[line[0], line[-1]] for line in lines]
    return table(
        name,
        header,
        lines[:1] if len(down) == len(across) == 1 else lines,
        kind="map",
        has_total=len(lines) > 2,
    )
