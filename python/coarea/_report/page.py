"""Puts the sections of the page in order."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

from coarea import _core
from coarea._entries import spelled_label
from coarea._report import risk, smiles, terms
from coarea._report.markup import (
    Markup,
    element,
    estimate,
    joined,
    note,
    side_by_side,
    table,
    words,
)

# Whatever the page holds, a browser will fetch nothing and run nothing.
_HEAD = Markup(
    '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n"
)


def _section(title: str, parts: Sequence[str]) -> Markup:
    return (
        element("section", element("h2", title), *parts, Markup("\n")) if any(parts) else Markup()
    )


def _assets(result: Any) -> list[str]:
    sizes = [len(found.value) for found in result.values() if np.ndim(found.value)]
    count = max(sizes, default=1) if result._model is None else result._model._assets()
    return risk.asset_names(result, count)


def _market_assets(model: Any, result: Any) -> list[str]:
    labels = model and model._labels()
    return [spelled_label(label) for label in labels] if labels else _assets(result)


def _detail(result: Any, contract: Any, notes: Sequence[str]) -> list[Markup]:
    """What follows the Greeks, for one trade or a book's total."""
    model = result._model
    assets = _market_assets(model, result)
    about = "Market" if contract is None else "Trade and market"
    return [
        _section(about, terms.trade_and_market(contract, model, assets, result.today)),
        _section("Vega by quote", smiles.vega_maps(result, _assets(result))),
        _section("Risk and payments by date", [side_by_side(risk.buckets(result), "halves")]),
        _section(
            "The fit against the quotes",
            [*smiles.fit(model, assets, result.today), *map(note, notes)],
        ),
    ]


def _of_trade(result: Any, notes: Sequence[str]) -> list[Markup]:
    greeks = _section("Greeks", risk.greeks(result, _assets(result)))
    return [greeks, *_detail(result, result._contract, notes)]


def _of_table(book: Any, notes: Sequence[str]) -> list[Markup]:
    kind, keys = book._index()
    rows = [(terms.spelled(key), row) for key, row in zip(keys, book, strict=True)]
    if book.spots is not None:
        first = book.rows[0]
        assets = _market_assets(first._model, first)
        return [
            _section("Greeks by spot", risk.by_row(kind, rows, False)),
            _section(
                "Trade, and the market at the first spot",
                terms.trade_and_market(first._contract, first._model, assets, first.today),
            ),
        ]
    known = [(name, row._contract) for name, row in rows if row._contract is not None]
    trades = (
        [table("", [], [[name, words(terms.spelled(x))] for name, x in known])] if known else []
    )
    return [
        _section("Greeks of the book", risk.greeks(book.total, _assets(book.total))),
        _section("Greeks by trade", risk.by_row(kind, [*rows, ("total", book.total)], True)),
        _section("Trades", trades),
        *_detail(book.total, None, notes),
    ]


def page_of(
    result: Any, title: object, notes: Sequence[str] = (), warnings: Sequence[str] = ()
) -> str:
    """Of `Greeks` or a `GreeksTable`. `notes` say where the quotes came from."""
    if title is not None and not isinstance(title, str):
        raise TypeError(f"title must be a string, got {title!r}")
    if not hasattr(result, "rows"):
        rows, whole, name = [result], result, terms.name_of(result._contract)
        sections, warnings = _of_trade(result, notes), [*warnings, *result.warnings]
    else:
        rows, whole = result.rows, result.total if result.spots is None else {}
        count = f"{len(rows):,} trade{'' if len(rows) == 1 else 's'}"
        name = f"Book of {count}" if result.spots is None else "Ladder"
        sections, warnings = _of_table(result, notes), [*warnings, *result._warnings()]
    if any(row.cancelled for row in rows):
        warnings = ["the run was interrupted, so these are the estimates so far", *warnings]
    heading = title or f"{name}: risk report"
    day = [note(f"Valued on {terms.spelled(rows[0].today)}")] if rows[0].today else []
    top = [element("div", element("h1", heading), *day)]
    if "price" in whole:
        price = estimate(whole["price"].value, whole["price"].stderr)
        top.append(element("p", element("small", "price "), price, kind="headline"))
    listed = element("ul", *(element("li", text) for text in dict.fromkeys(warnings)))
    doubts = (
        [element("aside", element("b", "Warnings"), listed, kind="warnings")] if warnings else []
    )
    runs = dict.fromkeys(", ".join(filter(None, [row.estimator, row._run()])) for row in rows)
    closing = element(
        "footer",
        element(
            "p", "Each ± is one standard error, or the numerical error where nothing is sampled."
        ),
        *([] if warnings else [element("p", "There were no warnings.")]),
        element("p", f"coarea {rows[0]._version or _core.version}: {'; '.join(runs)}."),
    )
    style = Markup(resources.files("coarea._report").joinpath("style.css").read_text("utf-8"))
    head = element("head", _HEAD, element("title", heading), element("style", style))
    body = element("body", element("header", *top), *doubts, *sections, closing)
    return f"<!DOCTYPE html>\n{element('html', joined([head, body]), lang='en')}\n"
