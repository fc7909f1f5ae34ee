"""Delta alone under a smile, where one score may stand for a note's many boundary terms."""

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import assert_close
from oracles.quotes import Ssvi

SMILE = Ssvi().surface(expiries=(0.25, 1.0, 2.0), count=7)
MODELS = {
    "smile": ca.LocalVolatility(100, 0.03, SMILE),
    "steps before the first date": ca.LocalVolatility(100, 0.03, SMILE, steps_per_year=12),
    "a dividend before it": ca.LocalVolatility(100, 0.03, SMILE, cash_dividends=[(0.1, 2.0)]),
    "two assets": ca.MultiAssetLocalVolatility([100, 96], 0.03, [SMILE, 0.3], 0.4),
}


def note(model):
    terms = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
    return ca.Autocallable([100] * np.size(model.spot), 2.0, 8, **terms)


def sampled(model, contract, which, paths=2**14):
    return ca.greeks(model, contract, which=which, method="sampled", seed=1, paths=paths)


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_whole_paths_and_is_quieter_than_the_boundary_terms(name):
    model = MODELS[name]
    known = ca.greeks(model, note(model), which=("price", "delta"))
    alone = sampled(model, note(model), ("price", "delta"))
    by_terms = sampled(model, note(model), ("delta", "gamma"))
    assert known.estimator == "whole paths"
    assert_close(alone.delta, known.delta.value, 1e-3, noise=0.02)
    assert_close(alone.price, known.price.value, 1e-4, noise=0.002)
    assert np.max(alone.delta.stderr) < 0.8 * np.max(by_terms.delta.stderr)


def test_a_rare_large_payment_keeps_its_boundary_term():
    model = MODELS["smile"]
    # It reads the note's first and last dates, so the two are sampled together.
    rare = ca.pay(1e5, 2.0, (ca.price(0.25) > 134) & (ca.price(2.0) > 50))
    plain, known = (ca.greeks(model, each, which="delta").delta for each in (note(model), rare))
    assert known.value > plain.value / 2
    found = sampled(model, note(model) + rare, "delta")
    assert_close(found.delta, plain.value + known.value, 1e-3, noise=0.02)
