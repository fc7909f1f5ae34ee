"""Quotes as users hold them."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

import coarea as ca

LONG = pd.DataFrame(
    {
        "expiry": [0.25] * 3 + [1.0] * 3,
        "strike": [4050.0, 4500.0, 4950.0] * 2,
        "vol": [0.25, 0.2, 0.17, 0.24, 0.21, 0.19],
    }
)
GRID = LONG.pivot(index="expiry", columns="strike", values="vol")
BARE = GRID.rename_axis(index=None, columns=None)
TENORS = {0.25: "3M", 1.0: "1Y"}
PERCENT = {4050: "90%", 4500: "ATM", 4950: "110 %"}
CHAIN = pd.concat([LONG.assign(type="call"), LONG.assign(type="put", vol=LONG["vol"] + 0.01)])


def quotes_of(surface):
    return np.array(sorted(zip(surface.expiries, surface.strikes, surface.vols, strict=True)))


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv()), **options)


SAME = {
    "long": (LONG, {}),
    "shuffled, with other columns": (
        LONG.sample(frac=1, random_state=1).assign(volume=7, date="x"),
        {},
    ),
    "a vendor's names": (
        LONG.set_axis(["\ufeffTime To Expiry", " Strike ", "impliedVolatility"], axis=1),
        {},
    ),
    "bid, mid and ask": (LONG.rename(columns={"vol": "VolMid"}).assign(VolBid=0.1, VolAsk=0.3), {}),
    "own names": (LONG.set_axis(list("abc"), axis=1), {"expiry": "a", "strike": "b", "vol": "c"}),
    "percent": (LONG.assign(vol=100 * LONG["vol"]), {}),
    "percent signs": (LONG.assign(vol=[f"{100 * x:g}%" for x in LONG["vol"]]), {}),
    "text": (LONG.astype(str), {}),
    "days": (LONG.assign(expiry=LONG["expiry"] * 365).rename(columns={"expiry": "DTE"}), {}),
    "months": (LONG.assign(expiry=LONG["expiry"] * 12), {"expiry_unit": "months"}),
    "moneyness": (
        LONG.assign(strike=LONG["strike"] / 4500).rename(columns={"strike": "Moneyness"}),
        {"spot": 4500},
    ),
    "strikes in percent": (
        LONG.assign(strike=LONG["strike"] / 45),
        {"spot": 4500, "strike_unit": "percent"},
    ),
    "prices, with the spot": (LONG, {"spot": 4400}),
    "a series": (LONG.set_index(["expiry", "strike"])["vol"], {}),
    "grid": (GRID, {}),
    "grid on its side": (GRID.T, {}),
    "bare grid": (BARE, {}),
    "bare grid on its side": (BARE.T, {}),
    "grid from a file": (through_csv(GRID, index_col=0), {}),
    "grid from a file without index_col": (through_csv(BARE.T), {}),
    "pivot table": (LONG.pivot_table(index="strike", columns="expiry"), {}),
    "tenors and percentages": (BARE.rename(index=TENORS, columns=PERCENT) * 100, {"spot": 4500}),
    "the same from a file": (
        through_csv(BARE.rename(index=TENORS, columns=PERCENT).T),
        {"spot": 4500},
    ),
    "grid with empty lines": (
        GRID.reindex(index=[0.25, 0.5, 1.0], columns=[4000, *GRID.columns]),
        {},
    ),
    "grid of small numbers": (
        BARE.rename(columns=lambda k: k / 4500),
        {"expiries_in": "index", "strike_unit": "fraction", "spot": 4500},
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_each_form_gives_the_same_quotes(name):
    frame, options = SAME[name]
    assert quotes_of(ca.VolSurface.from_frame(frame, **options)) == pytest.approx(LONG.to_numpy())


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-01-23",
        "2026/1/23",
        "23-Jan-2026",
        "23JAN26",
        "Jan 23, 2026",
        20260123,
        pd.Timestamp("2026-01-23"),
        "Fri Jan 23 2026",
        "23/1/26",
    ],
)
def test_dates_stay_dates(spelling):
    grid = pd.DataFrame({spelling: [0.25, 0.2]}, index=["4000", "4500"])
    long = pd.DataFrame({"ExpiryDate": spelling, "Strike": [4000, 4500], "IV": [0.25, 0.2]})
    for frame in (grid, grid.T, long):
        assert ca.VolSurface.from_frame(frame) == ca.VolSurface(
            dt.date(2026, 1, 23), [4000, 4500], [0.25, 0.2]
        )


@pytest.mark.parametrize("stamp", [1769155200, 1769155200000])
def test_expiries_may_count_from_1970(stamp):
    surface = ca.VolSurface.from_frame(LONG[:3].assign(expiry=stamp))
    assert set(surface.expiries) == {dt.datetime(2026, 1, 23, 8, tzinfo=dt.UTC)}


@pytest.mark.parametrize("read", [pd.read_csv, ca.read_table])
def test_a_strike_that_heads_two_columns_is_a_duplicate(read):
    text = "expiry,90,100,100,110\n3M,0.24,0.2,0.22,0.19\n1Y,0.24,0.2,0.22,0.19\n"
    with pytest.raises(ValueError, match=r"duplicates must say.*strike 100 "):
        ca.VolSurface.from_frame(read(io.StringIO(text)))
    averaged = ca.VolSurface.from_frame(read(io.StringIO(text)), duplicates="mean")
    assert averaged.vols[:3] == pytest.approx([0.24, 0.21, 0.19])
    close = read(io.StringIO(text.replace("90,100,100,110", "0.9,1,1.1,1.2")))
    assert ca.VolSurface.from_frame(close).strikes[:4] == (0.9, 1, 1.1, 1.2)


@pytest.mark.parametrize(
    "names", [("IV", "IV.1"), ("IV", "IV"), ("Call IV", "Put IV"), ("c_iv", "p_iv")]
)
@pytest.mark.parametrize(
    ("options", "added"), [({"spot": 4400}, [0.01, 0, 0]), ({"duplicates": "put"}, [0.01] * 3)]
)
def test_calls_beside_puts(names, options, added):
    frame = LONG.assign(puts=LONG["vol"] + 0.01).set_axis(["expiry", "strike", *names], axis=1)
    with pytest.warns(ca.AccuracyWarning, match="dropped 6 of 12"):
        surface = ca.VolSurface.from_frame(frame, **options)
    assert quotes_of(surface)[:, 2] == pytest.approx(LONG["vol"] + added * 2)


def test_fractions_may_pass_one():
    assert max(ca.VolSurface.from_frame(LONG.assign(vol=LONG["vol"] * 6)).vols) == 1.5


def test_junk_is_dropped_and_listed():
    junk = pd.DataFrame(
        {
            "expiry": [1, 1, 1, 1, 0],
            "strike": [100, 200, 300, 400, 4500],
            "vol": [12.9, 0, np.nan, 1e-5, 0.2],
        }
    )
    with pytest.warns(
        ca.AccuracyWarning, match=r"dropped 5 of 11.*3 whose vol is missing.*\(1, 100, 12.9\)"
    ):
        surface = ca.VolSurface.from_frame(pd.concat([junk, LONG]))
    assert quotes_of(surface) == pytest.approx(LONG.to_numpy())


@pytest.mark.parametrize(
    ("options", "added"),
    [
        ({"spot": 4400}, [0.01, 0, 0]),
        ({"duplicates": "put"}, [0.01] * 3),
        ({"duplicates": "call"}, [0] * 3),
    ],
)
def test_a_call_and_a_put_at_one_strike(options, added):
    with pytest.warns(ca.AccuracyWarning, match="dropped 6 of 12"):
        surface = ca.VolSurface.from_frame(CHAIN, **options)
    assert quotes_of(surface)[:, 2] == pytest.approx(LONG["vol"] + added * 2)


def test_duplicates_may_be_averaged():
    assert ca.VolSurface.from_frame(CHAIN, duplicates="mean").vols == pytest.approx(
        LONG["vol"] + 0.005
    )


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (CHAIN, {}, "duplicates must say.*4050.*0.25 and 0.26"),
        (CHAIN.drop(columns="type"), {"spot": 4500}, "duplicates must say"),
        (LONG.assign(vol=LONG["vol"] * 15), {}, "vol_unit must be"),
        (LONG.assign(strike=LONG["strike"] / 45), {"spot": 4500}, "strike_unit must be"),
        (LONG.assign(strike=LONG["strike"] / 45), {"spot": 110}, "strike_unit must be"),
        (BARE.rename(columns=PERCENT), {}, "spot must be given"),
        (LONG.assign(expiry=[30] * 3 + [90] * 3), {}, "expiry_unit must be"),
        (BARE.rename(columns=lambda k: k / 4500), {}, "expiries_in must be"),
        (LONG.assign(IV=0.2), {}, r"vol must name one column.*\['vol', 'IV'\]"),
        (LONG.drop(columns="vol"), {}, "vol must name one column"),
        (LONG.drop(columns="expiry"), {}, "expiry must name one column"),
        (LONG, {"strike": "K"}, "strike must name one column, got 'K'"),
        (LONG.set_axis(list("abc"), axis=1), {}, "frame must have columns of expiries"),
        (LONG.assign(expiry="03/04/2026"), {}, "expiry.*ambiguous"),
        (LONG.assign(vol="0,25"), {}, "vol must be a number.*decimal"),
        (LONG.assign(vol=0.0), {}, "frame must hold a quote.*missing or 0"),
        (LONG.iloc[:0], {}, "frame must hold at least one quote"),
        (LONG, {"vol_unit": "bp"}, "vol_unit must be one of"),
        ("quotes.csv", {}, "frame must be a pandas DataFrame"),
    ],
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(frame, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ca.VolSurface.from_frame(frame, **options)


def test_cash_dividends_in_any_form():
    series = pd.Series([1.0, 2.0], pd.to_datetime(["2026-03-20", "2026-09-18"]))
    pairs = ((dt.date(2026, 3, 20), 1.0), (dt.date(2026, 9, 18), 2.0))
    for cash in (series, series.to_frame(), series.reset_index(), dict(pairs), iter(pairs)):
        assert ca.BlackScholes(100, 0, 0.2, cash_dividends=cash).cash_dividends == pairs
    spots = {"A": 100, "B": 50}
    for cash, known in (({"B": series}, ((), pairs)), ([pairs, []], (pairs, ())), (series, pairs)):
        assert (
            ca.MultiAssetBlackScholes(spots, 0, 0.2, 0.5, cash_dividends=cash).cash_dividends
            == known
        )
