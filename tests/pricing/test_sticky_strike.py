"""With its quote held, a European has Black's gamma and theta, whatever the smile."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import coarea as ca
from oracles.quotes import Ssvi, published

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


def test_every_quote_has_blacks_gamma(model):
    for strike, expiry, vol in zip(STRIKES, EXPIRIES, VOLS, strict=True):
        gamma = ca.greeks(model, ca.European(strike, expiry), which=STICKY[0])[STICKY[0]]
        assert gamma.value == pytest.approx(black(strike, expiry, vol)[0], rel=0.01)


def missed_quotes(kind):
    """The DAX's marks, a chain with weekly expiries, and one with junk among its quotes."""
    if kind == "marks":
        dax = published("dax_2002-07-05")
        return replace(dax.vol, strikes=np.multiply(dax.vol.strikes, 100 / dax.spot))
    smooth = Ssvi().surface([0.01, 0.03, 0.1, 0.3, 1, 2], count=25)
    rng = np.random.default_rng(1)
    noise = 0.003 * rng.standard_normal(150)
    if kind == "chain":
        return replace(smooth, vols=smooth.vols + noise, errors=0.004)
    return replace(smooth, vols=smooth.vols + noise + 0.05 * (rng.random(150) < 0.2))


@pytest.mark.filterwarnings("ignore:the fit misses")
@pytest.mark.parametrize("kind", ["marks", "chain", "junk"])
def test_a_quote_that_is_missed_has_blacks_greeks_at_its_fitted_volatility(kind):
    model = ca.LocalVolatility(100, RATE, missed_quotes(kind), YIELD)
    quotes = model.to_frame().query("expiry > 0.05")
    near = quotes[np.log(quotes.strike / 100).abs() < 1.5 * quotes.fitted * quotes.expiry**0.5]
    for quote in near.loc[near.miss.abs().nlargest(5).index].itertuples():
        option = ca.European(quote.strike, quote.expiry, "call" if quote.strike > 100 else "put")
        flat = ca.BlackScholes(100, RATE, quote.fitted, YIELD)
        known = ca.greeks(flat, option, which=["vega", "delta", "gamma", "theta"])
        found = ca.greeks(model, option, which=["vega", "delta_sticky_strike", *STICKY])
        for name, estimate in found.items():
            expected = known[name.removesuffix("_sticky_strike")].value
            assert estimate.value == pytest.approx(expected, rel=0.01), (name, quote)


@pytest.mark.filterwarnings("ignore:the fit misses")
@pytest.mark.parametrize("method", ["auto", "sampled"])
def test_missed_quotes_are_held_beside_cash_dividends_and_a_curve(method):
    """The put is on the second asset, and is paid in the first, which is independent."""
    vols = [ca.VolCurve.from_implied([0.2, 2], [0.3, 0.25]), missed_quotes("junk")]
    cash = [[], [(0.5, 3.0)]]
    both = ca.MultiAssetLocalVolatility([100, 100], 0.0, vols, 0.0, cash_dividends=cash)
    strike = vols[1].strikes[4 * 25 + 13]
    put = ca.pay(ca.maximum([strike - ca.price(1, 1), 0]) * ca.price(1, 0) / 100, 1)
    which = ["vega", "delta_sticky_strike", *STICKY]
    g = ca.greeks(both, put, which=which, method=method, paths=2**15, seed=1)
    flat = ca.BlackScholes(97, 0.0, both.implied_vol(1, strike, 1))
    known = ca.greeks(flat, ca.European(strike, 1, "put"))
    found = g.vega[1], g.delta_sticky_strike[1], g.gamma_sticky_strike[1, 1], g.theta_sticky_strike
    for estimate, name in zip(found, ("vega", "delta", "gamma", "theta"), strict=True):
        size = abs(known[name].value)
        assert abs(estimate.value - known[name].value) < 4 * estimate.stderr + 0.01 * size, name
        assert estimate.stderr < 0.05 * size, name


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
