"""Each expiry's forward, and what its quotes would be if they were European.

Prices here are carried to expiry, so that put–call parity is ``call − put = forward − strike``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from coarea import _core
from coarea._arrays import Array

# An option in the money is worth about its distance from the forward, which is known less well
# than its spread says: by this share because it goes stale, and by this much a year of rate.
_STALENESS, _RATE_ERROR = 0.01, 0.005
# The error of a price that comes with no spread, as a share of its time value.
_UNQUOTED_SPREAD = 0.02
_REWEIGHTINGS = 20
_ENOUGH_FOR_A_CUBIC = 8
# Each round of removing premiums and finding the forward again leaves about a fifth of the error.
_AMERICAN_ROUNDS = 5
# An option tells its style if exercising beats holding by this share of the spot, and its spread.
_TELLING_GAIN = 0.01


@dataclass(frozen=True)
class Smile:
    """The options of one expiry. A price with no spread has its bid equal to its ask."""

    years: float
    #: The log of the bank account at expiry.
    interest: float
    strike: Array
    is_call: Any
    bid: Array
    ask: Array

    @property
    def mid(self) -> Array:
        return (self.bid + self.ask) / 2

    def pairs(self) -> tuple[Any, Any]:
        """The positions of the call and of the put at each strike that has both, by strike."""
        calls, puts = np.flatnonzero(self.is_call), np.flatnonzero(~self.is_call)
        _, i, j = np.intersect1d(self.strike[calls], self.strike[puts], return_indices=True)
        return calls[i], puts[j]

    def intrinsic(self, forward: float) -> Array:
        return np.maximum(np.where(self.is_call, 1, -1) * (forward - self.strike), 0.0)

    def vols(self, prices: Array, forward: float) -> Array:
        """NaN where no volatility gives the price."""
        value = prices - self.intrinsic(forward)
        found = _core.quotes.implied_deviation(np.log(self.strike / forward), value / forward, 0.3)
        possible = (value > 0) & (value < np.minimum(self.strike, forward))
        return np.where(possible, found / math.sqrt(self.years), np.nan)

    def without(self, premiums: Array) -> Self:
        return replace(self, bid=self.bid - premiums, ask=self.ask - premiums)


def obeys_parity(smiles: list[Smile]) -> bool:
    """False where prices are in another unit than strikes, such as coins, cents or lots."""
    slopes = []
    for smile in smiles:
        calls, puts = smile.pairs()
        excess = (smile.mid[calls] - smile.mid[puts]) * math.exp(-smile.interest)
        half = len(calls) // 2
        if half:
            strikes = smile.strike[calls]
            slopes += list((excess[:half] - excess[-half:]) / (strikes[-half:] - strikes[:half]))
    return not slopes or 0.5 < np.median(slopes) < 1.5


def forward_of(smile: Smile) -> float:
    """NaN if the prices do not tell."""
    calls, puts = smile.pairs()
    if not calls.size:
        return _joining_forward(smile)
    mid, half = smile.mid, (smile.ask - smile.bid) / 2
    excess, spread = mid[calls] - mid[puts], np.hypot(half[calls], half[puts])
    if not spread.any():
        spread = _UNQUOTED_SPREAD * np.minimum(mid[calls], mid[puts])
    doubt = (_STALENESS + _RATE_ERROR * smile.years) * excess
    variance = spread**2 + doubt**2 + (1e-6 * smile.strike[calls]) ** 2
    implied = smile.strike[calls] + excess
    forward = float(np.median(implied))
    for _ in range(_REWEIGHTINGS):  # Cauchy's weights, under which a stale pair counts for little
        forward = float(np.average(implied, weights=1 / (variance + (implied - forward) ** 2)))
    return forward if forward > 0 else math.nan


def _joining_forward(smile: Smile) -> float:
    """Where no strike has both kinds: the forward at which the puts' smile meets the calls'."""
    from scipy.optimize import brentq

    order = np.argsort(smile.strike)
    puts, calls = order[~smile.is_call[order]][::-1], order[smile.is_call[order]]
    if min(puts.size, calls.size) < 2 or smile.strike[puts[0]] > smile.strike[calls[0]]:
        return math.nan
    seam = [puts[0], calls[0]]
    middle, reach = smile.strike[seam].mean(), smile.mid[seam].sum() + np.ptp(smile.strike[seam])
    # Within about a deviation, and at least three a side, the smile is a polynomial in log-strike.
    within = np.abs(smile.strike - middle) < reach
    near = np.concatenate([side[: max(within[side].sum(), 3)] for side in (puts, calls)])
    degree = 3 if near.size >= _ENOUGH_FOR_A_CUBIC else 2
    powers = np.vander(np.log(smile.strike[near] / middle) * middle / reach, degree + 1)
    design = np.column_stack([smile.is_call[near], powers])

    def step(forward: float) -> float:
        vols = np.nan_to_num(smile.vols(smile.mid, forward)[near])
        return float(np.linalg.lstsq(design, vols, rcond=None)[0][0])

    low, high = max(middle - reach, middle / 2), middle + reach
    return float(brentq(step, low, high)) if step(low) * step(high) < 0 else math.nan


def _vols_by_strike(smile: Smile, forward: float) -> Array:
    """At each option's strike, the volatility of those that are out of the money."""
    vols = smile.vols(smile.mid, forward)
    usable = np.isfinite(vols)
    if (usable & (smile.intrinsic(forward) == 0)).any():
        usable &= smile.intrinsic(forward) == 0
    if not usable.any():
        return np.zeros(vols.size)
    order = np.argsort(smile.strike[usable])
    return np.interp(smile.strike, smile.strike[usable][order], vols[usable][order])


def premiums(smile: Smile, forward: float, spot: float) -> Array:
    """What the right to exercise early would add to each of these European options."""
    deviations = _vols_by_strike(smile, forward) * math.sqrt(smile.years)
    found: Array = _core.quotes.early_exercise_premium(
        smile.is_call, smile.strike / spot, smile.interest, math.log(forward / spot), deviations
    )
    return found * spot * math.exp(smile.interest)


def as_european(smile: Smile, forward: float, spot: float, *, known: bool) -> tuple[Smile, float]:
    """American quotes less their premiums, and the forward, found again unless it is `known`."""
    european = smile
    for _ in range(_AMERICAN_ROUNDS):
        european = smile.without(premiums(european, forward, spot))
        if not known and (again := forward_of(european)) > 0:
            forward = again
    return european, forward


def signs_of_style(smile: Smile, forward: float, spot: float) -> tuple[int, int]:
    """How many quotes look American, and how many European.

    Deep in the money a European option is worth less than its exercise, and an American is not.
    """
    deviations = _vols_by_strike(smile, forward) * math.sqrt(smile.years)
    time_value = _core.quotes.time_value(np.log(smile.strike / forward), deviations + 1e-9)
    held = smile.intrinsic(forward) + forward * time_value
    exercised = smile.intrinsic(spot) * math.exp(smile.interest)
    telling = exercised - held > _TELLING_GAIN * spot + (smile.ask - smile.bid)
    american = smile.mid > (held + exercised) / 2
    return int(np.sum(telling & american)), int(np.sum(telling & ~american))
