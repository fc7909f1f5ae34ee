"""The trade and the market, as they were given."""

from __future__ import annotations

import dataclasses
import datetime as dt
import operator
from collections.abc import Sequence
from typing import Any

from coarea._entries import spelled_label
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.dividends import SeveralPayers
from coarea._pricing.market.quote_labels import integral
from coarea._pricing.market.surface import VolSurface
from coarea._pricing.valuation import Valuation
from coarea._report.markup import Markup, element, side_by_side, table, words

_MOST_ITEMS = 12
_MOST_BESIDE_A_TRADE = 5  # assets
_LONGEST_FORMULA = 2000


def spelled(value: Any) -> str:
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "none"}[value]
    if isinstance(value, float):
        return f"{value:.10g}" if value.is_integer() else spelled_label(value, digits=7)
    if isinstance(value, dt.datetime):
        return f"{value:%Y-%m-%d %H:%M %Z}".strip()
    if isinstance(value, tuple):
        return _items([f"({spelled(x)})" if isinstance(x, tuple) else spelled(x) for x in value])
    if isinstance(value, VolSurface):
        count = len(set(value.expiries))
        return f"{len(value.vols):,} quotes at {count} {'expiry' if count == 1 else 'expiries'}"
    if isinstance(value, Curve | VolCurve):
        quote, values = (
            (value.quote, value.values) if isinstance(value, Curve) else ("vols", value.vols)
        )
        pillars = [
            f"{x:.4g} to {_pillar(when)}" for when, x in zip(value.times, values, strict=True)
        ]
        return f"{quote.replace('_', ' ')}: {_items(pillars, _MOST_ITEMS // 3)}"
    if (
        recipe := getattr(value, "__dict__", {}).get("_recipe")
    ) and recipe.function is operator.mul:
        contract, size = recipe.arguments
        if dataclasses.is_dataclass(contract):
            return f"{spelled(size)} × {spelled(contract)}"
    if dataclasses.is_dataclass(value):
        return f"{type(value).__name__}: {in_brief(value)}"
    return spelled_label(value)[:_LONGEST_FORMULA]


def _pillar(when: Any) -> str:
    return f"{when:.4g}y" if isinstance(when, float) else spelled(when)


def _items(texts: Sequence[str], most: int = _MOST_ITEMS) -> str:
    if len(texts) > 2 and len(set(texts)) == 1:
        return f"{texts[0]}, {len(texts)} times"
    if len(texts) > most:
        return f"{', '.join(texts[: most // 2])}, …, {texts[-1]} ({len(texts):,} in all)"
    return ", ".join(texts) or "none"


def _fields(thing: Any) -> dict[str, Any]:
    """Those that say something. A default that is not empty does, as a note's memory."""
    values = ((field, getattr(thing, field.name)) for field in dataclasses.fields(thing))
    return {
        field.name: value
        for field, value in values
        if not (_is_empty(value) and field.default is not dataclasses.MISSING)
    }


def _is_empty(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_empty, value))
    return value is None or (type(value) in (int, float) and value == 0)


def _name(field: str) -> str:
    return field.replace("_", " ")


def in_brief(thing: Any) -> str:
    return "; ".join(f"{_name(name)} {spelled(value)}" for name, value in _fields(thing).items())


def name_of(contract: Any) -> str:
    return type(contract).__name__ if dataclasses.is_dataclass(contract) else "Trade"


def trade(contract: Any) -> Markup:
    if not dataclasses.is_dataclass(contract):
        return table("Trade", [], [["payoff", words(spelled(contract))]])
    rows = [[_name(name), words(spelled(value))] for name, value in _fields(contract).items()]
    return table(f"Trade: {name_of(contract)}", [], rows)


def _as_rates(value: Any, valuation: Valuation) -> Any:
    """A curve of discount factors as zero rates, which can be read at a glance."""
    if isinstance(value, tuple):
        return tuple(_as_rates(item, valuation) for item in value)
    if not isinstance(value, Curve) or value.quote == "zero_rates":
        return value
    total = integral("a curve", value, valuation)
    rates = {x: total(years) / years for x in value.times if (years := valuation.resolved(x)) > 0}
    return Curve.from_zero_rates(list(rates), list(rates.values()))


def market(model: Any, assets: Sequence[str], today: Any) -> list[Markup]:
    """The model's own table, and any that run over its assets."""
    valuation = Valuation.under(model, today)
    fields = {name: _as_rates(value, valuation) for name, value in _fields(model).items()}
    fields.pop("assets", None)
    if isinstance(model, SeveralPayers) and "cash_dividends" in fields:
        fields["cash_dividends"] = model._cash_by_asset()
    by_asset = {
        name: fields.pop(name)
        for name in dict.fromkeys([*model._per_asset, "cash_dividends"] if model._per_asset else [])
        if isinstance(fields.get(name), tuple) and len(fields[name]) == len(assets)
    }
    by_pair = {x: fields.pop(x) for x in model._per_pair if isinstance(fields.get(x), tuple)}
    rows = [[_name(name), words(spelled(value))] for name, value in fields.items()]
    tables = [table(f"Model: {type(model).__name__}", [], rows)]
    if by_asset:
        header = ["asset", *(words(_name(name), "th") for name in by_asset)]
        rows = [
            [x, *(words(spelled(y[i])) for y in by_asset.values())] for i, x in enumerate(assets)
        ]
        tables.append(table("", header, rows))
    for name, matrix in by_pair.items():
        rows = [[x, *(f"{y:.4g}" for y in row)] for x, row in zip(assets, matrix, strict=True)]
        tables.append(table("", [name, *assets], rows))
    return tables


def trade_and_market(contract: Any, model: Any, assets: Sequence[str], today: Any) -> list[Markup]:
    of_trade = [] if contract is None else [trade(contract)]
    own, *by_asset = [Markup()] if model is None else market(model, assets, today)
    if not of_trade:
        return [own, side_by_side(by_asset)]
    # The table of assets needs the page's width. A small matrix after it does not.
    wide, matrices = by_asset[:1], by_asset[1:]
    if len(assets) > _MOST_BESIDE_A_TRADE:
        wide, matrices = by_asset, []
    halves = side_by_side([*of_trade, element("div", own, *matrices, kind="stack")], "halves")
    return [halves, side_by_side(wide)]
