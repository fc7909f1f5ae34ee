"""Named contracts that watch a barrier, on dates or at every instant."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal, TypeAlias

from coarea import _core
from coarea._dates import Time
from coarea._pricing.contracts.named import Named, Right, Watch
from coarea._pricing.fields import Reader, Word
from coarea._pricing.valuation import Asset

_native = _core.contracts

Paid: TypeAlias = Literal["hit", "expiry"]


@dataclass(frozen=True)
class Barrier(Named):
    """A European option, knocked in or out by a monitored price at or beyond the barrier.

    Parameters
    ----------
    strike : float
        In units of the price.
    barrier : float
        In units of the price.
    maturity : float or date
        In years, or a date.
    monitoring : int, sequence of float or date, "continuous" or Continuous
        The dates watched, a count of them from today to maturity, or every instant.
    kind : {"up-and-out", "up-and-in", "down-and-out", "down-and-in"}, default "up-and-out"
    right : {"call", "put"}, default "call"
    rebate : float, default 0.0
        The cash paid if the option is knocked out, or never knocked in.
    rebate_paid : {"hit", "expiry"}, default "hit"
        When a knock-out pays its rebate. A knock-in always pays it at expiry.
    hit : bool, default False
        Whether there has been a touch already. A payment at that hit has been made.
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.Barrier(100, 90, 1.0, "continuous", "down-and-out")
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    9.4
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
    asset: Asset = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "kind": Word(_native.BarrierKind),
        "rebate_paid": Word(_native.Paid),
    }


@dataclass(frozen=True)
class DoubleBarrier(Named):
    """A European option, knocked out or in by a monitored price at or beyond either barrier.

    Parameters
    ----------
    strike : float
        In units of the price.
    lower, upper : float
        The barriers, in units of the price.
    maturity : float or date
        In years, or a date.
    monitoring : int, sequence of float or date, "continuous" or Continuous
        The dates watched, a count of them from today to maturity, or every instant.
    right : {"call", "put"}, default "call"
    kind : {"knock-out", "knock-in"}, default "knock-out"
    hit : bool, default False
        Whether there has been a touch already. A payment at that hit has been made.
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.DoubleBarrier(100, 70, 150, 1.0, 12)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    6.4
    """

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
    asset: Asset = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "kind": Word(_native.DoubleBarrierKind)
    }


@dataclass(frozen=True)
class Touch(Named):
    """Pays `cash` if a monitored price reaches the barrier (one-touch), or if none does.

    Parameters
    ----------
    barrier : float
        In units of the price.
    maturity : float or date
        In years, or a date.
    monitoring : int, sequence of float or date, "continuous" or Continuous
        The dates watched, a count of them from today to maturity, or every instant.
    direction : {"up", "down"}, default "up"
        The way that the price must go to reach the barrier.
    kind : {"one-touch", "no-touch"}, default "one-touch"
    cash : float, default 1.0
        The amount paid.
    paid : {"expiry", "hit"}, default "expiry"
        When a one-touch pays. A payment at the hit lags it as `payment` lags maturity.
    hit : bool, default False
        Whether there has been a touch already. A payment at that hit has been made.
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.Touch(120, 1.0, "continuous", cash=10, paid="hit")
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    5.4
    """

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
    asset: Asset = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "direction": Word(_native.Direction),
        "kind": Word(_native.TouchKind),
        "paid": Word(_native.Paid),
    }
