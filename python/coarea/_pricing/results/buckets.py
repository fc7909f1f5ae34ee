"""What each entry of a Greek stands for, in the terms in which the user gave the model."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

from coarea._entries import Keys
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.model import Model, MultiAsset
from coarea._pricing.valuation import Valuation

#: A bucket's labels, and whether the core has it. It has none for a pillar that has passed.
_Bucket: TypeAlias = tuple[tuple[Any, ...], bool]
_EVERY = "all"
_BUCKETS = {"rho_buckets", "vega_buckets", "dividend_buckets"}
_AXES = {"delta": 1, "vega": 1, "delta_sticky_strike": 1, "gamma": 2, "correlation": 2}
_SHAPED_BY_ASSETS = _BUCKETS | _AXES.keys()


class Layout(NamedTuple):
    """How the core's flat list of estimates becomes one Greek."""

    keys: Keys
    #: The length of each asset's row; None for a vector.
    counts: tuple[int, ...] | None = None
    #: Which entries the core gives, if not all. The others are zero.
    live: tuple[bool, ...] | None = None


def _pillars(curve: object, valuation: Valuation) -> list[_Bucket]:
    if not isinstance(curve, Curve | VolCurve):
        return [((_EVERY,), True)]
    return [((time,), valuation.resolved(time) > 0) for time in curve.times]


def _quotes(vol: Any, valuation: Valuation) -> list[_Bucket]:
    if not hasattr(vol, "strikes"):
        return _pillars(vol, valuation)
    quotes = zip(vol.expiries, vol.strikes, strict=True)
    return [(quote, valuation.resolved(quote[0]) > 0) for quote in quotes]


def _of_asset(model: Model, name: str, asset: int) -> Any:
    value = getattr(model, name, None)
    return value[asset] if isinstance(model, MultiAsset) and isinstance(value, tuple) else value


def _dividends(model: Model, asset: int, valuation: Valuation) -> list[_Bucket]:
    yields = _pillars(_of_asset(model, "dividend", asset), valuation)
    cash = getattr(model, "cash_dividends", ())
    if any(not item or isinstance(item[0], tuple) for item in cash):
        cash = cash[asset]
    labelled = [(("yield", *key), live) for key, live in yields]
    return labelled + [(("cash", time), True) for time, _ in cash]


def _bucketed(
    levels: tuple[str, ...], rows: list[list[_Bucket]], labels: Iterable[Hashable] | None
) -> Layout:
    width = max(len(key) for row in rows for key, _ in row)
    prefixes = [()] if labels is None else [(label,) for label in labels]
    keys = tuple(
        (*prefix, *key, *[_EVERY] * (width - len(key)))
        for prefix, row in zip(prefixes, rows, strict=True)
        for key, _ in row
    )
    live = tuple(live for row in rows for _, live in row)
    return Layout(
        (("asset",) * (labels is not None) + levels[:width], keys),
        None if labels is None else tuple(map(len, rows)),
        None if all(live) else live,
    )


def layouts_of(
    greeks: Iterable[str], model: Model, assets: tuple[Hashable, ...] | None, valuation: Valuation
) -> dict[str, Layout]:
    """Of those Greeks that are not scalars."""
    shaped = _SHAPED_BY_ASSETS if isinstance(model, MultiAsset) else _BUCKETS
    return {name: _layout(name, model, assets, valuation) for name in greeks if name in shaped}


def _layout(
    greek: str, model: Model, assets: tuple[Hashable, ...] | None, valuation: Valuation
) -> Layout:
    each = range(model._assets())
    labels = (assets or tuple(each)) if isinstance(model, MultiAsset) else None
    if greek == "rho_buckets":
        return _bucketed(("pillar",), [_pillars(_of_asset(model, "rate", 0), valuation)], None)
    if greek == "vega_buckets":
        rows = [_quotes(_of_asset(model, "vol", i), valuation) for i in each]
        return _bucketed(("expiry", "strike"), rows, labels)
    if greek == "dividend_buckets":
        return _bucketed(("kind", "time"), [_dividends(model, i, valuation) for i in each], labels)
    axes = _AXES[greek]
    keys = ("asset", "other")[:axes], tuple(itertools.product(labels or (), repeat=axes))
    return Layout(keys, (len(each),) * len(each) if axes == 2 else None)
