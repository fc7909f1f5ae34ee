"""Rare jumps, far tails and rare switches are right, and what no path saw is not called exact."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import coarea as ca
from oracles import mixtures
from oracles.agreement import assert_agrees, run_quietly, score
from oracles.fourier import quadrature
from oracles.one_date import one_date

DAY = 1 / 365
SELDOM = ca.Merton(100, 0.03, 0.2, 0.05, -0.3, 0.1)
YEARLY = ca.Merton(100, 0.03, 0.2, 1, -0.1, 0.1)
CLOCK = ca.VarianceGamma(100, 0.03, 0.2, -0.14, 0.2)


def test_a_jump_before_tomorrow():
    put = ca.European(95, DAY, "put")
    assert one_date(SELDOM, put)["price"].value == pytest.approx(0.0028162, rel=1e-4)
    price = ca.greeks(SELDOM, put, rtol=0.01, seed=0).price
    assert abs(price.value - 0.0028162) <= 4 * price.stderr <= 0.04 * 0.0028162


@pytest.mark.parametrize("sampler", ["sobol", "random"])
@pytest.mark.parametrize(
    ("model", "option"),
    [
        (SELDOM, ca.European(95, DAY / 24, "put")),
        (SELDOM, ca.European(110, DAY)),
        (YEARLY, ca.Digital(20, 0.25, right="put")),
        (CLOCK, ca.European(95, DAY / 24, "put")),
        (CLOCK, ca.Digital(100, DAY / 24)),
        (CLOCK, ca.Digital(20, 1, right="put")),
        (CLOCK, ca.European(250, 0.1)),
    ],
)
def test_short_dates_and_far_tails(model, option, sampler):
    assert_agrees(model, option, one_date(model, option), resolution=0.2, sampler=sampler)


@pytest.mark.parametrize("strike", [40, 30])
def test_intervals_cover_a_far_digital(strike):
    put = ca.Digital(strike, 0.25, right="put")
    value = one_date(YEARLY, put)["price"].value
    runs = [ca.greeks(YEARLY, put, which="price", paths=2**13, seed=s) for s in range(200)]
    low, high = np.transpose([g.price.interval(0.95) for g in runs])
    assert np.mean((low <= value) & (value <= high)) >= 0.9


@pytest.mark.parametrize(
    ("model", "barrier"), [(CLOCK, 80), (CLOCK, 45), (YEARLY, 30)], ids=["near", "far", "jumps"]
)
def test_a_barrier_against_quadrature(model, barrier):
    put = ca.Barrier(100, barrier, 1, 4, "down-and-in", "put")
    assert_agrees(model, put, quadrature(model, put, size=2**14, rtol=1e-3))


def test_buckets_still_add_up_under_a_tilt():
    rate = ca.Curve.from_zero_rates([0.1, 0.5], [0.02, 0.03])
    model = ca.Merton(100, rate, 0.2, 0.05, -0.3, 0.1)
    g = ca.greeks(model, ca.European(90, 0.25), which=["rho", "rho_buckets"], paths=5000, seed=1)
    assert g.rho_buckets.value.sum() == pytest.approx(g.rho.value, rel=1e-9)


def test_a_rare_jump_under_a_ratio():
    start, end = DAY / 24, DAY / 12
    fall = ca.pay(1, end, ca.price(end) / ca.price(start) < 0.95)
    known = one_date(SELDOM, ca.Digital(95, end - start, right="put"))["price"]
    g = ca.greeks(SELDOM, fall, which="price", seed=1)
    assert score(g.price, known) < 4
    assert g.price.stderr < 0.1 * known.size


@pytest.mark.parametrize("seed", range(20))
def test_a_one_day_spread_option(seed):
    model = ca.MultiAssetBlackScholes([100, 103], 0.03, 0.3, 0.9)
    spread = ca.pay(ca.maximum([ca.price(DAY, 0) - ca.price(DAY, 1), 0]), DAY)
    sd = 0.3 * np.sqrt(2 * (1 - 0.9) * DAY)
    margrabe = -100 * stats.norm.pdf(np.log(100 / 103) / sd + sd / 2) * sd / (2 * DAY)
    assert margrabe == pytest.approx(-0.00738, rel=1e-3)
    theta = ca.greeks(model, spread, which="theta", paths=2**14, seed=seed).theta
    assert abs(theta.value - margrabe) <= 4 * theta.stderr <= 0.1 * abs(margrabe)


def test_a_one_day_digital_on_the_least_of_three():
    spots, vol, correlation, rate = np.array([100, 105, 110]), 0.25, 0.6, 0.03

    def value(time):
        margins = (np.log(spots / 100) + (rate - vol**2 / 2) * time) / (vol * np.sqrt(time))
        common = np.linspace(-10, 10, 2001)
        each = (margins[:, None] + np.sqrt(correlation) * common) / np.sqrt(1 - correlation)
        density = stats.norm.cdf(each).prod(axis=0) * stats.norm.pdf(common)
        return np.exp(-rate * time) * integrate.trapezoid(density, common)

    known = (value(0.9999 * DAY) - value(1.0001 * DAY)) / (0.0002 * DAY)
    assert known == pytest.approx(0.0347206, rel=1e-5)
    digital = ca.pay(1, DAY, ca.minimum([ca.price(DAY, i) for i in range(3)]) >= 100)
    model = ca.MultiAssetBlackScholes(spots, rate, vol, correlation)
    theta = ca.greeks(model, digital, which="theta", seed=1).theta
    assert abs(theta.value - known) <= 4 * theta.stderr < 4e-5


def test_a_far_kink_on_one_asset():
    model = ca.BlackScholes(100, 0.03, 0.3)
    call = ca.pay(ca.maximum([ca.price(1.0) - 500, 0]), 1.0)
    exact = ca.greeks(model, ca.European(500, 1.0), seed=1)
    g = ca.greeks(model, call, seed=1)
    for name in g:
        assert abs(g[name].value - exact[name].value) <= 4 * g[name].stderr
        assert g[name].stderr <= 0.02 * abs(exact[name].value)


def test_no_scatter_is_not_exact_while_something_is_random():
    model = ca.Heston(100, 0.03, 0.04, 1.5, 0.04, 0.6, -0.7)
    with pytest.warns(ca.AccuracyWarning, match="handful of paths or none") as caught:
        ca.greeks(model, ca.Digital(50, DAY / 24), paths=1024, seed=1)
    assert "'auto'" not in str(caught[0].message)


def test_each_component_needs_its_own_evidence():
    model = ca.MultiAssetBlackScholes([100, 400], 0.03, 0.2, 0.3)
    digital = ca.pay(1, 1.0, ca.minimum([ca.price(1.0, 0), ca.price(1.0, 1)]) >= 100)
    with pytest.warns(ca.AccuracyWarning, match="estimate of delta"):
        g = ca.greeks(model, digital, which="delta", method="bump", paths=4096, seed=1)
    assert g.delta.value[0] > 0 == g.delta.value[1]
    assert min(g.delta.stderr) > 0


def test_an_asset_that_is_not_read_needs_none():
    model = ca.MultiAssetBlackScholes([100, 400], 0.03, 0.2, 0.3)
    assert not ca.greeks(model, ca.Barrier(100, 120, 1, 4), paths=4096, seed=1).warnings


@pytest.mark.parametrize("options", [{}, {"normaliser": "quadrature"}, {"method": "cov"}])
@pytest.mark.parametrize("model", [CLOCK, ca.CEV(100, 0.03, 0.2, 0.5, steps_per_year=50)])
def test_no_warning_advises_the_method_that_was_asked_for(model, options):
    asked = options.get("method", "auto")
    g = run_quietly(model, ca.Digital(1e6, 0.02, 4), paths=64, seed=1, **options)
    assert not any(f"'{asked}'" in warning for warning in g.warnings)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1000, 10**6))
def test_a_random_case_is_right_or_warns(index):
    result, excess = mixtures.judge(*mixtures.draw(index)[:2], paths=2**13, seed=index)
    assert result.warnings or max(excess.values()) <= 1
