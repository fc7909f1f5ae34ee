"""The two ways of treating a boundary against each other, and the cases that only one can treat."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import coarea as ca
from oracles.agreement import STANDARD_ERRORS

GREEKS = ["price", "delta", "gamma", "vega", "rho", "theta", "theta_maturity"]
ASSETS = ca.MultiAssetBlackScholes([100, 96, 104], 0.03, [0.2, 0.33, 0.26], 0.4, [0.01, 0, 0.03])
ONE = ca.BlackScholes(100, 0.04, 0.3, dividend=0.01)
sampled = functools.partial(ca.greeks, method="sampled")


def worst(date, assets):
    return ca.minimum([ca.price(date, asset) / 100 for asset in range(assets)])


def note(assets, dates, *, shared, odd=None):
    """With memory. A factor that is 1 but reads a product of sums rules out the shared fibre."""
    first = ca.price(dates[0]) + 1
    unit = 1 if shared else first / (ca.price(dates[0]) + 1)
    flows, alive, owed = [], None, 0
    for i, date in enumerate(dates):
        level = worst(date, assets)
        earned, called = level >= 0.8, level >= 1.02
        if odd == "a coupon above the call" and i == 1:
            earned = level >= 1.1
        owed = owed + 2
        flows.append(ca.pay(owed, date, earned if alive is None else alive & earned))
        flows.append(ca.pay(100, date, called if alive is None else alive & called))
        owed = ca.where(earned, 0, 0.5 * owed if odd == "fading arrears" else owed)
        if odd == "a bonus" and i == 2:
            flows.append(ca.pay(20, date, earned))
        alive = ~called if alive is None else alive & ~called
    flows.append(ca.pay(100, dates[-1], alive))
    knocked = level < 0.8
    if odd == "a knock-in on the call level":
        knocked = ca.minimum([worst(dates[0], assets), level]) < 1.02
    amount = ca.price(dates[-1]) / 100 if odd == "a loss on one asset" else level
    flows.append(ca.pay(unit * (100 * amount - 100), dates[-1], alive & knocked))
    return sum(flows)


def assert_same(shared_way, own_way, which, paths):
    """Each way is a model and a contract."""
    shared, own = (
        sampled(*way, which=which, paths=paths, seed=seed)
        for seed, way in ((4, shared_way), (3, own_way))
    )
    assert (shared.estimator, own.estimator) == ("shared fibre", "own fibres")
    assert shared.price.stderr < own.price.stderr / 1.2
    for name in which:
        error = np.hypot(shared[name].stderr, own[name].stderr)
        assert np.all(np.abs(shared[name].value - own[name].value) <= STANDARD_ERRORS * error), name
        size = max(np.max(np.abs(shared[name].value)), 2 * (name == "rho"))
        assert np.max(error) < 0.06 * size, name


@pytest.mark.parametrize(
    ("model", "dates", "extra"),
    [
        (ONE, np.arange(1, 13) / 6, ["vega_buckets", "rho_buckets"]),
        (ASSETS, np.arange(1, 7) / 4, ["correlation", "dividend_buckets"]),
        (ASSETS, 0.01 + np.arange(6) / 4, []),
    ],
    ids=["one asset", "three assets", "eve of a call"],
)
def test_the_shared_fibre_agrees_with_own_fibres(model, dates, extra):
    ways = ((model, note(np.size(model.spot), dates, shared=way)) for way in (True, False))
    assert_same(*ways, GREEKS + extra, 2**18)


@pytest.mark.parametrize(
    "odd",
    [
        "a coupon above the call",
        "fading arrears",
        "a bonus",
        "a knock-in on the call level",
        "a loss on one asset",
    ],
)
def test_a_contract_that_is_nearly_a_note_is_not_taken_for_one(odd):
    ways = ((ASSETS, note(3, np.arange(1, 6) / 4, shared=way, odd=odd)) for way in (True, False))
    assert_same(*ways, ["price", "delta", "gamma"], 2**17)


@pytest.mark.parametrize(
    "terms",
    [
        {"memory": False},
        {"coupon_level": 0},
        {"coupon_level": np.inf, "maturity_coupon": 0.3, "knock_in_monitoring": 5},
        {"coupon_level": [0.8, np.inf, 0.9, np.inf, 0.7], "coupon": [0.1, 0.02, 0, 0.2, 0.05]},
        {"coupon_level": [0.9, 0.9, 0, 0.9, 0.9]},
        {"call_levels": [np.inf, 1.05, np.inf, 0.95, 0.6], "missed_coupons": 3},
        {"knock_in": 0.8, "strike": 0.9, "payment_lag": 0.2},
        {"knock_in": 0.75, "maturity_coupon": 0.4},
        {"knock_in": 0.9, "strike": 0.9},
        {"knocked_in": True},
        {"knock_in": 0},
    ],
    ids=lambda terms: " ".join(terms),
)
def test_each_term_of_a_note_reaches_its_calls_jumps(terms):
    """A cash dividend of next to nothing gives every boundary its own fibre."""
    usual = {"call_levels": 1.0, "coupon": 0.06, "coupon_level": 0.8, "knock_in": 0.7}
    contract = ca.Autocallable([100] * 3, 1.5, 5, **usual | terms)
    curved = replace(ASSETS, cash_dividends=[[(0.6, 1e-6)], [], []])
    assert_same((ASSETS, contract), (curved, contract), ["price", "delta", "gamma", "vega"], 2**17)


def test_a_notes_early_calls_have_fibres_of_their_own():
    """Fading arrears rule them out, and change little else."""
    plain, odd = (
        sampled(ASSETS, note(3, np.arange(1, 13) / 4, shared=True, odd=odd), paths=2**14, seed=1)
        for odd in (None, "fading arrears")
    )
    assert np.linalg.norm(plain.delta.stderr) < 0.65 * np.linalg.norm(odd.delta.stderr)


def digital(strike, maturity=1.0):
    return sampled(ONE, ca.Digital(strike, maturity), which=GREEKS, seed=1)


def assert_matches(contract, parts, resolution=0.03):
    """`parts` are weights and exact results."""
    found = sampled(ONE, contract, which=GREEKS, paths=2**16, seed=1)
    for name in GREEKS:
        exact = sum(weight * part[name].value for weight, part in parts)
        size = sum(abs(weight * part[name].value) for weight, part in parts)
        assert abs(found[name].value - exact) <= STANDARD_ERRORS * found[name].stderr + 1e-6 * size
        assert found[name].stderr <= resolution * size, name


FINAL = ca.price(1.0)


@pytest.mark.parametrize(("lower", "upper"), [(80, 125), (99, 102)])
def test_both_roots_of_a_parabola_are_found_however_close(lower, upper):
    between = ca.pay(1, 1.0, (FINAL - lower) * (FINAL - upper) < 0)
    assert_matches(between, [(1, digital(lower)), (-1, digital(upper))])


def test_a_root_beside_an_inner_jump_is_found():
    stepped = ca.where(FINAL > 105, FINAL - 3, FINAL) * (FINAL / (FINAL + 1e-9))
    parts = [(1, digital(104)), (-1, digital(105)), (1, digital(107))]
    assert_matches(ca.pay(1, 1.0, stepped > 104), parts)


def test_a_divisor_that_changes_sign_is_a_boundary():
    assert_matches(ca.pay(1, 1.0, 10 / (FINAL - 95) > 1), [(1, digital(95)), (-1, digital(105))])


def test_conditions_that_share_a_boundary_jump_once():
    twice = (FINAL > 110) & (FINAL * (FINAL + 10) >= 110 * 120)
    assert_matches(ca.pay(1, 1.0, twice), [(1, digital(110))])


def test_a_statistic_that_rests_on_its_threshold():
    gain = ca.maximum([FINAL - 110, 0]) * (FINAL + 1)
    assert_matches(ca.pay(1, 1.0, gain > 0), [(1, digital(110))])


def test_a_distance_between_two_assets():
    def chance(spot):
        """That the two end more than 15 apart, by quadrature over the second."""
        vols, rho = np.array([0.2, 0.33]), 0.4
        means = np.log([spot, 96]) + 0.03 - np.array([0.01, 0]) - vols**2 / 2

        def given(z):
            second = math.exp(means[1] + vols[1] * z)
            law = stats.norm(means[0] + rho * vols[0] * z, vols[0] * math.sqrt(1 - rho**2))
            below = law.cdf(math.log(second - 15)) if second > 15 else 0
            return stats.norm.pdf(z) * (law.sf(math.log(second + 15)) + below)

        return math.exp(-0.03) * integrate.fixed_quad(np.vectorize(given), -7, 7, n=80)[0]

    gap = ca.price(1.0, 0) - ca.price(1.0, 1)
    found = sampled(ASSETS, ca.pay(1, 1.0, ca.maximum([gap, -gap]) > 15), paths=2**16, seed=1)
    low, middle, high = chance(99.8), chance(100), chance(100.2)
    for estimate, exact in (
        (found.price, middle),
        (found.delta[0], (high - low) / 0.4),
        (found.gamma[0, 0], (high - 2 * middle + low) / 0.04),
    ):
        assert abs(estimate.value - exact) <= STANDARD_ERRORS * estimate.stderr + 1e-3 * abs(exact)
        assert estimate.stderr < 0.05 * abs(exact)


def test_an_event_that_no_sample_reached_warns():
    far = ca.pay(1, 1.0, FINAL * (FINAL + 1) > 900**2)
    with pytest.warns(ca.AccuracyWarning, match="price rests on a handful of paths or none"):
        sampled(ONE, far, which="price", paths=4096, seed=1)


def test_an_early_amount_under_a_gamma_clock_warns_of_gamma():
    model = ca.VarianceGamma(100, 0.04, 0.2, -0.2, nu=0.3)
    squared = ca.pay((ca.price(0.05) - 100) * (FINAL - 90), 1.0)
    with pytest.warns(ca.AccuracyWarning) as caught:
        sampled(model, squared, which="gamma", paths=4096, seed=1)
    assert any("gamma has infinite variance" in str(warning.message) for warning in caught)


def test_a_pole_deep_inside_a_comparison_is_no_root():
    first, second, last = ca.prices([0.3, 0.6, 0.9])
    ratio = second / (last - first)
    nested, plain = (
        sampled(ONE, ca.pay(last, 0.9, when), paths=2**17, seed=seed)
        for seed, when in enumerate(
            [ca.maximum([ratio, last / 20]) > 8, (ratio > 8) | (last > 160)]
        )
    )
    for name in nested:
        error = math.hypot(nested[name].stderr, plain[name].stderr)
        assert abs(nested[name].value - plain[name].value) <= STANDARD_ERRORS * error, name
        assert error < 0.1 * abs(plain[name].value), name
