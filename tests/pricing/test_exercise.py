"""Rights of exercise, against published values, QuantLib's grid and a tree of every state."""

import datetime as dt
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import coarea as ca

MARKET = ca.BlackScholes(100, 0.04, 0.25, 0.02)
NOTE = ca.Autocallable(
    100, 3.0, 12, call_levels=math.inf, coupon=0.02, coupon_level=0.7, knock_in=0.6, memory=False
)
CALLS = np.arange(2, 12) / 4
CALLABLE = replace(NOTE, issuer_calls=CALLS)


def assert_near(estimate, truth, digits, most_error):
    assert abs(estimate.value - truth) <= 4 * estimate.stderr + digits
    assert estimate.stderr <= most_error


def bermudan(strike, dates, right="put"):
    sign = 1 if right == "call" else -1
    gains = [sign * (x - strike) for x in ca.prices(dates)]
    return ca.cancellable(ca.European(strike, dates[-1], right), dates, gains, by="holder")


def test_longstaff_and_schwartzs_put():
    dates, model = np.arange(1, 51) / 50, ca.BlackScholes(36, 0.06, 0.2)
    g = ca.greeks(model, bermudan(40, dates))
    assert_near(g.price, 4.4778, 5e-5, 1e-4)
    assert_near(g.delta, -0.69586, 1e-5, 1e-5)
    assert_near(g.gamma, 0.08670, 1e-5, 1e-5)
    gammas = ca.ladder(model, bermudan(40, dates), np.arange(24, 60, 1.5), which="gamma").gamma
    assert gammas.value.min() >= 0
    assert gammas.value.max() > 0.08


def test_a_call_is_exercised_early_at_a_negative_rate():
    today, days = ql.Date(2, 1, 2026), 73 * np.arange(1, 11)
    ql.Settings.instance().evaluationDate = today
    count = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(110)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, -0.04, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.15, count)),
    )
    exercise = ql.BermudanExercise([today + int(day) for day in days])
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, 100), exercise)
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 1000, 1000, 2))
    model = ca.BlackScholes(110, -0.04, 0.15)
    g = ca.greeks(model, bermudan(100, days / 365, "call"))
    assert_near(g.price, option.NPV(), 5e-4, 1e-4)
    assert_near(g.delta, option.delta(), 1e-4, 1e-4)
    assert g.price.value > ca.greeks(model, ca.European(100, 2.0)).price.value + 1


# Andersen and Broadie (2004).
@pytest.mark.parametrize(
    ("assets", "low", "high"), [(2, 13.892, 13.934), (3, 18.661, 18.728), (5, 26.109, 26.292)]
)
def test_a_bermudan_call_on_the_best(assets, low, high):
    dates = np.arange(1, 10) / 3
    gains = [ca.maximum([ca.price(t, a) for a in range(assets)]) - 100 for t in dates]
    call = ca.cancellable(ca.pay(ca.maximum([gains[-1], 0]), 3), dates, gains, by="holder")
    model = ca.MultiAssetBlackScholes([100] * assets, 0.05, [0.2] * assets, 0, [0.1] * assets)
    g = ca.greeks(model, call, which=["price", "delta"])
    assert low < g.price.value < high
    assert g.price.stderr < 0.1
    if assets == 2:
        assert_near(g.delta[0], 0.3344, 1e-4, 1e-3)


# By Fourier steps.
def test_an_issuers_call_on_one_asset_and_on_three():
    g = ca.greeks(MARKET, CALLABLE)
    assert_near(g.price, 98.37056, 1e-5, 1e-4)
    assert_near(g.delta, 0.25663, 1e-5, 1e-5)
    assert_near(g.gamma, -0.015854, 1e-6, 1e-6)
    terms = {"coupon": 0.085 / 12, "coupon_level": 0, "knock_in": 0.7}
    note = replace(NOTE, reference=[100] * 3, maturity=1.0, issuer_calls=np.arange(6, 12) / 12)
    model = ca.MultiAssetBlackScholes([100] * 3, 0.04, [0.2, 0.22, 0.18], 0.5)
    g = ca.greeks(model, replace(note, **terms))
    assert_near(g.price, 100.503, 1e-3, 0.02)
    assert_near(g.delta[0], 0.0702, 1e-4, 1e-3)
    assert_near(g.gamma[0, 0], -0.00912, 1e-5, 2e-4)


def by_states(lag=0.0):
    """Memory coupons, a knock-in on every date, calls at 115% and the issuer's, case by case."""
    edges = np.log(0.6) + np.log(0.7 / 0.6) / 24 * np.arange(-330, 400)
    x = (edges[1:] + edges[:-1]) / 2

    def step(start):
        centre = start[:, None] + (0.02 - 0.25**2 / 2) / 4
        return math.exp(-0.01) * np.diff(ndtr((edges - centre) / 0.125))

    late, moves = math.exp(-0.04 * lag), step(x)
    called = np.clip((edges[1:] - np.log(1.15)) / np.diff(edges), 0, 1)
    earned, below = x > np.log(0.7), x < np.log(0.6)
    held = {(n, knocked): late * 100 * np.where(knocked, np.minimum(np.exp(x), 1), 1)
            for n in range(13) for knocked in (False, True)}  # fmt: skip
    for k in range(12, 0, -1):
        if 2 <= k < 12:
            held = {case: np.minimum(value, late * 100) for case, value in held.items()}
        ends = {}
        for n in range(k):
            for knocked in (False, True):
                missed = np.where(below, held[n + 1, True], held[n + 1, knocked])
                paid = late * 2 * (n + 1) + called * late * 100 + (1 - called) * held[0, knocked]
                ends[n, knocked] = np.where(earned, paid, missed)
        held = {case: moves @ value for case, value in ends.items()}
    return (step(np.zeros(1)) @ ends[0, False])[0]


@pytest.mark.parametrize("lag", [0.0, 0.02])
def test_the_issuer_sees_the_arrears_and_the_knock_in(lag):
    terms = {"memory": True, "knock_in_monitoring": 12, "call_levels": 1.15, "payment_lag": lag}
    g = ca.greeks(MARKET, replace(CALLABLE, **terms), which="price")
    assert_near(g.price, by_states(lag), 5e-3, 1e-3)


def test_the_greeks_are_the_slopes_of_the_price():
    g = ca.greeks(MARKET, CALLABLE, which=["price", "vega", "rho", "theta", "cash_flows"])

    def slope(h, model=lambda h: MARKET, note=lambda h: CALLABLE):
        up, down = (ca.greeks(model(x), note(x), which="price").price.value for x in (h, -h))
        return (up - down) / (2 * h)

    def aged(h):
        dates = np.arange(1, 13) / 4 - h
        return replace(NOTE, maturity=3 - h, monitoring=dates, issuer_calls=CALLS - h)

    assert_near(g.vega, slope(1e-3, lambda h: replace(MARKET, vol=0.25 + h)), 0.02, 0.01)
    assert_near(g.rho, slope(1e-3, lambda h: replace(MARKET, rate=0.04 + h)), 0.05, 0.01)
    assert_near(g.theta, slope(2e-3, note=aged), 0.01, 0.01)
    discounts = np.exp(-0.04 * np.arange(1, 13) / 4)
    assert g.cash_flows.value @ discounts == pytest.approx(g.price.value, abs=1e-3)


@pytest.mark.parametrize("assets", [1, 2])
def test_the_chances_of_a_call_explain_the_cash_flows(assets):
    """With a fixed coupon, a date's flows are that if the note is alive, and par if it ends."""
    model = ca.MultiAssetBlackScholes([100] * assets, 0.04, [0.25] * assets, 0.5)
    note = replace(
        CALLABLE, reference=[100] * assets, coupon=0.022, coupon_level=0, call_levels=1.3
    )
    g = ca.greeks(model, note, which=["cash_flows", "last_payment"])
    ends = g.last_payment.value
    alive = 1 - np.cumsum(ends) + ends
    assert ends.sum() == pytest.approx(1, abs=1e-3)
    assert ends[1:].min() > 0.002
    assert g.cash_flows.value[:-1] == pytest.approx((2.2 * alive + 100 * ends)[:-1], abs=0.02)
    assert g.last_payment.stderr.max() < 0.02


@settings(max_examples=10)
@given(st.floats(60, 130), st.floats(90, 110), st.floats(-3, 3).filter(lambda x: abs(x) > 0.01))
def test_a_right_helps_its_owner_and_scales(spot, amount, units):
    model = replace(MARKET, spot=spot)
    issuers, holders = (ca.cancellable(NOTE, CALLS, amount, by) for by in ("issuer", "holder"))
    mirrored = ca.cancellable(-NOTE, CALLS, -amount, "holder")
    trades = [NOTE, issuers, holders, mirrored, units * issuers + NOTE]
    plain, low, high, opposite, mixed = ca.greeks(model, trades, which="price").price.value
    assert low - 1e-3 <= plain <= high + 1e-3
    assert opposite == pytest.approx(-low, abs=1e-3)
    assert mixed == pytest.approx(units * low + plain, abs=2e-3)


def test_an_amount_may_depend_on_the_past():
    dates = np.arange(1, 5) / 4
    path = ca.prices(dates)
    alive = [ca.maximum(path[: k + 1]) < 115 for k in range(4)]
    put = ca.pay(100 - path[-1], 1, alive[-1] & (path[-1] < 100))
    gains = [ca.where(on, 100 - x, 0) for on, x in zip(alive, path, strict=True)]
    trades = [put, ca.cancellable(put, dates, gains, "holder"), bermudan(100, dates)]
    european, barrier, plain = ca.greeks(MARKET, trades, which="price").price.value
    assert european + 0.1 < barrier < plain - 0.1


def test_past_dates_were_not_exercised_and_todays_can_be():
    model, dates = ca.BlackScholes(20, 0.06, 0.2), np.array([-0.5, 0.5, 1])
    later = ca.greeks(model, bermudan(40, dates[1:]))
    assert ca.greeks(model, bermudan(40, dates)).price.value == later.price.value
    assert later.price.value < 19
    assert ca.greeks(model, bermudan(40, [0, 0.5, 1])).price.value == 20
    lapsed = ca.cancellable(ca.Asian(20, 1.0, 12), [-0.1], 5)
    assert "fibre" in ca.greeks(model, lapsed, method="sampled", paths=4096).estimator


def test_calendar_dates_and_pickles():
    today = dt.date(2026, 1, 5)
    days = [today + dt.timedelta(73 * k) for k in range(1, 6)]
    years = [0.2 * k for k in range(1, 6)]
    notes = [
        replace(NOTE, maturity=dates[-1], monitoring=dates, issuer_calls=dates[1:])
        for dates in (days, years)
    ]
    trades = [bermudan(100, days), bermudan(100, years), *notes]
    prices = ca.greeks(MARKET, pickle.loads(pickle.dumps(trades)), today=today).price.value
    assert prices[::2] == pytest.approx(prices[1::2], rel=1e-6)


SIX = replace(CALLABLE, reference=[100] * 6)


@pytest.mark.parametrize(
    ("model", "contract", "options", "reason"),
    [
        (ca.Heston(100, 0, 0.04, 1.5, 0.04, 0.5, -0.7), CALLABLE, {}, "Black–Scholes, CEV or"),
        (MARKET, CALLABLE, {"method": "sampled"}, "method must be 'auto'"),
        (MARKET, CALLABLE, {"method": "bump"}, "method must be 'auto'"),
        (MARKET, ca.cancellable(ca.Asian(100, 1.0, 12), [0.5], 5), {}, "such as an average"),
        (ca.MultiAssetBlackScholes([100] * 6, 0, [0.2] * 6, 0.5), SIX, {}, "more than five"),
    ],
)
def test_what_cannot_be_integrated_is_refused(model, contract, options, reason):
    with pytest.raises(ValueError, match=reason):
        ca.greeks(model, contract, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((NOTE, [], 100), "dates must be at least one"),
        ((NOTE, [1, 0.5], 100), "dates must be sorted"),
        ((NOTE, [0.5, 1], [1, 2, 3]), "amount must be one value, or one for each"),
        ((NOTE, [0.5], ca.price(1)), "amount must be known on its date"),
        ((NOTE, [0.5], math.nan), "amount must be"),
        ((NOTE, [0.5], 100, "buyer"), "by must be"),
        ((CALLABLE, [0.5], 100), "cancellable already"),
    ],
)
def test_bad_terms_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        ca.cancellable(*arguments)


@pytest.mark.parametrize("paths", [128, None])
def test_a_convex_right_has_no_negative_gamma_however_deep(paths):
    model, put = ca.BlackScholes(36, 0.06, 0.2), bermudan(40, np.arange(1, 51) / 50)
    spots = np.arange(20, 34, 0.5)
    long, short = (ca.ladder(model, x, spots, which="gamma", paths=paths) for x in (put, -put))
    assert long.gamma.value.min() >= 0 >= short.gamma.value.max()
    assert long.gamma.value.max() > 0.05
    # A capped gain is not convex, and keeps its sign.
    gains = [ca.minimum([40 - x, 6]) for x in ca.prices([0.5, 1])]
    capped = ca.cancellable(ca.pay(ca.maximum([gains[1], 0]), 1), [0.5], gains[0], by="holder")
    assert ca.greeks(replace(model, spot=30), capped, paths=paths).gamma.value < -0.01
