"""Named contracts. All but the autocallable are on the first asset.

A time is years from today, or a date. `monitoring` is the dates themselves, or a count of evenly
spaced dates that end at a maturity in years. `payment` is a pay date later than maturity.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal, TypeAlias

from coarea import _core
from coarea._dates import Time
from coarea._pricing.fields import Reader, Word
from coarea._pricing.named import Named, Schedule, Watch
from coarea._pricing.structured import Autocallable, Cliquet, TargetRedemption

__all__ = [
    "Asian",
    "AsianDigital",
    "Autocallable",
    "Barrier",
    "Cliquet",
    "Digital",
    "DoubleBarrier",
    "European",
    "RangeAccrual",
    "TargetRedemption",
    "Touch",
]

_native = _core.contracts

Right: TypeAlias = Literal["call", "put"]
Averaging: TypeAlias = Literal["arithmetic", "geometric"]
Paid: TypeAlias = Literal["hit", "expiry"]


@dataclass(frozen=True)
class European(Named):
    """A vanilla call or put."""

    strike: float
    maturity: Time
    right: Right = "call"
    _: KW_ONLY
    payment: Time | None = None


@dataclass(frozen=True)
class Digital(Named):
    """Pays `cash`, or that many units of the asset, if the last monitored price is in the money.

    A call is in the money at or above the strike, and a put below it. Earlier monitoring dates only
    set the steps of the simulation.
    """

    strike: float
    maturity: Time
    monitoring: Schedule = 1
    right: Right = "call"
    cash: float = 1.0
    pays: Literal["cash", "asset"] = "cash"
    _: KW_ONLY
    payment: Time | None = None

    _counts_only_steps = True


@dataclass(frozen=True)
class Asian(Named):
    """An option on the equally weighted average of the `past` fixings and the monitored prices."""

    strike: float
    maturity: Time
    monitoring: Schedule
    right: Right = "call"
    past: Sequence[float] = ()
    _: KW_ONLY
    averaging: Averaging = "arithmetic"
    payment: Time | None = None


@dataclass(frozen=True)
class AsianDigital(Named):
    """Pays `cash` if the average of the `past` fixings and the monitored prices is in the money."""

    strike: float
    maturity: Time
    monitoring: Schedule
    right: Right = "call"
    cash: float = 1.0
    past: Sequence[float] = ()
    _: KW_ONLY
    averaging: Averaging = "arithmetic"
    payment: Time | None = None


@dataclass(frozen=True)
class Barrier(Named):
    """A European option, knocked in or out by a monitored price at or beyond the barrier.

    A knock-out's rebate is paid as `rebate_paid` says, and a knock-in's at expiry. `hit` records a
    touch before today.
    """

    strike: float
    barrier: float
    maturity: Time
    monitoring: Watch
    kind: Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"] = "up-and-out"
    right: Right = "call"
    rebate: float = 0.0
    _: KW_ONLY
    rebate_paid: Paid = "hit"
    hit: bool = False
    payment: Time | None = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "kind": Word(_native.BarrierKind),
        "rebate_paid": Word(_native.Paid),
    }


@dataclass(frozen=True)
class DoubleBarrier(Named):
    """A European option, knocked out or in by a monitored price at or beyond either barrier."""

    strike: float
    lower: float
    upper: float
    maturity: Time
    monitoring: Watch
    right: Right = "call"
    _: KW_ONLY
    kind: Literal["knock-out", "knock-in"] = "knock-out"
    hit: bool = False
    payment: Time | None = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "kind": Word(_native.DoubleBarrierKind)
    }


@dataclass(frozen=True)
class Touch(Named):
    """Pays `cash` if a monitored price reaches the barrier (one-touch), or if none does."""

    barrier: float
    maturity: Time
    monitoring: Watch
    direction: Literal["up", "down"] = "up"
    kind: Literal["one-touch", "no-touch"] = "one-touch"
    cash: float = 1.0
    _: KW_ONLY
    paid: Paid = "expiry"
    hit: bool = False
    payment: Time | None = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "direction": Word(_native.Direction),
        "kind": Word(_native.TouchKind),
        "paid": Word(_native.Paid),
    }


@dataclass(frozen=True)
class RangeAccrual(Named):
    """Pays `cash` times the share of fixings, `past` and monitored, in ``[lower, upper]``."""

    lower: float
    upper: float
    maturity: Time
    monitoring: Schedule
    cash: float = 1.0
    past: Sequence[float] = ()
    _: KW_ONLY
    payment: Time | None = None
