"""Strikes for volatilities that are quoted by delta, or by risk reversal and butterfly.

Strikes here are logs of strike over forward, and a deviation is a volatility times root time.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # its modules load when they are first used

from coarea import _core
from coarea._pricing.market import quote_labels as labels

CONVENTIONS = ("forward", "spot", "forward_premium_adjusted", "spot_premium_adjusted")
_KINDS = {
    "call": "c|calls?", "put": "p|puts?", "reversal": "rr|riskreversals?",
    "butterfly": "bf|b?fly|butterfly|str|strangle",
}  # fmt: skip
_SIZE = r"(\d\d?(?:\.\d+)?)(?:d|delta|δ)?"
_AT_THE_MONEY = re.compile(r"atm(f|vol)?|dns?")
_FAR = 12.0  # in deviations, where a delta is 0 to rounding


class Pillar(NamedTuple):
    #: "atm", or a key of _KINDS.
    kind: str
    #: The delta's size, from 0 to 1.
    size: float = 0.0


def named_pillar(label: object) -> Pillar | None:
    """From a label such as "ATM", "25P", "10D call" or "RR25"."""
    text = re.sub(r"[\s_%-]", "", str(label).lower())
    if _AT_THE_MONEY.fullmatch(text):
        return Pillar("atm")
    for kind, words in _KINDS.items():
        if match := re.fullmatch(rf"{_SIZE}(?:{words})|(?:{words}){_SIZE}", text):
            return Pillar(kind, float(match[1] or match[2]) / 100)
    return None


def pillars(given: Sequence[Any], name: str) -> list[Pillar]:
    """A bare delta is a call's, unless it is negative or `name` says that it is a put's."""
    found = {label: named_pillar(label) for label in given}
    bare = {
        label: labels.number("delta", re.sub(r"(?i)\s*(d|delta|δ)$", "", str(label))).value
        for label, pillar in found.items()
        if pillar is None
    }
    unit = 100 if any(abs(x) > 1 for x in bare.values()) else 1
    for label, value in bare.items():
        is_put = value < 0 or "put" in name.lower()
        found[label] = Pillar("put" if is_put else "call", abs(value) / unit)
    for label, pillar in found.items():
        if pillar and pillar.kind != "atm" and not 0 < pillar.size < 1:
            raise ValueError(f"each delta must be between 0 and 1, or 100%, got {label!r}")
    return [pillar for label in given if (pillar := found[label])]


@dataclass(frozen=True)
class Expiry:
    """What turns one expiry's deltas into strikes."""

    years: float
    #: The logs of the bank account, and of the dividends' (or the foreign) account, at expiry.
    interest: float
    payout: float
    delta: str
    atm: str

    def moneyness(self, pillar: Pillar, vol: float) -> float:
        if not 0 < vol < math.inf:
            raise ValueError(f"each vol quoted by delta must come out positive, got {vol:g}")
        deviation, adjusted = vol * math.sqrt(self.years), self.delta.endswith("adjusted")
        if pillar.kind == "atm":
            neutral = deviation**2 / (-2 if adjusted else 2)
            return {"delta_neutral": neutral, "forward": 0.0}.get(
                self.atm, self.payout - self.interest
            )
        sign = 1 if pillar.kind == "call" else -1
        size = pillar.size * (math.exp(self.payout) if self.delta.startswith("spot") else 1)
        found = _adjusted(sign, size, deviation) if adjusted else _unadjusted(sign, size, deviation)
        if not math.isfinite(found):
            raise ValueError(
                f"no {pillar.kind} of {self.years:.3g} years has a delta of {pillar.size:g} by the "
                f"convention delta={self.delta!r}, at a volatility of {vol:g}"
            )
        return found

    def strangle(self, put: float, call: float, vols: Iterable[float]) -> float:
        """The value of a put and a call at these strikes, but for what they are in the money."""
        deviations = np.array(list(vols)) * math.sqrt(self.years)
        return float(np.sum(_core.quotes.time_value([put, call], deviations)))


def _unadjusted(sign: int, size: float, deviation: float) -> float:
    """Solves ``size = Φ(± d₁)``."""
    return deviation**2 / 2 - sign * deviation * float(scipy.special.ndtri(size))


def _adjusted(sign: int, size: float, deviation: float) -> float:
    """Solves ``size = K / F × Φ(± d₂)``. A call has two such strikes, and the higher is meant."""

    def strike(d2: float) -> float:
        return -deviation * (d2 + deviation / 2)

    def excess(d2: float) -> float:
        return strike(d2) + float(scipy.special.log_ndtr(sign * d2)) - math.log(size)

    def slope(d2: float) -> float:
        return (
            math.exp(-(d2**2) / 2 - scipy.special.log_ndtr(d2)) / math.sqrt(2 * math.pi) - deviation
        )

    low = -_FAR - deviation
    high = scipy.optimize.brentq(slope, low, _FAR) if sign > 0 else _FAR
    if excess(low) * excess(high) > 0:
        return math.nan
    return strike(scipy.optimize.brentq(excess, low, high, xtol=1e-14))


def smile(
    expiry: Expiry, quoted: Sequence[tuple[Pillar, float]], butterfly: str
) -> list[tuple[float, float]]:
    """The strikes and volatilities of one expiry's quotes."""
    by_pillar = dict(quoted)
    if any(by_pillar[pillar] != value for pillar, value in quoted):
        raise ValueError(f"each delta must be quoted once at {expiry.years:.3g} years")
    plain = [(x, vol) for x, vol in by_pillar.items() if x.kind in ("atm", "call", "put")]
    sizes = sorted({x.size for x in by_pillar if x.kind in ("reversal", "butterfly")})
    needed = [Pillar(kind, size) for size in sizes for kind in ("reversal", "butterfly")]
    if sizes and (lacking := [x for x in (Pillar("atm"), *needed) if x not in by_pillar]):
        raise ValueError(
            f"a risk reversal and a butterfly must come together and with ATM, but at "
            f"{expiry.years:.3g} years there is no {lacking[0].kind}"
        )

    def points(butterflies: Iterable[float]) -> list[tuple[float, float]]:
        wings = []
        for size, convexity in zip(sizes, butterflies, strict=True):
            middle, skew = by_pillar[Pillar("atm")] + convexity, by_pillar[Pillar("reversal", size)]
            wings += [
                (Pillar("put", size), middle - skew / 2),
                (Pillar("call", size), middle + skew / 2),
            ]
        found = [(expiry.moneyness(pillar, vol), vol) for pillar, vol in plain + wings]
        return sorted(found) if sizes else found

    given = [by_pillar[Pillar("butterfly", size)] for size in sizes]
    if butterfly == "smile" or not sizes:
        return points(given)

    def misses(butterflies: Any) -> list[float]:
        """A market strangle has one volatility for both legs, and the smile must give its value."""
        curve = scipy.interpolate.CubicSpline(*np.transpose(points(butterflies)))
        found = []
        for size, convexity in zip(sizes, given, strict=True):
            vol = by_pillar[Pillar("atm")] + convexity
            put, call = (expiry.moneyness(Pillar(kind, size), vol) for kind in ("put", "call"))
            value = expiry.strangle(put, call, [vol, vol])
            found.append(expiry.strangle(put, call, curve([put, call])) / value - 1)
        return found

    solved = scipy.optimize.root(misses, given)
    if not max(map(abs, misses(solved.x))) < 1e-8:
        raise ValueError(
            f"butterfly must be 'smile', since none gives the market strangles at "
            f"{expiry.years:.3g} years"
        )
    return points(solved.x)
