"""The fit moves smoothly with its inputs, and the Greeks that refit predict how."""

import datetime as dt
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import coarea as ca
from oracles import pde
from oracles.quotes import Ssvi, black_vega, published, time_value

pytestmark = pytest.mark.filterwarnings("ignore:the fit misses")


def assert_near(estimate, known, rtol):
    """Within a tolerance beyond four standard errors, which are bounded too."""
    assert abs(estimate.value - known) < 4 * estimate.stderr + rtol * abs(known)
    assert estimate.stderr < max(rtol, 0.005) * abs(known)


def shifted(model, change):
    return replace(model, vol=replace(model.vol, vols=model.vol.vols + np.asarray(change)))


def down_and_out_put(model, dates):
    return ca.Barrier(model.spot, 0.8 * model.spot, 1.0, dates, "down-and-out", "put")


def price(model, contract):
    return pde.solve_fitted(model, contract, nodes=500, steps=60)["price"]


def assert_smooth(values, bend):
    """A jump between two evenly spaced values would show whole in their third differences."""
    assert np.ptp(values, axis=0).max() > 10 * bend
    assert np.abs(np.diff(values, 3, axis=0)).max() < bend


class TestContinuity:
    surface = Ssvi().surface([0.1, 0.3, 1.0], count=9)

    @staticmethod
    def probe(model, times=(0.2, 0.6, 1.5), today=None):
        """Between the quotes and beyond them, where nothing pins the fit."""
        return np.ravel([model.implied_vol(t, [82, 97, 116], today=today) for t in times])

    def test_a_tiny_move_of_the_quotes_moves_a_price_by_its_vega(self):
        """Their median passes 2^-1.75 here."""
        model = replace(published("dax_2002-07-05"), rate=0.02)
        put = down_and_out_put(model, 12)
        low, high, far = (price(shifted(model, x), put) for x in (0.0192016, 0.0192018, 0.0193016))
        assert (high - low) / 2e-7 == pytest.approx((far - low) / 1e-4, rel=0.02)

    def test_as_noise_grows(self):
        """The quotes pass from clean to detailed, and on to noisy."""
        noise = np.random.default_rng(1).standard_normal(42)
        model = ca.LocalVolatility(100, 0.03, Ssvi().surface([0.3, 1.0], count=21), 0.01)
        sizes = np.linspace(0, 0.0025, 101)
        assert_smooth([self.probe(shifted(model, size * noise)) for size in sizes], 5e-5)

    def test_as_the_spot_moves(self):
        models = [ca.LocalVolatility(x, 0.03, self.surface) for x in np.linspace(97, 103, 61)]
        assert_smooth([self.probe(model) for model in models], 3e-6)

    def test_as_the_smiles_come_to_flatten(self):
        expiry, strike = np.array(self.surface.expiries), np.array(self.surface.strikes)
        skews = [-0.1 * np.log(strike / 100) * expiry**-p for p in np.linspace(-0.1, 0.5, 61)]
        surfaces = [replace(self.surface, vols=0.25 + skew) for skew in skews]
        assert_smooth([self.probe(ca.LocalVolatility(100, 0, x)) for x in surfaces], 2e-5)

    def test_as_days_pass_and_an_expiry_with_them(self):
        start = dt.datetime(2026, 3, 2)
        expiries = [start + dt.timedelta(round(365 * t)) for t in self.surface.expiries]
        model = ca.LocalVolatility(100, 0.03, replace(self.surface, expiries=expiries))
        days = [start + dt.timedelta(hours=hours) for hours in range(0, 24 * 20, 8)]
        dates = [start + dt.timedelta(later) for later in (100, 300)]
        assert_smooth([self.probe(model, dates, day) for day in days], 2e-5)
        second = dt.timedelta(seconds=1)
        with pytest.warns(ca.AccuracyWarning, match="9 of 27 quotes have expired"):
            after = self.probe(model, dates, expiries[0] + second)
        assert self.probe(model, dates, expiries[0] - second) == pytest.approx(after, abs=1e-4)

    @settings(max_examples=15)
    @given(st.integers(0, 2**32), st.floats(0.05, 1.0), st.floats(0, 0.1), st.booleans())
    def test_at_any_quotes(self, seed, level, noise, spreads):
        rng = np.random.default_rng(seed)
        expiries = rng.choice(rng.uniform(0.02, 3, 3), 30)
        z = np.r_[0, rng.uniform(-3, 2, 29)]
        surface = ca.VolSurface(
            expiries,
            100 * np.exp(z * level * np.sqrt(expiries)),
            level * np.exp(-0.1 * z + noise * rng.standard_normal(30)),
            errors=level * rng.uniform(0, 0.03, 30) if spreads else None,
        )
        model, move = ca.LocalVolatility(100, 0, surface), 1e-6 * level * rng.standard_normal(30)
        at = expiries, surface.strikes
        down, here, up = (np.log(shifted(model, k * move).local_vol(*at)) for k in (-1, 0, 1))
        assert np.abs(up - 2 * here + down).max() < 2e-5


@pytest.mark.parametrize("paid", [{}, {"cash_dividends": [(0.3, 2.0)]}])
def test_a_notes_greeks_are_the_slopes_of_its_price_across_refits(paid):
    """A steep skew on few quotes, whose knots and grid move most as the quotes do."""
    expiries = np.repeat([0.1, 0.5, 1.5], 7)
    moneyness = np.tile(np.linspace(-2.5, 2, 7), 3) * 0.15 * np.sqrt(expiries)
    x = moneyness / np.sqrt(0.15**2 * expiries + 0.004)
    vols = 0.15 * np.sqrt((1 - 0.8 * x + np.hypot(x - 0.8, 0.6)) / 2)
    surface = ca.VolSurface(expiries, 100 * np.exp(moneyness), vols)
    model = ca.LocalVolatility(100, 0.03, surface, 0.04, **paid)
    note = ca.Autocallable(
        110, 0.75, [0.25, 0.5, 0.75], call_levels=1, coupon=0.03, coupon_level=0.85, knock_in=0.8
    )
    moves = {
        "vega": lambda h: shifted(model, h),
        "rho": lambda h: replace(model, rate=0.03 + h),
        "delta_sticky_strike": lambda h: replace(model, spot=100 + h),
    }
    greeks = ca.greeks(model, note, which=list(moves))
    for name, moved in moves.items():
        up, down = (ca.greeks(moved(h), note, which="price").price.value for h in (1e-5, -1e-5))
        assert greeks[name].value == pytest.approx((up - down) / 2e-5, rel=5e-5), name


def test_the_largest_buckets_predict_a_refit():
    model = replace(published("sx5e_2010-03-01"), rate=0.02)
    put = down_and_out_put(model, 4)
    buckets = ca.greeks(model, put, which="vega_buckets", paths=2**17, seed=1).vega_buckets
    base, quotes = price(model, put), np.arange(len(buckets.value))
    for quote in {88, *np.argsort(-np.abs(buckets.value))[:2].tolist()}:
        for move in (-1e-3, 1e-3):
            change = price(shifted(model, move * (quotes == quote)), put) - base
            assert_near(buckets[quote], change / move, 0.03)


@pytest.mark.parametrize("errors", [None, 0.003])
def test_a_european_on_a_noisy_quote_has_blacks_vega_and_sticky_delta(errors):
    strikes = np.tile(np.linspace(85, 115, 61), 2)
    noise = 0.003 * np.random.default_rng(4).standard_normal(122)
    vols = 0.2 - 0.3 * np.log(strikes / 100) + noise
    surface = ca.VolSurface(np.repeat([0.04, 0.25], 61), strikes, vols, errors=errors)
    model = ca.LocalVolatility(100, 0.0, surface)
    which = ("price", "vega", "delta_sticky_strike")
    g = ca.greeks(model, ca.European(97, 0.25, "put"), which=which, paths=2**15, seed=1)
    x, deviation = np.log(0.97), model.implied_vol(0.25, 97) / 2
    assert_near(g.price, 100 * time_value(x, deviation), 0.002)
    assert_near(g.vega, 50 * black_vega(x, deviation), 0.01)
    assert_near(g.delta_sticky_strike, -special.ndtr(x / deviation - deviation / 2), 0.01)


def test_an_early_expiry_has_no_say_in_a_european_on_a_later_quote():
    expiries, z = np.meshgrid([1 / 12, 3], np.linspace(-2, 2, 11), indexing="ij")
    surface = ca.VolSurface(expiries, 100 * np.exp(0.2 * z * expiries**0.5), [0.2] * 22)
    model = ca.LocalVolatility(100, 0.0, surface)
    for quote in (3, 5, 8):
        moved = shifted(model, 1e-4 * (np.arange(22) == quote))
        assert abs(moved.implied_vol(3, 100) - model.implied_vol(3, 100)) < 1e-7


def test_the_most_quotes_have_a_vega_map():
    surface = Ssvi().surface(np.arange(1, 129) / 64, count=156)
    model = ca.LocalVolatility(100, 0.03, surface, 0.01)
    g = ca.greeks(model, ca.European(100, 1.0), which="vega_buckets", paths=4096, seed=1)
    forward = 100 * np.exp(0.02)
    vega = np.exp(-0.03) * forward * black_vega(-0.02, model.implied_vol(1, 100))
    by_expiry = g.vega_buckets.value.reshape(128, 156).sum(axis=1)
    assert by_expiry.sum() == pytest.approx(vega, rel=0.01)
    assert by_expiry[59:68].sum() == pytest.approx(vega, rel=0.1)


def test_the_frame_gives_each_quotes_own_vega():
    rate = ca.Curve.from_zero_rates([0.5, 2], [0.02, 0.04])
    model = ca.LocalVolatility(100, rate, Ssvi().surface([0.5, 2], count=5), 0.01)
    for quote in model.to_frame().itertuples():
        flat = ca.BlackScholes(100, rate, quote.fitted, 0.01)
        own = ca.greeks(flat, ca.European(quote.strike, quote.expiry), which="vega", paths=64)
        assert quote.vega == pytest.approx(own.vega.value, rel=1e-5)


def test_the_fit_allows_for_a_decrement():
    """The law of the price itself, on an even grid with explicit steps, reprices the quotes."""
    surface = ca.VolSurface(2.0, [65, 80, 95, 110], [0.27, 0.24, 0.215, 0.2])
    model = ca.LocalVolatility(100, 0.03, surface, decrement=8)
    assert model.to_frame()["miss"].abs().max() < 1e-4
    forward = 100 * np.exp(0.06) - 8 * np.expm1(0.06) / 0.03
    prices, steps = np.linspace(0, 400, 401), 12_000
    law, variance = np.where(prices == 100, 1.0, 0.0), None
    for step in range(steps):
        if step % 100 == 0:
            vols = model.local_vol(2 * (step + 50) / steps, np.maximum(prices, 1))
            variance = (vols * prices) ** 2
        drift = 0.03 * prices - 8
        up, down = (law * (variance + sign * drift) / steps for sign in (1, -1))
        up[[0, -1]] = down[[0, -1]] = 0
        law = law - up - down + np.roll(up, 1) + np.roll(down, -1)
    for strike, vol in zip(surface.strikes, surface.vols, strict=True):
        black = np.log(strike / forward), vol * 2**0.5
        value = law @ np.maximum(prices - strike, 0) / forward - max(1 - strike / forward, 0)
        assert abs(value - time_value(*black)) / (black_vega(*black) * 2**0.5) < 2e-4
    with pytest.raises(ValueError, match="decrement and cash_dividends must leave a positive"):
        replace(model, decrement=60)


class TestStoredByRelease020:
    """The figures are that release's."""

    @pytest.fixture
    def model(self):
        file = Path(__file__).parents[1] / "stored" / "0.2.0.pickle"
        return pickle.loads(file.read_bytes())[0][23]

    def test_it_keeps_its_local_volatility_price_and_vega(self, model):
        known = [
            [0.31548651714, 0.20636062540, 0.16838167752],
            [0.33280990286, 0.19130678718, 0.16118375840],
        ]
        at = [[0.25], [0.75]], [85, 100, 115]
        assert model.local_vol(*at) == pytest.approx(np.array(known), rel=1e-8)
        assert replace(model).local_vol(*at) != pytest.approx(np.array(known), rel=1e-3)
        put = ca.Barrier(110, 90, 1.0, 4, "down-and-out", "put")
        found = ca.greeks(model, put, which=("price", "vega"), paths=2**17, seed=1)
        assert_near(found.price, 2.165, 0.003)
        assert_near(found.vega, -11.31, 0.015)

    def test_a_barrier_beyond_the_quotes_keeps_its_risk(self, model):
        put = ca.Barrier(100, 60, 1.0, 4, "down-and-in", "put")
        found = ca.greeks(model, put, which=("vega", "delta_sticky_strike"))
        assert_near(found.vega, 38.27, 0.02)
        assert_near(found.delta_sticky_strike, -0.1826, 0.03)

    def test_a_european_on_a_quote_has_blacks_vega_there_alone(self, model):
        which = ("vega_buckets", "delta_sticky_strike")
        g = ca.greeks(model, ca.European(100, 1.0), which=which, paths=2**15, seed=1)
        forward = 100 / 0.97 - 1.5 / 0.97**0.6
        x = np.log(100 / forward)
        vega = 0.97 * forward * black_vega(x, 0.21)
        assert g.vega_buckets.value == pytest.approx([0, 0, 0, 0, vega, 0], abs=0.02 * vega)
        assert_near(g.delta_sticky_strike, special.ndtr(0.105 - x / 0.21), 0.01)
