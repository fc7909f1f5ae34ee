"""Simulation under a smile, against Black–Scholes, a PDE, plain simulation and published values."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import coarea as ca
from oracles import pde
from oracles.agreement import assert_close, run_quietly
from oracles.quotes import PUBLISHED, ShiftedLognormal, Ssvi, black_vega, published, time_value

SAMPLED = {"method": "sampled", "seed": 1}
NOTE = ca.Autocallable(
    100, 2.0, 8, call_levels=1.0, coupon=0.02, coupon_level=0.8, knock_in=0.7, memory=False
)
CONTRACTS = {
    "barrier": ca.Barrier(85, 115, 1.0, 12),
    "digital": ca.Digital(110, 0.75),
    "note": NOTE,
}


@functools.cache
def fitted(market):
    return market.model()


@pytest.mark.parametrize("name", PUBLISHED)
def test_default_steps_reprice_the_quotes(name):
    """At every other expiry, the two outermost quotes within two deviations and the middle one."""
    model = published(name)
    quotes = model.to_frame()
    for expiry in sorted(set(quotes["expiry"]))[::2]:
        discount = ca.greeks(
            ca.BlackScholes(1, model.rate, 0.2), ca.pay(1, expiry), which="price", paths=2
        ).price.value
        forward = model.spot * np.exp(-model.dividend * expiry) / discount
        smile = quotes[quotes["expiry"] == expiry]
        smile = smile[np.abs(np.log(smile["strike"] / forward)) < 2 * smile["vol"] * expiry**0.5]
        for quote in smile.iloc[[0, len(smile) // 2, -1]].itertuples():
            option = ca.European(quote.strike, expiry, "call" if quote.strike > forward else "put")
            price = ca.greeks(model, option, which="price", paths=2**17, **SAMPLED).price
            black = np.log(quote.strike / forward), quote.fitted * expiry**0.5
            vega = discount * forward * black_vega(*black) * expiry**0.5
            miss = abs(price.value - discount * forward * time_value(*black))
            assert miss - 4 * price.stderr < 5e-4 * vega
            assert price.stderr < 2e-3 * vega


@pytest.mark.parametrize("name", CONTRACTS)
@pytest.mark.parametrize("market", [ShiftedLognormal(), Ssvi()], ids=lambda m: type(m).__name__)
def test_quotes_from_a_known_smile_give_the_values_of_its_pde(market, name):
    contract = CONTRACTS[name]
    known = pde.solve(market, contract)
    up, down = (pde.solve(market.shifted(x), contract)["price"] for x in (1e-4, -1e-4))
    g = ca.greeks(fitted(market), contract, which=[*known, "vega"], paths=2**17, **SAMPLED)
    assert_close(g.price, known["price"], 0.005, noise=0.004)
    assert_close(g.delta, known["delta"], 0.015, noise=0.015)
    assert_close(g.vega, (up - down) / 2e-4, 0.015, noise=0.015)
    assert_close(g.gamma, known["gamma"], 0.04, noise=0.05)


@pytest.mark.parametrize("name", CONTRACTS)
@pytest.mark.parametrize("market", [ShiftedLognormal(), Ssvi()], ids=lambda m: type(m).__name__)
def test_the_fit_gives_those_values_with_no_noise_to_hide_in(market, name):
    """The barrier has dates between the expiries, where one smile flattens and one does not."""
    found = pde.solve_fitted(fitted(market), CONTRACTS[name])
    known = pde.solve(market, CONTRACTS[name])
    for greek, rtol in {"price": 0.005, "delta": 0.01, "gamma": 0.02}.items():
        assert found[greek] == pytest.approx(known[greek], rel=rtol)


@pytest.mark.parametrize(
    "barrier",
    [
        ca.Barrier(100, 125, 1.0, "continuous"),
        ca.Barrier(100, 75, 1.0, "continuous", "down-and-out", "put"),
        ca.Barrier(95, 97, 0.5, "continuous", "down-and-out"),
    ],
)
@pytest.mark.parametrize("cash", [(), [(0.3, 2.0)]])
def test_a_continuous_barrier_agrees_with_the_pde(barrier, cash):
    model = replace(fitted(Ssvi()), cash_dividends=cash)
    known = pde.solve_fitted(model, barrier, nodes=1200)
    g = ca.greeks(model, barrier, which=("price", "delta"), paths=2**17, **SAMPLED)
    assert_close(g.price, known["price"], 0.003, noise=0.007)
    assert_close(g.delta, known["delta"], 0.01, noise=0.08)


def test_a_ladder_holds_the_local_volatility():
    model, digital = fitted(Ssvi()), CONTRACTS["digital"]
    table = ca.ladder(model, digital, [90, 112], which=("price", "delta"), paths=2**14, **SAMPLED)
    for spot, row in zip(table.spots, table, strict=True):
        moved = type(
            "Moved",
            (),
            {"spot": spot, "rate": 0.03, "dividend": 0.01, "local_vol": model.local_vol},
        )
        known = pde.solve(moved, digital, changes=pde.changes_of(model))
        assert_close(row.price, known["price"], 0.003)
        assert_close(row.delta, known["delta"], 0.005, noise=0.02)


class TestBuckets:
    WHICH = (
        "price",
        "vega",
        "rho",
        "delta_sticky_strike",
        "theta_maturity",
        "vega_buckets",
        "rho_buckets",
        "dividend_buckets",
    )

    @pytest.mark.parametrize("quote", [22, 66, 80, 112])
    def test_a_european_on_a_quote_has_black_scholes_risk(self, quote):
        surface = published("sx5e_2010-03-01").vol
        rate = ca.Curve.from_zero_rates([0.5, 2, 4], [0.01, 0.015, 0.025])
        option = ca.European(surface.strikes[quote], surface.expiries[quote], "put")
        g = ca.greeks(
            ca.LocalVolatility(2772.7, rate, surface, 0.02),
            option,
            which=self.WHICH,
            paths=2**16,
            **SAMPLED,
        )
        flat = ca.greeks(
            ca.BlackScholes(2772.7, rate, surface.vols[quote], 0.02),
            option,
            which=self.WHICH,
            paths=2**12,
            **SAMPLED,
        )
        for name in (
            "price",
            "vega",
            "rho",
            "delta_sticky_strike",
            "rho_buckets",
            "dividend_buckets",
        ):
            assert_close(
                g[name], flat[name].value, atol=0.005 * np.max(np.abs(flat[name].value)), noise=0.02
            )
        buckets = g.vega_buckets.value
        assert g.rho_buckets.value.sum() == pytest.approx(g.rho.value, rel=1e-9)
        assert 0.9 < buckets[quote - 1 : quote + 2].sum() / flat.vega.value < 1.25

    def test_a_barriers_risk_agrees_with_refitting_and_the_pde(self):
        surface = Ssvi().surface(expiries=(0.25, 0.6, 1.1), count=7)
        model = ca.LocalVolatility(
            100, 0.03, surface, 0.01, cash_dividends=[(0.4, 2.0), (0.7, 1.5)]
        )
        barrier = ca.Barrier(100, 78, 1.0, 4, "down-and-out", "put")

        def slope(change, size=1e-4):
            up, down = (
                pde.solve_fitted(*change(x), nodes=500, steps=60)["price"] for x in (size, -size)
            )
            return (up - down) / (2 * size)

        def by(name, value):
            return slope(lambda x: (replace(model, **{name: value(x)}), barrier))

        bumps = np.eye(len(surface.vols))
        vega = [
            by("vol", lambda x, b=b: replace(surface, vols=surface.vols + x * b)) for b in bumps
        ]
        dividends = [
            by("dividend", lambda x: 0.01 + x),
            by("cash_dividends", lambda x: [(0.4, 2 + x), (0.7, 1.5)]),
            by("cash_dividends", lambda x: [(0.4, 2), (0.7, 1.5 + x)]),
        ]
        g = ca.greeks(model, barrier, which=self.WHICH, paths=2**17, **SAMPLED)
        assert_close(g.vega_buckets, vega, atol=0.01 * np.max(np.abs(vega)), noise=0.01)
        for i, known in enumerate(dividends):
            assert_close(g.dividend_buckets[i], known, 0.02, noise=0.1)
        assert_close(g.rho, by("rate", lambda x: 0.03 + x), 0.02, noise=0.05)
        assert_close(g.delta_sticky_strike, by("spot", lambda x: 100 + x), 0.02, noise=0.1)
        longer = slope(lambda x: (model, replace(barrier, maturity=1 + x)), 1e-3)
        assert_close(g.theta_maturity, -longer, 0.02, noise=0.05)


def test_several_assets_agree_with_plain_simulation():
    """Shifted lognormals are exact on the note's dates, and the spot moves with the shift held."""
    market, correlation = ShiftedLognormal(), [[1, 0.6, 0.3], [0.6, 1, -0.2], [0.3, -0.2, 1]]
    model = ca.MultiAssetLocalVolatility([100] * 3, 0.03, market.surface(), correlation, 0.01)
    note = replace(NOTE, reference=[100, 95, 105], maturity=1.0, monitoring=4, call_levels=0.95)
    dates = np.arange(1, 5)[:, None, None] / 4
    normals = special.ndtri(stats.qmc.Sobol(12, seed=1).random(2**18).T + 2.0**-31).reshape(
        4, 3, -1
    )
    growth = np.exp(np.cumsum(np.linalg.cholesky(correlation) @ normals, axis=0) / 12 - dates / 72)

    def value(move):
        prices = market.forward(dates) * ((1.5 + move[:, None] / 100) * growth - 0.5)
        worst = np.min(prices / np.array(note.reference)[:, None], axis=1)
        alive = np.cumprod([np.ones(worst.shape[1]), *(worst[:-1] < 0.95)], axis=0)
        flows = alive * (2 * (worst >= 0.8) + 100 * (worst >= 0.95))
        flows[-1] += alive[-1] * (worst[-1] < 0.95) * 100 * np.where(worst[-1] < 0.7, worst[-1], 1)
        return flows.mean(axis=1) @ np.exp(-0.03 * dates.ravel())

    g = ca.greeks(model, note, which=("price", "delta"), paths=2**16, **SAMPLED)
    assert_close(g.price, value(np.zeros(3)), atol=0.05, noise=5e-4)
    assert_close(g.delta, [(value(move) - value(-move)) / 4 for move in 2 * np.eye(3)], 0.02)


class TestSteps:
    @pytest.mark.parametrize("steps_per_year", [None, 1, 50])
    def test_their_number_does_not_matter(self, steps_per_year):
        surface = Ssvi().surface(expiries=[2.0])
        model = replace(fitted(Ssvi()), vol=surface, steps_per_year=steps_per_year)
        put = ca.European(60, 2.0, "put")
        g = ca.greeks(model, put, which="price", paths=2**16, **SAMPLED)
        assert_close(g.price, pde.solve_fitted(model, put)["price"], 0.001)

    def test_the_forward_is_exact_for_any_steps(self):
        model = replace(fitted(Ssvi()), steps_per_year=1, cash_dividends=[(0.5, 3.0)])
        g = run_quietly(model, ca.pay(ca.price(2.0), 2.0), which="price", paths=2**16, **SAMPLED)
        assert_close(g.price, np.exp(-0.02) * (100 - 3 * np.exp(-0.01)), 1e-4, noise=2e-4)


class TestCashDividends:
    @pytest.mark.parametrize(("strike", "known"), [(100, 11.10624246), (150, 1.47071159)])
    def test_haug_haug_and_lewis(self, strike, known):
        model = ca.BlackScholes(100, 0.06, 0.3, cash_dividends=[(0.5, 7)])
        price = ca.greeks(
            model, ca.European(strike, 1.0), which="price", paths=2**18, **SAMPLED
        ).price
        assert_close(price, known, noise=1e-3)

    def test_vellekoop_and_nieuwenhuis(self):
        cash = [(0.9 + year, amount) for year, amount in enumerate([6, 6.5, 7, 7.5, 8, 8, 8])]
        model = ca.BlackScholes(100, 0.06, 0.25, cash_dividends=cash)
        price = ca.greeks(model, ca.European(100, 7.0), which="price", paths=2**19, **SAMPLED).price
        assert_close(price, 19.48228598, atol=1e-3, noise=5e-4)

    def test_a_price_that_reaches_zero_stays_there(self):
        """The price after a dividend is then a call struck at the dividend."""
        model = ca.BlackScholes(100, 0.0, 0.5, cash_dividends=[(1.0, 60)])
        known = ca.greeks(ca.BlackScholes(100, 0.0, 0.5), ca.European(60, 1.0), paths=2**12)
        for date in (1.0, 1.5):
            g = ca.greeks(
                model,
                ca.pay(ca.price(date), date),
                which=("price", "delta", "vega"),
                paths=2**18,
                **SAMPLED,
            )
            for name in ("price", "delta", "vega"):
                assert_close(g[name], known[name].value, 1e-3)

    def test_each_asset_has_its_own(self):
        cash = {"B": [(0.5, 7)]}
        pair = ca.MultiAssetBlackScholes({"A": 50, "B": 100}, 0.06, 0.3, 0.7, cash_dividends=cash)
        call = ca.pay(ca.maximum([ca.price(1.0, "B") - 100, 0]), 1.0)
        g = ca.greeks(
            pair, call + ca.pay(ca.price(1.0, "A"), 1.0), which="price", paths=2**16, **SAMPLED
        )
        assert_close(g.price, 50 + 11.10624246, noise=2e-4)


class TestCEV:
    @pytest.mark.parametrize("steps_per_year", [None, 12])
    def test_a_steep_skew_is_absorbed_at_zero(self, steps_per_year):
        put = ca.European(100, 1.0, "put")
        model = ca.CEV(100, 0, 0.25, -2, steps_per_year=steps_per_year)
        g = ca.greeks(model, put, which=("price", "delta"), paths=2**17, **SAMPLED)
        assert_close(g.price, 10.2327, noise=1.5e-3)
        assert_close(g.delta, -0.6106, noise=0.02)
        default = ca.greeks(model, put, which=("price", "delta"))
        assert_close(default.price, 10.2327, 1e-5, noise=1e-4)
        assert_close(default.delta, -0.6106, 1e-4, noise=1e-3)

    def test_an_elasticity_above_one_agrees_with_the_pde(self):
        model, barrier = ca.CEV(100, 0.05, 0.25, 1.6, 0.01), ca.Barrier(100, 135, 1.0, 6)
        known = type(
            "Power", (), vars(model) | {"local_vol": lambda t, x: 0.25 * (x / 100) ** 0.6 + 0 * t}
        )
        g = ca.greeks(model, barrier, paths=2**16, **SAMPLED)
        for name, value in pde.solve(known, barrier).items():
            assert_close(g[name], value, 0.003, noise=0.05)
