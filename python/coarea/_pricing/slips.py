"""Input that is valid but was probably meant in other units. It is warned of, and then used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

# From these sizes on, a percentage is likelier than the fraction that it is read as.
_FRACTIONS = {"rate": 1.0, "dividend": 1.0, "vol": 3.0, "fx_vol": 3.0}
_VARIANCES = {"v0": 4.0, "long_variance": 4.0}
_LARGEST_PERFORMANCE = 10.0
_LARGEST_COUPON = 1.0


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, float):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _numbers(item)
    elif hasattr(value, "_quoted"):
        yield from value._quoted()


def _largest(value: Any) -> float:
    return max(filter(math.isfinite, _numbers(value)), key=abs, default=0.0)


def market_slips(fields: Mapping[str, Any]) -> list[str]:
    slips = []
    for name, limit in _FRACTIONS.items():
        if abs(x := _largest(fields.get(name))) >= limit:
            slips.append(
                f"{name} {x:g} is read as {100 * x:g}% a year. For {x:g}%, write {x / 100:g}"
            )
    for name, limit in _VARIANCES.items():
        if (x := _largest(fields.get(name))) >= limit:
            slips.append(
                f"{name} {x:g} is read as a variance, of a volatility of {100 * x**0.5:.0f}%. "
                "For a volatility of 20%, write 0.04"
            )
    quantos = fields.get("quanto")
    for quanto in filter(None, quantos if isinstance(quantos, tuple) else [quantos]):
        slips += [f"the quanto's {slip}" for slip in market_slips(quanto._values())]
    return list(dict.fromkeys(slips))


def performance_slips(note: Any, levels: Iterable[str], assets: int) -> list[str]:
    """Of a note whose levels are multiples of its reference fixings."""
    slips = [
        f"{name} {x:g} is read as {x:g} times the reference. For {x:g}%, write {x / 100:g}"
        for name in levels
        if (x := _largest(getattr(note, name))) >= _LARGEST_PERFORMANCE
    ]
    if (x := _largest(note.coupon)) >= _LARGEST_COUPON:
        slips.append(
            f"coupon {x:g} is read as {x:g} times the notional. For {x:g}%, write {x / 100:g}"
        )
    if note.assets is None and not note._parts() and (read := len(note.reference)) < assets:
        first = "asset 0" if read == 1 else f"the first {read}"
        slips.append(
            f"reference has {read} of the model's {assets} assets, so the note is on {first} "
            "alone. For the worst of them all, give a reference for each"
        )
    return slips


def return_slips(contract: Any, names: Iterable[str]) -> list[str]:
    """Of terms that are fractions of a notional."""
    return [
        f"{name} {x:g} is read as {100 * x:g}%. For {x:g}%, write {x / 100:g}"
        for name in names
        if abs(x := _largest(getattr(contract, name))) > _LARGEST_COUPON
    ]
