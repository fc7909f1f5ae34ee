"""The trades that every peer prices."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import coarea as ca

SPOT = STRIKE = 100.0
BARRIER = 120.0
RATE = 0.05
DATES = 100
STEP = 1 / DATES
DISCOUNT = math.exp(-RATE)
SKEW, BETA = -0.2, 10.0

# A three-year note on the worst of three assets, observed quarterly, with memory coupons.
NOTE_RATE = 0.03
NOTE_VOLS = np.array([0.2, 0.25, 0.3])
NOTE_CORRELATION = 0.5 + 0.5 * np.eye(3)
CALL_LEVELS = np.linspace(1.0, 0.89, 12)
COUPON, COUPON_LEVEL, KNOCK_IN = 0.02, 0.7, 0.6


@dataclass(frozen=True)
class Case:
    name: str
    model: Any
    contract: ca.Contract

    @property
    def gamma_clock(self) -> bool:
        return isinstance(self.model, ca.FengLiuVarianceGamma)

    @property
    def barrier(self) -> bool:
        return isinstance(self.contract, ca.Barrier)

    @property
    def note(self) -> bool:
        return isinstance(self.contract, ca.Autocallable)


def drift(case: Case, vol: Any, log: Any = np.log) -> Any:
    """Of the log-price, for each year."""
    if case.gamma_clock:
        return RATE + log(1 - SKEW * BETA - vol**2 * BETA / 2) / BETA
    return RATE - vol**2 / 2


def clock(case: Case, rng: np.random.Generator, paths: int) -> Any:
    return rng.gamma(BETA, STEP / BETA, (paths, DATES)) if case.gamma_clock else STEP


def note(**terms: Any) -> ca.Autocallable:
    return ca.Autocallable(
        [SPOT] * 3,
        3.0,
        12,
        call_levels=CALL_LEVELS,
        coupon=COUPON,
        coupon_level=COUPON_LEVEL,
        knock_in=KNOCK_IN,
        **terms,
    )


_BLACK_SCHOLES = ca.BlackScholes(SPOT, RATE, 0.3)
_FENG_LIU = ca.FengLiuVarianceGamma(SPOT, RATE, 0.2, SKEW, BETA)
_ASIAN = ca.AsianDigital(STRIKE, 1.0, DATES)
_BARRIER = ca.Barrier(STRIKE, BARRIER, 1.0, DATES)
CASES = (
    Case("Black–Scholes Asian digital", _BLACK_SCHOLES, _ASIAN),
    Case("Black–Scholes barrier", _BLACK_SCHOLES, _BARRIER),
    Case("Feng–Liu Asian digital", _FENG_LIU, _ASIAN),
    Case("Feng–Liu barrier", _FENG_LIU, _BARRIER),
    Case(
        "Worst-of autocallable",
        ca.MultiAssetBlackScholes([SPOT] * 3, NOTE_RATE, NOTE_VOLS, NOTE_CORRELATION),
        note(),
    ),
)
