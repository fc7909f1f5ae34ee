"""Identities that hold for any model and any terms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from oracles.agreement import misses, reference, run_quietly
from oracles.differences import GREEKS, differentiate

rates, vols, rights = st.floats(-0.03, 0.1), st.floats(0.15, 0.5), st.sampled_from(["call", "put"])
market = {"spot": st.just(100), "rate": rates, "dividend": rates}
diffusions = st.builds(ca.BlackScholes, vol=vols, **market)
martingales = st.one_of(
    diffusions,
    st.builds(
        ca.VarianceGamma, vol=vols, skew=st.floats(-0.3, 0.1), nu=st.floats(0.01, 0.1), **market
    ),
    st.builds(
        ca.Merton,
        vol=vols,
        intensity=st.floats(0.5, 3),
        jump_mean=st.floats(-0.2, 0.1),
        jump_vol=st.floats(0, 0.2),
        **market,
    ),
)
models = martingales | st.builds(
    ca.Heston,
    v0=st.floats(0.03, 0.2),
    kappa=st.floats(1, 4),
    long_variance=st.floats(0.04, 0.2),
    vol_of_vol=st.floats(0, 0.4),
    correlation=st.floats(-0.8, 0.3),
    steps_per_year=st.just(8),
    **market,
)
strikes, maturities, counts = st.floats(85, 115), st.floats(0.5, 2), st.integers(1, 6)
examples = settings(max_examples=30)


def run(model, contract, seed=1):
    return run_quietly(model, contract, which=GREEKS, paths=4096, seed=seed)


def assert_adds_up(model, parts, whole):
    """Each is priced alone and on its own seed, so each has its own fibre and its own error."""
    expected = run(model, whole)
    found = [run(model, part, seed) for seed, part in enumerate(parts, start=2)]
    noise = {name: math.hypot(*(g[name].stderr for g in [expected, *found])) for name in GREEKS}
    for name in GREEKS:
        # Six standard errors, because there are some thousands of these comparisons.
        total = pytest.approx(expected[name].value, abs=6 * noise[name] + 1e-9)
        assert sum(g[name].value for g in found) == total, name
    assert noise["price"] < 0.02 * expected.price.value


@examples
@given(
    models, strikes, st.floats(75, 135), maturities, counts, st.sampled_from(["up", "down"]), rights
)
def test_in_plus_out_is_vanilla(model, strike, barrier, maturity, dates, side, right):
    kinds = f"{side}-and-in", f"{side}-and-out"
    parts = [ca.Barrier(strike, barrier, maturity, dates, kind, right) for kind in kinds]
    steps = ca.Digital(strike, maturity, dates, cash=0)
    assert_adds_up(model, parts, ca.European(strike, maturity, right) + steps)


@examples
@given(models, strikes, st.floats(60, 95), st.floats(105, 160), maturities, counts, rights)
def test_double_in_plus_out_is_vanilla(model, strike, lower, upper, maturity, dates, right):
    out = ca.DoubleBarrier(strike, lower, upper, maturity, dates, right)
    assert_adds_up(
        model, [out, replace(out, kind="knock-in")], ca.European(strike, maturity, right)
    )


@examples
@given(models, st.floats(100, 130), maturities, counts)
def test_one_touch_plus_no_touch_is_a_bond(model, barrier, maturity, dates):
    touch = ca.Touch(barrier, maturity, dates)
    assert_adds_up(model, [touch, replace(touch, kind="no-touch")], ca.pay(1, maturity))


@examples
@given(models, strikes, maturities, counts)
def test_digital_call_plus_put_is_a_bond(model, strike, maturity, dates):
    call = ca.AsianDigital(strike, maturity, dates)
    assert_adds_up(model, [call, replace(call, right="put")], ca.pay(1, maturity))


@examples
@given(martingales, strikes, maturities, counts)
def test_call_minus_put_is_a_forward(model, strike, maturity, dates):
    """On an average; with one date it is the vanilla's parity."""

    def forward(market):
        fixings = maturity * np.arange(1, dates + 1) / dates
        carries = [market.carry(*market.steps([date])[0]) for date in fixings]
        mean = model.spot * np.mean(np.exp(market.log_spot[0] + carries))
        return market.discount(maturity) * (mean - strike)

    call = ca.Asian(strike, maturity, dates)
    difference = call - replace(call, right="put")
    values = differentiate(forward, model, maturity, step=1e-3)
    known = reference(values, model, maturity, rtol=1e-4)
    g = run(model, difference)
    assert not misses(model, difference, known, g)
    assert g.delta.stderr < 0.01


@examples
@given(models, st.floats(1e-6, 1e6), strikes, st.floats(118, 150), maturities, counts)
def test_a_change_of_currency_scales_each_greek(model, factor, strike, barrier, maturity, dates):
    option = ca.Barrier(strike, barrier, maturity, dates, rebate=2)
    scaled = ca.Barrier(factor * strike, factor * barrier, maturity, dates, rebate=factor * 2)
    before, after = run(model, option), run(replace(model, spot=factor * model.spot), scaled)
    for name in GREEKS:
        power = {"delta": 0, "gamma": -1}.get(name, 1)
        expected = pytest.approx(before[name].value, rel=1e-6, abs=1e-9)
        assert after[name].value / factor**power == expected, name


@examples
@given(models, st.floats(1e-3, 1e6), st.sampled_from([-1, 1]), strikes, maturities, counts)
def test_greeks_are_proportional_to_the_position(model, size, sign, strike, maturity, dates):
    option = ca.Barrier(strike, 130, maturity, dates)
    one, many = run(model, option), run(model, sign * size * option)
    for name in GREEKS:
        assert many[name].value == pytest.approx(sign * size * one[name].value, rel=1e-6), name
        assert many[name].stderr == pytest.approx(size * one[name].stderr, rel=1e-4, abs=1e-6), name


@examples
@given(diffusions, strikes, st.floats(118, 150), maturities, counts)
def test_the_greeks_satisfy_the_black_scholes_equation(model, strike, barrier, maturity, dates):
    g = run(model, ca.Barrier(strike, barrier, maturity, dates, rebate=1))
    weights = {
        "theta": 1,
        "delta": (model.rate - model.dividend) * model.spot,
        "gamma": (model.vol * model.spot) ** 2 / 2,
        "price": -model.rate,
    }
    noise = sum(abs(weight) * g[name].stderr for name, weight in weights.items())
    assert abs(sum(weight * g[name].value for name, weight in weights.items())) <= 5 * noise + 1e-9
    assert noise < 0.5
