"""A seeded sweep over Heston, Merton and variance gamma, from mild to wild."""

from typing import NamedTuple

import numpy as np

import coarea as ca
from oracles.agreement import run_quietly
from oracles.one_date import deviation, one_date

FAMILIES = ("Heston", "Merton", "VarianceGamma")
HOUR = 1 / (365 * 24)


class Case(NamedTuple):
    model: ca.Model
    option: ca.European | ca.Digital
    deviations: float  # from the forward to the strike


class Outcome(NamedTuple):
    result: ca.Greeks
    #: Each Greek's error over 5 standard errors plus 1%. Above 1 it is a miss.
    excess: dict[str, float]


def draw(index):
    rng = np.random.default_rng([2026, index])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    rate, dividend = rng.uniform(0, 0.06), rng.uniform(0, 0.03)
    family = FAMILIES[index % len(FAMILIES)]
    if family == "Heston":
        variance = between(0.01, 0.25), between(0.3, 20), between(0.02, 0.2), between(0.2, 4)
        model = ca.Heston(100, rate, *variance, rng.uniform(-0.95, 0.3), dividend)
    elif family == "Merton":
        jumps = between(0.03, 10), rng.uniform(-0.3, 0.1), between(0.02, 0.3)
        model = ca.Merton(100, rate, between(0.08, 0.5), *jumps, dividend)
    else:
        clock = rng.uniform(-0.35, 0.1), between(0.02, 1)
        model = ca.VarianceGamma(100, rate, between(0.08, 0.45), *clock, dividend)
    maturity = float(np.clip(between(HOUR / 2, 20), HOUR, 10))
    away = rng.choice([0, rng.uniform(-2, 2), rng.choice([-1, 1]) * rng.uniform(2, 6)])
    carry = (rate - dividend) * maturity
    strike = 100 * np.exp(carry + away * deviation(model, maturity))
    kind = ca.Digital if rng.random() < 0.5 else ca.European
    # Mostly out of the money, where nothing hides the tail.
    right = "call" if (away > 0) == (rng.random() < 0.8) else "put"
    return Case(model, kind(strike, maturity, right=right), float(away))


def judge(model, option, **options):
    result = run_quietly(model, option, **options)
    known = one_date(model, option)
    excess = {}
    for name in result:
        value, bound, size = known[name]
        allowed = 5 * result[name].stderr + 0.01 * size + bound
        excess[name] = abs(result[name].value - value) / max(allowed, 1e-300)
    return Outcome(result, excess)
