"""Trades part way through their lives."""

import math
from dataclasses import replace

import pytest

import coarea as ca
from oracles.agreement import assert_agrees
from oracles.differences import GREEKS
from oracles.fourier import quadrature
from oracles.simulation import simulate

RATE = 0.06
MODEL = ca.BlackScholes(100, RATE, 0.28, dividend=0.02)
MODELS = {
    "flat": MODEL,
    "curves and jumps": ca.Merton(
        100,
        ca.Curve.from_zero_rates([0.15, 0.9, 3.0], [0.1, 0.05, 0.03]),
        ca.VolCurve.from_implied([0.3, 2.0], [0.26, 0.2]),
        intensity=1,
        jump_mean=-0.1,
        jump_vol=0.1,
    ),
}
UNEVEN = (0.25, 0.35, 0.8)
TODAY = (0.0, 0.35, 0.8)
NOTE = ca.Autocallable(115, 0.8, UNEVEN, call_levels=1, coupon=0.03, coupon_level=0.9, knock_in=0.7)

LIVE = {
    "uneven asian": ca.Asian(100, 0.8, UNEVEN),
    "uneven barrier": ca.Barrier(90, 125, 0.8, UNEVEN),
    "barrier watched early": ca.Barrier(95, 115, 0.8, UNEVEN[:2], rebate=2),
    "knock-in watched early": ca.Barrier(100, 90, 0.8, UNEVEN[:2], "down-and-in", "put", 2),
    "barrier watched late": ca.DoubleBarrier(85, 80, 135, 0.8, (0.7, 0.8)),
    "digital fixed early": ca.Digital(110, 0.8, UNEVEN[:2], pays="asset"),
    "asian fixed early": ca.Asian(100, 0.8, UNEVEN[:2], "put"),
    "european paid late": ca.European(100, 0.8, payment=1.5),
    "digital paid late": ca.Digital(110, 0.8, pays="asset", payment=1.5),
    "asian digital paid late": ca.AsianDigital(110, 0.8, UNEVEN, payment=1.5),
    "rebate paid late": ca.Barrier(90, 115, 0.8, UNEVEN, rebate=30, payment=1.5),
    "touch paid late": ca.Touch(115, 0.8, UNEVEN, paid="hit", payment=1.5),
    "range accrual paid late": ca.RangeAccrual(90, 125, 0.8, UNEVEN, payment=1.5),
    "asian with past": ca.Asian(100, 0.8, UNEVEN, past=(93, 104)),
    "geometric with past": ca.Asian(100, 0.8, UNEVEN, "put", (93, 104), averaging="geometric"),
    "asian digital with past": ca.AsianDigital(104, 0.8, UNEVEN, past=(93, 104)),
    "asian sure to be exercised": ca.Asian(50, 0.8, UNEVEN, past=(190, 180)),
    "range accrual with past": ca.RangeAccrual(90, 125, 0.8, UNEVEN, past=(89, 90, 125, 126)),
    "asian fixing today": ca.Asian(100, 0.8, TODAY),
    "range accrual fixing today": ca.RangeAccrual(90, 125, 0.8, TODAY),
    "barrier watched today": ca.Barrier(90, 125, 0.8, TODAY, rebate=2),
    "knocked in today": ca.Barrier(100, 100, 0.8, TODAY, "down-and-in", rebate=2),
    "knocked in before": ca.Barrier(100, 120, 0.8, UNEVEN, "up-and-in", rebate=2, hit=True),
    "knocked in, no date left": ca.DoubleBarrier(100, 80, 120, 0.8, (), kind="knock-in", hit=True),
    "spot above the barrier": ca.Barrier(70, 97, 0.8, UNEVEN, rebate=1),
    "spot below the barrier": ca.Barrier(100, 105, 0.8, UNEVEN, "down-and-out"),
    "spot beyond a touch": ca.Touch(95, 0.8, UNEVEN, paid="hit"),
    "coupons in memory": replace(NOTE, missed_coupons=3),
    "note knocked in": replace(NOTE, knocked_in=True),
    "note observed today": replace(NOTE, monitoring=TODAY, missed_coupons=1),
    "coupon paid today": replace(NOTE, monitoring=TODAY, coupon_level=0.8, missed_coupons=2),
    "note paid late": replace(NOTE, payment_lag=0.3),
    "note fixed early": replace(NOTE, maturity=1.0),
}


@pytest.mark.parametrize("name", LIVE)
@pytest.mark.parametrize("market", MODELS)
def test_against_simulation(market, name):
    assert_agrees(MODELS[market], LIVE[name], simulate(MODELS[market], LIVE[name]))


# Each with the amount that it is now sure to pay, and when.
SETTLED = {
    "asian all past": (ca.Asian(100, 0.5, (), past=(104, 110)), 7, 0.5),
    "geometric all past": (ca.Asian(100, 0.5, 0, "put", (64, 100), averaging="geometric"), 20, 0.5),
    "asian digital at the strike": (ca.AsianDigital(100, 0.5, (), past=(100, 100)), 1, 0.5),
    "asian digital out of reach": (ca.AsianDigital(50, 0.5, 2, "put", past=(300,)), 0, 0.5),
    "asian digital within the money": (ca.AsianDigital(50, 0.5, 2, past=(300,)), 1, 0.5),
    "last fixing today": (ca.Asian(100, 0.5, (0,), past=(110,)), 5, 0.5),
    "digital call at the strike": (ca.Digital(100, 0.5, (0,)), 1, 0.5),
    "digital put at the strike": (ca.Digital(100, 0.5, (0,), "put"), 0, 0.5),
    "range accrual all past": (ca.RangeAccrual(90, 110, 0.5, (), 8, (80, 90, 110, 100)), 6, 0.5),
    "rebate already paid": (ca.Barrier(100, 120, 0.5, 4, rebate=3, hit=True), 0, 0.5),
    "rebate still due": (
        ca.Barrier(90, 120, 0.5, 4, rebate=3, rebate_paid="expiry", hit=True),
        3,
        0.5,
    ),
    "knocked out today": (ca.Barrier(90, 100, 0.5, (0, 0.5), rebate=3), 3, 0),
    "double barrier hit": (ca.DoubleBarrier(100, 80, 120, 0.5, 4, hit=True), 0, 0.5),
    "one-touch hit": (ca.Touch(120, 0.5, 4, cash=3, hit=True), 3, 0.5),
    "no-touch hit": (ca.Touch(120, 0.5, 4, kind="no-touch", hit=True), 0, 0.5),
    "called today": (replace(NOTE, reference=100, monitoring=TODAY, missed_coupons=1), 106, 0),
    "bond": (ca.pay(5, 2.0), 5, 2.0),
}


@pytest.mark.parametrize("method", ["auto", "cov"])
@pytest.mark.parametrize("name", SETTLED)
def test_a_settled_trade_is_a_bond(name, method):
    contract, amount, date = SETTLED[name]
    price = amount * math.exp(-RATE * date)
    theta = RATE * price * (date > 0)
    expected = {"price": price, "rho": -date * price, "theta": theta, "theta_maturity": theta}
    g = ca.greeks(MODEL, contract, which=GREEKS, method=method, paths=1024, seed=1)
    assert {n: g[n].value for n in g} == pytest.approx(dict.fromkeys(GREEKS, 0) | expected)
    assert max(g[n].stderr for n in g) < 1e-12


def test_a_fixing_today_stays_put_when_the_spot_moves():
    forward_start = ca.pay(ca.maximum([ca.price(1.0) - ca.price(0.0), 0]), 1.0)
    assert_agrees(MODEL, forward_start, quadrature(MODEL, ca.European(100, 1.0)))


@pytest.mark.parametrize("hours", [1, 24])
def test_the_first_fixing_is_hours_away(hours):
    option = ca.Barrier(90, 101, 0.25, (hours / 8760, 0.1, 0.25), "up-and-in")
    assert_agrees(MODEL, option, quadrature(MODEL, option, size=2**13, rtol=1e-3))


@pytest.mark.parametrize("monitoring", ["Continuously", None, math.inf])
def test_a_near_miss_of_continuous_is_refused_with_the_word(monitoring):
    with pytest.raises(ValueError, match=r"monitoring.*'continuous'"):
        ca.Barrier(100, 120, 1.0, monitoring)
