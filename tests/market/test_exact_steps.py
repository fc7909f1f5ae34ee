"""Nothing depends on the time steps: identities, closed forms, and a PDE on the same volatility."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import coarea as ca
from oracles import pde
from oracles.agreement import assert_close, run_quietly
from oracles.quotes import PUBLISHED, Ssvi, published

each_method = pytest.mark.parametrize("method", ["sampled", "auto"])
SAMPLED = {"method": "sampled", "seed": 1}


@functools.cache
def ssvi(vol=0.2, rho=-0.7, rate=0.0):
    """Gatheral and Jacquier's surface, whose skew is steepest at its first expiry of a week."""
    expiries = [1 / 52, 1 / 12, 0.25, 0.5, 1, 2, 3, 5]
    expiry, z = np.meshgrid(expiries, np.linspace(-2.5, 2, 13), indexing="ij")
    total = vol**2 * expiry
    x = z / np.sqrt(1 + total)
    vols = vol * np.sqrt((1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / 2)
    strikes = 100 * np.exp(rate * expiry + z * np.sqrt(total))
    return ca.LocalVolatility(100, rate, ca.VolSurface(expiry, strikes, vols))


def run(model, contract, which, method, paths=2**15):
    return ca.greeks(model, contract, which=which, method=method, paths=paths, seed=1)


class TestABarrierAtItsStrike:
    """With no carry it is worth the spot less the strike, in any continuous model."""

    @each_method
    @pytest.mark.parametrize(
        "model",
        [ssvi, lambda: ca.CEV(100, 0, 0.15, -1), lambda: ca.CEV(100, 0, 0.3, 1.15)],
        ids=["smile", "steep power", "rising power"],
    )
    @pytest.mark.parametrize(
        ("level", "kind", "right"), [(99, "down-and-out", "call"), (104, "up-and-out", "put")]
    )
    def test_under_a_local_volatility(self, model, level, kind, right, method):
        barrier = ca.Barrier(level, level, 1.0, "continuous", kind, right)
        g = run_quietly(model(), barrier, method=method, paths=2**15, seed=1)
        assert_close(g.price, abs(100 - level), 5e-4, noise=2e-3)
        assert_close(g.delta, np.sign(100 - level), 1e-3, noise=3e-3)
        for name, bound in {"gamma": 3e-4, "theta": 0.1, "vega": 0.05}.items():
            assert abs(g[name].value) + g[name].stderr < bound, name

    @each_method
    def test_under_heston(self, method):
        model = ca.Heston(100, 0, 0.04, 1.5, 0.04, 0.6, -0.7)
        barrier = ca.Barrier(99, 99, 0.25, "continuous", "down-and-out", "call")
        assert_close(run(model, barrier, "price", method, 2**17).price, 1, noise=0.006)

    def test_over_several_steps(self):
        barrier = ca.Barrier(95, 95, 1.0, "continuous", "down-and-out", "call")
        g = run(replace(ssvi(), steps_per_year=5), barrier, ("price", "delta", "gamma"), "sampled")
        assert_close(g.price, 5, 5e-4, noise=3e-3)
        assert_close(g.delta, 1, 1e-3, noise=5e-3)
        assert abs(g.gamma.value) < 4 * g.gamma.stderr < 0.01


@each_method
class TestKnownValues:
    def test_a_long_call_has_no_more_vega_on_a_short_quote_than_its_fit_has(self, method):
        expiry, z = np.meshgrid([1 / 12, 3], np.linspace(-2, 2, 11), indexing="ij")

        def model(bump):
            vols = 0.2 + bump * (np.arange(22) == 5).reshape(2, 11)
            return ca.LocalVolatility(
                100, 0, ca.VolSurface(expiry, 100 * np.exp(z * 0.2 * expiry**0.5), vols)
            )

        vega = 100 * 3**0.5 * stats.norm.pdf(0.1 * 3**0.5)
        refitted = (
            vega * (model(1e-4).implied_vol(3, 100) - model(-1e-4).implied_vol(3, 100)) / 2e-4
        )
        bucket = run(model(0), ca.European(100, 3.0), "vega_buckets", method).vega_buckets[5]
        assert abs(bucket.value - refitted) < 4 * bucket.stderr + 0.02 < 0.25

    def test_a_dividend_that_drops_across_a_barrier(self, method):
        model = ca.BlackScholes(100, 0.03, 0.25, cash_dividends=[(1, 3)])
        put = ca.Barrier(100, 80, 1, "continuous", "down-and-out", "put")
        g = run(model, put, ("delta", "vega"), method)
        assert_close(g.delta, 0.02102, 3e-3)
        assert_close(g.vega, -12.785, 1e-3)

    def test_the_correlation_risk_of_two_continuous_barriers(self, method):
        model = ca.MultiAssetBlackScholes([100, 100], 0.03125, 0.25, 0.9)
        first, second = (ca.stays_between(70, math.inf, 0, 3, asset) for asset in (0, 1))
        g = run(model, ca.pay(1, 3, first & second), "correlation", method, 2**16)
        assert_close(g.correlation[0, 1], 0.3343, noise=0.04)

    def test_a_far_put_under_a_steep_power(self, method):
        g = run(ca.CEV(100, 0, 0.2, -1), ca.European(30, 1.0, "put"), "price", method, 2**17)
        assert_close(g.price, 0.1393, 3e-3, noise=3e-3)

    def test_a_power_of_one_at_a_high_volatility(self, method):
        g = run(ca.CEV(100, 0.03, 2, 1), ca.European(100, 1.0, "put"), "vega", method)
        assert_close(g.vega, 100 * stats.norm.pdf(1.015), 1e-3, noise=1e-3)

    def test_a_call_at_a_huge_volatility(self, method):
        """It lies between the calls on the spot, and on the spot less the dividend."""
        model = ca.BlackScholes(100, 0.03, 3, cash_dividends=[(1, 1)])
        price = run_quietly(
            model, ca.European(100, 3.0), which="price", method=method, seed=1
        ).price
        assert 98.1 - 4 * price.stderr < price.value < 99.1 + 4 * price.stderr
        assert price.stderr < 0.3

    def test_a_digitals_theta_a_minute_from_expiry(self, method):
        model = ca.LocalVolatility(100, 0.03, ca.VolSurface(0.25, [90, 100, 110], [0.2] * 3))
        assert_close(run(model, ca.Digital(100, 1 / 525_600), "theta", method).theta, -7.216, 5e-3)

    @pytest.mark.parametrize("cash", [(), [(2 / 365, 1e-9)]])
    def test_a_weekend_with_no_variance(self, method, cash):
        vol = ca.VolCurve.from_implied([1 / 365, 4 / 365], [0.2, 0.1])
        model = ca.BlackScholes(100, 0, vol, cash_dividends=cash)
        g = run(model, ca.European(100, 4 / 365), ("price", "delta", "gamma"), method)
        assert_close(g.price, 0.41763, 1e-4)
        assert_close(g.delta, 0.502088, 1e-3)
        assert_close(g.gamma, 0.381084, 3e-3)

    def test_a_far_put_at_a_high_volatility_needs_no_warning(self, method):
        model, put = ssvi(0.8, 0.1, 0.02), ca.European(20, 1.0, "put")
        g = run(model, put, "price", method)
        assert not g.warnings
        assert_close(g.price, pde.solve_fitted(model, put, nodes=1000)["price"], 2e-3)


def contracts_on(spot):
    levels = [1, 1, 0.96, 0.92]
    return {
        "digital": ca.Digital(1.05 * spot, 0.75),
        "barrier": ca.Barrier(spot, 0.9 * spot, 1.0, 4, "down-and-out", "call"),
        "continuous": ca.Barrier(0.95 * spot, 1.1 * spot, 0.5, "continuous"),
        "note": ca.Autocallable(
            spot,
            2.0,
            4,
            call_levels=levels,
            coupon=0.03,
            coupon_level=0.8,
            knock_in=0.7,
            memory=False,
        ),
    }


@pytest.mark.parametrize("kind", contracts_on(100))
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_surface_agrees_with_the_pde(name, kind):
    model = published(name)
    contract = contracts_on(model.spot)[kind]
    known = pde.solve_fitted(model, contract, nodes=1200, steps=150)
    g = ca.greeks(model, contract, which=[*known], paths=2**17, **SAMPLED)
    assert_close(g.price, known["price"], 5e-4, noise=2e-3)
    assert_close(g.delta, known["delta"], 3e-3, noise=0.06)
    assert_close(g.gamma, known["gamma"], 0.01, noise=0.06)


@pytest.mark.parametrize("cash", [(), [(0.3, 3.0)]])
def test_a_corridor_under_a_skew_agrees_with_whole_paths(cash):
    """The volatility at one barrier is three times that at the other."""
    model = replace(ssvi(rate=0.03), cash_dividends=cash)
    call = ca.pay(ca.maximum([ca.price(0.9) - 95, 0]), 0.9, ca.stays_between(80, 125, 0, 0.9))
    which = ("price", "delta", "gamma")
    whole, sampled = (run(model, call, which, method) for method in ("auto", "sampled"))
    assert whole.estimator != sampled.estimator
    for name in which:
        assert_close(sampled[name], whole[name].value, 2e-3, noise=0.04)


def test_in_and_out_make_the_whole():
    model = replace(ssvi(rate=0.02), cash_dividends=[(0.3, 2.0)])
    whole = pde.solve_fitted(model, ca.European(100, 1.0, "put"))
    knocked_in, knocked_out = (
        ca.Barrier(100, 85, 1.0, "continuous", kind, "put")
        for kind in ("down-and-in", "down-and-out")
    )
    g = ca.greeks(model, knocked_in, which=[*whole], paths=2**15, **SAMPLED)
    for name, out in pde.solve_fitted(model, knocked_out).items():
        assert_close(g[name], whole[name] - out, 3e-3, noise=0.02)


@settings(max_examples=12, deadline=None)
@given(st.floats(0.1, 0.4), st.floats(-0.5, 1), st.floats(0.1, 3), st.integers(1, 6))
def test_a_price_with_no_carry_keeps_its_mean(vol, elasticity, maturity, dates):
    mean = ca.pay(ca.average(ca.prices(np.linspace(0, maturity, dates + 1)[1:])), maturity)
    model = ca.CEV(100, 0, vol, elasticity)
    assert_close(run_quietly(model, mean, which="price", paths=2**13, **SAMPLED).price, 100, 5e-4)


def test_greeks_that_miss_absorption_are_warned_of():
    with pytest.warns(ca.AccuracyWarning) as caught:
        ca.greeks(ca.CEV(100, 0, 0.25, -2), ca.Asian(100, 1.0, 12), paths=1024, **SAMPLED)
    assert any("may well reach 0" in str(warning.message) for warning in caught)


def test_bucket_intervals_cover_the_refitted_pde():
    surface = Ssvi().surface(expiries=(0.25, 0.6, 1.1), count=7)
    model = ca.LocalVolatility(100, 0.03, surface, 0.01)
    barrier = ca.Barrier(100, 78, 1.0, 4, "down-and-out", "put")

    def price(bump):
        moved = replace(model, vol=replace(surface, vols=surface.vols + bump))
        return pde.solve_fitted(moved, barrier, nodes=500, steps=50)["price"]

    known = np.array([(price(bump) - price(-bump)) / 2e-4 for bump in 1e-4 * np.eye(21)])
    covered = []
    for seed in range(24):
        g = run_quietly(
            model, barrier, which="vega_buckets", method="sampled", paths=2048, seed=seed
        )
        low, high = g.vega_buckets.interval()
        covered.append((low <= known) & (known <= high))
    assert 0.92 <= np.mean(covered) <= 0.98


class TestSeveralAssets:
    """Two assets whose volatilities depend on time alone, though one's comes from quotes."""

    SPREAD = ca.pay(ca.maximum([ca.price(1.0, 0) - ca.price(1.0, 1), 0]), 1.0)

    @pytest.mark.parametrize("correlation", [-0.5, 0.6, 0.95])
    def test_steps_are_added_until_the_dependence_is_right(self, correlation):
        expiry, z = np.meshgrid([0.05, 1.0], [-1.5, 0, 1.5], indexing="ij")
        level = np.where(expiry < 1, 0.4, 0.25)
        surface = ca.VolSurface(expiry, 100 * np.exp(z * level * expiry**0.5), level)
        quoted = ca.MultiAssetLocalVolatility([100, 100], 0, [surface, 0.25], correlation)
        times = (np.arange(2000) + 0.5) / 2000
        vols = quoted.local_vol(times, 100)
        variance = np.mean(vols**2 + 0.25**2 - 2 * correlation * 0.25 * vols)
        g = ca.greeks(quoted, self.SPREAD, which=("price", "correlation"), paths=2**15, **SAMPLED)
        deviation = np.sqrt(variance)
        assert_close(g.price, 100 * (2 * stats.norm.cdf(deviation / 2) - 1), 1e-3, noise=3e-3)
        by_correlation = -100 * stats.norm.pdf(deviation / 2) * 0.25 * np.mean(vols) / deviation
        assert_close(g.correlation[0, 1], by_correlation, 3e-3, noise=0.02)
