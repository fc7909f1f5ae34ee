"""Named contracts. All but the autocallable are on one `asset`.

A time is years from today, or a date. `monitoring` is the dates themselves, or a count of evenly
spaced dates that end at a maturity in years. `payment` is a pay date later than maturity.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from coarea._dates import Time
from coarea._pricing.contracts.barriers import Barrier, DoubleBarrier, Touch
from coarea._pricing.contracts.named import Named, Right, Schedule
from coarea._pricing.contracts.structured import Autocallable, Cliquet, TargetRedemption
from coarea._pricing.valuation import Asset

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
    "Share",
    "TargetRedemption",
    "Touch",
]

Averaging: TypeAlias = Literal["arithmetic", "geometric"]


@dataclass(frozen=True)
class Share(Named):
    """One unit of an asset, held today. It is worth the spot, with a delta of 1 and no other risk.

    Parameters
    ----------
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> hedge = ca.greeks(ca.BlackScholes(100, 0.05, 0.3), -0.5 * ca.Share())
    >>> hedge.price.value, hedge.delta.value
    (-50.0, -0.5)
    """

    asset: Asset = None

    maturity = None


@dataclass(frozen=True)
class European(Named):
    """A vanilla call or put.

    Parameters
    ----------
    strike : float
        In units of the price.
    maturity : float or date
        In years, or a date.
    right : {"call", "put"}, default "call"
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.European(100, 1.0)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    14.2
    """

    strike: float
    maturity: Time
    right: Right = "call"
    _: KW_ONLY
    payment: Time | None = None
    asset: Asset = None


@dataclass(frozen=True)
class Digital(Named):
    """Pays `cash`, or that many units of the asset, if the last monitored price is in the money.

    A call is in the money at or above the strike, and a put below it. Earlier monitoring dates only
    set the steps of the simulation.

    Parameters
    ----------
    strike : float
        In units of the price.
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date, default 1
        Dates, or a count of them from today to maturity. The last one decides.
    right : {"call", "put"}, default "call"
    cash : float, default 1.0
        The amount paid.
    pays : {"cash", "asset"}, default "cash"
        Whether `cash` is in money or in units of the asset.
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.Digital(100, 1.0, cash=10)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    4.8
    """

    strike: float
    maturity: Time
    monitoring: Schedule = 1
    right: Right = "call"
    cash: float = 1.0
    pays: Literal["cash", "asset"] = "cash"
    _: KW_ONLY
    payment: Time | None = None
    asset: Asset = None

    _counts_only_steps = True


@dataclass(frozen=True)
class Asian(Named):
    """An option on the equally weighted average of the `past` fixings and the monitored prices.

    Parameters
    ----------
    strike : float
        In units of the price.
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date
        The fixing dates, or a count of them from today to maturity.
    right : {"call", "put"}, default "call"
    past : sequence of float, default ()
        Prices that were fixed before the first date listed.
    averaging : {"arithmetic", "geometric"}, default "arithmetic"
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.Asian(100, 1.0, 12, past=[98.2, 102.5])
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    7.3
    """

    strike: float
    maturity: Time
    monitoring: Schedule
    right: Right = "call"
    past: Sequence[float] = ()
    _: KW_ONLY
    averaging: Averaging = "arithmetic"
    payment: Time | None = None
    asset: Asset = None


@dataclass(frozen=True)
class AsianDigital(Named):
    """Pays `cash` if the average of the `past` fixings and the monitored prices is in the money.

    Parameters
    ----------
    strike : float
        In units of the price.
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date
        The fixing dates, or a count of them from today to maturity.
    right : {"call", "put"}, default "call"
    cash : float, default 1.0
        The amount paid.
    past : sequence of float, default ()
        Prices that were fixed before the first date listed.
    averaging : {"arithmetic", "geometric"}, default "arithmetic"
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.AsianDigital(100, 1.0, 12, cash=10)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    4.9
    """

    strike: float
    maturity: Time
    monitoring: Schedule
    right: Right = "call"
    cash: float = 1.0
    past: Sequence[float] = ()
    _: KW_ONLY
    averaging: Averaging = "arithmetic"
    payment: Time | None = None
    asset: Asset = None


@dataclass(frozen=True)
class RangeAccrual(Named):
    """Pays `cash` times the share of fixings, `past` and monitored, in ``[lower, upper]``.

    Parameters
    ----------
    lower, upper : float
        In units of the price. They may be 0 and ``math.inf``.
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date
        The fixing dates, or a count of them from today to maturity.
    cash : float, default 1.0
        The amount paid.
    past : sequence of float, default ()
        Prices that were fixed before the first date listed.
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> option = ca.RangeAccrual(90, 110, 1.0, 12, cash=10)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, seed=1).price.value, 1)
    3.8
    """

    lower: float
    upper: float
    maturity: Time
    monitoring: Schedule
    cash: float = 1.0
    past: Sequence[float] = ()
    _: KW_ONLY
    payment: Time | None = None
    asset: Asset = None
