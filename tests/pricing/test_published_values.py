"""Values from the literature, as quoted in public test suites that cite these sources."""

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import Known, assert_agrees


def assert_published(model, contract, allow, resolution=2e-3, **figures):
    known = {name: Known(figure, allow, figure) for name, figure in figures.items()}
    assert_agrees(model, contract, known, paths=2**15, resolution=resolution)


@pytest.mark.parametrize(
    ("barrier", "price", "delta"), [(85, 6.322, 0.591), (95, 4.907, 0.798), (99, 2.337, 0.958)]
)
def test_broadie_glasserman_kou_1997_down_and_out_call(barrier, price, delta):
    option = ca.Barrier(100, barrier, 0.2, 50, "down-and-out")
    assert_published(ca.BlackScholes(100, 0.1, 0.3), option, 1e-3, 5e-3, price=price, delta=delta)


def test_fang_oosterlee_2008_variance_gamma_call():
    model = ca.VarianceGamma(100, 0.1, vol=0.12, skew=-0.14, nu=0.2)
    assert_published(model, ca.European(90, 1.0), 1e-8, price=19.099354724)


def test_lewis_heston_call():
    model = ca.Heston(100, 0.01, 0.04, 4, 0.25, vol_of_vol=1, correlation=-0.5, dividend=0.02)
    time_step_bias = 5e-3
    assert_published(model, ca.European(100, 1.0), time_step_bias, price=16.070154917)


def test_haug_1998_cash_or_nothing_put():
    option = ca.Digital(80, 0.75, right="put", cash=10)
    assert_published(ca.BlackScholes(100, 0.06, 0.35, 0.06), option, 1e-4, price=2.6710)


def test_haug_1998_asset_or_nothing_put():
    option = ca.Digital(65, 0.5, right="put", pays="asset")
    assert_published(ca.BlackScholes(70, 0.07, 0.27, 0.05), option, 1e-4, price=20.2069)


@pytest.mark.parametrize(("dates", "price"), [(12, 4.88210), (50, 4.93736)])
def test_fusai_meucci_2008_arithmetic_asian_call(dates, price):
    model = ca.BlackScholes(100, 0.0367, 0.17801)
    fixed_today = ca.Asian(100, 1.0, np.linspace(0, 1, dates + 1))
    for option in (fixed_today, ca.Asian(100, 1.0, dates, past=[100])):
        assert_published(model, option, 3e-4, 1e-4, price=price)


def test_clewlow_strickland_geometric_asian_call():
    option = ca.Asian(100, 1.0, 10, averaging="geometric")
    assert_published(ca.BlackScholes(100, 0.06, 0.2, 0.03), option, 1e-9, 1e-6, price=5.3425606635)


def test_haug_1998_forward_start_call():
    option = ca.pay(ca.maximum([ca.price(1.0) - 1.1 * ca.price(0.25), 0]), 1.0)
    by_ratio = ca.pay(
        ca.price(1.0) - 1.1 * ca.price(0.25), 1.0, ca.price(1.0) / ca.price(0.25) > 1.1
    )
    for written in (option, by_ratio):
        model = ca.BlackScholes(60, 0.08, 0.3, 0.04)
        assert_published(model, written, 1e-4, price=4.4064, delta=4.4064 / 60)


@pytest.mark.parametrize(
    ("last", "price"), [("nothing", 0.1955), ("capped", 0.2445), ("full", 0.2978)]
)
def test_luo_shevchenko_2013_target_redemption(last, price):
    forward = ca.TargetRedemption(1, 0.3, 600 / 365, 20, leverage=0, last_fixing=last)
    assert_published(ca.BlackScholes(1.05, 0, 0.2), forward, 2e-4, 1e-2, price=price)


@pytest.mark.parametrize(
    "coupons",
    [{"coupon": 0.025}, {"coupon": 0.025 * np.arange(1, 13), "memory": False}],
    ids=["by memory", "by date"],
)
def test_a_snowball(coupons):
    terms = {"call_levels": 1.03, "coupon_level": np.inf, "knock_in": 0.85, "maturity_coupon": 0.3}
    note = ca.Autocallable(100, 1.0, 12, knock_in_monitoring=252, **terms, **coupons)
    known = {"price": Known(101.553, 5e-3, 5), "delta": Known(0.3485, 5e-4, 0.3485)}
    assert_agrees(ca.BlackScholes(100, 0, 0.2), note, known, paths=2**15)


@pytest.mark.parametrize(
    ("kind", "barrier", "price"),
    [("down-and-out", 95, 6.7924), ("down-and-in", 95, 4.0109), ("up-and-out", 105, 2.3580)],
)
def test_haug_1998_continuous_barrier(kind, barrier, price):
    option = ca.Barrier(100, barrier, 0.5, "continuous", kind, rebate=3)
    assert_published(ca.BlackScholes(100, 0.08, 0.25, 0.04), option, 1e-4, 5e-3, price=price)


def test_ikeda_kunitomo_continuous_double_knock_out():
    option = ca.DoubleBarrier(100, 50, 150, 0.5, "continuous")
    assert_published(ca.BlackScholes(100, 0.1, 0.35), option, 1e-4, price=6.5088)


def test_haug_1998_continuous_one_touch_paid_at_the_hit():
    option = ca.Touch(100, 0.5, "continuous", "down", cash=15, paid="hit")
    assert_published(ca.BlackScholes(105, 0.1, 0.2), option, 1e-4, price=9.7264)
