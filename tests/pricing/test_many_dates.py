"""Contracts with a condition on every day, under both sampling estimators."""

import math

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from oracles.agreement import run_quietly

RATE, VOL, DIVIDEND = 0.04, 0.22, 0.05
# They are one law, but the second has curved paths, and so a fibre for each boundary.
MODELS = {
    "straight": ca.BlackScholes(100, RATE, VOL, DIVIDEND),
    "curved": ca.CEV(100, RATE, VOL, 1, dividend=DIVIDEND),
}


def accumulator(path):
    alive = path[0] < 105
    for fixing in path:
        alive = alive & (fixing < 105)
        yield (1 + (fixing < 90)) * (fixing - 90), alive


def snowball(path):
    alive = path[0] > 0
    for i, fixing in enumerate(path):
        called = fixing >= 110 - 10 * i / len(path)
        yield 100 + 20 * i / len(path), alive & called
        alive = alive & ~called
    yield None, alive


def target_redemption(path):
    gains, alive = 0 * path[0], path[0] > 0
    for fixing in path:
        yield fixing - 100, alive
        gains = gains + (fixing > 100) * (fixing - 100)
        alive = alive & (gains < 2 * len(path))


def flows(terms, path):
    """Each date's amount and condition. A last amount of None is the asset."""
    for i, (amount, due) in enumerate(terms(path), 1):
        yield (path[-1] if amount is None else amount), min(i / len(path), 1), due


def written(terms, dates):
    path = ca.prices(np.arange(1, dates + 1) / dates)
    return sum(ca.pay(*flow) for flow in flows(terms, path))


@pytest.mark.parametrize("terms", [accumulator, snowball, target_redemption])
def test_against_a_plain_simulation(terms):
    dates = 30
    normals = np.random.default_rng(1).standard_normal((dates, 2**16))
    path = np.exp(np.cumsum(VOL * normals / dates**0.5 + (RATE - DIVIDEND - VOL**2 / 2) / dates, 0))

    def value(spot):
        paid = flows(terms, spot * path)
        return sum(amount * due * math.exp(-RATE * date) for amount, date, due in paid)

    down, level, up = map(value, (99.5, 100, 100.5))
    for model in MODELS.values():
        g = run_quietly(model, written(terms, dates), paths=2**14, seed=1, method="sampled")
        for found, sample in [(g.price, level), (g.delta, up - down)]:
            error = math.hypot(found.stderr, stats.sem(sample))
            assert abs(found.value - sample.mean()) < 4 * error < 0.15 * abs(sample.mean())


def named_snowball(dates):
    levels = [math.inf] * (dates // 2) + [1] * (dates // 2)
    terms = {"coupon": 0.28 / dates, "coupon_level": math.inf, "knock_in": 0.6}
    return ca.Autocallable(100, 2, dates, call_levels=levels, **terms)


@pytest.mark.parametrize(
    ("model", "contract", "most"),
    [
        ("straight", lambda dates: written(accumulator, dates), 0.025),
        ("curved", lambda dates: written(accumulator, dates), 0.05),
        ("straight", named_snowball, 0.005),
        ("straight", lambda dates: written(target_redemption, dates), 0.015),
        ("straight", lambda dates: ca.TargetRedemption(100, 2 * dates, 1, dates), 0.015),
    ],
    ids=["accumulator", "curved accumulator", "snowball", "own target", "named target"],
)
def test_the_error_of_delta_has_no_cliff(model, contract, most):
    options = {"which": "delta", "paths": 2**12, "seed": 1, "method": "sampled"}
    for dates in (60, 500):
        delta = run_quietly(MODELS[model], contract(dates), **options).delta
        assert delta.stderr < most * abs(delta.value)
