"""What each entry of a Greek stands for, in the terms in which the user gave the model."""

from __future__ import annotations

import datetime as dt
import itertools
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

from coarea._dates import after
from coarea._entries import EVERY, Keys
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.dividends import SeveralPayers
from coarea._pricing.market.model import Model, MultiAsset
from coarea._pricing.results.display import shape_of
from coarea._pricing.valuation import Valuation

#: A bucket's labels, and whether the core has it. It has none for a pillar that has passed.
_Bucket: TypeAlias = tuple[tuple[Any, ...], bool]
_BUCKETS = {"by_rate_pillar", "by_quote", "by_dividend"}
_AXES = {"by_asset": 1, "by_two_assets": 2, "by_pair": 2}
# Two ways to add up to one time may differ in their last bits.
_DIGITS_OF_A_TIME = 12


class Layout(NamedTuple):
    """How the core's flat list of estimates becomes one Greek."""

    keys: Keys
    #: The length of each asset's row; None for a vector.
    counts: tuple[int, ...] | None = None
    #: Which entries the core gives, if not all. The others are zero.
    live: tuple[bool, ...] | None = None


def _pillars(curve: object, valuation: Valuation) -> list[_Bucket]:
    if not isinstance(curve, Curve | VolCurve):
        return [((EVERY,), True)]
    return [((time,), valuation.resolved(time) > 0) for time in curve.times]


def _quotes(vol: Any, valuation: Valuation) -> list[_Bucket]:
    if not hasattr(vol, "strikes"):
        return _pillars(vol, valuation)
    quotes = zip(vol.expiries, vol.strikes, strict=True)
    return [(quote, valuation.resolved(quote[0]) > 0) for quote in quotes]


def of_asset(model: Model, name: str, asset: int) -> Any:
    value = getattr(model, name, None)
    return value[asset] if isinstance(model, MultiAsset) and isinstance(value, tuple) else value


def cash_dividends_of(model: Model, asset: int) -> Any:
    if isinstance(model, SeveralPayers):
        return model._cash_by_asset()[asset]
    return getattr(model, "cash_dividends", ())


def _dividends(model: Model, asset: int, valuation: Valuation) -> list[_Bucket]:
    yields = _pillars(of_asset(model, "dividend", asset), valuation)
    labelled = [(("yield", *key), live) for key, live in yields]
    return labelled + [(("cash", time), True) for time, _ in cash_dividends_of(model, asset)]


def _bucketed(
    levels: tuple[str, ...], rows: list[list[_Bucket]], labels: Iterable[Hashable] | None
) -> Layout:
    width = max(len(key) for row in rows for key, _ in row)
    prefixes = [()] if labels is None else [(label,) for label in labels]
    keys = tuple(
        (*prefix, *key, *[EVERY] * (width - len(key)))
        for prefix, row in zip(prefixes, rows, strict=True)
        for key, _ in row
    )
    live = tuple(live for row in rows for _, live in row)
    return Layout(
        (levels[:width] if labels is None else ("asset", *levels[:width]), keys),
        None if labels is None else tuple(map(len, rows)),
        None if all(live) else live,
    )


def layouts_of(
    greeks: Iterable[str], model: Model, assets: tuple[Hashable, ...] | None, valuation: Valuation
) -> dict[str, Layout]:
    """Of those Greeks whose entries the model settles."""
    shaped = _BUCKETS | _AXES.keys() if isinstance(model, MultiAsset) else _BUCKETS
    shapes = {name: shape_of(name) for name in greeks}
    return {k: _layout(x, model, assets, valuation) for k, x in shapes.items() if x in shaped}


def by_pay_date(times: Iterable[float], valuation: Valuation) -> Layout:
    """Labelled by dates if there is a today, so that different trades' labels can be matched."""

    def label(years: float) -> float | dt.date:
        if valuation.today is None:
            return round(years, _DIGITS_OF_A_TIME)
        return valuation.dates.get(years) or after(valuation.today, years)

    return Layout((("date",), tuple((label(years),) for years in times)))


def _layout(
    shape: str, model: Model, assets: tuple[Hashable, ...] | None, valuation: Valuation
) -> Layout:
    each = range(model._assets())
    labels = (assets or tuple(each)) if isinstance(model, MultiAsset) else None
    if shape == "by_rate_pillar":
        return _bucketed(("pillar",), [_pillars(of_asset(model, "rate", 0), valuation)], None)
    if shape == "by_quote":
        rows = [_quotes(of_asset(model, "vol", i), valuation) for i in each]
        return _bucketed(("expiry", "strike"), rows, labels)
    if shape == "by_dividend":
        return _bucketed(("kind", "time"), [_dividends(model, i, valuation) for i in each], labels)
    axes = _AXES[shape]
    keys = ("asset", "other")[:axes], tuple(itertools.product(labels or (), repeat=axes))
    return Layout(keys, (len(each),) * len(each) if axes == 2 else None)
