"""Fixings from files, in the layouts of real downloads. The numbers are made up."""

import io

import pandas as pd
import pytest

import coarea as ca

ONE = ca.BlackScholes(100, 0.0, 0.2)
TWO = ca.MultiAssetBlackScholes({"A": 100, "B": 50}, 0.0, 0.2, 0.5)


def fixed(fixings, model=ONE, asset=None):
    """The close of 30 March, as the price of a contract that pays it."""
    contract = ca.pay(ca.price("2026-03-30", *[asset] * bool(asset)), "2026-06-30")
    options = {"today": "2026-04-01", "fixings": fixings, "which": "price", "paths": 1024}
    return round(ca.greeks(model, contract, seed=1, **options).price.value, 9)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="history.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


YAHOO = "Date,Open,Low,Close,Adj Close,Volume\n2026-03-27,1,1,7,6,5\n2026-03-30,1,1,1250.5,6,5\n"
BOTH = (
    "Price,Adj Close,Adj Close,Close,Close\nTicker,B,A,B,A\nDate,,,,\n2026-03-30,1,2,34.5,1250.5\n"
)


@pytest.mark.parametrize(
    "text",
    [
        YAHOO,
        "Date,Adj Close,Close\n2026-03-30,6,1250.5\n",
        "Price,Close\nTicker,^GSPC\nDate,\n2026-03-27,7\n2026-03-30,1250.5\n",
        "Datetime,Close,Dividends\n2026-03-27 00:00+01:00,7,0\n2026-03-30 00:00+02:00,1250.5,0\n",
        "Datum;Erster;Schlusskurs;Volumen\n30.03.2026;1.240;1.250,5;1.764.851\n27.03.2026;1;7;9\n",
        "Date\tSPX\tComment\n2026-03-27\t7\tquiet\n2026-03-30\t1250.5\t\n",
        'Date,Close/Last,Volume\n03/30/2026,"$1,250.50",5\n03/27/2026,$7.00,5\n',
        '"Date","Price","Open","Vol.","Change %"\n"Mar 30, 2026","1,250.5","7","1.2M","0.1%"\n',
        "<TICKER>,<DATE>,<CLOSE>,<VOL>\nX,20260327,7,1\nX,20260330,1250.5,1\n",
        ",Index,X.Close,X.Adjusted\n0,2026-03-27,7,6\n1,2026-03-30,1250.5,6\n",
        "timestamp,close\n1774602000000,7\n1774861200000,1250.5\n",
        "Date,Level\n46108,7\n46111,1250.5\n",
        "2026-03-27,7\n2026-03-30,1250.5\n",
    ],
)
def test_the_close_is_found(text, saved):
    assert fixed(saved(text)) == fixed(str(saved(text))) == 1250.5


def test_a_frame_of_bars_gives_its_close_too():
    for frame in (ca.read_table(io.StringIO(YAHOO)), pd.read_csv(io.StringIO(YAHOO), index_col=0)):
        assert fixed(frame) == 1250.5
    assert fixed(frame["Adj Close"]) == fixed(frame[["Adj Close"]]) == 6
    assert fixed(pd.read_csv(io.StringIO(BOTH), header=[0, 1], index_col=0), TWO, "B") == 34.5


@pytest.mark.parametrize(
    "text",
    [
        BOTH,
        "date;C;B;A\n2026-03-30;1;34,5;1250,5\n",
        "date,ticker,open,close\n2026-03-30,B,1,34.5\n2026-03-30,A,1,1250.5\n",
    ],
)
def test_several_assets_are_matched_by_label(text, saved):
    assert [fixed(saved(text), TWO, asset) for asset in "AB"] == [1250.5, 34.5]


def test_each_asset_may_have_its_own_file(saved):
    a, b = saved(YAHOO, "a.csv"), saved(YAHOO.replace("1250.5", "34.5"), "b.csv")
    assert fixed({"B": b, "A": a}, TWO, "B") == fixed([a, b], TWO, "B") == 34.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Open,Adj Close\n2026-03-30,1,6\n", "An adjusted close is not what fixed"),
        ("Date,Adj Close\n2026-03-30,6\n", "An adjusted close is not what fixed"),
        ("Date,Open,High\n2026-03-30,1,6\n", "must have a column of closes"),
        ("Date,X,Y\n2026-03-30,1,6\n", r"any of \['X', 'Y'\]"),
        (BOTH, r"any of \['Close B', 'Close A'\]"),
        ("date,ticker,close\n2026-03-30,B,1\n2026-03-30,A,2\n", "has rows of"),
        ("Open,Close\n1,2\n3,4\n", "must have a column of dates"),
        ("Date,Close\n03/02/2026,1\n", "dayfirst must be"),
        ("Date,Close\n2026-03-26,1\n2026-03-27,1\n2026-03-30,about 5\n", "got 'about 5'"),
    ],
)
def test_a_history_that_does_not_tell_is_refused(text, message, saved):
    with pytest.raises((TypeError, ValueError), match=message):
        fixed(saved(text))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"fixings must be prices or a file.*absent\.csv"):
        fixed(tmp_path / "absent.csv")
