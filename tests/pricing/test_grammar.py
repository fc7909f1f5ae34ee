"""Products, ratios, logic and choices: their laws, their limits, and very long recursions."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import norm

import coarea as ca
from oracles.agreement import Known, assert_agrees, reference, run_quietly
from oracles.differences import differentiate
from oracles.simulation import simulate

MODEL = ca.BlackScholes(100, 0.05, 0.3)
A, B, C = ca.prices([0.3, 0.6, 0.9])


def price_of(contract, model=MODEL, **options):
    options = {"paths": 64, "seed": 1, "which": "price"} | options
    return run_quietly(model, contract, **options).price.value


def events(price):
    """Formulas over three prices, as functions of them."""
    leaves = st.builds(
        lambda i, level, up: lambda x: x[i] >= level if up else x[i] < level,
        st.integers(0, 2),
        price,
        st.booleans(),
    )
    return st.recursive(
        leaves,
        lambda inner: (
            st.builds(lambda p, q: lambda x: p(x) & q(x), inner, inner)
            | st.builds(lambda p, q: lambda x: p(x) | q(x), inner, inner)
            | st.builds(lambda p: lambda x: ~p(x), inner)
        ),
        max_leaves=6,
    )


LEVELS = st.sampled_from([85, 100, 115])


@settings(max_examples=60)
@given(events(LEVELS), events(LEVELS))
def test_the_shared_fibre_obeys_the_laws_of_logic_on_every_path(first, second):
    p, q = first((A, B, C)), second((A, B, C))
    every_date = ca.pay(A + B + C, 0.9)

    def gap(left, right):
        both = (price_of(side + every_date, method="cov") for side in (left, right))
        return np.subtract(*both)

    def paid(when):
        return ca.pay(C, 0.9, when)

    assert gap(paid(p) + paid(~p), ca.pay(C, 0.9)) == pytest.approx(0, abs=1e-9)
    assert gap(paid(p | q) + paid(p & q), paid(p) + paid(q)) == pytest.approx(0, abs=1e-9)
    chosen = ca.pay(ca.where(p, C, ca.where(q, 7, 0)), 0.9)
    assert gap(chosen, paid(p) + ca.pay(7, 0.9, ~p & q)) == pytest.approx(0, abs=1e-9)


@settings(max_examples=60)
@given(events(LEVELS), st.tuples(LEVELS, LEVELS, LEVELS))
def test_a_history_is_folded_as_numpy_would(event, history):
    def amount(where, x):
        return where(event(x), x[0] * x[1] / x[2], (x[0] + x[1]) / (x[2] - 50))

    dates = -0.3, -0.2, -0.1
    contract = ca.pay(amount(ca.where, ca.prices(dates)), 0)
    found = price_of(contract, fixings=dict(zip(dates, history, strict=True)))
    assert found == pytest.approx(amount(np.where, np.array(history)))


@pytest.mark.parametrize("method", ["auto", "cov", "lr"])
def test_a_product_of_prices(method):
    contract = ca.pay(
        A * C / 100 + ca.where(B < 90, B * B / 50, 0), 0.9, (A * B > 11_000) | (C < 90)
    )

    def payoff(at):
        a, b, c = map(at, (0.3, 0.6, 0.9))
        return [((a * c / 100 + (b < 90) * b * b / 50) * ((a * b > 11_000) | (c < 90)), 0.9)]

    assert_agrees(MODEL, contract, simulate(MODEL, payoff), method=method, resolution=0.3)


def lognormal(market, start, end, price):
    """The mean and deviation of the log of the price at `end`, given that at `start`."""
    variance = market.variance(start, end)
    return np.log(price) + market.carry(start, end) - variance / 2, math.sqrt(variance)


def two_spreads(market):
    """(C − 100) / (A − 100) > ½ has C beyond a level, on the side that A gives."""
    first, second = market.steps([0.3, 0.9])
    mean, sd = lognormal(market, *first, 100 * np.exp(market.log_spot[0]))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    chance = 0
    for side in (-1, 1):
        logs = math.log(100) + side * (nodes + 1)
        later, later_sd = lognormal(market, *second, np.exp(logs))
        beyond = ndtr(side * (later - np.log(50 + np.exp(logs) / 2)) / later_sd)
        chance += weights @ (norm.pdf(logs, mean, sd) * beyond)
    return 10 * chance * market.discount(0.9)


def a_price_and_a_spread(market):
    """B / (C − A) > 8 has C between A and A + B / 8."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    first, second, third = market.steps([0.3, 0.6, 0.9])
    mean, sd = lognormal(market, *first, 100 * np.exp(market.log_spot[0]))
    a = np.exp(mean + sd * nodes)[:, None]
    mean, sd = lognormal(market, *second, a)
    b = np.exp(mean + sd * nodes)
    mean, sd = lognormal(market, *third, b)
    upper, lower = (ndtr((np.log(level) - mean) / sd - sd) for level in (a + b / 8, a))
    paid = np.exp(mean + sd**2 / 2) * (upper - lower)
    return weights @ paid @ weights / (2 * math.pi) * market.discount(0.9)


@pytest.mark.parametrize(
    ("contract", "value"),
    [
        (ca.pay(10, 0.9, (C - 100) / (A - 100) > 0.5), two_spreads),
        (ca.pay(C, 0.9, B / (C - A) > 8), a_price_and_a_spread),
    ],
    ids=["two spreads", "a price and a spread"],
)
def test_a_condition_on_a_ratio_whose_divisor_changes_sign(contract, value):
    known = reference(differentiate(value, MODEL, 0.9), MODEL, 0.9, rtol=1e-5)
    assert_agrees(MODEL, contract, known, resolution=0.1)


def test_a_spread_digital_against_margrabe():
    model = ca.MultiAssetBlackScholes([100, 95], 0.05, [0.3, 0.2], 0.4)
    sd = math.sqrt(0.09 + 0.04 - 2 * 0.4 * 0.06)
    d = (math.log(100 / 95) - (0.09 - 0.04) / 2) / sd
    price = math.exp(-0.05) * ndtr(d)
    delta = math.exp(-0.05 - d * d / 2) / math.sqrt(2 * math.pi) / sd / np.array([100, -95])
    known = {"price": Known(price, 1e-9, price), "delta": Known(delta, 1e-9, abs(delta))}
    assert_agrees(model, ca.pay(1, 1, ca.price(1, 0) > ca.price(1, 1)), known, resolution=0.01)


def test_a_recursion_thousands_deep_is_priced_printed_and_stored():
    """Each step uses the last twice, so as a tree it would have 2¹⁵⁰⁰ leaves."""
    alive, total = C > 0, 0 * C
    for i in range(1500):
        alive = alive & (ca.price(0.3 * (1 + i % 3)) < 130 + i // 3)
        total = (total + total) / 2 + C / 1500
    deep = ca.pay(ca.where(alive, total, 0), 0.9)
    plain = ca.pay(C, 0.9, ca.maximum([A, B, C]) < 130)
    expected = run_quietly(MODEL, plain, which="price", paths=2**16, seed=1).price.value
    assert price_of(deep, paths=1024) == pytest.approx(expected, rel=0.03)
    assert len(repr(deep)) < 2000
    assert pickle.dumps(pickle.loads(stored := pickle.dumps(deep))) == stored
    assert repr(copy.deepcopy(alive)) == repr(copy.copy(alive)) == repr(alive)


def test_memory_coupons_expand_for_the_papers_estimator():
    terms = {"call_levels": 1.1, "coupon": (0.01, 0.2, 0.05), "coupon_level": 1, "knock_in": 0.8}
    note = ca.Autocallable(100, 0.9, 3, missed_coupons=2, maturity_coupon=0.2, **terms)
    assert_agrees(MODEL, note, simulate(MODEL, note), method="cov", resolution=0.3)


DISCOUNT = math.exp(-0.05)
NOTE = ca.Autocallable(100, 0, 4, call_levels=1.1, coupon=0.02, coupon_level=0.8, knock_in=0.7)


@pytest.mark.parametrize(
    ("contract", "price"),
    [
        (ca.European(95, 0), 5),
        (ca.European(95, 0, payment=1), 5 * DISCOUNT),
        (ca.Digital(100, 0, 12), 1),
        (ca.Asian(95, 0, 3, past=[120]), 10),
        (ca.Barrier(95, 100, 0, 12, rebate=2), 2),
        (ca.Barrier(95, 110, 0, "continuous"), 5),
        (ca.Cliquet(0, 4, global_floor=0.01), 1),
        (NOTE, 108),
        (ca.European(100, -0.5), 0),
        (replace(NOTE, maturity=-1), 0),
        (ca.Cliquet(-1, 4), 0),
        (ca.TargetRedemption(90, 5, 1, 4, accrued=5), 0),
        (ca.European(0, 1), 100),
        (ca.European(0, 1, "put"), 0),
        (ca.Digital(0, 1), DISCOUNT),
        (ca.pay(ca.average([A, ca.price(1)], [0, 1]), 1), 100),
        (ca.pay(ca.geometric_average([A, ca.price(1)], [0, 1]), 1), 100),
        (ca.pay(ca.where(ca.price(0) > 100, 1 / (ca.price(0) - 100), 3), 0), 3),
    ],
    ids=lambda x: type(x).__name__,
)
def test_limiting_cases(contract, price):
    assert price_of(contract) == pytest.approx(price, abs=1e-9)


def test_two_fixings_at_one_time_count_twice():
    twice = ca.Asian(100, 0.9, [0.3, 0.3, 0.9])
    assert_agrees(MODEL, twice, simulate(MODEL, twice))


def test_a_cliquet_that_starts_later_or_has_started():
    terms = {"local_floor": -0.05, "local_cap": 0.1, "global_floor": 0}
    live = ca.Cliquet(0.6, [0.3, 0.6], reference=90, past=[0.125], **terms)
    assert_agrees(MODEL, live, simulate(MODEL, live))
    whole = ca.Cliquet(0.6, [-0.1, 0.3, 0.6], start=-0.5, **terms)
    assert price_of(whole, fixings={-0.5: 80, -0.1: 90}) == pytest.approx(price_of(live))
    later = ca.Cliquet(0.9, 2, start=0.3, **terms)
    price = simulate(MODEL, later)["price"]
    assert_agrees(MODEL, later, {"price": price, "delta": Known(0, 1e-9, 1)})


def test_a_target_redemption_accrues_from_its_history():
    whole = ca.TargetRedemption(100, 20, 0.6, [-0.6, -0.3, 0.3, 0.6], payment_lag=0.4)
    rest = replace(whole, monitoring=[0.3, 0.6], accrued=12)
    unpaid_loss = -5 * math.exp(-0.05 * 0.1)
    found = price_of(whole, fixings={-0.6: 112, -0.3: 95}, paths=4096)
    assert found == pytest.approx(price_of(rest, paths=4096) + unpaid_loss, abs=0.05)
    assert price_of(whole, fixings={-0.6: 120}) == 0


LIVE = replace(
    NOTE, maturity=0.6, monitoring=[-0.6, -0.3, 0.3, 0.6], knock_in_monitoring=[-0.3, 0.6]
)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ca.average([A, B], [0, 0]), "sum of the weights"),
        (lambda: price_of(ca.pay(A / (ca.price(0) - 100), 1)), "divisor of 0"),
        (lambda: price_of(ca.pay(B / A, 1), method="cov"), "method must be 'auto'.*divides"),
        (lambda: ca.Cliquet(1, 4, local_floor=0.1, local_cap=0), "local_cap.*local_floor"),
        (lambda: ca.Cliquet(1, [-0.5, 1]), "start.*first monitoring date"),
        (lambda: ca.Cliquet("2027-01-04", ["2027-01-04"]), "start or reference"),
        (lambda: ca.TargetRedemption(100, 0, 1, 4), "target.*positive"),
        (lambda: ca.TargetRedemption(100, 9, 1, 4, last_fixing="part"), "last_fixing.*'capped'"),
        (lambda: replace(NOTE, coupon=[0.1, 0.2]), "coupon must.*4 dates"),
        (lambda: replace(NOTE, coupon_level=[]), "coupon_level must"),
        (lambda: ca.Asian(100, -0.1, 12, payment=0.1), "monitoring.*count runs from today"),
        (lambda: price_of(LIVE, fixings={-0.6: 90}), "no price of asset 0 at time -0.3"),
        (
            lambda: price_of(replace(LIVE, knocked_in=True), fixings={-0.6: 60, -0.3: 90}),
            "contradict knocked_in",
        ),
        (
            lambda: price_of(replace(LIVE, missed_coupons=2), fixings={-0.6: 90, -0.3: 75}),
            "contradict missed_coupons",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
