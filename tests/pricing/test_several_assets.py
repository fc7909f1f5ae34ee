"""Contracts on correlated assets: a delta and a vega for each, and the gamma matrix."""

from dataclasses import replace

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import assert_agrees
from oracles.closed_forms import worst_of_digital
from oracles.simulation import simulate

PAIR = ca.MultiAssetBlackScholes([100, 50], 0.05, [0.3, 0.2], 0.5, dividend=[0.01, 0.04])
CURVED = replace(
    PAIR,
    rate=ca.Curve.from_zero_rates([0.3, 2.0], [0.08, 0.03]),
    vol=[
        ca.VolCurve.from_implied([0.25, 0.7, 1.5], [0.45, 0.3, 0.28]),
        ca.VolCurve.from_implied([0.4, 1.2], [0.12, 0.25]),
    ],
    dividend=[ca.Curve.from_zero_rates([0.6, 2.0], [0.0, 0.03]), 0.02],
)
PAIRS = {
    "positive": PAIR,
    "negative": replace(PAIR, correlation=-0.6),
    "curves": replace(CURVED, correlation=0.7),
}


def worst(date):
    return ca.minimum([ca.price(date) / 110, ca.price(date, 1) / 48])


@pytest.mark.parametrize("method", ["auto", "cov", "lr"])
@pytest.mark.parametrize("name", PAIRS)
def test_worst_of_digital_is_a_bivariate_normal(name, method):
    known = worst_of_digital(PAIRS[name], (110, 48), 1.0)
    paths, resolution = (2**15, 0.02) if method == "auto" else (2**18, 0.3)
    contract = ca.pay(1, 1.0, worst(1.0) >= 1)
    assert_agrees(PAIRS[name], contract, known, method=method, paths=paths, resolution=resolution)


@pytest.mark.parametrize("correlation", [-0.95, 0.0, 0.97])
def test_worst_of_digital_as_two_conditions_at_extreme_correlations(correlation):
    model = replace(PAIR, correlation=correlation)
    contract = ca.pay(1, 1.0, (ca.price(1.0) >= 90) & (ca.price(1.0, 1) >= 46))
    assert_agrees(model, contract, worst_of_digital(model, (90, 46), 1.0), paths=2**15)


X, Y = ca.price(1.0), ca.price(1.0, 1)
OWN = {
    "basket digital": (ca.pay(1, 1.0, X + 2 * Y >= 230), lambda x, y: x + 2 * y >= 230),
    "geometric basket": (
        ca.pay(X, 1.0, ca.geometric_average([X, Y], [1, 3]) < 55),
        lambda x, y: x * (x**0.25 * y**0.75 < 55),
    ),
    "best of call": (
        ca.pay(ca.maximum([X, 2 * Y]) - 105, 1.0, ca.maximum([X, 2 * Y]) > 105),
        lambda x, y: np.maximum(np.maximum(x, 2 * y) - 105, 0),
    ),
    "exchange": (ca.pay(ca.maximum([X - 2 * Y, 0]), 1.0), lambda x, y: np.maximum(x - 2 * y, 0)),
    "spread with an outside barrier": (
        ca.pay(ca.maximum([X - Y - 45, 0]), 1.0, Y < 55),
        lambda x, y: np.maximum(x - y - 45, 0) * (y < 55),
    ),
    "one up, one down": (
        ca.pay(1, 1.0, (X > 95) & (Y < 52)),
        lambda x, y: (x > 95) & (y < 52),
    ),
    "second asset alone": (ca.pay(Y - 50, 1.0, Y > 55), lambda x, y: (y - 50) * (y > 55)),
}


@pytest.mark.parametrize("name", OWN)
@pytest.mark.parametrize("market", PAIRS)
def test_users_own(market, name):
    contract, payoff = OWN[name]
    known = simulate(PAIRS[market], lambda at: [(payoff(at(1.0), at(1.0, 1)), 1.0)])
    assert_agrees(PAIRS[market], contract, known)


NOTE = ca.Autocallable(
    (110, 54), 1.5, 3, call_levels=(1.05, 1.0, 0.95), coupon=0.04, coupon_level=0.8, knock_in=0.7
)


@pytest.mark.parametrize(
    ("market", "note"),
    [
        ("positive", NOTE),
        ("negative", replace(NOTE, knock_in_monitoring=3, missed_coupons=2)),
        ("curves", replace(NOTE, maturity=1.35, coupon=0.1, payment_lag=0.1)),
    ],
)
def test_worst_of_autocallable_with_memory(market, note):
    assert_agrees(PAIRS[market], note, simulate(PAIRS[market], note, points=2**16))


def test_three_asset_autocallable_with_memory():
    correlation = [[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]
    model = ca.MultiAssetBlackScholes([100, 50, 20], 0.04, [0.3, 0.25, 0.28], correlation, 0.01)
    note = replace(NOTE, reference=(100, 50, 20), monitoring=2, call_levels=(1, 0.9), coupon=0.1)
    assert_agrees(model, note, simulate(model, note, points=2**16))


def test_greeks_have_the_shapes_of_the_assets():
    g = ca.greeks(PAIR, NOTE, paths=4096, seed=1)
    shapes = {name: np.shape(g[name].stderr) for name in g}
    assert shapes == dict.fromkeys(g, ()) | {"delta": (2,), "vega": (2,), "gamma": (2, 2)}
    assert g.gamma[0, 1] == g.gamma[1, 0]
