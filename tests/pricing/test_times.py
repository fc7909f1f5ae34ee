"""One rule for times: instants are instants, and nothing after today is read."""

import datetime as dt
import io
import math
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import coarea as ca
from oracles.agreement import run_quietly

NEW_YORK, BERLIN = "America/New_York", "Europe/Berlin"
ZONES = ["UTC", NEW_YORK, BERLIN, "Asia/Tokyo", "Australia/Lord_Howe", "Pacific/Honolulu"]
FLAT = ca.BlackScholes(100, 0.0, 0.2)


def price(model, contract, **options):
    return ca.greeks(model, contract, which="price", seed=1, threads=1, **options).price.value


def fixing(when, fixings, today):
    """What a contract reads for a date."""
    return price(FLAT, ca.pay(ca.price(when), "2027-06-01"), today=today, fixings=fixings)


def black_call(strike, years, rate=0.03, vol=0.25):
    deviation = vol * math.sqrt(years)
    d = (math.log(100 / strike) + rate * years) / deviation + deviation / 2
    return 100 * ndtr(d) - strike * math.exp(-rate * years) * ndtr(d - deviation)


@st.composite
def instants(draw):
    """Half hours about a change of the clocks, in order: five past, today, and three to come."""
    change = draw(st.sampled_from(["2026-03-08 07:00", "2026-10-25 01:00", "2026-11-01 06:00"]))
    offsets = st.integers(-6, 6) | st.integers(-5000, 5000)
    half_hours = sorted(draw(st.sets(offsets, min_size=9, max_size=9)))
    return [pd.Timestamp(change, tz="UTC") + pd.Timedelta(minutes=30 * n) for n in half_hours]


@settings(max_examples=40)
@given(instants(), st.data())
def test_no_time_zone_changes_a_result(moments, data):
    def valued(spell):
        *past, today, drop, middle, end = moments
        rate = ca.Curve.from_zero_rates([spell(middle), spell(end)], [0.02, 0.05])
        model = ca.BlackScholes(100, rate, 0.3, cash_dividends=[(spell(drop), 0.5)])
        asian = ca.Asian(100, spell(end), [spell(x) for x in (past[1], past[3], middle, end)])
        window = ca.stays_between(90, 200, spell(past[2]), spell(past[4]))
        bars = [80, 97, 101, 104, 95, 100, 1, 1, 1]
        # Not a mapping, since two times of one zone are equal to Python as its clocks go back.
        fixings = pd.Series(bars, pd.Index([spell(x) for x in moments], dtype=object))
        contract = asian + ca.pay(1, spell(middle), window)
        options = {"today": spell(today), "fixings": fixings, "paths": 256, "seed": 1}
        return run_quietly(model, contract, which="price", **options).price.value

    def anywhere(moment):
        there = moment.tz_convert(data.draw(st.sampled_from(ZONES)))
        return data.draw(st.sampled_from([there, there.to_pydatetime(), there.isoformat()]))

    expected = valued(lambda moment: moment)
    assert expected >= 0.9  # the window holds, as only the right rows show
    assert valued(anywhere) == expected


@pytest.mark.parametrize("zone", ZONES)
def test_a_zoned_fixing_takes_the_bar_of_its_instant_under_a_plain_today(zone):
    stamps = pd.date_range("2026-03-20", periods=48, freq="30min", tz="UTC")
    bars = pd.Series(np.arange(48.0) + 100, stamps.tz_convert(zone))
    when = pd.Timestamp("2026-03-20 15:30", tz=NEW_YORK)
    assert fixing(when, bars, "2026-04-14") == 139  # 19:30 in UTC


def test_the_two_times_half_past_one_stay_apart_as_the_clocks_go_back():
    first = dt.datetime(2026, 11, 1, 1, 30, tzinfo=ZoneInfo(NEW_YORK))
    bars = pd.Series([1.0, 5.0], pd.to_datetime(["2026-11-01 05:30Z", "2026-11-01 06:30Z"]))
    gain = ca.pay(ca.price(first.replace(fold=1)) - ca.price(first), "2027-06-01")
    assert price(FLAT, gain, today="2026-11-05", fixings=bars) == 4


@pytest.mark.parametrize(("expiry", "right"), [("2026-06-19", 1.882), ("2026-12-18", 6.197)])
@pytest.mark.parametrize("zone_of_today", ["UTC", NEW_YORK, "Asia/Tokyo"])
@pytest.mark.parametrize("zone_of_dividend", ["UTC", NEW_YORK, BERLIN])
def test_a_dividend_on_a_plain_expiry_date_counts(expiry, right, zone_of_today, zone_of_dividend):
    today, drop = pd.Timestamp("2026-04-14 12:00Z"), pd.Timestamp(expiry, tz=NEW_YORK)
    dividend = [(drop.tz_convert(zone_of_dividend), 7)]
    model = ca.BlackScholes(100, 0.03, 0.25, cash_dividends=dividend)
    call = ca.European(100, expiry)
    g = ca.greeks(model, call, which="price", today=today.tz_convert(zone_of_today), seed=1)
    black = black_call(107, (drop - today) / pd.Timedelta(days=365))
    assert black == pytest.approx(right, abs=1.5e-3)
    assert abs(g.price.value - black) <= 4 * g.price.stderr + 1e-6 < 5e-3


class TestNothingAfterToday:
    BARRIER = ca.Barrier(100, 110, "2026-06-19", ["2026-03-20", "2026-06-19"])

    @pytest.mark.parametrize("zone", [None, NEW_YORK, "UTC"])
    def test_a_later_close_is_not_read_and_the_spot_serves(self, zone):
        today, close = (pd.Timestamp(f"2026-03-20 {hour}:00", tz=zone) for hour in (10, 16))
        value = price(FLAT, self.BARRIER, today=today, fixings={close: 111})
        assert value == pytest.approx(1.45786, abs=2e-4)

    def test_it_is_read_once_it_is_past_or_if_today_is_the_whole_day(self):
        for today in ("2026-03-20T16:00", "2026-03-20"):
            assert price(FLAT, self.BARRIER, today=today, fixings={"2026-03-20T16:00": 111}) == 0

    def test_a_timed_fixing_does_not_take_a_later_row_of_its_day(self):
        with pytest.raises(ValueError, match=r"no price .* 2026-03-20T09:00"):
            fixing("2026-03-20T09:00", {"2026-03-20T16:00": 111}, "2026-03-20T10:00")


class TestClosesStoredInUtc:
    DAYS = pd.bdate_range("2026-04-06", "2026-04-17")
    CLOSES = pd.Series(DAYS.day.astype(float), DAYS)

    def stored(self, zone, hour=0):
        return self.CLOSES.shift(hour, "h").tz_localize(zone).tz_convert("UTC")

    @pytest.mark.parametrize("time", ["00:00", "17:30"])
    @pytest.mark.parametrize("zone", [BERLIN, "Asia/Tokyo"])
    def test_a_zoned_date_finds_its_own_day(self, zone, time):
        when = pd.Timestamp(f"2026-04-08 {time}", tz=zone)
        assert fixing(when, self.stored(zone), "2026-04-20") == 8

    @pytest.mark.parametrize(("zone", "rows"), [(BERLIN, 10), ("Asia/Kolkata", 10), (BERLIN, 3)])
    def test_a_plain_date_is_refused_with_the_cause(self, zone, rows):
        with pytest.raises(ValueError, match=r"2026-04-07T.*midnight.*ambiguous.*time zone"):
            fixing(
                "2026-04-08", self.stored(zone).iloc[1 if rows == 3 else 0 : rows + 1], "2026-04-20"
            )

    @pytest.mark.parametrize(("zone", "hour"), [(NEW_YORK, 16), (NEW_YORK, 18), (NEW_YORK, 0)])
    def test_closes_that_keep_their_day_are_read(self, zone, hour):
        assert fixing("2026-04-08", self.stored(zone, hour), "2026-04-20") == 8

    def test_a_close_on_the_midnight_of_todays_zone_keeps_its_own_day(self):
        closes = self.CLOSES.shift(17, "h").tz_localize(BERLIN)
        assert fixing("2026-04-08", closes, pd.Timestamp("2026-04-20", tz="Asia/Tokyo")) == 8


def test_times_that_another_clock_would_read_otherwise_warn():
    late = ca.BlackScholes(100, 0.0, 0.2, cash_dividends=[("2026-06-18T22:00Z", 1)])
    with pytest.warns(ca.AccuracyWarning, match="go ex on 2026-06-18, though further east"):
        price(late, ca.European(100, "2026-06-18"), today="2026-04-14")
    with pytest.warns(ca.AccuracyWarning, match="16:00:00 has no time zone, and is read in UTC"):
        price(late, ca.European(100, "2026-09-18T16:00"), today="2026-04-14T10:00-04:00")


class TestSpellings:
    @pytest.mark.parametrize("zone", ["-05:00", "+09:00", "Z", "+0530"])
    def test_a_date_with_a_zone_is_that_day(self, zone):
        assert ca.European(100, f"2026-12-31{zone}").maturity == dt.date(2026, 12, 31)

    @pytest.mark.parametrize(
        "lag", [dt.timedelta(days=5), pd.Timedelta(days=5), np.timedelta64(120, "h"), "5D"]
    )
    def test_a_lag_may_be_a_length_of_time(self, lag):
        forward = ca.TargetRedemption(100, 20, 1.0, 4, payment_lag=lag)
        assert forward.payment_lag == pytest.approx(5 / 365, rel=1e-14)

    def test_a_lag_of_years_warns(self):
        with pytest.warns(ca.AccuracyWarning, match="payment_lag 5 is read as 5 years"):
            price(FLAT, ca.TargetRedemption(100, 20, 1.0, 4, payment_lag=5), paths=8192)

    def test_a_quantlib_schedule(self):
        schedule = ql.MakeSchedule(ql.Date(15, 1, 2026), ql.Date(15, 7, 2026), ql.Period("3M"))
        dates = ["2026-01-15", "2026-04-15", "2026-07-15"]
        assert ca.Asian(100, dates[-1], schedule) == ca.Asian(100, dates[-1], dates)

    def test_tenors_are_pillars_and_are_explained_elsewhere(self):
        rates = pd.Series({"3M": 0.02, "1Y": 0.03, "1y 6m": 0.04})
        assert ca.Curve.from_zero_rates(rates.index, rates).times == (0.25, 1.0, 1.5)
        with pytest.raises(TypeError, match=r"rate must be .* Curve.from_zero_rates\(series.index"):
            ca.BlackScholes(100, rates, 0.2)
        with pytest.raises(ValueError, match=r"maturity .* '3M'.* years from today: 0.25"):
            ca.European(100, "3M")

    def test_nullable_fixings_with_an_empty_last_line(self):
        text = io.StringIO("date,A,B\n2026-01-30,98.5,\n2026-02-27,101,7\n,,\n")
        frame = pd.read_csv(text, dtype_backend="numpy_nullable")
        for fixings in (frame[["date", "A"]], frame.set_index("date")["A"]):
            assert fixing("2026-01-30", fixings, "2026-03-02") == 98.5

    @pytest.mark.parametrize("library", ["polars", "pyarrow"])
    def test_other_libraries_keep_their_zones(self, library):
        module = pytest.importorskip(library)
        dates = pd.bdate_range("2026-04-06", periods=3, tz=BERLIN)
        columns = {"date": list(dates.to_pydatetime()), "A": [6.0, 7.0, 8.0]}
        table = module.DataFrame(columns) if library == "polars" else module.table(columns)
        for schedule in (table["date"], table.select(["date"])):
            monitoring = ca.Asian(100, dates[-1], schedule).monitoring
            assert [x.isoformat() for x in monitoring] == [x.isoformat() for x in dates]
        assert fixing("2026-04-07", table, "2026-04-20") == 7


def test_theta_holds_forward_variances_and_moving_today_holds_implied_volatilities():
    pillars = ["2026-06-30", "2026-12-31", "2027-12-31"]
    model = ca.BlackScholes(100, 0.03, ca.VolCurve.from_implied(pillars, [0.35, 0.28, 0.25]))
    call = ca.European(100, "2026-12-31")
    which = ["theta", "theta_sticky_strike"]
    g = ca.greeks(model, call, which=which, today="2026-04-14", seed=1)
    earlier, later = (price(model, call, today=f"2026-04-{day}") for day in (13, 15))
    assert g.theta.value == pytest.approx(-11.53, abs=0.005)
    assert (later - earlier) * 365 / 2 == pytest.approx(-7.90, abs=0.005)
    assert g.theta_sticky_strike.value == pytest.approx(-7.90, abs=0.02)
