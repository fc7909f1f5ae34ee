"""The fit is no rougher than its evidence, and no smoother."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import coarea as ca
from oracles import pde
from oracles.quotes import Ssvi, time_value

EXPIRIES = (1 / 52, 1 / 12, 0.25, 0.5, 1, 2)
may_miss = pytest.mark.filterwarnings("ignore:the fit misses")


def noisy(surface, seed, size=0.003):
    noise = size * np.random.default_rng(seed).standard_normal(len(surface.vols))
    return replace(surface, vols=surface.vols + noise)


def fit(surface):
    return ca.LocalVolatility(100, 0.03, surface, 0.01)


def down_and_in_put(surface):
    """Price, delta, gamma and vega, by a PDE on the fitted local volatility and a refit."""

    def solved(model):
        whole, out = (
            pde.solve_fitted(model, contract, nodes=300, steps=40)
            for contract in (
                ca.European(100, 1.0, "put"),
                ca.Barrier(100, 80, 1.0, 12, "down-and-out", "put"),
            )
        )
        return {name: whole[name] - out[name] for name in whole}

    here = solved(fit(surface))
    up = solved(fit(replace(surface, vols=np.add(surface.vols, 1e-3))))
    return here | {"vega": (up["price"] - here["price"]) / 1e-3}


@may_miss
@pytest.mark.parametrize(("count", "errors"), [(31, None), (31, 0.003), (13, None)])
def test_noise_hardly_moves_a_barriers_greeks(count, errors):
    smooth = Ssvi().surface(EXPIRIES, count=count)
    known = down_and_in_put(smooth)
    for seed in range(3):
        found = down_and_in_put(replace(noisy(smooth, seed), errors=errors))
        for name, most in {"price": 0.02, "delta": 0.05, "vega": 0.03, "gamma": 0.25}.items():
            assert found[name] == pytest.approx(known[name], rel=most), (name, seed)


@may_miss
@pytest.mark.parametrize("size", [0.001, 0.0015, 0.002, 0.003])
def test_vega_is_steady_whether_scatter_is_read_as_marks_or_as_noise(size):
    smooth = Ssvi().surface(EXPIRIES, count=13)
    put = ca.Barrier(100, 80, 1.0, 12, "down-and-in", "put")
    known, *found = (
        ca.greeks(fit(surface), put, which="vega", paths=4096).vega.value
        for surface in (smooth, *(noisy(smooth, seed, size) for seed in range(3)))
    )
    assert found == pytest.approx([known] * 3, rel=0.03)


@may_miss
def test_noisy_quotes_leave_gamma_a_small_error_and_no_warning():
    model = fit(noisy(Ssvi().surface(EXPIRIES, count=61), 2))
    put = ca.Barrier(100, 80, 0.5, 6, "down-and-in", "put")
    g = ca.greeks(model, put, which="gamma", seed=1)
    assert g.gamma.stderr < 0.1 * g.gamma.value
    assert not g.warnings


@may_miss
def test_the_fit_of_noisy_quotes_is_nearer_the_truth_than_they_are():
    smooth = Ssvi().surface(EXPIRIES, count=31)
    model = fit(noisy(smooth, 1))
    assert np.std(model.implied_vol(smooth.expiries, smooth.strikes) - smooth.vols) < 0.0015
    prices = np.linspace(85, 115, 31)
    known = Ssvi().local_vol(np.array([[0.9]]), prices)[0]
    assert model.local_vol(0.9, prices) == pytest.approx(known, rel=0.12)


def test_a_quote_counts_by_its_error():
    smooth = Ssvi().surface([0.5], count=21)
    vols, errors = np.array(smooth.vols), np.full(21, 5e-4)
    vols[10] += 0.002

    def moved(error):
        errors[10] = error
        model = fit(replace(smooth, vols=vols, errors=errors))
        assert model.to_frame()["error"][10] == error
        return model.implied_vol(0.5, smooth.strikes[10]) - smooth.vols[10]

    assert moved(0.0) > 0.001
    assert abs(moved(0.02)) < 1e-4


def test_two_expiries_a_day_apart_make_no_wild_forward_variance():
    """The later one's quotes are so much lower that its total variance is the smaller."""
    later = 0.5 + 1 / 365
    smooth = Ssvi().surface([0.25, 0.5, later, 1.0], count=15)
    model = fit(replace(smooth, vols=smooth.vols - 0.002 * np.equal(smooth.expiries, later)))
    prices = np.linspace(80, 120, 21)
    assert model.local_vol(later, prices) == pytest.approx(model.local_vol(0.5, prices), rel=0.5)


@pytest.mark.parametrize("count", [11, 41])
@pytest.mark.parametrize("days", [(10,), (2, 9, 10, 16, 40)])
def test_an_earnings_smile_keeps_its_shape(days, count):
    """On the tenth day the price jumps 8% up or down, which gives its law two peaks."""

    def implied(moneyness, expiry, jump):
        def call(forward, deviation):
            x = moneyness - np.log(forward)
            return forward * (time_value(x, deviation) + max(1 - np.exp(x), 0))

        value = sum(call(1 + sign * jump, 0.25 * expiry**0.5) for sign in (-1, 1)) / 2
        return optimize.brentq(lambda s: call(1, s) - value, 1e-3, 1) / expiry**0.5

    quotes = []
    for day in days:
        expiry, jump = day / 365, 0.08 if day >= 10 else 0.0
        for x in np.linspace(-2, 2, count) * np.hypot(0.25 * expiry**0.5, jump):
            quotes.append((expiry, 100 * np.exp(x), implied(x, expiry, jump)))
    model = ca.LocalVolatility(100, 0.0, ca.VolSurface(*np.transpose(quotes)))
    report = model.to_frame()
    smile = report[np.isclose(report["expiry"], 10 / 365)]
    assert np.ptp(smile["vol"]) > 0.2
    assert report["miss"].abs().max() < 0.02 * np.ptp(smile["vol"])


@pytest.mark.parametrize("count", [13, 41])
def test_a_w_keeps_its_three_turns(count):
    z = np.linspace(-2, 2, count)
    vols = 0.5 + 0.02 * z**2 + 0.03 * np.exp(-(z**2) / 0.32)
    strikes = 100 * np.exp(0.1 * z)
    fitted = ca.LocalVolatility(100, 0.0, ca.VolSurface(0.04, strikes, vols)).to_frame()["fitted"]
    assert np.count_nonzero(np.diff(np.sign(np.diff(fitted)))) == 3
    assert fitted.to_numpy() == pytest.approx(vols, abs=1e-3)


def test_quotes_with_no_smile_keep_their_forward_volatilities():
    expiries, strikes = np.meshgrid([0.25, 1, 2], [80, 90, 100, 110, 120])
    vols = np.tile([0.3, 0.22, 0.25], (5, 1))
    model = fit(ca.VolSurface(expiries, strikes, vols))
    curve = fit(ca.VolCurve.from_implied([0.25, 1, 2], vols[0]))
    times = [0.1, 0.3, 0.9, 1.1, 1.9, 3]
    assert model.local_vol(times, 95) == pytest.approx(curve.local_vol(times, 95), abs=2e-4)


def test_a_few_stale_quotes_of_a_chain_give_no_warning_but_many_do():
    smooth = replace(Ssvi().surface(EXPIRIES, count=31), errors=0.001)
    index = np.arange(len(smooth.vols))

    def stale(every):
        return fit(replace(smooth, vols=smooth.vols + 0.02 * (index % every == 7)))

    with pytest.warns(ca.AccuracyWarning, match="misses 1[0-9] of the 186.*whole spreads"):
        stale(10)
    assert np.sum(stale(100).to_frame()["miss"] < -0.015) == 2


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ([0.01, 0.01], "errors must have one entry for each of the 3 quotes, got 2"),
        ([0.01, -0.01, 0.01], "errors must be half-spreads.*-0.01"),
        (np.nan, "errors.*nan"),
        ("wide", "errors"),
    ],
)
def test_bad_errors_are_refused_by_name(errors, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ca.VolSurface(1, [90, 100, 110], [0.2] * 3, errors=errors)
