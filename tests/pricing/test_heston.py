"""Heston is right with its default steps, and says so where chosen steps are too long."""

import re
from dataclasses import replace

import numpy as np
import pytest

import coarea as ca
from oracles import heston_grid
from oracles.agreement import score
from oracles.one_date import one_date

ORDINARY = ca.Heston(100, 0.03, 0.04, 1.5, 0.04, 0.6, -0.7)
CALIBRATED = ca.Heston(659.37, 0.01, 0.06027, 11.044, 0.13257, 4.023, -0.3515)
AT_THE_MONEY = ca.Digital(659.37, 0.25)


def assert_near(estimate, value, resolution):
    """Within 1% or 4 standard errors, which are at most `resolution` of the value."""
    assert abs(estimate.value - value) <= max(0.01 * abs(value), 4 * estimate.stderr)
    assert estimate.stderr <= resolution * abs(value)


@pytest.mark.parametrize(
    ("model", "option", "greek", "published", "resolution"),
    [
        (CALIBRATED, AT_THE_MONEY, "vega", -0.04418, 0.03),
        (CALIBRATED, AT_THE_MONEY, "gamma", -5.774e-5, 0.005),
        (ca.Heston(1, 0, 0.04, 0.5, 0.04, 1, 0.1), ca.Digital(1, 1), "gamma", 15.18, 0.01),
        (
            replace(ORDINARY, vol_of_vol=0.5, correlation=-0.95),
            ca.Digital(120, 0.25),
            "vega",
            0.001245,
            0.002,
        ),
        (
            ca.Heston(100, 0.01, 0.04, 4, 0.25, 1, -0.5, 0.02),
            ca.European(100, 1),
            "price",
            16.070155,
            0.001,
        ),
    ],
    ids=["calibrated vega", "calibrated gamma", "variance at zero", "thin tail", "Lewis"],
)
def test_default_steps_follow_the_model(model, option, greek, published, resolution):
    known = one_date(model, option)[greek].value
    assert known == pytest.approx(published, rel=5e-4)
    assert_near(ca.greeks(model, option, which=greek, seed=1)[greek], known, resolution)


@pytest.mark.parametrize(
    "model",
    [
        ca.Heston(100, 0.03, 0.04, 100, 0.04, 2, -0.9),
        ca.Heston(100, 0.03, 0.04, 100, 0.04, 2, -0.9, steps_per_year=64),
        ca.Heston(100, 0.03, 0.25, 1, 0.25, 3, -0.9, steps_per_year=1),
    ],
)
def test_the_discounted_price_is_a_martingale_whatever_the_steps(model):
    forward = ca.greeks(model, ca.pay(ca.price(2.0), 2.0), which="price", paths=2**15, seed=1).price
    assert abs(forward.value - 100) <= 4 * forward.stderr < 0.6


def test_chosen_steps_are_obeyed_and_their_bias_is_reported():
    coarse = replace(CALIBRATED, steps_per_year=64)
    with pytest.warns(ca.AccuracyWarning, match="time steps bias gamma.*steps_per_year"):
        g = ca.greeks(coarse, AT_THE_MONEY, which="gamma", paths=2**15, seed=1)
    bias = g.gamma.value - one_date(CALIBRATED, AT_THE_MONEY)["gamma"].value
    assert abs(bias) > 8 * g.gamma.stderr
    assert float(re.search(r"by about (\S+)", g.warnings[0])[1]) == pytest.approx(bias, rel=0.6)


def test_steps_that_would_cost_too_much_warn():
    wild = ca.Heston(100, 0.03, 0.001, 0.1, 0.01, 10, 0)
    with pytest.warns(ca.AccuracyWarning) as caught:
        ca.greeks(wild, ca.Digital(103, 1), which=["price", "delta"], paths=1024, seed=1)
    assert any("time steps bias" in str(warning.message) for warning in caught)


def test_the_steps_do_not_depend_on_the_run():
    def price(**options):
        return ca.greeks(CALIBRATED, AT_THE_MONEY, seed=1, **options)

    stopped = price(which="price", rtol=0.01, threads=1)
    assert price(which=["price", "rho"], paths=stopped.paths, threads=2).price == stopped.price


@pytest.mark.parametrize("correlation", [-1, 1])
def test_a_perfect_correlation(correlation):
    model, put = (
        replace(ORDINARY, vol_of_vol=0.3, correlation=correlation),
        ca.European(100, 1, "put"),
    )
    known = one_date(model, put)
    g = ca.greeks(model, put, paths=2**15, seed=1)
    for name in g:
        assert_near(g[name], known[name].value, 0.1 if name == "gamma" else 0.02)


@pytest.mark.parametrize("changes", [{"kappa": 0}, {"long_variance": 0}, {"v0": 0}])
def test_a_parameter_of_zero(changes):
    put, nearly = ca.European(100, 1, "put"), dict.fromkeys(changes, 1e-7)
    g = ca.greeks(replace(ORDINARY, **changes), put, which="price", paths=2**13, seed=1)
    assert_near(g.price, one_date(replace(ORDINARY, **nearly), put)["price"].value, 0.02)


class TestAgainstThePricingEquation:
    grid = heston_grid.HestonGrid(ORDINARY)

    def assert_agrees(self, contract, known, paths):
        g = ca.greeks(ORDINARY, contract, which=list(known), paths=paths, seed=1)
        assert {name: x for name in known if (x := score(g[name], known[name])) > 4} == {}
        assert g.price.stderr < 0.005 * g.price.value
        return g.theta.stderr * np.sqrt(paths / 100_000)

    def test_the_grid_itself(self):
        found = self.grid.greeks(np.maximum(100 - self.grid.price, 0), 1, 0)
        known = one_date(ORDINARY, ca.European(100, 1, "put"))
        assert all(found[x].value == pytest.approx(known[x].value, rel=2e-3) for x in found)

    @pytest.mark.parametrize("dates", [12, 252])
    def test_a_barrier(self, dates):
        known = heston_grid.down_and_in_put(self.grid, 100, 80, 1, dates)
        put = ca.Barrier(100, 80, 1, dates, "down-and-in", "put")
        assert self.assert_agrees(put, known, 2**15) < 0.42 / 5

    @pytest.mark.parametrize(("reference", "error"), [(105, 1.6 / 5), (100, 0.8)])
    def test_an_autocallable_on_the_eve_of_a_fixing(self, reference, error):
        dates = 1 / 365 + np.arange(12) / 4
        terms = {"call_levels": 1, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
        note = ca.Autocallable(reference, dates[-1], dates, memory=False, **terms)
        known = heston_grid.autocallable(self.grid, note, rtol=0.005)
        known["price"] = known["price"]._replace(bound=0.01)
        assert self.assert_agrees(note, known, 2**15) < error
