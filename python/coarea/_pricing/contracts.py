"""Named contracts. All but the autocallable are on the first asset.

Times are years from today. `monitoring` is a count of evenly spaced dates that end at maturity, or
the dates themselves. `payment`, where given, is a pay date later than maturity.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, TypeAlias

from coarea import _core
from coarea._arguments import flag, is_sequence, real, whole
from coarea._pricing.fields import Mirror, Reader, Word, one_per_date, optional
from coarea._pricing.payoff import Contract

_native = _core.contracts

Schedule: TypeAlias = int | Sequence[float]
Right: TypeAlias = Literal["call", "put"]
Averaging: TypeAlias = Literal["arithmetic", "geometric"]
Paid: TypeAlias = Literal["hit", "expiry"]


def _one_or_more(name: str, value: object) -> tuple[float, ...]:
    return one_per_date(name, value) if is_sequence(value) else (real(name, value),)


def _count(name: str, value: object) -> int:
    return whole(name, value, 0, _native.max_dates)


def _schedule(name: str, value: object) -> int | tuple[float, ...]:
    if is_sequence(value):
        return one_per_date(name, value)
    if value is None or value == math.inf or str(value).lower().startswith("continuous"):
        raise ValueError(
            f"{name} must be a count or a list of dates, got {value!r}: monitoring is discrete "
            "only, not continuous. A daily barrier has about 252 dates a year"
        )
    return _count(name, value)


class _Named(Mirror, Contract):
    _readers: ClassVar[dict[str, Reader]] = {
        "monitoring": _schedule,
        "right": Word(_native.Right),
        "pays": Word(_native.Pays),
        "averaging": Word(_native.Averaging),
        "past": one_per_date,
        "hit": flag,
        "payment": optional(real),
    }

    def _build(self, arguments: list[Any]) -> object:
        return getattr(_native, self._core_name())(*arguments)


@dataclass(frozen=True)
class European(_Named):
    """A vanilla call or put."""

    strike: float
    maturity: float
    right: Right = "call"
    _: KW_ONLY
    payment: float | None = None


@dataclass(frozen=True)
class Digital(_Named):
    """Pays `cash`, or that many units of the asset, if the last monitored price is in the money.

    A call is in the money at or above the strike, and a put below it. Earlier monitoring dates only
    set the steps of the simulation.
    """

    strike: float
    maturity: float
    monitoring: Schedule = 1
    right: Right = "call"
    cash: float = 1.0
    pays: Literal["cash", "asset"] = "cash"
    _: KW_ONLY
    payment: float | None = None


@dataclass(frozen=True)
class Asian(_Named):
    """An option on the equally weighted average of the `past` fixings and the monitored prices."""

    strike: float
    maturity: float
    monitoring: Schedule
    right: Right = "call"
    past: Sequence[float] = ()
    _: KW_ONLY
    averaging: Averaging = "arithmetic"
    payment: float | None = None


@dataclass(frozen=True)
class AsianDigital(_Named):
    """Pays `cash` if the average of the `past` fixings and the monitored prices is in the money."""

    strike: float
    maturity: float
    monitoring: Schedule
    right: Right = "call"
    cash: float = 1.0
    past: Sequence[float] = ()
    _: KW_ONLY
    averaging: Averaging = "arithmetic"
    payment: float | None = None


@dataclass(frozen=True)
class Barrier(_Named):
    """A European option, knocked in or out by a monitored price at or beyond the barrier.

    A knock-out's rebate is paid as `rebate_paid` says, and a knock-in's at expiry. `hit` records a
    touch before today.
    """

    strike: float
    barrier: float
    maturity: float
    monitoring: Schedule
    kind: Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"] = "up-and-out"
    right: Right = "call"
    rebate: float = 0.0
    _: KW_ONLY
    rebate_paid: Paid = "hit"
    hit: bool = False
    payment: float | None = None

    _readers: ClassVar[dict[str, Reader]] = _Named._readers | {
        "kind": Word(_native.BarrierKind),
        "rebate_paid": Word(_native.Paid),
    }


@dataclass(frozen=True)
class DoubleBarrier(_Named):
    """A European option, knocked out or in by a monitored price at or beyond either barrier."""

    strike: float
    lower: float
    upper: float
    maturity: float
    monitoring: Schedule
    right: Right = "call"
    _: KW_ONLY
    kind: Literal["knock-out", "knock-in"] = "knock-out"
    hit: bool = False
    payment: float | None = None

    _readers: ClassVar[dict[str, Reader]] = _Named._readers | {
        "kind": Word(_native.DoubleBarrierKind)
    }


@dataclass(frozen=True)
class Touch(_Named):
    """Pays `cash` if a monitored price reaches the barrier (one-touch), or if none does."""

    barrier: float
    maturity: float
    monitoring: Schedule
    direction: Literal["up", "down"] = "up"
    kind: Literal["one-touch", "no-touch"] = "one-touch"
    cash: float = 1.0
    _: KW_ONLY
    paid: Paid = "expiry"
    hit: bool = False
    payment: float | None = None

    _readers: ClassVar[dict[str, Reader]] = _Named._readers | {
        "direction": Word(_native.Direction),
        "kind": Word(_native.TouchKind),
        "paid": Word(_native.Paid),
    }


@dataclass(frozen=True)
class RangeAccrual(_Named):
    """Pays `cash` times the share of fixings, `past` and monitored, in ``[lower, upper]``."""

    lower: float
    upper: float
    maturity: float
    monitoring: Schedule
    cash: float = 1.0
    past: Sequence[float] = ()
    _: KW_ONLY
    payment: float | None = None


@dataclass(frozen=True)
class Autocallable(_Named):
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
    maturity: float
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

    _readers: ClassVar[dict[str, Reader]] = _Named._readers | {
        "reference": _one_or_more,
        "call_levels": _one_or_more,
        "knock_in_monitoring": optional(_schedule),
        "memory": flag,
        "knocked_in": flag,
        "missed_coupons": _count,
    }
