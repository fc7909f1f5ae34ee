"""Ordinary input is read as it was meant: frames, labels, narrow floats, seeds and units."""

import json
import math
import pickle
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from oracles.agreement import run_quietly

NAMES = ["A", "B", "C"]
SPOT, VOL, YIELD = [100.0, 50.0, 20.0], [0.2, 0.3, 0.4], [0.0, 0.01, 0.02]
CORRELATION = np.array([[1, 0.6, 0.2], [0.6, 1, 0.4], [0.2, 0.4, 1]])
TERMS = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
ONE = ca.BlackScholes(100, 0.03, 0.2)
THREE = ca.MultiAssetBlackScholes(SPOT, 0.03, VOL, CORRELATION, YIELD)
LABELLED = replace(THREE, assets=NAMES)
NOTE = ca.Autocallable(SPOT, 1.0, 4, **TERMS)


def run(model, contract, **options):
    return run_quietly(model, contract, **{"paths": 256, "seed": 1, "threads": 1} | options)


def series(values, order=NAMES):
    return pd.Series(values, NAMES)[list(order)]


class TestLabels:
    @settings(max_examples=25)
    @given(st.lists(st.permutations(NAMES), min_size=5, max_size=5))
    def test_the_order_of_labelled_input_does_not_matter(self, orders):
        vol, dividend, down, across, reference = orders
        correlation = pd.DataFrame(CORRELATION, NAMES, NAMES).loc[down, across]
        model = ca.MultiAssetBlackScholes(
            series(SPOT), 0.03, series(VOL, vol), correlation, series(YIELD, dividend).to_dict()
        )
        assert model == LABELLED
        note = replace(NOTE, reference=series(SPOT, reference))
        assert run(model, 2 * note).estimates == run(THREE, 2 * NOTE).estimates

    def test_a_sorted_table_is_aligned_by_its_row_numbers(self):
        vol = pd.Series(VOL).sort_values(ascending=False)
        assert replace(THREE, spot=pd.Series(SPOT), vol=vol) == THREE

    def test_row_numbers_beside_labels_are_positions(self):
        correlation = pd.DataFrame(CORRELATION)
        assert (
            replace(THREE, spot=pd.Series(SPOT), vol=series(VOL), correlation=correlation)
            == LABELLED
        )

    def test_a_matrix_with_labels_on_its_columns_alone(self):
        backwards = pd.DataFrame(CORRELATION[::-1, ::-1], columns=NAMES[::-1])
        assert replace(LABELLED, correlation=backwards) == LABELLED

    @pytest.mark.parametrize(
        ("call", "message"),
        [
            (lambda: replace(LABELLED, vol={"A": 0.2, "B": 0.2, "D": 0.2}), "vol.*lacks 'C'.*'D'"),
            (lambda: replace(LABELLED, vol=pd.Series(VOL, list("AAB"))), "vol.*lacks 'C'"),
            (lambda: replace(THREE, assets=["A", "B"]), "spot.*'A', 'B'"),
            (lambda: replace(THREE, assets=["A", "A", "B"]), "assets must be distinct"),
            (lambda: run(LABELLED, replace(NOTE, assets=list("ABX"))), "reference.*lacks 'C'.*'X'"),
            (lambda: run(LABELLED, ca.pay(ca.price(1, "D"), 1)), "asset.*'A', 'B', 'C'.*got 'D'"),
            (lambda: run(THREE, ca.pay(ca.price(1, "A"), 1)), "asset.*model has none"),
        ],
    )
    def test_labels_that_do_not_match_are_refused_by_name(self, call, message):
        with pytest.raises(ValueError, match=message):
            call()

    def test_a_label_names_an_asset_in_payoffs_and_ladders(self):
        by_label, by_position = (
            ca.pay(ca.price(1, x) - 20, 1, ca.price(1, x) > 20) for x in ("C", 2)
        )
        assert run(LABELLED, by_label).estimates == run(THREE, by_position).estimates
        ladders = [ca.ladder(LABELLED, by_label, [19], asset=x, seed=1) for x in ("C", 2)]
        assert ladders[0] == ladders[1]

    def test_tables_show_the_labels(self):
        g = pickle.loads(pickle.dumps(run(LABELLED, NOTE, which=["delta", "gamma"])))
        assert list(g.to_frame().index[:5]) == [
            *("delta[A]", "delta[B]", "delta[C]", "gamma[A,A]", "gamma[A,B]")
        ]
        assert "gamma[B,C]" in str(g)
        assert g.delta["B"] == g.delta[1]
        assert g.gamma["A", "C"].value == g.to_frame("gamma").loc["A", "C"] == g.gamma.value[0, 2]
        assert g.to_dict()["assets"] == NAMES
        assert "delta[C]_stderr" in run(LABELLED, [NOTE]).to_frame()


@pytest.mark.parametrize("shape", [(1, 3), (3, 1)])
@pytest.mark.parametrize("table", [pd.DataFrame, np.array])
def test_a_table_of_one_row_or_column_is_its_values(table, shape):
    def of(values):
        return table(np.reshape(values, shape))

    past, dates = [98, 99, 104], [0.25, 0.5, 1.0]
    assert ca.Asian(100, 1, of(dates), past=of(past)) == ca.Asian(100, 1, dates, past=past)
    assert replace(THREE, dividend=of(YIELD)) == THREE
    assert ca.ladder(ONE, ca.Digital(100, 1), of(past), seed=1).spots == tuple(past)


def test_the_last_row_of_a_history_is_a_labelled_spot():
    closes = pd.DataFrame([SPOT], pd.to_datetime(["2026-03-02"]), NAMES)
    assert replace(THREE, spot=closes, vol=series(VOL, "CBA")) == LABELLED


def test_a_wider_table_is_refused_as_a_vector():
    with pytest.raises(ValueError, match="past must have one row or one column"):
        ca.Asian(100, 1, 4, past=pd.DataFrame(np.ones((2, 2))))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_correlation_as_it_is_computed():
    returns = np.random.default_rng(1).multivariate_normal([0, 0, 0], CORRELATION, 500)
    exact = np.corrcoef(returns.T)
    expected = run(replace(THREE, correlation=exact), NOTE).price.value
    narrow = np.corrcoef(returns.T.astype(np.float32), dtype=np.float32)
    for correlation in (pd.DataFrame(returns, columns=NAMES).corr(), np.matrix(exact), narrow):
        price = run(replace(THREE, correlation=correlation), NOTE).price.value
        assert price == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("maturity", [0.1, 0.3, 0.7, 1 / 3, 2.2])
def test_float32_dates_that_end_at_maturity(maturity):
    dates = np.linspace(0, maturity, 5)[1:]
    expected = run(ONE, ca.Asian(100, maturity, dates)).price.value
    narrow = dates.astype(np.float32)
    average = ca.average(ca.prices(narrow))
    for contract in (
        ca.Asian(100, maturity, narrow),
        ca.Asian(100, np.float32(maturity), dates),
        ca.pay(average - 100, maturity, average >= 100),
    ):
        assert run(ONE, contract).price.value == pytest.approx(expected, rel=1e-5)


def test_float16_dates_that_end_at_maturity():
    assert ca.Asian(100, 0.7, np.float16([0.25, 0.7])) == ca.Asian(100, 0.7, [0.25, 0.7])


def test_decimals():
    assert ca.BlackScholes(Decimal(100), Decimal("0.03"), Decimal("0.2")) == ONE
    dates = pd.Series([Decimal("0.5"), Decimal(1)])
    assert ca.Asian(Decimal("99.5"), Decimal(1), dates) == ca.Asian(99.5, 1, [0.5, 1])
    assert run(ONE, ca.pay(Decimal(2) * ca.price(1), 1)) == run(ONE, ca.pay(2 * ca.price(1), 1))


def test_a_masked_entry_is_refused():
    with pytest.raises(ValueError, match="past must have no masked"):
        ca.Asian(100, 1, 4, past=np.ma.masked_array([98, 0], [False, True]))


def test_a_curve_may_begin_today():
    def price(rate, vol):
        return run(ca.BlackScholes(100, rate, vol), ca.Asian(100, 1.5, 3))

    factors, zeros, vols = ca.Curve.from_discount_factors, ca.Curve.from_zero_rates, ca.VolCurve
    assert price(factors([0, 1, 2], [1, 0.97, 0.93]), 0.2) == price(
        factors([1, 2], [0.97, 0.93]), 0.2
    )
    assert price(zeros([0, 1], [0.02, 0.03]), vols([0, 1], [0.3, 0.2])) == price(0.03, 0.2)
    with pytest.raises(ValueError, match="factors must be 1 at time 0"):
        factors([0, 1], [0.99, 0.97])


class TestSeeds:
    @pytest.mark.parametrize(
        "make",
        [
            lambda: np.random.SeedSequence(5).spawn(2)[1],
            lambda: np.random.PCG64(5),
            lambda: np.random.Philox(5),
            lambda: 2**127 + 5,
            lambda: [1, 2, 3],
        ],
    )
    def test_what_numpy_takes_gives_the_run_of_its_generator(self, make):
        g = run(ONE, NOTE_ON_ONE, seed=make())
        assert g == run(ONE, NOTE_ON_ONE, seed=np.random.default_rng(make()))
        assert g == run(ONE, NOTE_ON_ONE, seed=g.seed)

    def test_a_fresh_seed_survives_a_float(self):
        for _ in range(20):
            g = run(ONE, NOTE_ON_ONE, seed=None)
            stored = json.loads(json.dumps(g.to_dict()), parse_int=float)["seed"]
            assert run(ONE, NOTE_ON_ONE, seed=stored) == g

    @pytest.mark.parametrize("seed", [float(2**62 + 1), np.float32(2**30 + 1)])
    def test_a_seed_that_a_float_may_have_changed_warns(self, seed):
        with pytest.warns(ca.AccuracyWarning, match="seed.*float"):
            ca.greeks(ONE, ca.Digital(100, 1), seed=seed)

    @pytest.mark.parametrize("seed", ["1", [1, -2], [0.5], object()])
    def test_anything_else_is_refused(self, seed):
        with pytest.raises((TypeError, ValueError), match="seed must be"):
            run(ONE, NOTE_ON_ONE, seed=seed)


NOTE_ON_ONE = replace(NOTE, reference=100)


@pytest.mark.parametrize(
    ("model", "contract", "message"),
    [
        (THREE, NOTE_ON_ONE, "reference has 1 of the model's 3 assets"),
        (THREE, 3 * NOTE_ON_ONE + NOTE, "reference has 1"),
        (ONE, replace(NOTE_ON_ONE, call_levels=[math.inf, 100, 100, 100]), "call_levels 100"),
        (ONE, replace(NOTE_ON_ONE, coupon_level=70), "coupon_level 70.*write 0.7"),
        (ONE, replace(NOTE_ON_ONE, knock_in=60), "knock_in 60"),
        (ONE, replace(NOTE_ON_ONE, coupon=2), "coupon 2"),
        (replace(ONE, vol=8), NOTE_ON_ONE, "vol 8 is read as 800%"),
        (replace(ONE, vol=ca.VolCurve([1, 2], [8, 9])), NOTE_ON_ONE, "vol 9"),
        (replace(ONE, rate=3), NOTE_ON_ONE, "rate 3 is read as 300%"),
        (replace(ONE, rate=ca.Curve.from_zero_rates([1], [2.5])), NOTE_ON_ONE, "rate 2.5"),
        (replace(THREE, dividend=[0, 1.5, 0]), NOTE, "dividend 1.5"),
    ],
)
def test_a_likely_slip_of_unit_warns_at_the_callers_line(model, contract, message):
    with pytest.warns(ca.AccuracyWarning) as caught:
        g = ca.greeks(model, contract, which="price", paths=256, seed=1)
    assert caught.pop(ca.AccuracyWarning).filename == __file__
    assert pd.Series(g.warnings).str.contains(message).any()


def test_large_but_real_values_do_not_warn():
    model = ca.BlackScholes(100, 0.45, 1.6, ca.Curve.from_discount_factors([1], [1.01]))
    assert ca.greeks(model, ca.Digital(100, 0.5), seed=1).warnings == ()


def test_a_list_gives_its_models_warning_once():
    with pytest.warns(ca.AccuracyWarning, match="every trade: rate 3") as caught:
        ca.greeks(replace(ONE, rate=3), [ca.European(100, 0.1)] * 3, seed=1)
    assert len(caught) == 1
