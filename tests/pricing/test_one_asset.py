"""One asset's grid: payments at a touch, and a second axis for a reference still to be fixed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr

import coarea as ca
from oracles import barriers
from oracles.agreement import assert_close

RATE, DIVIDEND, VOL = 0.04, 0.02, 0.25
MARKET = ca.BlackScholes(100, RATE, VOL, DIVIDEND)
EXPIRY, Z = (x.ravel() for x in np.meshgrid([0.25, 0.5, 1], np.linspace(-2.5, 2, 7)))
SMILE = ca.VolSurface(EXPIRY, 100 * np.exp(Z * VOL * np.sqrt(EXPIRY)), VOL * (1 - 0.08 * Z))


def integrated(model, contract, **options):
    result = ca.greeks(model, contract, **options)
    assert result.estimator == "whole paths"
    return result


@settings(max_examples=12)
@given(
    distance=st.sampled_from([-0.4, -0.05, -0.002, 0.01, 0.3]),
    vol=st.floats(0.1, 0.6),
    rate=st.floats(0.01, 0.12),
    maturity=st.floats(0.2, 5),
)
def test_a_touch_is_paid_at_its_moment(distance, vol, rate, maturity):
    model, level = ca.BlackScholes(100, rate, vol, DIVIDEND), 100 * math.exp(distance)
    touch = ca.Touch(level, maturity, "continuous", "up" if distance > 0 else "down", paid="hit")
    known = barriers.greeks(model, maturity, lambda law: law.paid_at_hit(level))
    if known["price"].value < 0.01:
        return
    g = integrated(model, touch, which=list(known))
    for name, (value, bound, size) in known.items():
        assert abs(g[name].value - value) <= 4 * g[name].stderr + bound, name
        assert g[name].stderr < 2e-3 * size, name


def test_a_later_watch_under_a_curve_with_a_lag():
    # With no drift in the log price, a touch's time has Lévy's law from wherever the watch starts.
    zeros, start, lag, level = [0.01, 0.09, 0.03], 0.3, 0.1, math.log(0.9)
    pillars = [0.55, 0.8, 2]
    curves = (ca.Curve.from_zero_rates(pillars, np.add(zeros, x)) for x in (0, -(VOL**2) / 2))
    model = ca.BlackScholes(100, next(curves), VOL, next(curves))

    def discount(time):
        return math.exp(-np.interp(time, [0, *pillars], [0, *np.multiply(zeros, pillars)]))

    def alive(time):
        def from_start(z):
            clearance = (VOL * start**0.5 * z - level) / (VOL * (time - start) ** 0.5)
            return (2 * ndtr(clearance) - 1) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

        return quad(from_start, level / (VOL * start**0.5), 9)[0]

    def slope(time):
        return (discount(time + lag + 1e-6) - discount(time + lag - 1e-6)) / 2e-6

    by_parts = quad(lambda t: slope(t) * alive(t), start, 1, points=[0.45, 0.7], epsabs=1e-8)[0]
    truth = discount(start + lag) - discount(1 + lag) * alive(1) + by_parts
    touch = ca.Touch(90, 1, ca.Continuous(start), "down", paid="hit", payment=1 + lag)
    assert_close(integrated(model, touch, which="price").price, truth, atol=1e-7, noise=1e-4)


RULES = {
    "mean": (ca.average, np.mean),
    "lowest": (ca.minimum, np.min),
    "highest": (ca.maximum, np.max),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_reference_that_is_partly_fixed_against_quadrature(rule):
    statistic, in_numpy = RULES[rule]
    # Both prices have these nodes, so that every kink lies on one.
    x = math.log(103) + np.linspace(-0.8, 0.8, 641)
    fixed = np.log(in_numpy(np.exp(np.broadcast_arrays(x[320], x[:, None], x)), axis=0))

    def price(spot=100.0, vol=VOL, rate=RATE):
        drift = rate - DIVIDEND - vol**2 / 2

        def chances(move, years):
            density = np.exp(-((move - years * drift) ** 2) / (2 * years * vol**2))
            return density * (x[1] - x[0]) / (vol * math.sqrt(2 * math.pi * years))

        above = ndtr((x - fixed - math.log(0.95) + 0.75 * (drift + vol**2)) / (vol * 0.75**0.5))
        paid = np.exp(x - fixed + 0.75 * (rate - DIVIDEND) - rate) * above
        return chances(x - math.log(spot), 0.1) @ (chances(x - x[:, None], 0.15) * paid).sum(axis=1)

    ratio = ca.price(1) / statistic([103, ca.price(0.1), ca.price(0.25)])
    g = integrated(MARKET, ca.pay(ratio, 1, ratio > 0.95))
    down, middle, up = price(99.9), price(), price(100.1)
    assert_close(g.price, middle, rtol=1e-5, noise=1e-4)
    assert_close(g.delta, (up - down) / 0.2, rtol=2e-4, noise=1e-3)
    assert_close(g.gamma, (up - 2 * middle + down) / 0.01, rtol=2e-4, noise=1e-3)
    assert_close(g.vega, (price(vol=0.2501) - price(vol=0.2499)) / 2e-4, rtol=2e-4, noise=2e-3)
    assert_close(g.rho, (price(rate=0.0401) - price(rate=0.0399)) / 2e-4, rtol=1e-4, noise=1e-3)


def test_an_issuers_call_on_a_note_that_starts_later():
    dates = 0.5 + np.arange(1, 13) / 4
    terms = {"call_levels": math.inf, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
    note = ca.Autocallable(ca.price(0.5), 3.5, dates, memory=False, **terms)
    g = integrated(MARKET, replace(note, issuer_calls=dates[1:-1]), paths=2048)
    # The note that starts today, by Fourier steps.
    assert_close(g.price, 98.37056 * math.exp(-RATE / 2), atol=1e-5, noise=1e-4)
    assert (g.delta.value, g.gamma.value) == (0, 0)


@pytest.mark.parametrize("rule", RULES)
def test_a_reference_under_a_smile_agrees_with_sampling(rule):
    model = ca.LocalVolatility(100, RATE, SMILE, DIVIDEND, cash_dividends=[(0.15, 2)])
    reference = RULES[rule][0](ca.prices([0.1, 0.2, 0.3]))
    terms = {"call_levels": 1.05, "coupon": 0.04, "coupon_level": 0.9, "knock_in": 0.85}
    note, which = ca.Autocallable(reference, 1, [0.6, 1], **terms), ("price", "delta", "vega")
    g = integrated(model, note, which=which, paths=512)
    second = ca.greeks(model, note, which=which, method="sampled", paths=2**15, seed=1)
    for name in which:
        assert_close(second[name], g[name].value, atol=4 * g[name].stderr, noise=0.05)
        assert g[name].stderr < 0.01 * abs(g[name].value)


@pytest.mark.parametrize(
    "amount",
    [
        ca.price(1) / ca.price(0.5) + ca.price(1) / ca.price(0.25),
        ca.maximum([ca.price(1) / ca.average(ca.prices([0.25, 0.5])), ca.price(0.5) / 100]),
        ca.where(ca.minimum([ca.price(1), ca.average(ca.prices([0.25, 0.5]))]) > 90, 1, 0),
    ],
)
def test_two_references_or_a_jump_in_one_are_sampled(amount):
    model = replace(MARKET, decrement=5)
    assert "fibre" in ca.greeks(model, ca.pay(amount, 1), which="price", paths=2**12).estimator
