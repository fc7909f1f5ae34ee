"""A trade is written once, in dates, and valued on any day from a history."""

import datetime as dt
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import coarea as ca
from oracles.agreement import run_quietly

ISSUE = dt.date(2026, 1, 5)
RATE = 0.04
ONE = ca.BlackScholes(100, RATE, 0.3, 0.01)
TWO = ca.MultiAssetBlackScholes({"A": 100, "B": 95}, RATE, [0.3, 0.2], 0.5)
TERMS = {"call_levels": 1.1, "coupon": 0.02, "coupon_level": 0.95, "knock_in": 0.85}


def day(offset):
    return ISSUE + dt.timedelta(days=offset)


def run(model, contract, **options):
    return run_quietly(model, contract, **{"paths": 512, "seed": 1, "threads": 1} | options)


class TestSpellings:
    @pytest.mark.parametrize(
        "spell",
        [
            lambda d: d,
            str,
            np.datetime64,
            lambda d: np.datetime64(d, "ns"),
            pd.Timestamp,
            lambda d: pd.Timestamp(d, tz="Asia/Tokyo"),
            lambda d: dt.datetime.combine(d, dt.time()),
            lambda d: f"{d}T00:00:00Z",
        ],
    )
    def test_a_date_is_its_days_over_365_wherever_a_time_goes(self, spell):
        def valued(at, **today):
            rate = ca.Curve.from_discount_factors([at(0), at(100), at(400)], [1, 0.99, 0.95])
            vol = ca.VolCurve.from_implied([at(50), at(300)], [0.3, 0.25])
            named = ca.Asian(100, at(200), [at(73), at(200)], payment=at(205))
            own = ca.pay(ca.average(ca.prices([at(20), at(90)])), at(92), ca.price(at(20)) > 99)
            return run(ca.BlackScholes(100, rate, vol), 2 * named - own, **today)

        assert valued(lambda n: spell(day(n)), today=spell(ISSUE)) == valued(lambda n: n / 365)

    def test_schedules_from_pandas_and_numpy(self):
        dates = pd.bdate_range("2026-01-06", "2026-01-30")
        expected = ca.Barrier(100, 120, "2026-01-30", list(dates.date))
        for schedule in (
            dates,
            dates.values,
            dates.to_series(),
            dates.strftime("%F"),
            dates.to_frame(),
        ):
            assert replace(expected, monitoring=schedule) == expected

    @pytest.mark.parametrize(
        ("today", "expiry", "hours"),
        [
            ("2026-03-02T10:00", "2026-03-02T16:00", 6),
            ("2026-03-02T12:00", "2026-03-03", 12),
            ("2026-03-02T15:00+01:00", "2026-03-02T16:00-05:00", 7),
            (pd.Timestamp("2026-03-02 10:00", tz="Europe/Paris"), "2026-03-02T17:30", 7.5),
            (*pd.date_range("2026-03-07 16:00", periods=2, tz="America/New_York"), 23),
        ],
    )
    def test_a_time_of_day_counts(self, today, expiry, hours):
        dated = run(ONE, ca.European(100, expiry), today=today).price.value
        assert dated == pytest.approx(run(ONE, ca.European(100, hours / 8760)).price.value)

    def test_a_plain_date_that_began_earlier_today_warns(self):
        with pytest.warns(ca.AccuracyWarning, match="2026-03-02 has no time of day"):
            ca.greeks(ONE, ca.European(90, "2026-03-02"), today="2026-03-02T10:00")


def test_prices_on_different_dates_or_assets_stay_distinct_until_valued():
    spread = ca.price(day(73), "A") - ca.price(day(73), "B") + ca.price(day(20)) - ca.price(day(10))
    paid = ca.pay(ca.where(spread > 0, 1 / spread, 0), 0)
    closes = history({10: [1, 1], 20: [4, 1], 73: [8, 7]})
    assert run(TWO, paid, today=day(80), fixings=closes).price.value == 0.25


def test_a_curves_past_pillars_drop_out():
    rate = ca.Curve.from_discount_factors([day(0), day(100), day(300)], [1, 0.99, 0.95])
    g = run(
        replace(ONE, rate=rate), ca.pay(1, day(300)), today=day(50), which=["price", "rho_buckets"]
    )
    assert g.price.value == pytest.approx(0.95 / 0.99**0.5)
    assert g.rho_buckets.value == pytest.approx([0, 0, -250 / 365 * g.price.value])
    assert list(g.to_frame("rho_buckets").index.date) == [day(0), day(100), day(300)]


@st.composite
def lives(draw):
    """Observation days, two assets' closes on them, a day of valuation, and a settlement lag."""
    days = sorted(draw(st.sets(st.integers(1, 36).map(lambda n: 10 * n), min_size=2, max_size=6)))
    closes = {n: [draw(st.integers(75, 125)) + 0.25 for _ in "AB"] for n in [0, *days]}
    lag = draw(st.sampled_from([0, 15]))
    now = draw(st.integers(1, days[-1] + 20))
    assume(now % 5 != 0)  # nothing happens today, so that theta is a derivative
    return days, closes, now, lag


class ByHand:
    """Each kind of trade in dates, and what is left of it in years, worked out by hand."""

    def __init__(self, days, closes, now, lag):
        self.dates, self.end, self.paid = list(map(day, days)), day(days[-1]), day(days[-1] + lag)
        self.days, self.closes, self.now, self.lag = days, closes, now, lag
        self.past = [n for n in days if n < now]
        self.seen = [closes[n][0] for n in self.past]
        self.left = [(n - now) / 365 for n in days if n > now]
        self.last = (days[-1] - now) / 365
        self.late = {"payment": self.last + lag / 365}

    def fixed(self, amount, on):
        return ca.pay(amount * (on + self.lag > self.now), max(on + self.lag - self.now, 0) / 365)

    def asian(self):
        dated = ca.Asian(100, self.end, self.dates, payment=self.paid)
        if not self.left:
            return dated, self.fixed(max(np.mean(self.seen) - 100, 0), self.days[-1])
        return dated, ca.Asian(100, self.last, self.left, past=self.seen, **self.late)

    def range_accrual(self):
        dated = ca.RangeAccrual(90, 110, self.end, self.dates, payment=self.paid)
        if not self.left:
            return dated, self.fixed(np.mean([90 <= x <= 110 for x in self.seen]), self.days[-1])
        return dated, ca.RangeAccrual(90, 110, self.last, self.left, past=self.seen, **self.late)

    def knock_out(self):
        dated = ca.Barrier(90, 118, self.end, self.dates, rebate=3, payment=self.paid)
        if hits := [n for n in self.past if self.closes[n][0] >= 118]:
            return dated, self.fixed(3, hits[0])
        if not self.left:
            return dated, self.fixed(max(self.seen[-1] - 90, 0), self.days[-1])
        return dated, ca.Barrier(90, 118, self.last, self.left, rebate=3, **self.late)

    def knock_in(self):
        dated = ca.Barrier(105, 88, self.end, self.dates, "down-and-in", "put", payment=self.paid)
        hit = min(self.seen, default=100) <= 88
        if not self.left:
            return dated, self.fixed(hit * max(105 - self.seen[-1], 0), self.days[-1])
        return dated, ca.Barrier(
            105, 88, self.last, self.left, "down-and-in", "put", hit=hit, **self.late
        )

    def forward_start(self):
        start, end = ca.prices([ISSUE, self.end])
        dated = ca.pay(end - start, self.paid, when=end >= start)
        strike = self.closes[0][0]
        if not self.left:
            return dated, self.fixed(max(self.seen[-1] - strike, 0), self.days[-1])
        return dated, ca.European(strike, self.last, **self.late)

    def note(self):
        terms = TERMS | {"payment_lag": self.lag / 365}
        dated = ca.Autocallable(
            [100, 100], self.end, self.dates, knock_in_monitoring=self.dates, **terms
        )
        unpaid, missed, knocked_in = ca.pay(0, 0), 0, False
        for n in self.past:
            worst = min(self.closes[n]) / 100
            knocked_in |= worst < 0.85
            missed += 1
            if worst >= 0.95:
                unpaid, missed = unpaid + self.fixed(2 * missed, n), 0
            if worst >= 1.1 or n == self.days[-1]:
                return dated, unpaid + self.fixed(100 * (min(worst, 1) if knocked_in else 1), n)
        state = {
            "missed_coupons": missed,
            "knocked_in": knocked_in,
            "knock_in_monitoring": self.left,
        }
        return dated, unpaid + ca.Autocallable([100, 100], self.last, self.left, **terms, **state)


KINDS = ["asian", "range_accrual", "knock_out", "knock_in", "forward_start", "note"]


def history(closes):
    return pd.DataFrame(closes.values(), pd.to_datetime(list(map(day, closes))), ["A", "B"])


def assert_same(left, right, name):
    """Equal, or within their errors where the two forms are estimated differently."""
    noise = 5 * np.hypot(left[name].stderr, right[name].stderr)
    assert np.all(np.abs(left[name].value - right[name].value) <= noise + 1e-9), name


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(lives())
def test_the_dated_trade_is_the_one_aged_by_hand(kind, life):
    dated, aged = getattr(ByHand(*life), kind)()
    g = run(TWO, dated, today=day(life[2]), fixings=history(life[1]), paths=4096)
    expected = run(TWO, aged, paths=4096)
    assert g.price.stderr < 0.1
    for name in g:
        assert_same(g, expected, name)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(lives())
def test_theta_agrees_with_moving_today(kind, life):
    dated, _ = getattr(ByHand(*life), kind)()
    now, step = pd.Timestamp(day(life[2])), pd.Timedelta(hours=6)
    options = {"fixings": history(life[1]), "paths": 2**13, "sampler": "sobol"}
    theta = run(TWO, dated, today=now, which="theta", **options).theta
    slopes = []
    for seed in range(1, 7):
        before, after = (
            run(
                TWO,
                dated,
                today=now + move,
                which="price",
                **options | {"seed": seed, "paths": 2**11},
            )
            for move in (-step, step)
        )
        slopes.append((after.price.value - before.price.value) * 8760 / 12)
    noise = math.hypot(theta.stderr, np.std(slopes, ddof=1) / 6**0.5)
    assert abs(theta.value - np.mean(slopes)) <= 6 * noise + 0.01 * abs(theta.value) + 1e-6


DATES = [day(30), day(60), day(90)]
CLOSES = history({29: [1, 1], 30: [104.0, 90.0], 45: [math.nan, 1], 60: [98.0, 97.0], 90: [1, 1]})
NOTE = ca.Autocallable({"A": 100, "B": 100}, day(90), DATES, **TERMS)
ASIAN = ca.Asian(100, day(90), DATES, asset=0)
LIVE = {"today": day(70), "fixings": CLOSES}


class TestHistories:
    @pytest.mark.parametrize(
        "fixings",
        [
            CLOSES.iloc[::-1, ::-1],
            CLOSES.assign(other="x"),
            pd.concat([CLOSES, CLOSES]),
            CLOSES.astype("Float64"),
            CLOSES.tz_localize("Asia/Tokyo"),
            CLOSES.shift(16, "h").tz_localize("America/Los_Angeles"),
            CLOSES.set_axis(CLOSES.index.strftime("%F")),
            CLOSES.set_axis([0, 1], axis=1),
            CLOSES.reset_index(),
            CLOSES.to_period("D"),
            pd.concat([CLOSES, CLOSES[:1].set_axis([pd.NaT])]),
            CLOSES.to_dict(),
            CLOSES.to_dict("index"),
            dict(CLOSES.items()),
            dict(CLOSES.iterrows()),
            {"2026-02-04": [104, 90], day(60): (98, 97)},
            {-40 / 365: [104, 90], -10 / 365: [98, 97]},
        ],
        ids=lambda fixings: type(fixings).__name__,
    )
    def test_every_ordinary_form(self, fixings):
        assert run(TWO, NOTE + ASIAN, **LIVE | {"fixings": fixings}) == run(
            TWO, NOTE + ASIAN, **LIVE
        )

    def test_one_asset(self):
        expected = run(ONE, ca.Asian(100, 20 / 365, 1, past=[104, 98])).price.value
        for fixings in (CLOSES["A"], CLOSES[["A"]], CLOSES["A"].to_dict()):
            assert run(ONE, ASIAN, today=day(70), fixings=fixings).price.value == pytest.approx(
                expected
            )

    def test_a_notes_labels_pick_the_columns_where_the_model_has_none(self):
        unlabelled = replace(TWO, assets=None)
        assert run(unlabelled, NOTE, today=day(70), fixings=CLOSES[["B", "A"]]) == run(
            TWO, NOTE, **LIVE
        )

    def test_a_timed_fixing_takes_its_own_row_or_its_days(self):
        paid = ca.pay(ca.price("2026-02-04T17:30"), day(70))
        ticks = {"2026-02-04T09:00": 1, "2026-02-04T17:30": 104}
        for fixings in (ticks, CLOSES["A"]):
            assert run(ONE, paid, today=day(70), fixings=fixings).price.value == 104

    def test_todays_fixing_is_the_spot_unless_the_history_has_it(self):
        paid = ca.pay(ca.price(day(60)), day(60))
        assert run(ONE, paid, today=day(60)).price.value == 100
        assert run(ONE, paid, today=day(60), fixings=CLOSES["A"]).price.value == 98

    def test_a_finished_trade_is_worth_nothing_and_needs_no_history(self):
        g = ca.greeks(TWO, NOTE, today=day(91))
        assert not any(np.any(g[name].value) or np.any(g[name].stderr) for name in g)

    def test_lists_ladders_executors_and_pickles(self):
        options = LIVE | {"paths": 8192, "seed": 1, "which": "price"}
        rows = [ca.greeks(TWO, trade, **options) for trade in (NOTE, ASIAN)]
        assert list(ca.greeks(TWO, pickle.loads(pickle.dumps([NOTE, ASIAN])), **options)) == rows
        assert ca.ladder(TWO, NOTE, [95], asset="B", **options)[0] == rows[0]

        class Pickling(ThreadPoolExecutor):
            def submit(self, *call):
                return super().submit(*pickle.loads(pickle.dumps(call)))

        with Pickling(2) as pool:
            assert list(ca.greeks(TWO, [NOTE, ASIAN], executor=pool, **options)) == rows
            assert ca.greeks(TWO, NOTE, executor=pool, **options) == rows[0]

    def test_a_count_of_dates_beside_a_history_warns(self):
        with pytest.warns(ca.AccuracyWarning, match="monitoring is a count of dates from today"):
            ca.greeks(TWO, ca.Asian(100, 0.5, 4, asset="A"), seed=1, **LIVE)


def live(contract=NOTE, fixings=CLOSES, model=TWO):
    return lambda: run(model, contract, today=day(70), fixings=fixings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(ONE, ASIAN), "today must be given.*2026-"),
        (lambda: run(ONE, 2 * ca.pay(1, "2026-03-04")), "today must be given.*2026-03-04"),
        (
            lambda: run(replace(ONE, vol=ca.VolCurve([ISSUE], [0.2])), ca.Digital(1, 1)),
            "today must",
        ),
        (lambda: run(ONE, ca.Digital(1, 1), fixings=CLOSES["A"]), "today must be given"),
        (lambda: ca.European(100, "03/04/2026"), "maturity.*ISO.*ambiguous"),
        (lambda: ca.price("4.3.26"), "date.*ambiguous"),
        (lambda: run(ONE, ASIAN, today="03-04-2026"), "today.*ambiguous"),
        (live(fixings={"03/04/2026": [1, 1]}), "fixings.*ambiguous"),
        (lambda: ca.European(100, "2026-02-30"), "maturity.*ISO"),
        (lambda: ca.European(100, pd.NaT), "maturity.*NaT"),
        (lambda: ca.Barrier(100, 120, day(90), 12), "monitoring must list its dates"),
        (lambda: replace(NOTE, knock_in_monitoring=63), "knock_in_monitoring must list"),
        (lambda: replace(ASIAN, maturity=day(80)), "monitoring.*2026-03-26, got 2026-04-05"),
        (lambda: replace(ASIAN, monitoring=DATES[::-1]), "monitoring.*sorted.*2026-04-05"),
        (lambda: replace(ASIAN, strike=-1), "strike"),
        (live(ca.pay(ca.price(day(90)), day(80))), "at must be.*2026-04-05.*2026-03-26"),
        (live(fixings=None), "no price of asset 'A' at 2026-02-04"),
        (live(fixings=CLOSES[["A"]]), "no price of asset 'B' at 2026-02-04"),
        (live(fixings=CLOSES.replace(97.0, math.nan)), "no price of asset 'B' at 2026-03-06"),
        (live(ASIAN, CLOSES["A"][:2], ONE), "no price of asset 0 at 2026-03-06"),
        (live(fixings=pd.concat([CLOSES, CLOSES + 1])), "two prices of asset '.' at 2026-02-04"),
        (live(fixings=-CLOSES), "asset '.' at 2026-02-04 must be.*positive"),
        (live(fixings=CLOSES.set_axis(["X", "Y"], axis=1)), "fixings.*'A', 'B'.*'X', 'Y'"),
        (live(fixings=CLOSES.reset_index(drop=True)), "fixings must be indexed by date"),
        (live(ASIAN, CLOSES["A"].rename("X")), "fixings.*'A', 'B'.*'X'"),
        (live(ASIAN, CLOSES, ONE), "fixings must have one column for each"),
        (live(ca.Barrier(100, 120, day(90), DATES, hit=True)), "contradict hit.*2026-02-04"),
        (live(replace(NOTE, knock_in_monitoring=DATES, knocked_in=True)), "contradict knocked_in"),
        (live(model=replace(TWO, rate=ca.Curve.from_zero_rates([ISSUE], [0.1]))), "beyond today"),
    ],
)
def test_refusals_name_the_date_and_the_asset(call, message):
    with pytest.raises(ValueError, match=message):
        call()
