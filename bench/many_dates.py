"""Daily accumulators, snowballs and target redemptions as dates are added, against bumps."""

import math
import sys
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

import coarea as ca
from timing import QUICK, expect, figure, gain, markdown, print_misses

SPOT = 100.0
DATES = (30,) if QUICK else (60, 250, 500)
PATHS = 2**10 if QUICK else 2**13
#: The bumps take their errors from the scatter of so many runs, each on common random numbers.
BUMP_RUNS = 3 if QUICK else 12
#: A larger one would cross the accumulator's barrier.
BUMPS = (0.01, 0.02, 0.04)
GAMMA_ERROR = 0.01
METHODS = ("auto", "sampled")


def accumulator(count: int) -> ca.Contract:
    alive, purchases = ca.price(1 / count) < 105, []
    for date in np.arange(1, count + 1) / count:
        fixing = ca.price(date)
        alive &= fixing < 105
        purchases.append(ca.pay(ca.where(fixing < 90, 2, 1) * (fixing - 90), date, alive))
    return sum(purchases)


def snowball(count: int) -> ca.Contract:
    levels = [math.inf] * (count // 2) + [1.0] * (count // 2)
    return ca.Autocallable(
        SPOT, 2, count, call_levels=levels, coupon=0.28 / count, coupon_level=math.inf, knock_in=0.6
    )


def target_redemption(count: int) -> ca.Contract:
    return ca.TargetRedemption(100, 2 * count, 1, count)


#: Each with its volatility and dividend yield.
TRADES = {
    "accumulator": (accumulator, 0.22, 0.05),
    "snowball": (snowball, 0.35, 0.1),
    "target redemption": (target_redemption, 0.22, 0.05),
}


class Measured(NamedTuple):
    """Of one run of `PATHS` paths."""

    value: float
    error: float
    seconds: float


class Trade:
    def __init__(self, name: str, dates: int) -> None:
        make, self._vol, self._dividend = TRADES[name]
        self._contract = make(dates)

    def run(self, which: str, seed: int, shift: float = 0, **options: Any) -> Measured:
        model = ca.BlackScholes(SPOT * (1 + shift), 0.04, self._vol, self._dividend)
        options = {"paths": PATHS, "seed": seed, "threads": 1, "method": "sampled"} | options
        start = time.process_time()
        # A warning of few paths is no matter here, where the scatter of whole runs is measured.
        with warnings.catch_warnings(action="ignore", category=ca.AccuracyWarning):
            estimate = ca.greeks(model, self._contract, which=which, **options)[which]
        return Measured(estimate.value, estimate.stderr, time.process_time() - start)


def by_bumps(trade: Trade) -> tuple[Measured, list[Measured]]:
    """Delta by the least bump, and gamma by each, from the library's own sampled prices."""
    shifts = (0, *BUMPS, *(-bump for bump in BUMPS))
    runs = np.array([[trade.run("price", seed, x) for seed in range(BUMP_RUNS)] for x in shifts])
    prices, seconds = dict(zip(shifts, runs[..., 0], strict=True)), np.median(runs[..., 2])

    def measured(values: np.ndarray, count: int) -> Measured:
        return Measured(values.mean(), values.std(ddof=1), count * seconds)

    def gamma(bump: float) -> Measured:
        return measured((prices[bump] - 2 * prices[0] + prices[-bump]) / (SPOT * bump) ** 2, 3)

    delta = measured((prices[BUMPS[0]] - prices[-BUMPS[0]]) / (2 * SPOT * BUMPS[0]), 2)
    return delta, [gamma(bump) for bump in BUMPS]


def seconds_to_reach(gamma: Measured, size: float, bias: float = 0) -> float:
    """By the square-root law, and never less than one run."""
    room = (GAMMA_ERROR * size) ** 2 - bias**2
    return gamma.seconds * max(gamma.error**2 / room, 1) if room > 0 else math.inf


def row(name: str, dates: int) -> list[object]:
    trade = Trade(name, dates)
    deltas, gammas = ([trade.run(x, 0, method=m) for m in METHODS] for x in ("delta", "gamma"))
    truth = min(gammas, key=lambda gamma: gamma.error)
    if truth.error > GAMMA_ERROR / 3 * abs(truth.value):
        truth = trade.run("gamma", BUMP_RUNS, paths=8 * PATHS)
    bumped_delta, bumped_gammas = by_bumps(trade)

    def bias(gamma: Measured) -> float:
        """Only what stands out from the noise."""
        noise = math.hypot(gamma.error / math.sqrt(BUMP_RUNS), truth.error)
        return max(abs(gamma.value - truth.value) - 2 * noise, 0)

    rival = min(seconds_to_reach(x, truth.value, bias(x)) for x in bumped_gammas)
    speeds = [rival / seconds_to_reach(gamma, truth.value) for gamma in gammas]
    case = f"{name}, {dates} dates"
    expect(f"{case}: delta's error", deltas[0].error, "≤", bumped_delta.error)
    expect(f"{case}: the gain in gamma's time", speeds[0], "≥", 1)
    errors = [f"{figure(100 * x.error / abs(deltas[0].value))}%" for x in (*deltas, bumped_delta)]
    return [name, dates, *errors, *map(gain, speeds)]


def main() -> int:
    errors = [f"delta's error, `{method}`" for method in METHODS]
    speeds = [f"gamma sooner, `{method}`" for method in METHODS]
    rows = [row(name, dates) for name in TRADES for dates in DATES]
    print(markdown([["trade", "dates", *errors, "by a 1% bump", *speeds], *rows]))
    return print_misses()


if __name__ == "__main__":
    sys.exit(main())
