"""The benchmarks' trades: a worst-of note in four forms, and a target redemption."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

import coarea as ca

SPOT, RATE, FIXINGS = 100.0, 0.03, 12

# Three years on three assets, observed quarterly, with memory coupons.
VOLS = np.array([0.2, 0.25, 0.3])
CORRELATION = 0.5 + 0.5 * np.eye(3)
CALL_LEVELS = np.linspace(1.0, 0.89, FIXINGS)
COUPON, COUPON_LEVEL, KNOCK_IN, DAYS = 0.02, 0.7, 0.6, 756
EXPIRIES = np.array([1, 3, 6, 9, 12, 18, 24, 36]) / 12

# One year of monthly fixings on the first asset, struck at its spot. The target is a share of that.
TARGET, LEVERAGE = 0.3, 2.0

#: Every Greek that a desk's risk report holds.
REPORT = (
    "price", "delta", "gamma", "vega", "rho", "theta", "vega_buckets", "rho_buckets",
    "dividend_buckets", "correlation", "delta_sticky_strike",
)  # fmt: skip


def note(assets: int = 3, dates: Any = FIXINGS, **terms: Any) -> ca.Autocallable:
    count = dates if isinstance(dates, int) else len(dates)
    return ca.Autocallable(
        [SPOT] * assets,
        3.0 if isinstance(dates, int) else dates[-1],
        dates,
        call_levels=np.linspace(CALL_LEVELS[0], CALL_LEVELS[-1], count),
        coupon=COUPON * FIXINGS / count,
        coupon_level=COUPON_LEVEL,
        knock_in=KNOCK_IN,
        **terms,
    )


def basket_note() -> Any:
    """Called on the mean of three assets, with a coupon for each quarter that it has run."""
    dates = 3.0 * np.arange(1, FIXINGS + 1) / FIXINGS
    baskets = [sum(ca.price(date, asset) for asset in range(3)) / (3 * SPOT) for date in dates]
    alive, flows = baskets[0] < 1, ca.pay(100 * (1 + COUPON), dates[0], baskets[0] >= 1)
    for quarters, (date, basket) in enumerate(zip(dates[1:], baskets[1:], strict=True), 2):
        flows += ca.pay(100 * (1 + COUPON * quarters), date, alive & (basket >= 1))
        alive &= basket < 1
    return flows + ca.pay(100 * ca.where(baskets[-1] < KNOCK_IN, baskets[-1], 1), 3.0, alive)


def quotes(vol: float, expiries: Any = EXPIRIES, strikes: int = 13) -> list[Any]:
    """Expiries, strikes and volatilities from Gatheral and Jacquier's SSVI, with a steep skew."""
    expiry, z = (
        x.ravel() for x in np.meshgrid(expiries, np.linspace(-3, 2, strikes), indexing="ij")
    )
    moneyness = z * vol * np.sqrt(expiry)
    x, rho = 0.9 * moneyness / np.sqrt(vol**2 * expiry + 0.004), -0.7
    vols = vol * np.sqrt((1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / 2)
    return [expiry, SPOT * np.exp(RATE * expiry + moneyness), vols]


def black_scholes(assets: int = 3, correlation: Any = 0.5) -> Any:
    vols = np.linspace(VOLS[0], VOLS[-1], assets)
    return ca.MultiAssetBlackScholes([SPOT] * assets, RATE, vols, correlation)


@functools.cache
def local_volatility(assets: int = 3) -> Any:
    vols = np.linspace(VOLS[0], VOLS[-1], assets)
    surfaces = [ca.VolSurface(*quotes(vol)) for vol in vols]
    return ca.MultiAssetLocalVolatility([SPOT] * assets, RATE, surfaces, 0.5)


@dataclass(frozen=True)
class Trade:
    name: str
    is_note: bool = True
    local: bool = False
    daily: bool = False

    @property
    def vols(self) -> Any:
        return VOLS if self.is_note else VOLS[:1]

    @property
    def correlation(self) -> Any:
        return CORRELATION if self.is_note else np.eye(1)

    @property
    def maturity(self) -> float:
        return 3.0 if self.is_note else 1.0

    @property
    def fixings(self) -> Any:
        return self.maturity * np.arange(1, FIXINGS + 1) / FIXINGS

    @property
    def discounts(self) -> Any:
        """Times the notional, which is 100."""
        return 100 * np.exp(-RATE * self.fixings)

    @property
    def dates(self) -> Any:
        return self.maturity * np.arange(1, DAYS + 1) / DAYS if self.daily else self.fixings

    @functools.cached_property
    def model(self) -> Any:
        if not self.is_note:
            return ca.BlackScholes(SPOT, RATE, VOLS[0])
        return local_volatility() if self.local else black_scholes()

    @functools.cached_property
    def contract(self) -> Any:
        if not self.is_note:
            return ca.TargetRedemption(SPOT, TARGET * SPOT, 1.0, FIXINGS, leverage=LEVERAGE)
        return note(knock_in_monitoring=DAYS if self.daily else None)


TRADES = (
    Trade("Black–Scholes"),
    Trade("Black–Scholes, daily knock-in", daily=True),
    Trade("smile", local=True),
    Trade("smile, daily knock-in", local=True, daily=True),
    Trade("target redemption", is_note=False),
)
