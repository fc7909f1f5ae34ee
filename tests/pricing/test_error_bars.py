"""Intervals cover the truth, tolerances are met, and an error bar that is not credible says so."""

import pytest

import coarea as ca
from oracles.agreement import run_quietly, score
from oracles.coverage import coverage
from oracles.fourier import quadrature
from oracles.paper import CASES

_, MODEL, BARRIER, _ = CASES["BlackScholes-Barrier-10"]
FINE_CLOCK = ca.VarianceGamma(100, 0.05, 0.2, -0.14, 0.2)


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("BlackScholes-AsianDigital-10", {"paths": 2048}),
        ("BlackScholes-Barrier-10", {"paths": 3000}),
        ("FengLiuVarianceGamma-Barrier-10", {"paths": 2048}),
        ("BlackScholes-Barrier-10", {"rtol": 0.04, "atol": 0.02}),
        ("FengLiuVarianceGamma-Barrier-10", {"rtol": 0.02, "atol": 0.02}),
    ],
    ids=["asian", "barrier", "variance gamma", "tolerance", "skewed tolerance"],
)
def test_95_percent_intervals_cover_the_truth_over_400_seeds(name, size, sampler):
    _, model, contract, _ = CASES[name]
    _, missed = coverage(model, contract, quadrature(model, contract), sampler=sampler, **size)
    assert not missed


@pytest.mark.parametrize("sampler", ["random", "sobol"])
class TestTolerances:
    def run(self, sampler, contract=BARRIER, which=("delta", "vega"), **options):
        return ca.greeks(MODEL, contract, which=which, sampler=sampler, seed=1, **options)

    def test_every_greek_meets_rtol_without_running_far_past_it(self, sampler):
        g = self.run(sampler, rtol=0.005)
        assert 0.005 / 5 < max(g[name].stderr / abs(g[name].value) for name in g) <= 0.005

    def test_every_greek_meets_atol(self, sampler):
        g = self.run(sampler, atol=0.01)
        assert 0.01 / 5 < max(g[name].stderr for name in g) <= 0.01

    def test_the_looser_of_the_two_applies(self, sampler):
        assert self.run(sampler, rtol=1e-9, atol=0.01) == self.run(sampler, atol=0.01)

    def test_the_recorded_path_count_reproduces_the_run(self, sampler):
        g = self.run(sampler, rtol=0.005)
        assert self.run(sampler, paths=g.paths) == g

    def test_at_the_cap_it_warns_and_returns_what_it_has(self, sampler):
        with pytest.warns(ca.AccuracyWarning, match=r"tolerance was not met.*Raise paths"):
            g = self.run(sampler, rtol=1e-7, paths=50_000)
        assert g.estimates == self.run(sampler, paths=50_000).estimates

    def test_a_greek_that_is_zero_stops_at_atol_or_at_the_cap(self, sampler):
        floating_lookback = ca.pay(ca.maximum(ca.prices([0.5, 1.0])) - ca.price(1.0), 1.0)
        g = self.run(sampler, floating_lookback, "gamma", rtol=0.01, atol=1e-3)
        assert abs(g.gamma.value) < 5e-3
        assert g.paths < 2**20
        uncapped = run_quietly(MODEL, floating_lookback, which="gamma", rtol=0.01, seed=1)
        assert uncapped.paths <= 2**23

    def test_an_exact_result_stops_at_once(self, sampler):
        assert self.run(sampler, ca.Digital(100, 1.0), rtol=1e-10).paths < 10_000


class TestAccuracyWarning:
    @pytest.mark.parametrize("method", ["cov", "cmc", "lr"])
    def test_infinite_variance_on_a_fine_variance_gamma_grid(self, method):
        with pytest.warns(ca.AccuracyWarning) as caught:
            g = ca.greeks(FINE_CLOCK, ca.Digital(100, 1.0, 252), method=method, paths=2048, seed=1)
        assert g.warnings == tuple(str(warning.message) for warning in caught)
        assert any("infinite variance" in text and "'auto'" in text for text in g.warnings)
        assert caught[0].filename == __file__

    def test_the_price_alone_has_a_finite_variance_there(self):
        options = {"which": "price", "method": "cov", "paths": 2048, "seed": 1}
        assert not ca.greeks(FINE_CLOCK, ca.Digital(100, 1.0, 252), **options).warnings

    @pytest.mark.parametrize("strike", [330, 2000], ids=["a handful", "none"])
    @pytest.mark.parametrize("method", ["lr", "bump"])
    def test_an_estimate_carried_by_few_paths(self, method, strike):
        with pytest.warns(ca.AccuracyWarning, match=r"handful of paths.*more paths"):
            ca.greeks(MODEL, ca.Digital(strike, 1.0), method=method, paths=50_000, seed=1)

    def test_the_default_method_has_no_trouble_so_far_out(self):
        option = ca.Digital(330, 1.0)
        g = ca.greeks(MODEL, option, paths=1024, seed=1)
        assert g.delta.value == pytest.approx(quadrature(MODEL, option)["delta"].value, rel=1e-4)

    def test_heston_with_a_variance_often_at_zero_is_right_or_warns(self):
        model = ca.Heston(100, 0.03, 0.04, 0.5, 0.04, vol_of_vol=1, correlation=-0.7)
        put, which = ca.European(100, 1.0, "put"), ("vega", "theta")
        known = quadrature(model, put, size=2**14, rtol=0.01, reach=12)
        runs = [run_quietly(model, put, which=which, paths=2**12, seed=s) for s in range(16)]
        silent = [g for g in runs if not g.warnings]
        far_off = [g for g in silent if max(score(g[name], known[name]) for name in which) > 3]
        assert len(silent) >= 12
        assert len(far_off) <= 1

    def test_one_cev_step_ignores_the_elasticity(self):
        with pytest.warns(ca.AccuracyWarning, match="steps_per_year"):
            ca.greeks(
                ca.CEV(100, 0.05, 0.3, 0.5), ca.European(100, 1.0), method="cov", paths=4096, seed=1
            )

    def test_a_list_names_the_trade(self):
        trades = [ca.Digital(100, 1.0), ca.Digital(2000, 1.0)]
        with pytest.warns(ca.AccuracyWarning, match="^trade 1: "):
            table = ca.greeks(MODEL, trades, method="lr", paths=4096, seed=1)
        assert [bool(row.warnings) for row in table] == [False, True]
