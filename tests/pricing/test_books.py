"""Trades on any of a model's assets, books by name, and sums with the right errors."""

import json
import math
import pickle
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from coarea import _core
from coarea._estimate import Term, weighted_sum
from oracles.agreement import run_quietly

SPOTS = dict(zip("ABCDEF", [50, 120, 30, 80, 200, 15], strict=True))
VOLS = dict(zip(SPOTS, [0.25, 0.2, 0.3, 0.22, 0.28, 0.35], strict=True))
TERMS = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
RUN = {"paths": 8192, "seed": 1, "threads": 1}


def market(labels, rate=0.0):
    spots, vols = ({x: given[x] for x in labels} for given in (SPOTS, VOLS))
    return ca.MultiAssetBlackScholes(spots, rate, vols, 0.5)


SIX = market(SPOTS)


def assert_close(left, right, largest_error):
    error = np.hypot(left.stderr, right.stderr)
    assert np.all(np.abs(left.value - right.value) <= 4 * error + 1e-9)
    assert np.all(error <= largest_error)


class TestAssets:
    @pytest.mark.parametrize(
        "contract",
        [
            ca.European(120, 1.0, "put"),
            ca.Digital(120, 1.0, pays="asset"),
            ca.Asian(120, 1.0, 4),
            ca.AsianDigital(120, 1.0, 4),
            ca.Barrier(120, 100, 1.0, 4, "down-and-out", rebate=2),
            ca.DoubleBarrier(120, 80, 170, 1.0, "continuous"),
            ca.Touch(140, 1.0, 4, paid="hit"),
            ca.RangeAccrual(100, 130, 1.0, 4),
            ca.Cliquet(1.0, 4, local_floor=0.0, local_cap=0.05),
            ca.TargetRedemption(100, 50, 1.0, 4),
            ca.Share(),
        ],
        ids=lambda contract: type(contract).__name__,
    )
    def test_a_named_contract_reads_the_asset_that_it_names(self, contract):
        options = RUN | {"which": ["price", "delta"]}
        alone = run_quietly(ca.BlackScholes(120, 0.0, 0.2), contract, **options)
        among = run_quietly(market("ABC"), replace(contract, asset="B"), **options)
        assert_close(among.price, alone.price, 0.02 * alone.price.value)
        assert_close(among.delta["B"], alone.delta, 0.05 * abs(alone.delta.value) + 1e-3)
        assert among.delta.value[[0, 2]].tolist() == [0, 0]

    def test_a_put_on_the_second_asset_has_blacks_price(self):
        put = ca.greeks(market("AB"), ca.European(120, 1, "put", asset="B"), seed=1)
        assert put.price.value == pytest.approx(9.559, abs=5e-4)

    @pytest.mark.parametrize(
        "trade",
        [
            ca.European(120, 1, "put"),
            ca.pay(ca.price(1), 1),
            ca.Share("B") + ca.pay(1, 1, ca.stays_between(40, 60, 0, 1)),
        ],
    )
    def test_a_trade_that_names_no_asset_warns_only_among_labelled_ones(self, trade):
        with pytest.warns(ca.AccuracyWarning, match="names no asset, so it reads 'A'"):
            ca.greeks(market("AB"), pickle.loads(pickle.dumps(trade)), which="price", **RUN)
        assert (
            ca.greeks(replace(market("AB"), assets=None), ca.European(50, 1), **RUN).warnings == ()
        )

    def test_a_note_on_two_of_six_assets_is_the_note_in_a_model_of_those(self):
        note = ca.Autocallable({"E": 200, "C": 30}, 1.0, 4, knock_in_monitoring=12, **TERMS)
        among, alone = (ca.greeks(x, note, **RUN) for x in (SIX, market("CE")))
        assert_close(among.price, alone.price, 0.2)
        assert_close(among.delta[["C", "E"]], alone.delta, 0.02)
        assert not among.delta[["A", "B", "D", "F"]].value.any()
        by_position = replace(note, assets=[4, 2])
        assert ca.greeks(replace(SIX, assets=None), by_position, **RUN).price == among.price

    def test_labels_for_some_assets_of_a_model_without_any_warn(self):
        note = ca.Autocallable({"C": 30}, 1.0, 1, **TERMS)
        with pytest.warns(
            ca.AccuracyWarning, match=r"no labels, so \['C'\] are taken for the first"
        ):
            ca.greeks(replace(SIX, assets=None), note, which="price", **RUN)

    def test_a_share_is_its_spot_with_a_delta_of_one(self):
        model = ca.MultiAssetBlackScholes(SPOTS, 0.05, VOLS, 0.5, dividend=0.03)
        fixed = {"today": "2026-04-14", "fixings": {"2026-04-14": {"B": 1.0}}}
        g = ca.greeks(model, -2 * ca.Share(asset="B"), **fixed)
        assert (g.price.value, g.delta.value.tolist()) == (-240, [0, -2, 0, 0, 0, 0])
        assert not any(np.any(g[x].value) for x in ("gamma", "vega", "rho", "theta"))
        assert not any(np.any(g[x].stderr) for x in g)


class TestNames:
    TRADES = {"note 1": ca.Asian(120, 1.0, 4, asset="B"), "hedge": -0.4 * ca.Share(asset="B")}  # noqa: RUF012

    @pytest.mark.parametrize("kind", [dict, pd.Series])
    def test_rows_frames_and_dicts_carry_them(self, kind):
        book = ca.greeks(SIX, kind(self.TRADES), today="2026-04-14", **RUN)
        assert book["hedge"] is book[1]
        assert book["hedge"].price.value == book.price["hedge"].value == -48
        assert book.delta["hedge", "B"] == book.delta[:, "B"][1] == book["hedge"].delta["B"]
        assert book.total.price.value == book["note 1"].price.value - 48
        assert list(book.to_frame().index) == list(book.to_frame("price").index) == [*self.TRADES]
        plain = json.loads(json.dumps(book.to_dict()))["hedge"]
        assert (plain["version"], plain["today"]) == (ca.__version__, "2026-04-14")
        assert str(book).splitlines()[2].startswith("hedge")
        assert pickle.loads(pickle.dumps(book)).total == book.total
        for wrong in (lambda: book["note 2"], lambda: book.delta["B"]):
            with pytest.raises(KeyError, match=r"trades.*'note 1', 'hedge'"):
                wrong()

    def test_a_name_may_be_a_greeks_or_a_number(self):
        book = ca.greeks(SIX, {"delta": ca.Share("A"), 4711: ca.Share("B")})
        assert (book["delta"].price.value, book[4711].price.value) == (50, 120)
        assert book.delta.value.shape == (2, 6)

    def test_a_warning_names_its_trade(self):
        with pytest.warns(ca.AccuracyWarning, match="trade 'vague': the trade names no asset"):
            ca.greeks(SIX, {"clear": ca.Share("B"), "vague": ca.Share()})

    def test_every_bad_trade_is_named_before_any_runs(self):
        book = {f"call {i}": ca.Asian(120, 1.0, 50, asset="B") for i in range(30)}
        book["call 17"] = ca.Asian(120, 1.0, ["2026-01-05", 1.0], asset="B")
        endless = {"today": "2026-04-14", "paths": 1e10}
        with pytest.raises(ValueError, match=r"^trade 'call 17': fixings .* 'B' at 2026-01-05"):
            ca.greeks(SIX, book, **endless)
        book |= {"call 3": ca.Share("X"), "call 29": None}
        every = r"3 of the 30 .*\n.*'call 3'.*'X'\n.*'call 17'.*\n.*'call 29'.*None$"
        with pytest.raises(ValueError, match=every):
            ca.greeks(SIX, book, **endless)


class TestTotals:
    def test_assets_are_matched_by_label(self):
        which = ["delta", "gamma", "vega_buckets", "correlation"]
        forward, call = ca.pay(ca.price(1, "B"), 1), ca.European(120, 1, asset="B")
        table = ca.GreeksTable([ca.greeks(market(x), forward, seed=1) for x in ("AB", "BC")])
        assert table.total.assets == ("A", "B", "C")
        assert table.total.delta.value == pytest.approx([0, 2, 0], abs=1e-3)
        assert table.delta.value == pytest.approx(np.array([[0, 1, 0]] * 2), abs=1e-3)
        rows = [ca.greeks(market(x), call, which=which, seed=1) for x in ("AB", "BC", "BA")]
        total = ca.GreeksTable(rows).total
        gamma = math.exp(-0.005) / math.sqrt(2 * math.pi) / 24
        assert total.gamma.value == pytest.approx(np.diag([0, 3 * gamma, 0]), abs=1e-4)
        assert total.vega_buckets.value.ravel() == pytest.approx([0, 3 * gamma * 2880, 0], abs=0.1)

    def test_buckets_are_matched_by_label(self):
        def row(pillars, at):
            model = ca.BlackScholes(100, ca.Curve.from_zero_rates(pillars, [0, 0]), 0.2)
            return ca.greeks(model, ca.pay(1, at), which="rho_buckets")

        frame = ca.GreeksTable([row([2, 3], 2), row([1, 2], 2), row([1, 2], 1)]).total.to_frame(
            "rho_buckets"
        )
        assert frame["value"].to_dict() == pytest.approx({1: -1, 2: -4, 3: 0})

    def test_assets_without_labels_cannot_be_matched_in_silence(self):
        labelled = ca.greeks(market("AB"), ca.Share("B"))
        with pytest.warns(ca.AccuracyWarning, match="taken for .*'A', 'B'.*, in order"):
            _ = ca.GreeksTable(
                [labelled, ca.greeks(replace(market("AB"), assets=None), ca.Share(1))]
            ).total
        with pytest.raises(ValueError, match="rows must label their assets"):
            _ = ca.GreeksTable([labelled, ca.greeks(ca.BlackScholes(1, 0, 0.2), ca.Share())]).total


class TestErrorsOfSums:
    def test_an_estimate_scales(self):
        model, option = ca.BlackScholes(100, 0.0, 0.2), ca.AsianDigital(100, 1.0, 4)
        delta = ca.greeks(model, option, method="cov", **RUN).delta
        for scaled in (-4 * delta, np.float64(-4) * delta, -delta / 0.25):
            assert (scaled.value, scaled.stderr) == (-4 * delta.value, 4 * delta.stderr)
            assert scaled.boundary.value == -4 * delta.boundary.value
        with pytest.raises(TypeError, match="factor must be a real number"):
            delta * delta

    def test_an_estimate_is_one_cell_of_a_frame(self):
        frame = pd.DataFrame({0: [ca.Estimate(1.0, 0.1)] * 2})
        frame.loc[0, 0] = ca.Estimate(2.0, 0.1)
        assert frame[0].map(float).tolist() == [2, 1]

    def test_a_sum_of_buckets_has_the_error_that_it_shows_over_seeds(self):
        vol = ca.VolCurve.from_implied([0.25, 0.5, 0.75, 1.0], [0.2] * 4)
        model = ca.MultiAssetBlackScholes({"A": 100, "B": 100}, 0.0, vol, 0.5)
        path = [ca.price(t, asset) for t in vol.times for asset in "AB"]
        trade = ca.pay(1, 1.0, ca.minimum(path) > 85)
        options = RUN | {"which": "vega_buckets", "method": "sampled", "sampler": "random"}
        runs = [run_quietly(model, trade, **options | {"seed": i}).vega_buckets for i in range(60)]
        for levels in (["asset"], ["expiry"], []):
            sums = [buckets.sum_by(*levels) for buckets in runs]
            scatter = np.std([x.value for x in sums], axis=0, ddof=1)
            assert np.mean([x.stderr for x in sums], axis=0) == pytest.approx(scatter, rel=0.3)
        assert runs[0].sum_by("expiry").value == pytest.approx(runs[0].value.sum(axis=0))
        assert runs[0]["B"].sum_by().stderr == pytest.approx(runs[0].sum_by("asset")["B"].stderr)
        with pytest.raises(ValueError, match="level must be one of 'asset', 'expiry'"):
            runs[0].sum_by("strike")

    @settings(max_examples=10)
    @given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0, 1)), min_size=1, max_size=4))
    def test_numerical_errors_add_in_full_beside_sampling_errors_that_cancel(self, parts):
        sampled = ca.greeks(SIX, ca.Asian(50, 1.0, 4, asset="A"), which="price", **RUN).price
        terms = [Term(sampled, 1.0), Term(sampled, -1.0)]
        for weight, error in parts:
            split = np.array([error]), {(1, True): np.zeros((1, 32))}
            terms.append(Term(ca.Estimate(1.0, error, _split=split), weight))
        total = weighted_sum(terms)
        assert total.stderr == pytest.approx(sum(abs(w) * error for w, error in parts), abs=1e-12)
        assert weighted_sum([Term(total), Term(-total)]).stderr == pytest.approx(2 * total.stderr)
        assert total.interval()[1] >= total.value + 1.95 * total.stderr - 1e-12


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_book_fits_each_smile_once(zone):
    smile = ca.VolSurface("2026-12-18", [90, 100, 110], [0.22, 0.2, 0.19])
    model = ca.MultiAssetLocalVolatility({"A": 100, "B": 100}, 0.0, smile, 0.5)
    expiries = pd.date_range("2026-12-14", periods=6, tz=zone)
    book = [ca.European(100, expiry, asset="AB"[i % 2]) for i, expiry in enumerate(expiries)]
    with mock.patch.object(_core.models, "Fit", wraps=_core.models.Fit) as fit:
        for _ in range(2):
            run_quietly(model, book, which="price", today="2026-04-14", paths=256)
    assert fit.call_count == 2
