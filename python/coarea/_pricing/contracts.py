"""Named contracts. All but the autocallable are on the first asset.

A time is years from today, or a date. `monitoring` is the dates themselves, or a count of evenly
spaced dates that end at a maturity in years. `payment` is a pay date later than maturity.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, TypeAlias

from coarea import _core
from coarea._arguments import flag
from coarea._arrays import Labels
from coarea._dates import Time
from coarea._pricing.fields import Reader, Word, optional
from coarea._pricing.named import Named, Schedule, count, one_or_more, schedule
from coarea._pricing.slips import performance_slips

__all__ = [
    "Asian",
    "AsianDigital",
    "Autocallable",
    "Barrier",
    "Digital",
    "DoubleBarrier",
    "European",
    "RangeAccrual",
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
    monitoring: Schedule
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
    monitoring: Schedule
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
    monitoring: Schedule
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


@dataclass(frozen=True)
class Autocallable(Named):
    """A note on the worst performance ``W = min(price / reference)``. Levels are performances.

    Parameters
    ----------
    reference : float or sequence of float
        Each asset's reference fixing. It stays put when the spot moves.
    maturity : float
    monitoring : int or sequence of float
        The coupon and call dates, up to 120.
    call_levels : float or sequence of float
        One level, or one for each date; ``math.inf`` for no call. The note is called at par if W is
        at or above it.
    coupon, coupon_level : float
        Each date pays ``coupon × notional`` if W is at or above the level, or the note is called.
    knock_in : float
        A note that is never called loses ``notional × max(1 − W / strike, 0)`` on the last date if
        W has been below this.
    knock_in_monitoring : int or sequence of float, optional
        When that is watched; by default on the last date alone.
    memory : bool
        Whether a coupon brings the missed ones with it.
    strike, notional : float
    knocked_in, missed_coupons : bool, int
        The state of a live note.
    payment_lag : float
        The years from each date to its payment.
    """

    reference: float | Sequence[float]
    maturity: Time
    monitoring: Schedule
    _: KW_ONLY
    call_levels: float | Sequence[float]
    coupon: float
    coupon_level: float
    knock_in: float
    knock_in_monitoring: Schedule | None = None
    memory: bool = True
    strike: float = 1.0
    notional: float = 100.0
    knocked_in: bool = False
    missed_coupons: int = 0
    payment_lag: float = 0.0
    maturity_coupon: float = 0.0
    assets: Labels | None = None

    _per_asset = ("reference",)
    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "reference": one_or_more,
        "call_levels": one_or_more,
        "knock_in_monitoring": optional(schedule),
        "memory": flag,
        "knocked_in": flag,
        "missed_coupons": count,
    }

    def _build(self, fields: dict[str, Any]) -> object:
        return super()._build(fields | {"coupons": (), "coupon_levels": ()})

    def _slips(self, assets: int) -> list[str]:
        levels = ("call_levels", "coupon_level", "knock_in", "strike")
        return performance_slips(self, levels, assets)
