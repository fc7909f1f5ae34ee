"""Labels are matched by label, and stay text."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import coarea as ca

TERMS = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}


def market(spots):
    return ca.MultiAssetBlackScholes(spots, 0.0, 0.2, 0.5)


def forward(model, asset, which=("price", "delta")):
    return ca.greeks(model, ca.pay(ca.price(1, asset), 1), which=which, seed=1)


class TestIntegerLabels:
    SMALL = market({1: 100, 2: 50, 5: 10})

    @pytest.mark.parametrize(("label", "spot"), [(1, 100), (2, 50), (np.int64(5), 10)])
    def test_an_integer_that_is_a_label_is_that_label(self, label, spot):
        g = forward(self.SMALL, label)
        assert g.price.value == pytest.approx(spot, rel=1e-3)
        assert g.delta[label].value == pytest.approx(1, rel=1e-3)
        assert [x.value for x in g.delta] == g.delta.value.tolist()
        assert ca.greeks(self.SMALL, ca.Share(asset=label)).price.value == spot

    def test_a_position_among_such_labels_warns(self):
        with pytest.warns(ca.AccuracyWarning, match="0 is not among the labels"):
            g = forward(self.SMALL, 0)
        with pytest.warns(ca.AccuracyWarning, match="0 is not among the labels"):
            assert g.delta[0] == g.delta[1]

    def test_tickers_and_positions_cannot_be_confused(self):
        model = market({6758: 100, 7203: 50})
        g = forward(model, 7203, ["gamma", "delta"])
        assert g == forward(model, 1, ["gamma", "delta"])
        assert (g.delta[7203], g.gamma[6758, 7203]) == (g.delta[1], g.gamma[0, 1])
        assert ca.ladder(model, ca.Share(7203), [60], asset=7203).price.value == [60]
        with pytest.raises(ValueError, match=r"asset .*\[6758, 7203\].* got 9984"):
            forward(model, 9984)

    def test_rows_of_fixings_without_labels_go_by_position(self):
        paid = ca.pay(ca.price(-0.5, 1), 0)
        for fixings in ({-0.5: [7, 8, 9]}, pd.DataFrame([[7, 8, 9]], [-0.5]), {-0.5: {2: 8, 1: 7}}):
            assert ca.greeks(self.SMALL, paid, fixings=fixings).price.value == 7


class TestSeriesArePairedByIndex:
    TABLE = pd.DataFrame({"t": [0.5, 1.0, 2.0], "k": [90.0, 100, 110], "x": [0.25, 0.21, 0.23]})

    @pytest.mark.parametrize(
        "make",
        [
            lambda q, x: ca.VolSurface(q.t, q.k, x),
            lambda q, x: ca.Curve.from_zero_rates(q.t, x),
            lambda q, x: ca.Curve.from_discount_factors(q.t, 1 - x),
            lambda q, x: ca.Curve(q.t, x, "zero_rates"),
            lambda q, x: ca.VolCurve.from_implied(q.t, x),
            lambda q, x: ca.VolCurve(q.t, x),
            lambda q, x: ca.Autocallable(100, 2.0, q.t, **TERMS | {"coupon": x}),
            lambda q, x: ca.Curve.from_zero_rates(list(q.t), x.rename(q.t)),
        ],
    )
    def test_sorting_one_changes_nothing(self, make):
        assert make(self.TABLE, self.TABLE.x.sort_values()) == make(self.TABLE, self.TABLE.x)

    def test_an_averages_weights(self):
        prices, weights = pd.Series({"A": ca.price(1, "A"), "B": 0.0}), pd.Series({"B": 3, "A": 1})
        assert repr(ca.average(prices, weights)) == repr(ca.average(list(prices), [1, 3]))

    def test_indexes_that_cannot_be_matched(self):
        repeated = self.TABLE.set_axis([0, 1, 0])
        with pytest.raises(ValueError, match="vols must be in the order of expiries"):
            ca.VolSurface(repeated.t, repeated.k, repeated.x.sort_values())
        with pytest.warns(ca.AccuracyWarning, match="paired by position"):
            ca.VolCurve(self.TABLE.t.set_axis([3, 4, 5]), self.TABLE.x.set_axis([4, 5, 6]))

    @pytest.mark.parametrize(
        "columns",
        [
            {"amount": [2.0], "time": [0.5]},
            {"Dividend": [2.0], "when paid": [0.5]},
            {"x": [2.0], "Ex-Date": [0.5]},
            {"pay_date": [0.6], "amount": [2.0], "ex_date": [0.5]},
            {0: [0.5], 1: [2.0]},
        ],
    )
    def test_a_frame_of_dividends_is_read_by_name(self, columns):
        model = ca.BlackScholes(100, 0.0, 0.2, cash_dividends=pd.DataFrame(columns))
        assert model.cash_dividends == ((0.5, 2.0),)


class TestLabelsStayText:
    LABELS = ("$SPX", "$BRK_B_", "two\nlines", "\x1b[2J", "time 1", "asset 1")
    MODEL = market(dict.fromkeys(LABELS, 100))

    def test_in_tables(self):
        which = ["delta", "vega_buckets"]
        book = ca.greeks(self.MODEL, {x: ca.Share(x) for x in self.LABELS}, which=which, seed=1)
        for result, lines in ((book[0], 14), (book, 9)):
            assert len(str(result).splitlines()) == lines
            assert "\x1b" not in str(result) + result._repr_html_()
        assert list(book.to_frame().index) == list(book.to_dict()) == list(self.LABELS)

    def test_in_plots(self):
        call = ca.European(100, 1.0, asset="$SPX")
        table = ca.ladder(self.MODEL, call, [90, 100], which=["gamma", "vega_buckets"], paths=8192)
        gamma = ca.plot.ladder(table, "gamma[$SPX,$BRK_B_]")
        gamma.figure.canvas.draw()
        assert gamma.get_ylabel() == r"gamma[\$SPX,\$BRK_B_]"
        assert ca.plot.vega_map(table[0], "two\nlines").get_title("left") == r"two\nlines"
        pyplot.close("all")

    @pytest.mark.parametrize("label", ["time 1", "asset 1", "\x1b[2J"])
    def test_in_messages(self, label):
        with pytest.raises(ValueError, match="fixings has no price") as missing:
            ca.greeks(self.MODEL, ca.pay(ca.price("2026-01-05", label), 1), today="2026-04-14")
        assert f"asset {label!r} at 2026-01-05" in str(missing.value)
        with pytest.raises(ValueError, match="asset must be") as unknown:
            ca.greeks(self.MODEL, ca.Share("X"), today="2026-04-14")
        assert str(list(self.LABELS)) in str(unknown.value)


def test_dates_in_frames_make_a_datetime_index():
    expiries = ["2026-06-19", "2026-12-18"]
    vol = ca.VolCurve.from_implied(expiries, [0.2, 0.2])
    call = ca.European(100, expiries[1], asset=0)
    options = {"which": "vega_buckets", "today": "2026-04-14", "seed": 1}
    g = ca.greeks(ca.BlackScholes(100, 0.0, vol), call, **options)
    assert isinstance(g.to_frame("vega_buckets").index, pd.DatetimeIndex)
    assert g.to_frame("vega_buckets").loc["2026-12-18", "value"] == g.vega_buckets.value[1]
    pair = ca.greeks(ca.MultiAssetBlackScholes({"A": 100, "B": 50}, 0.0, vol, 0.5), call, **options)
    assert pair.to_frame("vega_buckets").loc[("A", "2026-12-18"), "value"] > 30
    day, frame = dt.date(2026, 12, 18), g.to_frame("vega_buckets")
    assert frame.loc[day, "value"] == frame["value"][day] == g.vega_buckets.value[1]
    by_asset = pair.to_frame("vega_buckets")
    assert by_asset.loc[("A", day), "value"] == by_asset.loc["A"].loc[day, "value"] > 30
    assert type(pickle.loads(pickle.dumps(frame)).index) is pd.DatetimeIndex
