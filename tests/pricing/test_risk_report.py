"""Risk by pillar and by pair under the models without a smile, its tables, and a list's total."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from oracles.agreement import run_quietly
from oracles.examples import CONTRACTS, CURVE, MODELS

PILLARS = [0.3, 0.8, 2.0]
RATE = ca.Curve.from_zero_rates(PILLARS, [0.02, 0.03, 0.04])
YIELD = ca.Curve.from_zero_rates([0.6, 1.5], [0.01, 0.02])
VOL = ca.VolCurve.from_implied(PILLARS, [0.3, 0.26, 0.24])
ONE = ca.BlackScholes(100, RATE, VOL, YIELD)
CORRELATION = np.array([[1, 0.6, 0.2], [0.6, 1, 0.4], [0.2, 0.4, 1]])
THREE = ca.MultiAssetBlackScholes(
    {"A": 100, "B": 50, "C": 20}, RATE, [VOL, 0.2, VOL], CORRELATION, [0.0, YIELD, 0.01]
)
NOTE = replace(CONTRACTS["Autocallable"], reference=(100, 50, 20))
REPORT = ["vega_buckets", "rho_buckets", "dividend_buckets", "correlation", "delta_sticky_strike"]


def run(model, contract, which, **options):
    return run_quietly(model, contract, which=which, **{"paths": 2**13, "seed": 1} | options)


def assert_near(estimate, truth, share):
    """Within 4 standard errors, which are at most a share of the largest entry."""
    largest = np.max(np.abs(truth))
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.stderr + 1e-6 * largest)
    assert np.all(estimate.stderr <= share * largest)


@pytest.mark.parametrize("contract", ["Asian", "Barrier", "Autocallable"])
@pytest.mark.parametrize("name", ["BlackScholes", "Merton", "VarianceGamma", "Heston"])
def test_buckets_add_to_their_parallel_greek(name, contract):
    model = replace(MODELS[name], rate=RATE)
    parallel = ["rho"] + ["vega"] * (name in ("BlackScholes", "Merton"))
    which = [*parallel, *(f"{x}_buckets" for x in parallel)]
    g = run(model, CONTRACTS[contract], which, paths=1024)
    for greek in parallel:
        assert g[f"{greek}_buckets"].value.sum() == pytest.approx(g[greek].value, rel=1e-9)


def test_without_a_smile_the_sticky_strike_delta_is_delta():
    g = run(THREE, NOTE, ["delta", "delta_sticky_strike"], paths=1024)
    assert g.delta_sticky_strike.value == pytest.approx(g.delta.value, rel=1e-9)


def black_scholes(model, maturity, digital):
    """A call struck at 105."""
    rate, carry = (
        np.interp(maturity, curve.times, np.multiply(curve.times, curve.values))
        for curve in (model.rate, model.dividend)
    )
    variance = np.interp(maturity, PILLARS, np.square(model.vol.vols) * PILLARS)
    d = (np.log(100 / 105) + rate - carry - variance / 2) / variance**0.5
    cash = np.exp(-rate) * stats.norm.cdf(d)
    return (
        cash if digital else 100 * np.exp(-carry) * stats.norm.cdf(d + variance**0.5) - 105 * cash
    )


@pytest.mark.parametrize("maturity", [0.8, 1.2])
@pytest.mark.parametrize("digital", [False, True])
def test_buckets_against_the_closed_form(maturity, digital):
    option = ca.Digital(105, maturity) if digital else ca.European(105, maturity)
    g = run(ONE, option, REPORT[:3])
    for greek, name in zip(REPORT, ("vol", "rate", "dividend"), strict=False):
        curve = getattr(ONE, name)
        field = "vols" if name == "vol" else "values"

        def bumped(shift, curve=curve, field=field, name=name):
            moved = replace(curve, **{field: getattr(curve, field) + shift})
            return black_scholes(replace(ONE, **{name: moved}), maturity, digital)

        truth = [(bumped(step) - bumped(-step)) / 2e-6 for step in 1e-6 * np.eye(len(curve.times))]
        assert_near(g[greek], truth, 1e-3)


@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.8])
def test_correlation_against_the_bivariate_normal_density(rho):
    model = ca.MultiAssetBlackScholes([100, 50], 0.03, [0.3, 0.2], rho)
    both = ca.pay(1, 1.5, (ca.price(1.5, 0) >= 95) & (ca.price(1.5, 1) >= 52))
    vol = np.array(model.vol)
    d = (np.log([100 / 95, 50 / 52]) + (0.03 - vol**2 / 2) * 1.5) / (vol * 1.5**0.5)
    slope = np.exp(-0.045) * stats.multivariate_normal.pdf(d, cov=[[1, rho], [rho, 1]])
    assert_near(run(model, both, "correlation").correlation, slope * (1 - np.eye(2)), 0.01)


@pytest.fixture(scope="module")
def report():
    return run(THREE, NOTE, ["vega", *REPORT], paths=2**16)


@pytest.mark.parametrize("pair", [(0, 1), (0, 2), (1, 2)])
def test_a_notes_correlation_against_differences_of_prices(report, pair):
    shift = np.zeros((3, 3))
    shift[pair] = shift[pair[::-1]] = 0.08
    up, down = (
        run(replace(THREE, correlation=CORRELATION + move), NOTE, "price", paths=2**17).price
        for move in (shift, -shift)
    )
    noise = np.hypot(np.hypot(up.stderr, down.stderr) / 0.16, report.correlation[pair].stderr)
    assert report.correlation[pair].value == pytest.approx(
        (up.value - down.value) / 0.16, abs=4 * noise
    )
    assert noise < 0.04 * report.correlation.value.max()


def test_intervals_cover_buckets_and_correlation():
    which = ["vega_buckets", "rho_buckets", "correlation"]
    model = replace(THREE, vol=VOL)
    runs = [run(model, NOTE, which, paths=2048, seed=seed, method="sampled") for seed in range(150)]
    for name in which:
        truth = np.mean([g[name].value for g in runs], axis=0)
        low, high = np.swapaxes([g[name].interval() for g in runs], 0, 1)
        assert 0.92 <= ((low <= truth) & (truth <= high))[:, truth != 0].mean() <= 0.98, name


def test_a_greek_that_a_model_lacks_is_refused_by_name():
    with pytest.raises(ValueError, match="correlation"):
        run(ONE, CONTRACTS["Asian"], "correlation")
    for greek in ("vega_buckets", "delta_sticky_strike"):
        with pytest.raises(ValueError, match=greek):
            run(MODELS["Heston"], CONTRACTS["Asian"], greek)


def test_a_tolerance_is_relative_to_the_largest_bucket():
    g = ca.greeks(ONE, ca.Barrier(100, 125, 0.801, 8), which="vega_buckets", rtol=0.01, seed=1)
    assert g.vega_buckets.stderr.max() <= 0.01 * np.abs(g.vega_buckets.value).max()
    assert g.paths < 2**20


class TestShapesAndTables:
    def test_each_asset_has_its_own_buckets(self, report):
        buckets = report.vega_buckets
        assert [buckets[asset].value.shape for asset in "ABC"] == [(3,), (1,), (3,)]
        assert [row.sum() for row in buckets.value] == pytest.approx(report.vega.value)
        assert (
            buckets[2, 1]
            == buckets["C"][1]
            == ca.Estimate(buckets.value[2][1], buckets.stderr[2][1])
        )
        assert np.all(buckets.interval()[0][0] == buckets[0].interval()[0])
        assert report.delta_sticky_strike.value.shape == report.rho_buckets.value.shape == (3,)

    def test_equal_counts_make_a_matrix(self):
        assert run(replace(THREE, vol=VOL), NOTE, "vega_buckets").vega_buckets.value.shape == (3, 3)

    def test_frames_are_labelled(self, report):
        rho = report.to_frame("rho_buckets")
        assert (rho.index.name, list(rho.index)) == ("pillar", PILLARS)
        assert list(rho["stderr"]) == list(report.rho_buckets.stderr)
        assert (
            report.to_frame("vega_buckets").loc[("C", 0.8), "value"]
            == report.vega_buckets[2, 1].value
        )
        assert list(report.dividend_buckets["B"].to_frame().index) == [
            ("yield", 0.6),
            ("yield", 1.5),
        ]
        errors = report.to_frame("correlation", stderr=True)
        assert list(errors.index) == list(errors.columns) == ["A", "B", "C"]
        assert np.array_equal(errors, report.correlation.stderr)
        assert [x for x in report.to_frame().index if x.startswith("corr")] == [
            *("correlation[A,B]", "correlation[A,C]", "correlation[B,C]")
        ]

    def test_dated_quotes_and_cash_dividends_keep_their_labels_and_order(self):
        expiries = ["2026-12-18", "2026-01-16", "2026-06-19", "2026-12-18"]
        surface = ca.VolSurface(expiries, [110, 100, 100, 90], [0.19, 0.3, 0.21, 0.22])
        cash = [("2026-09-01", 1.0), ("2026-02-02", 1.0)]
        model = ca.LocalVolatility(100, 0.02, surface, cash_dividends=cash)
        which = ["vega_buckets", "dividend_buckets"]
        g = run(model, ca.European(90, "2026-12-18"), which, today="2026-03-02")
        assert np.argmax(g.vega_buckets.value) == 3
        assert g.vega_buckets.value[1] == 0
        grid = g.to_frame("vega_buckets")
        assert list(grid.index.strftime("%F")) == sorted(set(expiries))
        assert grid.loc[grid.index[-1], 90] == g.vega_buckets.value[3]
        dividends = g.to_frame().loc[:, "value"]
        assert dividends["dividend_buckets[cash,2026-02-02]"] == 0
        assert -1 < dividends["dividend_buckets[cash,2026-09-01]"] < -0.5

    def test_json_and_pickles(self, report):
        plain = json.loads(json.dumps(report.to_dict()))["vega_buckets"]
        assert plain["value"] == [list(row) for row in report.vega_buckets.value]
        assert plain["labels"][3] == {"asset": "B", "expiry": "all"}
        stored = pickle.dumps(report)
        assert (pickle.loads(stored), str(pickle.loads(stored))) == (report, str(report))
        assert b"coarea._" not in stored

    def test_many_buckets_print_as_the_largest_and_the_rest(self):
        times = np.arange(1, 201) / 200
        model = replace(ONE, vol=ca.VolCurve.from_implied(times, 0.3 - times / 20))
        g = run(model, ca.Barrier(100, 130, 1, 20), ["vega", "vega_buckets"])
        lines = [line.rsplit(maxsplit=2) for line in str(g).splitlines()[2:-2]]
        largest = times[np.argsort(-np.abs(g.vega_buckets.value))[:5]]
        labels = [f"vega_buckets[{x:g}]" for x in largest] + ["vega_buckets[other 195]"]
        assert [line[0] for line in lines] == labels
        assert sum(float(line[1]) for line in lines) == pytest.approx(g.vega.value, rel=1e-5)
        assert "to_frame('vega_buckets')" in str(run(model, [ca.Digital(100, 1)], list(g)))

    def test_lists_and_ladders(self, report):
        options = {"which": list(report), "paths": 2**13, "seed": 1}
        book = run_quietly(THREE, [NOTE, -2 * NOTE], **options)
        assert book.vega_buckets[1]["C"] == book[1].vega_buckets[2]
        assert book.total.vega_buckets[0].value == pytest.approx(-book[0].vega_buckets[0].value)
        assert book.to_frame("correlation").loc[(1, "A"), "B"] == book[1].correlation[0, 1].value
        table = ca.ladder(ONE, ca.Digital(100, 1), [90, 110], which="rho_buckets", seed=1)
        assert (
            table.to_frame("rho_buckets").loc[(110, 0.8), "value"] == table[1].rho_buckets[1].value
        )
        assert not hasattr(table, "total")


class TestTotals:
    MODEL = ca.BlackScholes(100, CURVE, 0.3)
    LONG, SHORT = ca.Barrier(100, 130, 1, 6), -1 * ca.Barrier(102, 130, 1, 6)

    @pytest.mark.parametrize("sampler", ["random", "sobol"])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_the_error_is_the_scatter_over_seeds(self, sampler, sign):
        """Trades that move together or hedge: independent errors would be far off for both."""
        trades = [self.LONG, sign * self.SHORT, ca.Asian(100, 1, 3) * 0.01]
        totals = [
            run(self.MODEL, trades, "price", paths=2**14, sampler=sampler, seed=seed).total.price
            for seed in range(80)
        ]
        claimed = np.sqrt(np.mean([total.stderr**2 for total in totals]))
        assert claimed == pytest.approx(np.std([total.value for total in totals]), rel=0.25)

    def test_a_perfect_hedge_has_no_error(self):
        book = run(self.MODEL, [self.LONG, -1 * self.LONG], "delta", method="sampled")
        assert (book.total.delta.value, book.total.delta.stderr) == pytest.approx((0, 0), abs=1e-14)
        assert str(book).splitlines()[3].startswith("total")

    @pytest.mark.parametrize("paths", [500, 3000])
    def test_with_few_groups_the_errors_add(self, paths):
        book = run(self.MODEL, [self.LONG, self.SHORT], "price", paths=paths, sampler="random")
        assert book.total.price.stderr == pytest.approx(book.price.stderr.sum())

    def test_one_uncertain_row_keeps_its_own_error(self):
        book = run(self.MODEL, [self.LONG, ca.pay(5, 1)], "price", sampler="random")
        assert book.total.price.stderr == pytest.approx(book[0].price.stderr)

    def test_rows_of_other_seeds_are_independent(self):
        rows = (run(self.MODEL, self.LONG, "price", seed=x, method="sampled") for x in (1, 2))
        book = ca.GreeksTable(tuple(rows))
        assert book.total.price.stderr == pytest.approx(np.hypot(*book.price.stderr))
