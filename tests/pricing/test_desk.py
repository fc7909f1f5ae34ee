"""A book's scenarios, and its profit explained."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.special import ndtr

import coarea as ca

MONDAY, TUESDAY = "2026-04-13", "2026-04-14"
DAY = 1 / 365
ONE = ca.BlackScholes(100, 0.03, 0.25)
PAIR = ca.MultiAssetBlackScholes({"A": 100, "B": 50}, 0.03, {"A": 0.25, "B": 0.3}, 0.5)
TERMS = ("delta", "gamma", "theta", "vega", "rho", "dividend", "correlation")
RUN = {"paths": 8192, "seed": 1, "threads": 1}


def black(spot, strike, years, vol, rate=0.03):
    deviation = vol * np.sqrt(years)
    d = (np.log(spot / strike) + rate * years) / deviation + deviation / 2
    return spot * ndtr(d) - strike * math.exp(-rate * years) * ndtr(d - deviation)


def geometric_asian(spot, vol, dates):
    """A call at 100 that pays on the last date."""
    variance = vol**2 * np.minimum.outer(dates, dates).mean()
    forward = spot * np.exp((0.03 - vol**2 / 2) * np.mean(dates) + variance / 2)
    return math.exp(-0.03 * dates[-1]) * black(forward, 100, 1, np.sqrt(variance), rate=0)


def smile(rise=0.0, expiries=("2026-10-16", "2027-04-16")):
    strikes = np.array([70, 85, 100, 115, 130] * 2)
    return ca.VolSurface(np.repeat(expiries, 5), strikes, 0.25 - 0.1 * np.log(strikes / 100) + rise)


def assert_explained(x, share):
    assert x["actual"].value == pytest.approx(
        sum(x[term].value for term in (*TERMS, "unexplained"))
    )
    assert abs(x["unexplained"].value) + 2 * x["unexplained"].stderr <= share * abs(
        x["actual"].value
    )


class TestScenarios:
    def test_a_hedged_call_changes_as_blacks_formula_says(self):
        book = {"call": ca.European(100, 1.0, asset="A"), "hedge": -0.4 * ca.Share("B")}
        x = ca.scenarios(PAIR, book, spot=[-0.1, 0, 0.1], vol=[0, 0.05], seed=1)
        spot, vol = np.array([[-0.1], [0], [0.1]]), np.array([0, 0.05])
        call = black(100 * (1 + spot), 100, 1, 0.25 + vol) - black(100, 100, 1, 0.25)
        assert np.all(np.abs(x.change.value - (call - 20 * spot)) <= 4 * x.change.stderr + 1e-6)
        assert x.change.stderr.max() < 0.01
        assert x.change[1, 0] == ca.Estimate(0.0, 0.0)
        assert x.to_frame().loc[0.1, 0.05] == x.change.value[2, 1]
        assert x.by_trade["hedge"].value[:, 0] == pytest.approx([2, 0, -2])
        assert str(pickle.loads(pickle.dumps(x))) == str(x)

    def test_quotes_stay_at_their_strikes(self):
        model, call = ca.LocalVolatility(100, 0.03, smile()), ca.European(115, "2027-04-16")
        x = ca.scenarios(model, call, spot=-0.1, vol=0.05, today=MONDAY, seed=1)
        vol, years = 0.25 - 0.1 * math.log(1.15), 368 / 365
        expected = black(90, 115, years, vol + 0.05) - black(100, 115, years, vol)
        assert x.change.value.item() == pytest.approx(expected, abs=0.02)

    def test_the_intervals_cover_and_are_those_of_the_difference(self):
        dates = np.array([0.25, 0.5, 0.75, 1.0])
        asian = ca.Asian(100, 1.0, dates, averaging="geometric")
        spot, vol = np.array([[-0.02], [0.02]]), np.array([0, 0.01])
        truth = geometric_asian(100 * (1 + spot), 0.25 + vol, dates) - geometric_asian(
            100, 0.25, dates
        )
        options = RUN | {"method": "lr", "sampler": "random"}
        runs = [ca.scenarios(ONE, asian, spot, vol, **options | {"seed": i}) for i in range(200)]
        ends = np.array([x.change.interval() for x in runs])
        assert 0.92 <= np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) <= 0.98
        assert runs[0].change.stderr.max() < runs[0].price.stderr / 5

    def test_todays_fixing_stays_put_as_it_does_for_delta(self):
        gain = ca.pay(ca.price(1.0) - ca.price(0.0), 1.0)
        assert ca.scenarios(ONE, gain, 0.1, seed=1).change.value.item() == pytest.approx(
            10, abs=0.01
        )

    @pytest.mark.parametrize(
        "model",
        [
            ca.Heston(100, 0.0, 0.04, 1.5, 0.04, 0.3, -0.5),
            ca.CEV(100, 0.0, 0.2, 0.5),
            ca.Merton(100, 0.0, 0.2, 1, -0.1, 0.1),
        ],
        ids=lambda model: type(model).__name__,
    )
    def test_small_moves_are_delta_and_vega_in_any_model(self, model):
        put = ca.European(100, 0.5, "put")
        g = ca.greeks(model, put, which=["delta", "vega"], **RUN)
        x = ca.scenarios(model, put, spot=[0, 1e-3], vol=[0, 1e-3], **RUN).change
        assert (x.value[1, 0] * 10, x.value[0, 1] * 1e3) == pytest.approx(
            (g.delta.value, g.vega.value), rel=0.03
        )

    def test_a_tolerance_is_for_the_change(self):
        options = {"spot": 0.01, "method": "lr", "sampler": "random", "seed": 1}
        x = ca.scenarios(ONE, ca.Asian(100, 1.0, 4), rtol=0.005, **options)
        assert x.paths > 8192
        assert x.change.stderr <= 0.005 * x.change.value
        assert ca.scenarios(ONE, ca.Asian(100, 1.0, 4), paths=x.paths, **options) == x
        with pytest.warns(ca.AccuracyWarning, match="not met at the cap of 8,192 paths"):
            ca.scenarios(ONE, ca.Asian(100, 1.0, 4), rtol=0.005, paths=8192, **options)

    @pytest.mark.parametrize(
        ("moves", "message"),
        [
            ({"spot": [-10, 10]}, "spot must be above -1"),
            ({"spot": []}, "spot must be one or more"),
            ({"vol": [0, math.nan]}, "vol must be one or more distinct, finite"),
            ({"vol": -0.3}, "with spot 0 and vol -30%: vol must be"),
            ({"spot": range(101)}, "spot must have at most 100"),
            ({"rtol": -1}, "rtol must be"),
        ],
    )
    def test_refusals(self, moves, message):
        with pytest.raises(ValueError, match=message):
            ca.scenarios(ONE, ca.Share(), **moves)


class TestExplain:
    def test_a_calls_terms_are_blacks(self):
        after = ca.BlackScholes(98, 0.031, 0.26)
        x = ca.explain(ca.European(100, "2027-04-13"), ONE, after, today=(MONDAY, TUESDAY), seed=1)
        d = 0.03 / 0.25 + 0.125
        density, bond = (
            math.exp(-d * d / 2) / math.sqrt(2 * math.pi),
            100 * math.exp(-0.03) * ndtr(d - 0.25),
        )
        later_vega = (
            np.diff(black(98, 100, 1 - DAY, np.array([0.2599, 0.2601]), 0.031)).item() / 2e-4
        )
        expected = {
            "actual": black(98, 100, 1 - DAY, 0.26, 0.031) - black(100, 100, 1, 0.25),
            "delta": -2 * ndtr(d),
            "gamma": 2 * density / 25,
            "theta": -(12.5 * density + 0.03 * bond) * DAY,
            "vega": (density + later_vega / 100) / 2,
            "rho": 0.001 * bond,
            "dividend": 0,
            "correlation": 0,
        }
        assert {term: x[term].value for term in expected} == pytest.approx(expected, rel=2e-3)

    def test_a_book_under_smiles(self):
        def market(fall, rise):
            return ca.MultiAssetLocalVolatility(
                {"A": 100 * fall, "B": 95 * fall}, 0.03, smile(rise), 0.5
            )

        dates = ["2026-07-16", "2026-10-16", "2027-01-18", "2027-04-16"]
        terms = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.8, "knock_in": 0.7}
        book = {
            "note": ca.Autocallable({"A": 100, "B": 100}, dates[-1], dates, **terms),
            "put": -0.5 * ca.European(85, dates[1], "put", asset="B"),
        }
        x = ca.explain(book, market(1, 0), market(0.98, 0.01), today=(MONDAY, TUESDAY), seed=1)
        assert_explained(x, 0.02)
        frame = x.to_frame()
        assert (list(frame.index), list(frame)) == ([*book], ["actual", *TERMS, "unexplained"])
        assert frame.sum().to_dict() == pytest.approx({term: x[term].value for term in x})

    @pytest.mark.parametrize("lag", [0, 1, 3])
    @pytest.mark.parametrize("fixed", ["2026-04-10", "2026-04-13", "2026-04-14"])
    def test_days_that_hold_a_fixing_and_a_coupon(self, fixed, lag):
        """The coupon of 8 is in the value or has been paid, and is never a profit or a loss."""
        dates = [fixed, "2026-10-16", "2027-04-16"]
        terms = {"call_levels": 1.2, "coupon": 0.08, "coupon_level": 0.7, "knock_in": 0.7}
        note = ca.Autocallable(100, dates[-1], dates, payment_lag=lag * DAY, **terms)
        closes = {"2026-04-13": 99.0}
        days = {"today": ("2026-04-10", TUESDAY), "fixings": closes}
        x = ca.explain(note, ONE, replace(ONE, spot=98), **days, seed=1)
        assert -1 < x["actual"].value < -0.3
        assert_explained(x, 0.02)

    def test_a_rebate_at_a_hit_between_the_days_is_paid(self):
        touch = ca.Touch(105, "2026-10-16", ca.Continuous("2026-04-01"), paid="hit", cash=10)
        closes = {"2026-04-01": 100, "2026-04-13": 106}
        x = ca.explain(touch, ONE, ONE, today=("2026-04-10", TUESDAY), fixings=closes, **RUN)
        opening = ca.greeks(ONE, touch, which="price", today="2026-04-10", fixings=closes, **RUN)
        assert x["actual"].value == pytest.approx(10 - opening.price.value)

    def test_a_cash_dividend_is_no_move_of_the_market(self):
        before = replace(ONE, cash_dividends=[(TUESDAY, 3), ("2026-10-14", 3)])
        after = replace(before, spot=96, cash_dividends=[(TUESDAY, 3), ("2026-10-16", 3.1)])
        book = {"share": 2 * ca.Share(), "call": ca.European(100, "2027-04-16")}
        x = ca.explain(book, before, after, today=(MONDAY, TUESDAY), seed=1)
        assert x.to_frame().loc["share", ["actual", "delta"]].tolist() == pytest.approx([-2, -2])
        assert x["dividend"].value < -0.03
        assert abs(x["unexplained"].value) < 0.005

    def test_curves_and_correlations_go_by_bucket_and_assets_by_label(self):
        def market(order, rates, vols, correlation, dividend):
            pillars = ["2026-10-16", "2027-10-15"]
            spots = {x: {"A": 100, "B": 50}[x] for x in order}
            vol = {"A": ca.VolCurve.from_implied(pillars, vols), "B": 0.3}
            rate = ca.Curve.from_zero_rates(pillars, rates)
            return ca.MultiAssetBlackScholes(
                spots, rate, vol, correlation, {"A": 0.0, "B": dividend}
            )

        before = market("AB", [0.02, 0.04], [0.3, 0.25], 0.5, 0.01)
        after = market("BA", [0.022, 0.041], [0.297, 0.248], 0.51, 0.008)
        end = "2027-04-16"
        trade = ca.pay(ca.maximum([ca.price(end, "A") - 2 * ca.price(end, "B"), 5]) - 100, end)
        x = ca.explain(trade, before, after, today=(MONDAY, TUESDAY), seed=1)
        assert min(abs(x[term].value) for term in ("vega", "rho", "dividend", "correlation")) > 0.03
        assert abs(x["unexplained"].value) + 2 * x["unexplained"].stderr < 0.003

    @pytest.mark.parametrize(
        "trade",
        [
            ca.Asian(100, 0.5, 6),
            ca.Cliquet(0.5, 2, local_floor=0.0),
            ca.cancellable(ca.European(100, 0.5), [0.25], 25),
            ca.pay(1, 0.5, ca.stays_between(80, 130, 0, 0.5)),
        ],
    )
    def test_a_trade_in_years_grows_older(self, trade):
        x = ca.explain(trade, ONE, ONE, today=(MONDAY, TUESDAY), seed=1)
        assert_explained(x, 0.03)
        assert ca.explain(trade, ONE, ONE, today=(0, DAY), seed=1) == x

    def test_quotes_that_differ_between_the_days_are_compared_through_the_fits(self):
        before = ca.LocalVolatility(100, 0.03, smile())
        after = replace(before, vol=smile(0.01, ("2026-09-18", "2027-06-18")))
        x = ca.explain(
            ca.European(100, "2027-04-16"), before, after, today=(MONDAY, TUESDAY), **RUN
        )
        assert_explained(x, 0.03)

    def test_refusals_name_the_trade_or_the_argument(self):
        book = {"ok": ca.Share(), "paid": ca.pay(ca.price(MONDAY), MONDAY)}
        with pytest.raises(ValueError, match=r"^trade 'paid': fixings has no price .* 2026-04-13"):
            ca.explain(book, ONE, ONE, today=("2026-04-10", TUESDAY))
        with pytest.raises(ValueError, match="today must be in order"):
            ca.explain(book, ONE, ONE, today=(TUESDAY, MONDAY))
        with pytest.raises(ValueError, match=r"after must have the assets \['A', 'B'\]"):
            ca.explain(ca.Share("A"), PAIR, replace(PAIR, assets=["A", "C"]))
        with pytest.raises(TypeError, match="after must be a BlackScholes"):
            ca.explain(ca.Share(), ONE, PAIR)


class Stopping(ThreadPoolExecutor):
    """Sends its tasks through pickles, and is interrupted after so many."""

    def __init__(self, tasks):
        super().__init__(2)
        self.left = tasks

    def submit(self, *call):
        def interrupt():
            raise KeyboardInterrupt

        self.left -= 1
        return super().submit(
            *(pickle.loads(pickle.dumps(call)) if self.left >= 0 else [interrupt])
        )


def test_executors_progress_interrupts_and_plots(capsys):
    book = pd.Series({"asian": ca.Asian(100, 1.0, 4), "hedge": -0.5 * ca.Share()})

    def both(**options):
        yield lambda: ca.scenarios(ONE, book, [-0.1, 0.1], **RUN, **options)
        yield lambda: ca.explain(book, ONE, replace(ONE, spot=98), **RUN, **options)

    shocks, profit = (call() for call in both())
    with Stopping(100) as pool:
        assert [call() for call in both(executor=pool, progress=True)] == [shocks, profit]
    assert "6/6" in capsys.readouterr().err

    partials = []
    for i in range(2):
        with Stopping(4) as pool, pytest.raises(ca.Interrupted) as stopped:
            list(both(executor=pool))[i]()
        partials.append(stopped.value.partial)
    assert partials[0].change[0] == shocks.change[0]
    assert np.isnan(partials[0].change.value[1])
    assert partials[1].to_frame().equals(profit.to_frame().iloc[:1])

    assert (
        ca.plot.scenarios(shocks).images[0].get_array().tolist() == shocks.change.value.T.tolist()
    )
    bars = ca.plot.explain(profit).patches
    assert bars[-2].get_y() + bars[-2].get_height() == pytest.approx(bars[-1].get_height())
    assert bars[-1].get_height() == profit["actual"].value
    pyplot.close("all")
