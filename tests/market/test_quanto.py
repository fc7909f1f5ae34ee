"""Quantos and decrements, against published values, a PDE, and the exchange rate as an asset."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from oracles import pde
from oracles.agreement import assert_close, run_quietly
from oracles.quotes import Ssvi

each_method = pytest.mark.parametrize("method", ["sampled", "auto"])
HAUG = ca.BlackScholes(100, 0.08, 0.2, 0.04, quanto=ca.Quanto(0.05, 0.1, 0.3))
HAUGS_CALL = {
    "price": 3.552023,
    "delta": 0.382559,
    "gamma": 0.026254,
    "vega": 25.680209,
    "rho": -1.776011,
    "quanto_vega": -1.147676,
    "quanto_rho": 19.127935,
    "quanto_correlation": -0.382559,
}


@each_method
@pytest.mark.parametrize("cash", [(), [(0.2, 1e-9)]], ids=["normal steps", "tables"])
def test_haugs_call(cash, method):
    model = replace(HAUG, cash_dividends=cash)
    g = ca.greeks(model, ca.European(105, 0.5), which=[*HAUGS_CALL], method=method, seed=1)
    for name, known in HAUGS_CALL.items():
        assert_close(g[name], known, 3e-4 if cash else 2e-5, noise=1e-3)


@pytest.mark.parametrize("method", ["cov", "lr", "bump"])
def test_the_baselines_serve_a_black_scholes_quanto(method):
    which = ("price", "delta", "vega", "rho")
    g = ca.greeks(HAUG, ca.European(105, 0.5), which=which, method=method, seed=1)
    for name in which:
        assert_close(g[name], HAUGS_CALL[name], 1e-3, noise=0.1)


@each_method
def test_quantlibs_double_knock_out(method):
    model = ca.BlackScholes(100, 0.1, 0.15, quanto=ca.Quanto(0.05, 0.2, 0.3))
    call = ca.pay(ca.maximum([ca.price(0.5) - 100, 0]), 0.5, ca.stays_between(90, 110, 0, 0.5))
    assert_close(ca.greeks(model, call, which="price", method=method, seed=1).price, 0.5236, 3e-4)


@each_method
@pytest.mark.parametrize(("correlation", "known"), [(-0.4, 5.0028), (0.4, 6.1416)])
def test_quantlibs_put_under_a_square_root_skew(correlation, known, method):
    """The quotes are those of the volatility 0.2 (X / 100)^-0.5, by Hagan and Woodward's series."""
    expiry, z = np.meshgrid(np.arange(1, 7) / 2, np.linspace(-3.5, 2, 12), indexing="ij")
    forward = 100 * np.exp(-0.01 * expiry)
    strikes = forward * np.exp(0.2 * z * expiry**0.5)
    # The forward's own volatility is 0.2 (F / 100)^-0.5 e^(-0.005 (T - t)).
    scale = 2 * np.sqrt(-np.expm1(-0.01 * expiry) / (0.01 * expiry))
    leading = (
        scale
        * np.log(forward / strikes * (1 + 1e-9))
        / (2 * (np.sqrt(forward * (1 + 1e-9)) - np.sqrt(strikes)))
    )
    vols = leading * (1 + scale**2 * expiry / (96 * np.sqrt(forward * strikes)))
    quanto = ca.Quanto(0.01, 0.1, correlation)
    model = ca.LocalVolatility(100, 0.03, ca.VolSurface(expiry, strikes, vols), 0.02, quanto=quanto)
    g = ca.greeks(model, ca.European(80, 3.0, "put"), which="price", method=method, seed=1)
    assert_close(g.price, known, 1e-3)


@each_method
def test_a_put_on_an_index_with_a_decrement(method):
    model = ca.BlackScholes(100, 0.03, 0.2, decrement=5)
    g = ca.greeks(
        model, ca.European(100, 10.0, "put"), which=("price", "delta"), method=method, seed=1
    )
    assert_close(g.price, 31.2896, 3e-4, noise=1e-4)
    assert_close(g.delta, -0.50293, 1e-3, noise=1e-3)


@each_method
def test_quotes_on_an_index_with_a_decrement_are_repriced(method):
    surface = Ssvi().surface(expiries=(0.5, 1.0, 2.0), count=7)
    model = ca.LocalVolatility(100, 0.03, surface, decrement=4)
    forward = 100 * math.exp(0.06) - 4 * math.expm1(0.06) / 0.03
    black = ca.BlackScholes(forward, 0.03, model.implied_vol(2.0, 95), 0.03)
    call = ca.European(95, 2.0)
    found = ca.greeks(replace(model, steps_per_year=2), call, which="price", method=method, seed=1)
    assert_close(found.price, ca.greeks(black, call, which="price").price.value, 1e-3, noise=2e-3)


@each_method
def test_a_quanto_is_the_same_trade_with_the_exchange_rate_as_an_asset(method):
    """In the asset's currency, a unit of the paying one is an asset that yields the paying rate."""
    smile = Ssvi(rate=0.01, dividend=0.02).surface(expiries=(0.25, 0.5, 1.0), count=7)
    quanto = ca.LocalVolatility(100, 0.06, smile, 0.02, quanto=ca.Quanto(0.01, 0.15, 0.5))
    pair = ca.MultiAssetLocalVolatility([100, 1], 0.01, [smile, 0.15], -0.5, [0.02, 0.06])
    amount, hit = ca.maximum([100 - ca.price(1.0), 0]), ca.minimum(ca.prices([0.5, 1.0])) < 85
    which = ("price", "delta", "vega", "quanto_vega", "quanto_correlation")
    fixed = ca.greeks(quanto, ca.pay(amount, 1.0, hit), which=which, method=method, seed=1)
    converted = ca.pay(amount * ca.price(1.0, 1), 1.0, hit)
    g = ca.greeks(
        pair, converted, which=("price", "delta", "vega", "correlation"), seed=2, paths=2**17
    )
    same = [g.price, g.delta[0], g.vega[0], g.vega[1], -g.correlation[0, 1]]
    for name, known in zip(which, same, strict=True):
        assert_close(fixed[name], known.value, 2e-3, atol=4 * known.stderr)
        assert known.stderr < 0.03 * abs(known.value)


def test_a_continuous_barrier_under_a_smile_agrees_with_the_pde():
    smile = Ssvi(rate=0.01).surface(expiries=(0.25, 0.5, 1.0), count=7)
    put = ca.Barrier(100, 75, 1.0, "continuous", "down-and-out", "put")
    terms = np.array([0.01, 0.15, -0.5])

    def model(move):
        return ca.LocalVolatility(100, 0.05, smile, 0.01, quanto=ca.Quanto(*(terms + move)))

    known = pde.solve_fitted(model(0), put)
    for name, move in zip(("rho", "vega", "correlation"), 1e-3 * np.eye(3), strict=True):
        up, down = (pde.solve_fitted(model(x), put)["price"] for x in (move, -move))
        known[f"quanto_{name}"] = (up - down) / 2e-3
    known["rho"] = -known["price"]
    g = ca.greeks(model(0), put, which=[*known], method="sampled", seed=1)
    for name, value in known.items():
        assert_close(g[name], value, 5e-3)


@settings(max_examples=15)
@given(st.floats(-0.02, 0.08), st.floats(0, 0.3), st.floats(-1, 1), st.floats(0.2, 0.4))
def test_a_forward_has_its_closed_form_under_a_volatility_curve(rate, fx_vol, correlation, late):
    def forward(vols):
        integral = 0.5 * vols[0] + math.sqrt(2 * vols[1] ** 2 - 0.5 * vols[0] ** 2) / math.sqrt(1.5)
        return 100 * math.exp(1.5 * (rate - 0.03) - correlation * fx_vol * integral)

    vols = np.array([0.25, late])
    vol = ca.VolCurve.from_implied([0.5, 2.0], vols)
    model = ca.BlackScholes(100, 0.03, vol, quanto=ca.Quanto(rate, fx_vol, correlation))
    which = ("price", "vega", "vega_buckets", "quanto_rho")
    g = run_quietly(
        model, ca.pay(ca.price(1.5), 1.5), which=which, method="sampled", seed=1, paths=64
    )
    buckets = [(forward(vols + x) - forward(vols - x)) / 2e-6 for x in 1e-6 * np.eye(2)]
    assert g.price.value == pytest.approx(forward(vols))
    assert g.quanto_rho.value == pytest.approx(1.5 * forward(vols))
    assert g.vega_buckets.value == pytest.approx(buckets, abs=1e-5)
    assert g.vega.value == pytest.approx(sum(buckets), abs=1e-5)


@each_method
def test_an_asset_that_is_no_quanto_has_no_such_risk(method):
    pair = ca.MultiAssetBlackScholes([100, 100], 0.08, 0.2, 0.5, 0.04, quanto=[None, HAUG.quanto])
    calls = ca.European(105, 0.5, asset=0) + ca.European(105, 0.5, asset=1)
    g = ca.greeks(pair, calls, which="quanto_rho", method=method, seed=1)
    assert_close(g.quanto_rho, [0, HAUGS_CALL["quanto_rho"]], 1e-4)


@each_method
@pytest.mark.parametrize("assets", [1, 2])
@pytest.mark.parametrize(
    "carry", [{}, {"decrement": 3}, {"cash_dividends": [(0.3, 2.0)]}], ids=lambda x: "".join(x)
)
def test_the_paying_rate_only_discounts_quantos_under_a_smile(carry, assets, method):
    smile = Ssvi(rate=0.01).surface(expiries=(0.5, 1.0), count=5)
    rate, quanto = (
        ca.Curve.from_zero_rates([0.5, 1.0, 2.0], [0.04, 0.05, 0.06]),
        ca.Quanto(0.01, 0.15, -0.5),
    )
    model = ca.LocalVolatility(100, rate, smile, quanto=quanto, **carry)
    if assets == 2:
        each = {name: [value] * 2 for name, value in carry.items()}
        model = ca.MultiAssetLocalVolatility(
            [100] * 2, rate, [smile] * 2, 0.5, quanto=[quanto] * 2, **each
        )
    low = ca.minimum([ca.price(1.0, asset) for asset in range(assets)]) < 95
    which = ("price", "rho_buckets")
    g = run_quietly(model, ca.pay(1, 1.0, low), which=which, method=method, seed=1, paths=1024)
    assert 0.2 < g.price.value < 0.8
    assert g.rho_buckets.value == pytest.approx([0, -g.price.value, 0], abs=1e-3)
