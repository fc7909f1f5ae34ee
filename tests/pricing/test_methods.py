"""The other methods and samplers, beyond the paper's cases."""

import pytest

import coarea as ca
from oracles.agreement import assert_agrees, run_quietly
from oracles.differences import GREEKS
from oracles.examples import CONTRACTS, MODELS
from oracles.fourier import quadrature
from oracles.simulation import simulate

BLACK_SCHOLES = MODELS["BlackScholes"]
NOTE = ca.Autocallable(110, 0.9, 2, call_levels=1, coupon=0.05, coupon_level=0.85, knock_in=0.75)
TWO_DATES = {
    "asian digital": ca.AsianDigital(115, 0.9, 2, past=(104,)),
    "knock-in": ca.Barrier(105, 90, 0.9, 2, "down-and-in", "put", rebate=2),
    "autocallable": NOTE,
}
HESTON = ca.Heston(100, 0.05, 0.08, 2.0, 0.06, vol_of_vol=0.3, correlation=-0.5)


@pytest.mark.parametrize(
    ("contract", "method"),
    [(c, m) for c in TWO_DATES for m in ("cov", "lr")] + [("asian digital", "cmc")],
)
@pytest.mark.parametrize("model", ["BlackScholes", "VarianceGamma", "Merton", "Heston"])
def test_baselines_are_unbiased_under_every_kind_of_model(model, contract, method):
    model, contract = (MODELS | {"Heston": HESTON})[model], TWO_DATES[contract]
    known = simulate(model, contract, rtol=3e-3 if model is HESTON else 1e-4)
    assert_agrees(model, contract, known, method=method, sampler="sobol", resolution=0.2)


@pytest.mark.parametrize("method", ["auto", "cov", "lr"])
def test_a_kinked_amount_is_unbiased_on_random_numbers(method):
    a, b = ca.prices([0.5, 1.0])
    lookback = ca.pay(ca.maximum([a, b, 110]) - 110, 1.0, a > 90)

    def payoff(at):
        return [((at(0.5).clip(at(1.0)).clip(110) - 110) * (at(0.5) > 90), 1.0)]

    known = simulate(BLACK_SCHOLES, payoff)
    assert_agrees(BLACK_SCHOLES, lookback, known, method=method, sampler="random")


@pytest.mark.parametrize("method", ["auto", "cov", "lr", "bump"])
@pytest.mark.parametrize("model", [name for name in MODELS if name != "CEV"])
def test_a_greek_alone_is_the_same_as_among_the_others(model, method):
    options = {"method": method, "paths": 1024, "seed": 1}
    together = run_quietly(MODELS[model], CONTRACTS["Barrier"], which=GREEKS, **options)
    for name in GREEKS:
        alone = run_quietly(MODELS[model], CONTRACTS["Barrier"], which=name, **options)
        assert list(alone) == [name]
        assert alone[name].value == pytest.approx(together[name].value, rel=1e-9), name


class TestSobolPoints:
    asian = ca.AsianDigital(105, 1.0, 12)

    def test_they_are_the_default_where_they_help(self):
        default = ca.greeks(BLACK_SCHOLES, self.asian, paths=2**15, seed=1)
        plain = ca.greeks(BLACK_SCHOLES, self.asian, paths=2**15, seed=1, sampler="random")
        assert (default.sampler, plain.sampler) == ("sobol", "random")
        assert default.delta.stderr < plain.delta.stderr / 5

    @pytest.mark.parametrize("paths", [1000, 4095, 4097, 12_345])
    def test_any_path_count_is_used_in_full_and_is_unbiased(self, paths):
        known = quadrature(BLACK_SCHOLES, self.asian)
        g = assert_agrees(BLACK_SCHOLES, self.asian, known, paths=paths, sampler="sobol")
        assert g.paths == paths

    @pytest.mark.parametrize("paths", [2, 3, 31, 33, 65])
    def test_a_tiny_path_count_still_has_an_error_bar(self, paths):
        g = run_quietly(BLACK_SCHOLES, self.asian, paths=paths, sampler="sobol", seed=1)
        assert g.paths == paths
        assert 0 < g.delta.stderr < g.delta.value
        assert 1 <= g.delta.degrees_of_freedom < paths

    def test_thousands_of_dates(self):
        """The put on a geometric average is one on a single lognormal price."""
        dates, model = 5000, ca.BlackScholes(100, 0.0, 0.3)
        mean, variance = (dates + 1) / (2 * dates), (dates + 1) * (2 * dates + 1) / (6 * dates**2)
        alike = ca.BlackScholes(100, 0.0, 0.3 * variance**0.5, 0.3**2 * (mean - variance) / 2)
        known = quadrature(alike, ca.European(100, 1.0, "put"))
        option = ca.Asian(100, 1.0, dates, "put", averaging="geometric")
        by_spot = {name: known[name] for name in ("price", "delta", "gamma")}
        assert_agrees(model, option, by_spot, paths=1024, resolution=0.01, sampler="sobol")
