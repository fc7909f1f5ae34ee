"""Absolute values, powers, logarithms, ranks, and conditions that count as 1 or 0."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import coarea as ca
from oracles.agreement import Known, assert_agrees, run_quietly
from oracles.simulation import simulate

RATE, VOL = 0.04, 0.3
ONE = ca.BlackScholes(100, RATE, VOL)
THREE = ca.MultiAssetBlackScholes([100, 95, 105], RATE, [0.3, 0.2, 0.25], 0.4)
A, B = ca.prices([0.5, 1.0])


class InNumPy:
    log = staticmethod(np.log)

    @staticmethod
    def maximum(parts):
        return np.max(np.broadcast_arrays(*parts), axis=0)

    @staticmethod
    def ranked(parts):
        return np.sort(parts, axis=0)


PAYOFFS = {
    "a distance": (ONE, lambda f, a, b: abs(b - a) * (abs(b / a - 1) > 0.1)),
    "a cube": (ONE, lambda f, a, b: ((b - a) / 30) ** 3 + (b / 100) ** -1.5),
    "a root at its kink": (ONE, lambda f, a, b: f.maximum([a + b - 200, 0]) ** 0.75),
    "a logarithm": (ONE, lambda f, a, b: f.log((a + b) / 200) * (f.log(b / a) < 0.1)),
    "a volatility": (
        ONE,
        lambda f, a, b: 1 * ((f.log(a / 100) ** 2 + f.log(b / a) ** 2) ** 0.5 > 0.25),
    ),
    "the middle": (THREE, lambda f, *x: f.ranked(x)[1] * (f.ranked(x)[1] < 100)),
    "two of three": (THREE, lambda f, *x: 1 * (sum(price > 100 for price in x) >= 2)),
}


@pytest.mark.parametrize("name", PAYOFFS)
def test_every_greek_against_simulation(name):
    model, amount = PAYOFFS[name]
    fixings = [(0.5, 0), (1.0, 0)] if model is ONE else [(1.0, asset) for asset in range(3)]
    known = simulate(model, lambda at: [(amount(InNumPy, *(at(*x) for x in fixings)), 1.0)])
    contract = ca.pay(amount(ca, *(ca.price(*x) for x in fixings)), 1.0)
    assert_agrees(model, contract, known, resolution=0.2)


@pytest.mark.parametrize("exponent", [2, 0.5, -1, 3.3])
def test_a_power_against_the_lognormal_moment(exponent):
    price = math.exp((exponent - 1) * (RATE + exponent * VOL**2 / 2))
    values = {
        "price": price,
        "delta": exponent * price / 100,
        "vega": exponent * (exponent - 1) * VOL * price,
    }
    known = {name: Known(x, 1e-9, abs(x)) for name, x in values.items()}
    assert_agrees(ONE, ca.pay((B / 100) ** exponent, 1), known, resolution=0.05)


def test_a_variance_swap_against_its_closed_form():
    dates = 52
    path = ca.prices(np.arange(dates + 1) / dates)
    realised = sum(ca.log(b / a) ** 2 for a, b in pairwise(path))
    drift, discount = RATE - VOL**2 / 2, math.exp(-RATE)
    values = {
        "price": discount * (VOL**2 + drift**2 / dates),
        "vega": discount * 2 * VOL * (1 - drift / dates),
    }
    known = {name: Known(x, 1e-9, x) for name, x in values.items()}
    assert_agrees(ONE, ca.pay(realised, 1), known, paths=2**12, resolution=0.02)


@pytest.mark.parametrize("spelling", ["count", "rank"])
def test_eight_of_ten_against_the_binomial_law(spelling):
    model = ca.MultiAssetBlackScholes([100] * 10, RATE, VOL, 0.0)
    final = [ca.price(1, asset) for asset in range(10)]
    eight = sum(x > 85 for x in final) >= 8 if spelling == "count" else ca.ranked(final)[2] > 85
    d = (math.log(100 / 85) + RATE) / VOL - VOL / 2
    up, discount = stats.norm.cdf(d), math.exp(-RATE)
    price = discount * stats.binom.sf(7, 10, up)
    delta = discount * stats.binom.pmf(7, 9, up) * stats.norm.pdf(d) / (100 * VOL)
    known = {"price": Known(price, 1e-9, price), "delta": Known(np.full(10, delta), 1e-9, delta)}
    assert_agrees(model, ca.pay(1, 1, eight), known)


def today(statistic, history=()):
    fixings = {-(i + 1) / 100: price for i, price in enumerate(history)}
    options = {"which": "price", "fixings": fixings, "paths": 64, "threads": 1}
    return run_quietly(ONE, ca.pay(statistic, 0), **options).price.value


@settings(max_examples=20)
@given(st.lists(st.sampled_from([80.0, 90.0, 100.0, 115.0, 130.0]), min_size=1, max_size=21))
def test_a_history_is_ranked_and_counted_as_python_would(history):
    path = [ca.price(-(i + 1) / 100) for i in range(len(history))]
    assert [today(x, history) for x in ca.ranked(path)] == sorted(history)
    assert today(sum(x > 90 for x in path), history) == sum(x > 90 for x in history)
    mixed = abs(path[0] - 100) ** 1.5 + ca.log(ca.average(path)) + (path[0] - 120) ** -3
    expected = abs(history[0] - 100) ** 1.5 + math.log(np.mean(history)) + (history[0] - 120) ** -3
    assert today(mixed, history) == pytest.approx(expected)


def test_they_are_printed_stored_and_given_dates_and_labels():
    def contract(first, second):
        ranks = ca.ranked([first, second, 100])
        return ca.average(ranks[:2]) + abs(ca.log(first / second)) ** 0.5 - (first > 90) * ranks[-1]

    assert repr(ca.ranked([A, 1])[0] ** 2) == "(ranked((price(0.5, 0), 1.0))[0] ** 2.0)"
    model = ca.MultiAssetBlackScholes({"x": 100, "y": 90}, RATE, VOL, 0.5)
    dated = ca.pay(contract(ca.price("2027-01-01", "y"), ca.price("2027-01-01", "x")), "2027-01-01")
    plain = ca.pay(contract(ca.price(1, 1), ca.price(1, 0)), 1)
    options = {"which": "price", "paths": 256, "seed": 1, "today": "2026-01-01"}
    found = run_quietly(model, pickle.loads(pickle.dumps(dated)), **options).price.value
    assert found == run_quietly(model, plain, **options).price.value


@pytest.mark.parametrize(
    "positive",
    [
        1 + ca.average([ca.price(i / 7) / 100 - 1 for i in range(1, 8)]),
        ca.maximum([A - B, 1e-6]),
        ca.where(A > 100, B, 5) / ca.minimum([A, B]),
        1 + (A - B) ** 2,
        ca.ranked([A, B, A + B])[1] ** 0.5,
    ],
)
def test_what_is_plainly_positive_has_a_logarithm(positive):
    g = run_quietly(ONE, ca.pay(ca.log(positive * positive) - 2 * ca.log(positive), 1), paths=256)
    assert (g.price.value, g.delta.value) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ca.log(B - 100), ValueError, "can be negative, so it has no logarithm.*floor"),
        (lambda: ca.log(ca.maximum([B - 100, 0])), ValueError, "can be 0, so it has no logarithm"),
        (lambda: ca.log(B > 100), ValueError, "can be 0"),
        (lambda: ca.log(-1), ValueError, "can be negative"),
        (lambda: (B - A) ** 0.5, ValueError, "can be negative, so it has no power 0.5"),
        (lambda: abs(B - A) ** -0.5, ValueError, "can be 0"),
        (lambda: B**math.nan, ValueError, "exponent"),
        (lambda: B**A, TypeError, "exponent"),
        (lambda: ca.ranked([]), ValueError, "statistics"),
        (lambda: ca.ranked([A] * 1001), ValueError, "statistics to rank"),
        (lambda: ca.ranked([A, B])[2], IndexError, "rank must be from -2 to 1"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
