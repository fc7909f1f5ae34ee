"""The estimator that samples nothing: its values, its errors, and what the options mean to it."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import coarea as ca

WHOLE = "whole paths"
MARKET = ca.MultiAssetBlackScholes([100] * 3, 0.03, [0.2, 0.25, 0.3], 0.5)
NOTE = ca.Autocallable(
    [100] * 3, 1.0, 4, call_levels=1.0, coupon=0.02, coupon_level=0.8, knock_in=0.7
)
REPORT = (
    "price", "delta", "gamma", "vega", "rho", "theta", "vega_buckets", "rho_buckets",
    "dividend_buckets", "correlation", "delta_sticky_strike",
)  # fmt: skip


def whole(model, contract, **options):
    result = ca.greeks(model, contract, **options)
    assert result.estimator == WHOLE
    return result


def assert_near(estimate, truth, resolution, slack=0.0):
    size = np.abs(truth).max()
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.stderr + slack * size)
    assert np.max(estimate.stderr) <= resolution * size


def smile(vol):
    expiry, z = (x.ravel() for x in np.meshgrid([0.25, 0.5, 1], np.linspace(-2.5, 2, 7)))
    return ca.VolSurface(expiry, 100 * np.exp(z * vol * np.sqrt(expiry)), vol * (1 - 0.08 * z))


def orthant(lower, correlation):
    """P(every normal > its bound), conditioning on each in turn with Gauss–Legendre nodes."""
    factor, (x, w) = np.linalg.cholesky(correlation), np.polynomial.legendre.leggauss(48)
    means, weights = np.zeros((len(lower), 1)), np.ones(1)
    for i in range(len(lower) - 1):
        start = np.clip((lower[i] - means[i]) / factor[i, i], -7, 7)[:, None]
        z = start + (7 - start) * (x + 1) / 2
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        weights = (weights[:, None] * density * (7 - start) * w / 2).ravel()
        means = (means[:, :, None] + factor[:, i, None, None] * z).reshape(len(lower), -1)
    return weights @ ndtr((means[-1] - lower[-1]) / factor[-1, -1])


def chance_above(looks, spot, vol, correlation, rate=0.03):
    """That each (date, asset, level) is passed under Black–Scholes, discounted from a year."""
    t, a, level = (np.array(x) for x in zip(*looks, strict=True))
    lower = (np.log(level / spot[a]) - (rate - vol[a] ** 2 / 2) * t) / (vol[a] * np.sqrt(t))
    overlap = np.minimum.outer(t, t) / np.sqrt(np.outer(t, t))
    return math.exp(-rate) * orthant(lower, correlation[np.ix_(a, a)] * overlap)


@pytest.mark.parametrize(
    ("pairs", "looks"),
    [
        ((0.5, 0.5, 0.5), [(0.01, 0, 101), (0.5, 1, 90), (1, 2, 100), (1, 0, 95)]),
        ((0.8, 0.4, 0.0), [(0.4, 0, 95), (0.4, 2, 90), (1, 1, 100), (1, 2, 105)]),
        ((0.5, -0.3, 0.5), [(0.4, 0, 95), (0.4, 2, 90), (1, 1, 100), (1, 2, 105)]),
        ((0.95, 0.9, 0.93), [(0.5, 0, 95), (1, 0, 90), (1, 1, 100), (1, 2, 105)]),
        ((0.6, 0.6, 0.6), [(0.5, 0, 100), (0.51, 1, 104), (1, 0, 85), (1, 2, 80)]),
    ],
)
def test_digitals_on_three_assets_against_a_quadrature(pairs, looks):
    spot, vol = np.array([100.0, 104, 97]), np.array([0.2, 0.35, 0.25])
    correlation = np.eye(3)
    correlation[[0, 0, 1], [1, 2, 2]] = correlation[[1, 2, 2], [0, 0, 1]] = pairs
    passed = [ca.price(t, asset) > level for t, asset, level in looks]
    digital = ca.pay(1, 1, functools.reduce(lambda a, b: a & b, passed))
    model = ca.MultiAssetBlackScholes(spot, 0.03, vol, correlation)
    g = whole(
        model,
        digital,
        which=["price", "delta", "gamma", "vega", "correlation"],
        paths=4e5,
    )

    def value(spots=0, vols=0, pair=0):
        return chance_above(looks, spot + spots, vol + vols, correlation + pair)

    unit, h, first_pair = np.eye(3), 0.02, np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    up, down = (np.array([value(side * h * e) for e in unit]) for side in (1, -1))
    assert_near(g.price, value(), 2e-3)
    assert_near(g.delta, (up - down) / (2 * h), 0.01)
    assert_near(g.gamma[0, 0], (up - 2 * value() + down)[0] / h**2, 0.05, 1e-3)
    assert_near(
        g.vega, np.array([value(0, e / 1e4) - value(0, -e / 1e4) for e in unit]) * 5e3, 0.02
    )
    by_pair = (value(pair=first_pair / 1e4) - value(pair=-first_pair / 1e4)) * 5e3
    assert abs(g.correlation[0, 1].value - by_pair) <= 4 * g.correlation[0, 1].stderr + 1e-4
    assert g.correlation.stderr.max() <= 0.03 * np.abs(g.correlation.value).max()


def test_a_daily_knock_out_on_independent_assets_is_the_product_of_each():
    dates, levels = np.arange(1, 127) / 252, (80, 85)
    stays = [ca.minimum(ca.prices(dates, asset)) > level for asset, level in enumerate(levels)]
    model = ca.MultiAssetLocalVolatility([100, 100], 0, [smile(0.25), smile(0.2)], 0)
    each = [whole(model, ca.pay(1, 0.5, stay), paths=1e6) for stay in stays]
    both = whole(model, ca.pay(1, 0.5, stays[0] & stays[1]))
    first, second = (g.price.value for g in each)
    assert_near(both.price, first * second, 1e-3)
    assert_near(both.vega, each[0].vega.value * second + each[1].vega.value * first, 0.01)
    assert_near(both.gamma[0, 1], each[0].delta.value[0] * each[1].delta.value[1], 0.03)


@pytest.mark.parametrize("assets", [4, 5])
def test_a_digital_on_many_assets_against_their_one_factor(assets):
    """The first is also looked at halfway, which makes whole paths serve it."""
    vol, level, rho = np.linspace(0.2, 0.35, assets), np.linspace(80, 100, assets), 0.5
    z, w = np.polynomial.hermite_e.hermegauss(40)

    def value(spot, vol):
        room = (np.log(spot / level) - vol**2 / 2) / vol
        early = (math.log(spot[0] / 95) - vol[0] ** 2 / 4) / (vol[0] * math.sqrt(0.5))
        first, second = (x.ravel()[:, None] for x in np.meshgrid(z, z))
        others = ndtr((room[1:] + math.sqrt(rho / 2) * (first + second)) / math.sqrt(1 - rho))
        halfway = ndtr((early + math.sqrt(rho) * first[:, 0]) / math.sqrt(1 - rho))
        return np.outer(w, w).ravel() @ (halfway * others.prod(axis=1)) / (2 * math.pi)

    passed = [ca.price(0.5) > 95, *(ca.price(1, a) > level[a] for a in range(1, assets))]
    digital = ca.pay(1, 1, functools.reduce(lambda a, b: a & b, passed))
    spot, unit = np.full(assets, 100.0), np.eye(assets)
    g = whole(ca.MultiAssetBlackScholes(spot, 0, vol, rho), digital)
    up, down = (np.array([value(spot + side * e / 20, vol) for e in unit]) for side in (1, -1))
    vega = [(value(spot, vol + e / 1e4) - value(spot, vol - e / 1e4)) * 5e3 for e in unit]
    assert_near(g.price, value(spot, vol), 2e-3)
    assert_near(g.delta, 10 * (up - down), 0.01)
    assert_near(g.vega, np.array(vega), 0.01)
    assert_near(g.gamma[1, 1], 400 * (up - 2 * value(spot, vol) + down)[1], 0.05)


@pytest.mark.parametrize("smiles", [False, True])
def test_years_of_weekdays_between_two_barriers_on_independent_assets(smiles):
    """So many dates are one soft wall on several assets, and each is kept to on one."""
    dates = np.array([day for day in range(1, 731) if day % 7 < 5]) / 365
    closes = [ca.prices(dates, asset) for asset in range(2)]
    stays = [(ca.minimum(x) > 65) & (ca.maximum(x) < 150) for x in closes]
    model = ca.MultiAssetBlackScholes([100, 100], 0, [0.25, 0.2], 0, 0.03)
    if smiles:
        model = ca.MultiAssetLocalVolatility([100, 100], 0, [smile(0.25), smile(0.2)], 0, 0.03)
    which = ["price", "delta", "vega", "dividend_buckets", "theta_maturity"]
    first, second = (whole(model, ca.pay(1, 2, stay), which=which) for stay in stays)
    both = whole(model, ca.pay(1, 2, stays[0] & stays[1]), which=which)
    assert_near(both.price, first.price.value * second.price.value, 1e-3)
    for name in which[1:]:
        one, other = (np.array(g[name].value) for g in (first, second))
        truth = one * second.price.value + other * first.price.value
        error = np.array(both[name].stderr)
        assert np.all(np.abs(np.array(both[name].value) - truth) <= 4 * error), name
        assert error.max() <= 0.01 * np.abs(truth).max(), name


def test_prices_that_are_often_absorbed_on_independent_assets():
    model = ca.MultiAssetBlackScholes([100, 100], 0, [0.3, 0.45], 0, decrement=[10, 14])
    puts = [ca.maximum([60 - ca.price(5, a), 0]) * (ca.price(2.5, a) < 120) for a in range(2)]
    first, second = (whole(model, ca.pay(put, 5)) for put in puts)
    both = whole(model, ca.pay(puts[0] * puts[1], 5))
    assert_near(both.price, first.price.value * second.price.value, 1e-3, 1e-4)
    delta = first.delta.value * second.price.value + second.delta.value * first.price.value
    assert_near(both.delta, delta, 0.01, 1e-3)


def test_two_close_dates_that_only_watch_are_not_bridged():
    spot, vol = np.array([100.0, 100]), np.array([0.45, 0.5])
    correlation = np.array([[1, 0.5], [0.5, 1]])
    looks = [(0.5, 0, 100), (0.5, 1, 100), (1, 0, 80), (1, 1, 80)]
    passed = [ca.price(t, asset) > level for t, asset, level in looks]
    # So far below the next day's levels that these change nothing.
    passed += [ca.price(0.496, asset) > 80 for asset in range(2)]
    digital = ca.pay(1, 1, functools.reduce(lambda a, b: a & b, passed))
    model = ca.MultiAssetBlackScholes(spot, 0.03, vol, correlation)
    g = whole(model, digital, which="price", paths=4e5)
    assert_near(g.price, chance_above(looks, spot, vol, correlation), 2e-4)


# By the finite differences of bench/grid, extrapolated: price, and the first delta and gamma.
@pytest.mark.parametrize(
    ("correlation", "daily", "truth"),
    [
        (0.5, False, (95.22308, 0.093112, -0.008128)),
        (0.5, True, (92.46149, 0.15336, -0.01336)),
        (0.9, False, (97.68832, 0.028667, -0.005725)),
    ],
)
def test_a_three_year_note_against_a_grid(correlation, daily, truth):
    note = replace(NOTE, maturity=3.0, monitoring=12, coupon_level=0.7, knock_in=0.6)
    levels, watched = np.linspace(1, 0.89, 12), 756 if daily else None
    note = replace(note, call_levels=levels, knock_in_monitoring=watched)
    g = whole(replace(MARKET, correlation=correlation), note, which=["price", "delta", "gamma"])
    assert_near(g.price, truth[0], 3e-4, 1e-4)
    assert_near(g.delta[0], truth[1], 0.02, 2e-3)
    assert_near(g.gamma[0, 0], truth[2], 0.02, 5e-3)


@pytest.mark.parametrize("time", [0.3, 0.8])
@pytest.mark.parametrize(("barrier", "kind"), [(125, "up-and-out"), (85, "down-and-out")])
def test_a_dividend_drops_beside_a_continuous_barrier(barrier, kind, time):
    """By images, up to the dividend and after it."""
    vol, rate, (z, w) = 0.25, 0.03, np.polynomial.legendre.leggauss(300)

    def surviving(spots, years, low, high):
        ends = math.log(low) + math.log(high / low) * (z + 1) / 2
        start, wall, variance = np.log(spots)[:, None], math.log(barrier), vol**2 * years
        free = np.exp(-((ends - start - (rate - vol**2 / 2) * years) ** 2) / (2 * variance))
        stays = 1 - np.exp(-2 * (start - wall) * (ends - wall) / variance)
        scale = math.exp(-rate * years) * math.log(high / low) / math.sqrt(8 * math.pi * variance)
        return np.exp(ends), scale * free * stays * w

    def value(spots):
        early, late = ((20, 125), (100, 125)) if barrier > 100 else ((87, 500), (100, 900))
        before, weights = surviving(spots, time, *early)
        final, later = surviving(before - 2, 1 - time, *late)
        return weights @ later @ (final - 100)

    down, middle, up = value(np.array([99.99, 100, 100.01]))
    model = ca.BlackScholes(100, rate, vol, cash_dividends=[(time, 2)])
    g = whole(model, ca.Barrier(100, barrier, 1.0, "continuous", kind))
    assert_near(g.price, middle, 2e-4)
    assert_near(g.delta, (up - down) / 0.02, 2e-3)


def test_the_adjoint_gives_the_slopes_of_the_price():
    def model(rate=0.0, paid=0.0, vols=0.0):
        curve = ca.Curve.from_zero_rates([0.4, 1], [0.02, 0.035 + rate])
        first = smile(0.25)
        first = ca.VolSurface(first.expiries, first.strikes, np.add(first.vols, vols))
        cash = [[(0.3, 2 + paid)], [(0.75, 1.5)]]
        surfaces = [first, smile(0.2)]
        return ca.MultiAssetLocalVolatility([100] * 2, curve, surfaces, 0.6, cash_dividends=cash)

    note = replace(NOTE, reference=[100, 100], knock_in_monitoring=52)
    g = whole(model(), note, which=REPORT)

    def slope(name, h, direction=1):
        up, down = (model(**{name: side * h * direction}) for side in (1, -1))
        prices = [whole(moved, note, which="price").price.value for moved in (up, down)]
        return (prices[0] - prices[1]) / (2 * h)

    quote = np.abs(g.vega_buckets[0].value).argmax()
    assert_near(g.vega[0], slope("vols", 0.01), 0.01, 0.01)
    assert_near(g.vega_buckets[0][quote], slope("vols", 0.002, np.eye(21)[quote]), 0.03, 0.03)
    assert_near(g.rho_buckets[1], slope("rate", 0.01), 0.01, 0.01)
    assert_near(g.dividend_buckets[0][1], slope("paid", 0.5), 0.03, 0.02)


@pytest.mark.parametrize("assets", [2, 4])
def test_the_best_and_the_worst_agree_with_sampling(assets):
    model = ca.MultiAssetBlackScholes([100] * assets, 0.02, np.linspace(0.2, 0.3, assets), 0.4)
    early, late = ([ca.price(t, a) / (95 + 3 * a) for a in range(assets)] for t in (0.5, 1))
    twin_win = ca.where(ca.minimum(late) > 0.8, abs(ca.minimum(late) - 1), -0.2)
    contract = ca.pay(twin_win, 1, ca.maximum(early) < 1.25)
    contract += ca.pay(ca.maximum([ca.maximum(late) - 1.1, 0]), 1)
    g = whole(model, contract)
    second = ca.greeks(model, contract, method="sampled", paths=2**17, seed=1)
    for name in ("price", "delta", "vega", "rho"):
        error, size = g[name].stderr + second[name].stderr, np.abs(g[name].value).max()
        assert np.all(np.abs(g[name].value - second[name].value) <= 4 * error), name
        assert np.max(error) < 0.04 * size, name


@settings(max_examples=15)
@given(st.floats(70, 97), st.floats(0.1, 0.6), st.integers(2, 40), st.floats(0.01, 100))
def test_in_and_out_make_a_european_at_any_scale(barrier, vol, dates, scale):
    model = ca.BlackScholes(100 * scale, 0.02, vol, 0.01)
    european = ca.greeks(model, ca.European(100 * scale, 1.0, "put"))
    kinds = ("down-and-in", "down-and-out")
    parts = [ca.Barrier(100 * scale, barrier * scale, 1.0, dates, kind, "put") for kind in kinds]
    book = ca.greeks(model, parts)
    assert book[0].estimator == WHOLE
    for name in ("price", "delta", "gamma", "vega"):
        assert_near(book.total[name], european[name].value, 2e-3, 1e-6)


@pytest.mark.parametrize("seconds", [0.2, 0.5, 2, 60])
def test_a_fixing_only_seconds_away(seconds):
    """Its chance is that of two normals, and the later payment is independent of it."""
    soon, model = seconds / (365 * 86400), ca.MultiAssetBlackScholes([100] * 2, 0, 0.2, 0.5)
    both_up = (ca.price(soon, 0) > 100) & (ca.price(soon, 1) > 100)
    g = ca.greeks(model, ca.pay(1, 1, both_up & (ca.price(1) > 100)), which="price", seed=1)
    assert_near(g.price, ndtr(-0.1) / 3, 0.01, 1e-3)


def bits(result):
    return [(np.asarray(result[name].value).tobytes(), np.asarray(result[name].stderr).tobytes())
            for name in REPORT]  # fmt: skip


def test_threads_seeds_and_executors_change_no_bit():
    plain = whole(MARKET, NOTE, which=REPORT, threads=1, seed=1)
    assert (plain.sampler, plain.seed, plain.paths) == ("auto", 1, 100_000)
    assert bits(whole(MARKET, NOTE, which=REPORT, threads=3, seed=2)) == bits(plain)
    with ThreadPoolExecutor(2) as executor:
        assert bits(whole(MARKET, NOTE, which=REPORT, executor=executor)) == bits(plain)


def test_paths_set_the_effort_and_repeat_a_tolerance():
    errors = [whole(MARKET, NOTE, paths=paths).gamma.stderr.max() for paths in (1e4, 1e5, 1e6)]
    assert errors[0] > 1.5 * errors[1] > 2.25 * errors[2] > 0
    met = whole(MARKET, NOTE, which="delta", rtol=3e-4)
    assert np.all(met.delta.stderr <= 3e-4 * np.abs(met.delta.value))
    again = whole(MARKET, NOTE, which="delta", paths=met.paths)
    assert np.array_equal(again.delta.value, met.delta.value)
    with pytest.warns(ca.AccuracyWarning, match="tolerance was not met"):
        whole(MARKET, NOTE, which="delta", rtol=1e-9, paths=100_000)


def test_numerical_errors_add_whatever_their_sign():
    book = ca.greeks(MARKET, [NOTE, -1 * NOTE], which="price")
    assert book.total.price.value == pytest.approx(0, abs=1e-9)
    assert book.total.price.stderr == pytest.approx(2 * book[0].price.stderr)
    assert book[0].price.stderr > 0


def _remembers_every_date():
    above = [x > 100 for x in ca.prices(np.arange(1, 25) / 24)]
    pairs = [a & b for a, b in zip(above[:12], above[12:], strict=True)]
    return ca.pay(1, 1, functools.reduce(lambda a, b: a | b, pairs))


@pytest.mark.parametrize(
    ("model", "contract", "options"),
    [
        (MARKET, NOTE, {"method": "sampled"}),
        (MARKET, NOTE, {"sampler": "sobol"}),
        (replace(MARKET, correlation=0.9995), NOTE, {}),
        (ca.BlackScholes(100, 0.03, 0.2), _remembers_every_date(), {}),
        (ca.BlackScholes(100, 0.03, 0.2), ca.Asian(100, 1.0, 12), {}),
        (ca.BlackScholes(100, 0.03, 0.2), ca.Touch(330, 1.0, 12), {}),
        (ca.BlackScholes(100, 0.08, 0.002), ca.Touch(108.3, 1.0, 12), {}),
    ],
)
def test_what_a_grid_cannot_serve_is_sampled(model, contract, options):
    g = ca.greeks(model, contract, which="price", paths=4096, seed=1, **options)
    assert "fibre" in g.estimator
    assert g.sampler == "sobol"
    assert 0 < g.price.stderr < 0.1 * g.price.value
