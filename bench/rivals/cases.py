"""The paper's cases: one asset, one year and 100 dates."""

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


def drift(case: Case, vol: Any, log: Any = np.log) -> Any:
    """Of the log-price, for each year."""
    if case.gamma_clock:
        return RATE + log(1 - SKEW * BETA - vol**2 * BETA / 2) / BETA
    return RATE - vol**2 / 2


def clock(case: Case, rng: np.random.Generator, paths: int) -> Any:
    return rng.gamma(BETA, STEP / BETA, (paths, DATES)) if case.gamma_clock else STEP


_BLACK_SCHOLES = ca.BlackScholes(SPOT, RATE, 0.3)
_FENG_LIU = ca.FengLiuVarianceGamma(SPOT, RATE, 0.2, SKEW, BETA)
_ASIAN = ca.AsianDigital(STRIKE, 1.0, DATES)
_BARRIER = ca.Barrier(STRIKE, BARRIER, 1.0, DATES)
CASES = (
    Case("Black–Scholes Asian digital", _BLACK_SCHOLES, _ASIAN),
    Case("Black–Scholes barrier", _BLACK_SCHOLES, _BARRIER),
    Case("Feng–Liu Asian digital", _FENG_LIU, _ASIAN),
    Case("Feng–Liu barrier", _FENG_LIU, _BARRIER),
)
