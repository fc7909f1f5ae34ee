"""With its quote held, a European has Black's gamma and theta, whatever the smile."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import norm

import coarea as ca

STICKY = ["gamma_sticky_strike", "theta_sticky_strike"]
RATE, YIELD = 0.03, 0.01
EXPIRIES = np.repeat([0.25, 0.5, 1], 9)
MONEYNESS = 0.2 * np.sqrt(EXPIRIES) * np.tile(np.linspace(-2, 2, 9), 3)
STRIKES = 100 * np.exp(MONEYNESS)


def ssvi(k, expiry):
    total = 0.04 * expiry
    x = k / np.sqrt(total * (1 + total))
    return np.sqrt(total / 2 * (1 - 0.7 * x + np.sqrt((x - 0.7) ** 2 + 0.51)) / expiry)


VOLS = ssvi(MONEYNESS, EXPIRIES)
SURFACE = ca.VolSurface(EXPIRIES, STRIKES, VOLS)


@pytest.fixture(scope="module")
def model():
    return ca.LocalVolatility(100, RATE, SURFACE, YIELD)


def black(strike, expiry, vol):
    """A call's gamma and theta."""
    deviation, held = vol * np.sqrt(expiry), np.exp(-YIELD * expiry)
    d1 = (np.log(100 / strike) + (RATE - YIELD) * expiry) / deviation + deviation / 2
    gamma = held * norm.pdf(d1) / (100 * deviation)
    borrowed = strike * np.exp(-RATE * expiry) * norm.cdf(d1 - deviation)
    carry = YIELD * 100 * held * norm.cdf(d1) - RATE * borrowed
    return gamma, carry - (100 * vol) ** 2 * gamma / 2


@pytest.mark.parametrize(("method", "quote"), [("auto", 13), ("sampled", 4)])
def test_a_european_on_a_quote_has_blacks_gamma_and_theta(model, method, quote):
    terms = STRIKES[quote], EXPIRIES[quote]
    g = ca.greeks(model, ca.European(*terms), which=STICKY, method=method, rtol=0.005, seed=1)
    for name, expected in zip(STICKY, black(*terms, VOLS[quote]), strict=True):
        assert g[name].stderr < 0.005 * abs(g[name].value)
        assert g[name].value == pytest.approx(expected, rel=0.01)


def test_a_cross_gamma_holds_both_smiles():
    # Independent assets: the cross gamma of a product of calls is the product of Black's deltas.
    both = ca.MultiAssetLocalVolatility([100, 100], 0.0, SURFACE, 0.0)
    calls = [ca.maximum([ca.price(0.25, i) - 100, 0]) for i in (0, 1)]
    g = ca.greeks(both, ca.pay(calls[0] * calls[1], 0.25), which=STICKY[0], paths=2**16, seed=1)
    cross = g.gamma_sticky_strike[0, 1]
    assert abs(cross.value - norm.cdf(VOLS[4] / 4) ** 2) < 4 * cross.stderr < 0.02


def test_a_curve_of_volatilities_holds_each_pillar():
    curve = ca.VolCurve.from_implied([0.2, 0.7, 1.7], [0.35, 0.28, 0.25])
    g = ca.greeks(ca.BlackScholes(100, RATE, curve, YIELD), ca.European(100, 0.7), which=STICKY)
    assert [g[name].value for name in STICKY] == pytest.approx(black(100, 0.7, 0.28), rel=1e-9)


def test_a_strike_set_today_stays_put(model):
    struck_today = ca.pay(ca.maximum([ca.price(0.25) - ca.price(0), 0]), 0.25)
    gamma = ca.greeks(model, struck_today, which=STICKY[0], seed=1).gamma_sticky_strike
    assert gamma.value == pytest.approx(black(100, 0.25, VOLS[4])[0], rel=0.05)


def test_the_record_and_an_executor_give_the_same_bits(model):
    option = ca.Asian(100, 0.25, 2)
    options = {"which": [*STICKY, "cash_flows"], "method": "sampled", "seed": 2}
    g = ca.greeks(model, option, rtol=0.02, **options)
    assert ca.greeks(model, option, paths=g.paths, sampler=g.sampler, **options) == g
    with ThreadPoolExecutor(2) as pool:
        assert ca.greeks(model, option, rtol=0.02, executor=pool, **options) == g


@pytest.mark.parametrize("name", STICKY)
def test_a_smile_from_parameters_cannot_be_held(name):
    with pytest.raises(ValueError, match=f"which must not include {name}: .*its parameters"):
        ca.greeks(ca.CEV(100, 0, 0.2, 0.5), ca.European(100, 1), which=name)
