"""The fit: close to the quotes, free of arbitrage, sane beyond them, and kept by stored models."""

import copy
import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from oracles import pde
from oracles.agreement import run_quietly
from oracles.quotes import (
    PUBLISHED,
    ShiftedLognormal,
    Ssvi,
    black_vega,
    published,
    time_value,
)

SMILE = ca.VolSurface([0.5] * 3 + [1] * 3, [85, 100, 115] * 2, [0.26, 0.2, 0.17, 0.25, 0.21, 0.18])


def assert_free_of_arbitrage(model, forward, expiries, reach=0.8):
    expiry, strike = np.array(expiries)[:, None], np.linspace(1 - reach, 1 + reach, 161)
    vols = model.implied_vol(expiry, forward(expiry) * strike)
    calls = time_value(np.log(strike), vols * np.sqrt(expiry)) + np.maximum(1 - strike, 0)
    assert np.diff(calls, axis=1).max() < 1e-9
    assert np.diff(calls, 2, axis=1).min() > -1e-8
    assert np.diff(calls, axis=0).min() > -1e-8


@pytest.mark.parametrize(("name", "most"), list(zip(PUBLISHED, (3e-4, 8e-4, 3e-4), strict=True)))
def test_a_published_surface_is_fitted_to_a_few_basis_points(name, most):
    report = published(name).to_frame()
    assert tuple(report["vol"]) == published(name).vol.vols
    assert (report["fitted"] - report["vol"]).abs().mean() < most


@pytest.mark.parametrize("name", ["sx5e_2010-03-01", "spx_1995-10"])
def test_a_published_fit_is_free_of_arbitrage_and_sane_beyond_its_quotes(name):
    model = published(name)
    expiries = [0.003, 0.02, 0.1, 0.3, 0.95, 0.96, 2.5, 4.7, 5, 8, 30]
    growth = model.rate - model.dividend
    assert_free_of_arbitrage(model, lambda t: model.spot * np.exp(growth * t), expiries)
    at = np.array(expiries)[:, None], model.spot * np.geomspace(0.01, 100, 41)
    quoted = model.vol.vols
    # Local volatility is the steeper, since implied volatility averages it.
    for vols, factor in ((model.implied_vol(*at), 3), (model.local_vol(*at), 8)):
        assert vols.min() > min(quoted) / 3
        assert vols.max() < factor * max(quoted)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(0.05, 1.2), st.floats(0, 0.15))
@pytest.mark.filterwarnings("ignore:the fit misses")
def test_any_quotes_give_a_surface_free_of_arbitrage(seed, level, noise):
    rng = np.random.default_rng(seed)
    expiries = rng.choice(rng.uniform(0.02, 3, 4), 24)
    z = np.r_[0, rng.uniform(-2.5, 2, 23)]
    vols = level * np.exp(-0.1 * z + noise * rng.standard_normal(24))
    surface = ca.VolSurface(expiries, 100 * np.exp(z * level * np.sqrt(expiries)), vols)
    model = ca.LocalVolatility(100, 0.0, surface)
    assert_free_of_arbitrage(model, lambda t: 100, sorted({*expiries, 4}), reach=min(level, 0.9))
    assert (
        np.median(np.abs(model.implied_vol(expiries, surface.strikes) / vols - 1))
        < 2e-3 + 2 * noise
    )


def test_flat_quotes_give_a_flat_local_volatility():
    surface = replace(Ssvi().surface(), vols=[0.25] * 130)
    model = ca.LocalVolatility(100, 0.05, surface, 0.02)
    assert model.local_vol([[0.1], [0.9], [5]], np.linspace(85, 115, 31)) == pytest.approx(
        0.25, abs=2e-4
    )


def test_the_shifted_lognormals_local_volatility_is_recovered():
    market, prices = ShiftedLognormal(), np.linspace(70, 140, 15)
    for time in (0.6, 1.2):
        known = (1 + 0.5 * market.forward(time) / prices) / 6
        assert market.model().local_vol(time, prices) == pytest.approx(known, rel=3e-3)


@pytest.mark.parametrize("right", ["call", "put"])
def test_the_fit_allows_for_cash_dividends(right):
    cash = [(0.2, 3.0), (0.5, 2.0), (0.8, 4.0)]
    model = ca.LocalVolatility(100, 0.04, SMILE, 0.01, cash_dividends=cash)
    forward = np.exp(0.03) * (100 - sum(amount * np.exp(-0.03 * t) for t, amount in cash))
    strike, vol = (115, 0.18) if right == "call" else (85, 0.25)
    value = (
        pde.solve_fitted(model, ca.European(strike, 1.0, right))["price"] * np.exp(0.04) / forward
    )
    moneyness = np.log(strike / forward)
    assert abs(value - time_value(moneyness, vol)) / black_vega(moneyness, vol) < 1e-4


def test_a_wild_quote_is_reported_and_spoils_no_other():
    surface = Ssvi().surface()
    vols = np.array(surface.vols)
    vols[97] += 0.05
    worst = rf"strike {surface.strikes[97]:g} at expiry 1\b"
    with pytest.warns(ca.AccuracyWarning, match=worst) as caught:
        model = ca.LocalVolatility(100, 0.03, replace(surface, vols=vols), 0.01)
    assert caught[0].filename == __file__
    misses = np.abs(model.to_frame()["miss"].to_numpy())
    assert misses[97] > 0.03
    assert np.delete(misses, 97).max() < 0.005


def test_the_order_of_the_quotes_does_not_matter():
    backwards = ca.VolSurface(SMILE.expiries[::-1], SMILE.strikes[::-1], SMILE.vols[::-1])
    first, second = (
        ca.greeks(
            ca.LocalVolatility(100, 0.02, surface),
            ca.Digital(95, 0.8),
            which="vega_buckets",
            paths=4096,
            seed=1,
        )
        for surface in (SMILE, backwards)
    )
    assert first.vega_buckets.value == pytest.approx(second.vega_buckets.value[::-1], rel=1e-9)


def test_numbers_and_curves_are_black_scholes():
    curve = ca.VolCurve.from_implied([0.5, 1], [0.3, 0.25])
    model = ca.LocalVolatility(100, 0.02, curve)
    assert model.implied_vol([0.25, 1], 80) == pytest.approx([0.3, 0.25])
    assert model.local_vol(0.75, 80) == pytest.approx(np.sqrt(2 * (0.25**2 - 0.3**2 / 2)))
    barrier, options = ca.Barrier(100, 130, 1.0, 6), {"paths": 2048, "seed": 1}
    assert ca.greeks(model, barrier, **options) == ca.greeks(
        ca.BlackScholes(100, 0.02, curve), barrier, **options
    )


def test_a_flat_volatility_with_a_cash_dividend_implies_the_published_value():
    vol = ca.LocalVolatility(100, 0.06, 0.3, cash_dividends=[(0.5, 7)]).implied_vol(1, 150)
    forward = 100 * np.exp(0.06) - 7 * np.exp(0.03)
    value = np.exp(-0.06) * forward * time_value(np.log(150 / forward), vol)
    assert value == pytest.approx(1.47071159, abs=1e-3)


class TestStoring:
    model = ca.LocalVolatility(100, 0.02, SMILE, cash_dividends=[(0.3, 1.0)])

    def test_a_stored_model_keeps_every_figure(self):
        options = {"paths": 2048, "seed": 1}
        known = run_quietly(self.model, ca.Digital(95, 0.8), **options)
        for loaded in (pickle.loads(pickle.dumps(self.model)), copy.deepcopy(self.model)):
            assert loaded == self.model
            assert run_quietly(loaded, ca.Digital(95, 0.8), **options) == known

    def test_loading_does_not_fit_again(self):
        state = self.model.__getstate__()
        for *_, log_vols, _ in state["_stored"][0][1]:
            log_vols[:] = np.add(log_vols, np.log(2))
        loaded = object.__new__(ca.LocalVolatility)
        loaded.__setstate__(state)
        assert loaded.local_vol(0.7, 90) == pytest.approx(2 * self.model.local_vol(0.7, 90))

    def test_replacing_a_field_fits_again(self):
        moved = replace(self.model, spot=105)
        assert moved.implied_vol(1, 85) == pytest.approx(0.25, abs=1e-4)
        assert abs(moved.local_vol(0.2, 100) - self.model.local_vol(0.2, 100)) > 0.005


class TestDates:
    today = dt.date(2026, 3, 2)
    surface = replace(SMILE, expiries=["2026-09-02"] * 3 + ["2027-03-02"] * 3)
    model = ca.LocalVolatility(100, 0.02, surface, cash_dividends={"2026-06-01": 2.0})

    def test_they_are_years_from_today(self):
        in_years = ca.LocalVolatility(
            100,
            0.02,
            replace(SMILE, expiries=[184 / 365] * 3 + [1] * 3),
            cash_dividends=[(91 / 365, 2)],
        )
        assert self.model.implied_vol("2026-12-01", 90, today=self.today) == in_years.implied_vol(
            274 / 365, 90
        )
        with pytest.raises(ValueError, match="today must be given"):
            self.model.local_vol(0.5, 100)

    def test_expired_quotes_are_reported_and_have_no_vega(self):
        which = ("vega_buckets", "dividend_buckets")
        with pytest.warns(ca.AccuracyWarning, match="3 of 6 quotes have expired"):
            g = ca.greeks(
                self.model,
                ca.European(100, "2027-03-02"),
                which=which,
                today="2026-10-01",
                paths=4096,
                seed=1,
            )
        assert list(g.vega_buckets.value[:3]) == [0, 0, 0]
        assert g.vega_buckets.value[4] > 20
        assert g.dividend_buckets.value[1] == 0
        assert (
            list(self.model.to_frame(today="2026-10-01")["fitted"].isna())
            == [True] * 3 + [False] * 3
        )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ca.VolSurface([1, 1], [90, 100, 110], [0.2] * 3), "one entry for each quote"),
        (lambda: ca.VolSurface([], [], []), "one entry for each quote"),
        (lambda: ca.VolSurface(1, [90, 100], [22, 20]), "vols.*percentages"),
        (lambda: ca.VolSurface(1, [90, 100], [0.2, np.nan]), "vols.*nan"),
        (lambda: ca.VolSurface(1, [90, 90], [0.2, 0.21]), "strikes.*90 is quoted twice"),
        (lambda: ca.VolSurface(1, [0, 90], [0.2, 0.2]), "strikes must be positive"),
        (lambda: ca.VolSurface([0, 1], [90, 90], [0.2, 0.2]), "expiries must be positive"),
        (lambda: ca.VolSurface(np.arange(1, 130) / 50, [90] * 129, [0.2] * 129), "expiries.*128"),
        (lambda: ca.VolSurface(1, np.arange(1, 10**6), np.ones(10**6 - 1)), "strikes.*20000"),
        (lambda: ca.LocalVolatility(4500, 0, SMILE), "strikes run from 85 to 115.*strike_unit"),
        (
            lambda: ca.LocalVolatility(100, 0, SMILE, cash_dividends=[(0.5, 100)]),
            "cash_dividends.*forward",
        ),
        (lambda: ca.LocalVolatility(100, 0, SMILE, steps_per_year=0), "steps_per_year"),
        (lambda: ca.LocalVolatility(-1, 0, SMILE), "spot must be positive"),
        (lambda: ca.LocalVolatility(100, 0, SMILE).implied_vol(0, 100), "expiry must be positive"),
        (lambda: ca.LocalVolatility(100, 0, SMILE).local_vol(1, -5), "price must be positive"),
        (
            lambda: ca.LocalVolatility(100, 0, SMILE).local_vol([1, 2], [1, 2, 3]),
            "price must broadcast",
        ),
        (lambda: ca.LocalVolatility(100, 0, SMILE).local_vol(1, 100, asset=1), "asset"),
        (lambda: ca.MultiAssetLocalVolatility([100, 90], 0, [SMILE], 0.5), "length of vol"),
        (
            lambda: ca.BlackScholes(100, 0, 0.2, cash_dividends=[(0.5, -1)]),
            "amount in cash_dividends",
        ),
        (
            lambda: ca.BlackScholes(100, 0, 0.2, cash_dividends=[0.5, 1]),
            "cash_dividends must hold pairs",
        ),
        (lambda: ca.BlackScholes(100, 0, SMILE), "vol"),
        (
            lambda: ca.MultiAssetBlackScholes([1, 2], 0, 0.2, 0, cash_dividends=[[], [], []]),
            "cash_dividends.*2 assets",
        ),
        (
            lambda: ca.MultiAssetBlackScholes({"A": 1}, 0, 0.2, 0, cash_dividends={"B": []}),
            "cash_dividends.*'B'",
        ),
        (
            lambda: ca.greeks(ca.CEV(100, 0, 0.2, 0.5), ca.European(100, 1), which="vega_buckets"),
            "vega_buckets",
        ),
    ],
)
def test_bad_input_is_refused_by_name(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_the_plots_show_every_quote():
    matplotlib = pytest.importorskip("matplotlib.figure")
    model = published("sx5e_2010-03-01")
    smiles, local = matplotlib.Figure().subplots(2)
    ca.plot.smiles(model, ax=smiles)
    ca.plot.local_vol(model, ax=local)
    dots = np.concatenate([dots.get_offsets() for dots in smiles.collections])
    assert sorted(map(tuple, dots)) == sorted(zip(model.vol.strikes, model.vol.vols, strict=True))
    strikes, vols = smiles.lines[3].get_data()
    assert vols == pytest.approx(model.implied_vol(0.274, strikes))
    assert 0.15 < np.median(local.collections[0].get_array().data) < 0.35
