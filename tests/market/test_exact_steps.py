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
from oracles import pair, pde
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

    def test_a_hair_from_the_barrier(self):
        barrier = ca.Barrier(99.999, 99.999, 1.0, "continuous", "down-and-out", "call")
        g = run(ssvi(), barrier, ("delta", "gamma", "vega"), "sampled")
        assert_close(g.delta, 1, 1e-3, noise=1e-3)
        assert abs(g.gamma.value) < 3e-4
        assert abs(g.vega.value) < 1e-4

    def test_over_several_steps(self):
        barrier = ca.Barrier(95, 95, 1.0, "continuous", "down-and-out", "call")
        g = run(replace(ssvi(), steps_per_year=5), barrier, ("price", "delta", "gamma"), "sampled")
        assert_close(g.price, 5, 5e-4, noise=3e-3)
        assert_close(g.delta, 1, 1e-3, noise=5e-3)
        assert abs(g.gamma.value) < 4 * g.gamma.stderr < 0.01


@each_method
class TestKnownValues:
    def test_a_long_call_has_no_vega_on_a_short_quote(self, method):
        """What the fit's smoothing leaves there is under a thousandth of its vega."""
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
        buckets = run(model(0), ca.European(100, 3.0), "vega_buckets", method).vega_buckets
        assert np.all(np.abs(buckets.value[:11]) + buckets.stderr[:11] < 1e-3 * vega)
        assert abs(buckets[5].value - refitted) < 4 * buckets[5].stderr + 0.02 < 0.25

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


class TestAbsorption:
    """Under a power of the price that is likely to reach 0."""

    @pytest.mark.parametrize(("vol", "elasticity"), [(0.25, -2), (0.5, -0.5), (0.8, 0.5)])
    @pytest.mark.parametrize("dates", [3, 12])
    def test_a_put_that_reads_many_dates_has_its_closed_form(self, vol, elasticity, dates):
        def price(spot=100.0, vol=vol):
            """Schroder (1989), with the volatility at a price of 100 held."""
            power = 1 - elasticity
            at_strike = 1 / (power * vol) ** 2
            at_spot = at_strike * (spot / 100) ** (2 * power)
            return 100 * stats.ncx2.sf(at_spot, 1 / power, at_strike) - spot * stats.ncx2.cdf(
                at_strike, 2 + 1 / power, at_spot
            )

        path = ca.prices(np.arange(1, dates + 1) / dates)
        put = ca.pay(ca.maximum([100 - path[-1] + 1e-9 * ca.average(path), 0]), 1.0)
        g = ca.greeks(ca.CEV(100, 0, vol, elasticity), put, paths=2**17, **SAMPLED)
        assert_close(g.price, price(), noise=3e-3)
        assert_close(g.delta, (price(100.1) - price(99.9)) / 0.2, noise=0.015)
        assert_close(g.gamma, (price(100.5) - 2 * price() + price(99.5)) / 0.25, noise=0.1)
        assert_close(g.vega, (price(vol=vol + 1e-4) - price(vol=vol - 1e-4)) / 2e-4, noise=0.02)

    def test_delta_alone_of_fixed_amounts_agrees_with_whole_paths(self):
        model = ca.CEV(100, 0.03, 0.3, -2)
        touch = ca.pay(1, 1.0, ca.minimum(ca.prices(np.arange(1, 7) / 6)) < 40)
        whole, sampled = (run(model, touch, "delta", method) for method in ("auto", "sampled"))
        assert whole.estimator != sampled.estimator
        assert_close(sampled.delta, whole.delta.value, noise=0.03)


def test_a_sharp_wing_is_resolved_between_dates():
    """This surface's last local volatility falls from 130% to 20% over a third of the price."""
    model = published("dax_2002-07-05")
    put = ca.Barrier(0.9 * model.spot, 100 * model.spot, 2.0, 8, "up-and-out", "put")
    known = pde.solve_fitted(model, ca.European(0.9 * model.spot, 2.0, "put"), nodes=1200)
    assert_close(run(model, put, "price", "sampled", 2**20).price, known["price"], noise=7e-4)


def test_the_error_bar_holds_the_tables_error():
    """One date leaves a digital's delta no sampling error."""
    model, digital = ssvi(), ca.Digital(90, 2.0)
    whole, sampled = (run(model, digital, "delta", method).delta for method in ("auto", "sampled"))
    assert_close(sampled, whole.value, noise=1e-3, atol=whole.stderr)


@pytest.mark.parametrize("eve", [1e-5, 1 / 2000, 1 / 365])
def test_gamma_on_the_eve_of_a_fixing(eve):
    model, put = ssvi(), ca.European(100, 0.25, "put")
    read = ca.pay(ca.maximum([100 - ca.price(0.25) + 1e-9 * ca.price(eve), 0]), 0.25)
    known = pde.solve_fitted(model, put, nodes=1200)["gamma"]
    assert_close(run(model, read, "gamma", "sampled").gamma, known, 3e-3, noise=3e-3)


def test_daily_steps_agree_with_the_pde_and_with_refitting():
    """Steps this short are cubics in their normals."""
    model = ssvi(rate=0.02)
    path = ca.prices(np.arange(1, 127) / 252)
    put = ca.pay(ca.maximum([95 - path[-1] + 1e-9 * ca.average(path), 0]), 0.5)
    which = ("price", "delta", "gamma", "vega_buckets")
    g = run(model, put, which, "sampled", 2**16)
    for name, value in pde.solve_fitted(model, ca.European(95, 0.5, "put")).items():
        assert_close(g[name], value, 5e-4, noise=0.06 if name == "gamma" else 0.01)
    buckets = run(model, ca.European(95, 0.5, "put"), "vega_buckets", "auto").vega_buckets
    assert_close(g.vega_buckets, buckets.value, noise=0.03, atol=0.003 * buckets.value.max())


@pytest.mark.parametrize("monitoring", [4, "continuous"])
def test_a_dividend_on_a_date_moves_with_it_under_both_methods(monitoring):
    model = ca.BlackScholes(100, 0.03, 0.25, cash_dividends=[(0.5, 3), (1, 3)])
    put = ca.Barrier(100, 80, 1, monitoring, "down-and-out", "put")
    whole, sampled = (run(model, put, "theta_maturity", m, 2**18) for m in ("auto", "sampled"))
    assert_close(sampled.theta_maturity, whole.theta_maturity.value, noise=1e-3, atol=5e-4)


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


@pytest.mark.parametrize(
    ("correlation", "name", "greek", "paths"),
    [(0.95, "exchange", "price", 2**21), (0.5, "digital", "correlation", 2**18)],
)
def test_dependence_is_biased_by_under_a_third_of_the_error_bar(correlation, name, greek, paths):
    model = ca.MultiAssetLocalVolatility([100, 100], 0, [pair.smile(0.3), 0.25], correlation)
    known = pair.solve(model, correlation, cells=8)[name][greek]
    default, long = (
        ca.greeks(model, pair.contracts()[name], which=greek, paths=count, **SAMPLED)[greek]
        for count in (None, paths)
    )
    if greek == "correlation":
        default, long = default[0, 1], long[0, 1]
    assert abs(long.value - known) < default.stderr / 3 < 5e-4 * known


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
