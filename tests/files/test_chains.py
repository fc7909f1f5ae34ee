"""Option chains in vendors' layouts. QuantLib prices the options, on a made-up smile."""

import datetime as dt
import io
import math
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from matplotlib import pyplot

import coarea as ca

TODAY, SPOT, RATE, YIELD = dt.date(2026, 1, 5), 100.0, 0.05, 0.02
EXPIRIES = [dt.date(2026, 4, 17), dt.date(2027, 1, 15)]
HALF_SPREAD = 0.02


def years(expiry):
    return (expiry - TODAY).days / 365


def forward(expiry):
    return SPOT * math.exp((RATE - YIELD) * years(expiry))


def smile(strike):
    return 0.25 - 0.15 * np.log(strike / SPOT) + 0.2 * np.log(strike / SPOT) ** 2


def value(expiry, strike, right, american=False):
    kind, time = ql.Option.Call if right == "call" else ql.Option.Put, years(expiry)
    if not american:
        deviation = smile(strike) * math.sqrt(time)
        return ql.blackFormula(kind, strike, forward(expiry), deviation, math.exp(-RATE * time))
    day, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(day, x, count)) for x in (YIELD, RATE)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(day, ql.NullCalendar(), smile(strike), count)
        ),
    )
    exercise = ql.AmericanExercise(day, day + (expiry - TODAY).days)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), exercise)
    option.setPricingEngine(ql.QdFpAmericanEngine(process))
    return option.NPV()


def listed(strikes=range(75, 165, 5), american=False):
    rows = [(x, float(k), right) for x in EXPIRIES for k in strikes for right in ("call", "put")]
    frame = pd.DataFrame(rows, columns=["expiry", "strike", "right"])
    mids = np.array([value(*row, american) for row in rows])
    return frame.assign(bid=np.maximum(mids - HALF_SPREAD, 0), ask=mids + HALF_SPREAD)


PLAIN = listed()
CALLS, PUTS = (PLAIN[PLAIN["right"] == x].reset_index(drop=True) for x in ("call", "put"))
FORWARDS = PLAIN["expiry"].map(forward)
LETTER = PLAIN["right"].str[0].str.upper()
OUT_OF_THE_MONEY = (PLAIN["right"] == "call") == (PLAIN["strike"] > FORWARDS)


def symbols(frame, root="XYZ"):
    rows = frame[["expiry", "right", "strike"]].to_numpy()
    return [f"{root}{x:%y%m%d}{right[0].upper()}{1000 * k:08.0f}" for x, right, k in rows]


def csv(columns, header=None):
    return pd.DataFrame(columns).to_csv(index=False, header=header or True)


def yahoo():
    return csv(
        {"contractSymbol": symbols(PLAIN), "lastTradeDate": "2025-12-01 15:00:00+00:00"}
        | {"strike": PLAIN["strike"], "lastPrice": 1.0, "bid": PLAIN["bid"], "ask": PLAIN["ask"]}
        | {"impliedVolatility": 1e-5}
    )


def cboe():
    def root(name, count, shift):
        sides = [[symbols(x, name), x["bid"] + shift, x["ask"] + shift, 0.0] for x in (CALLS, PUTS)]
        dates = [f"{x:%a %b %d %Y}" for x in CALLS["expiry"]]
        return pd.DataFrame(dict(enumerate([dates, *sides[0], CALLS["strike"], *sides[1]])))[:count]

    names = ["Expiration Date", "Calls", "Bid", "Ask", "IV", "Strike", "Puts", "Bid", "Ask", "IV"]
    preamble = '\nXYZ Index,Last: 100,Change: 1\n"Date: January 5 2026, 4:15 PM",Bid: 99,Ask: 101\n'
    return preamble + csv(pd.concat([root("XYZW", None, 0), root("XYZ", 9, 0.3)]), names)


def optionmetrics():
    today = pd.DataFrame(
        {"date": "5/1/26", "exdate": [f"{x.day}/{x.month}/{x:%y}" for x in PLAIN["expiry"]]}
        | {"cp_flag": LETTER, "strike_price": 1000 * PLAIN["strike"], "best_bid": PLAIN["bid"]}
        | {"best_offer": PLAIN["ask"], "exercise_style": "E"}
    )[OUT_OF_THE_MONEY]
    return csv(pd.concat([today, today.assign(date="6/1/26", best_offer=99)]))


def puts_first():
    columns = [PUTS["bid"], PUTS["ask"], PUTS["strike"], CALLS["bid"], CALLS["ask"], PUTS["expiry"]]
    return csv(dict(enumerate(columns)), ["Bid", "Ask", "Strike", "Bid", "Ask", "Expiry"])


def named_sides():
    return csv(
        {"[EXPIRE_DATE]": PUTS["expiry"], "[P_BID]": PUTS["bid"], "[C_ASK]": CALLS["ask"]}
        | {"[STRIKE]": PUTS["strike"], "[C_BID]": CALLS["bid"], "[P_ASK]": PUTS["ask"]}
    )


def settlements():
    return csv(PLAIN[["expiry", "strike", "right"]].assign(Settle=PLAIN["ask"] - HALF_SPREAD))


def chain_of(source, **options):
    return ca.OptionChain(source, **{"spot": SPOT, "rate": RATE, "today": TODAY} | options)


def misses(chain):
    return np.abs(chain.quotes["vol"] - smile(chain.quotes["strike"]))


@pytest.mark.parametrize("read", [ca.read_table, pd.read_csv])
@pytest.mark.parametrize(
    "layout", [yahoo, cboe, optionmetrics, puts_first, named_sides, settlements]
)
def test_each_layout_gives_the_forwards_and_the_smile(layout, read):
    skipped = {"skiprows": 3} if (layout, read) == (cboe, pd.read_csv) else {}
    chain = chain_of(read(io.StringIO(layout()), **skipped))
    assert list(dict.fromkeys(chain.surface.expiries)) == EXPIRIES
    assert list(chain.forwards) == pytest.approx(list(map(forward, EXPIRIES)), abs=0.005)
    assert len(chain.quotes) >= 30
    assert misses(chain).median() < 5e-5
    assert (chain.surface.errors is None) == (layout is settlements)


def test_a_quotes_error_spans_its_bid_and_ask(tmp_path):
    PLAIN.to_csv(tmp_path / "chain.csv", sep=";", decimal=",")
    chain = chain_of(tmp_path / "chain.csv")
    for row, error in zip(chain.quotes.itertuples(), chain.surface.errors, strict=True):
        time = years(row.expiry.date())
        kind = ql.Option.Call if row.strike > row.forward else ql.Option.Put
        assert row.right == ("call" if kind == ql.Option.Call else "put")
        ends = [(row.vol + sign * error) * math.sqrt(time) for sign in (-1, 1)]
        prices = [
            ql.blackFormula(kind, row.strike, row.forward, x, math.exp(-RATE * time)) for x in ends
        ]
        assert prices == pytest.approx([row.bid, row.ask], rel=1e-7)
    assert pickle.loads(pickle.dumps(chain)).surface == chain.surface


def test_three_lines_reprice_a_quote():
    rate = ca.Curve.from_zero_rates(["2026-07-01", "2027-07-01"], [RATE, RATE])
    chain = chain_of(PLAIN, rate=rate)
    model = ca.LocalVolatility(SPOT, rate, chain.surface, chain.dividend)
    put = ca.European(90, EXPIRIES[1], "put")
    g = ca.greeks(pickle.loads(pickle.dumps(model)), put, which="price", paths=2**15, seed=1)
    assert g.price.value == pytest.approx(value(EXPIRIES[1], 90, "put"), abs=HALF_SPREAD)
    assert g.price.stderr < HALF_SPREAD / 3


@pytest.mark.parametrize("by_name", [False, True])
def test_prices_in_coins_give_way_to_their_vols(by_name):
    stamps = [dt.datetime.combine(x, dt.time(8), dt.UTC) for x in PLAIN["expiry"]]
    names = [
        f"XYZ-{x:%d%b%y}-{k:.0f}-{c}".upper()
        for x, k, c in zip(stamps, PLAIN["strike"], LETTER, strict=True)
    ]
    vols = 100 * smile(PLAIN["strike"])
    frame = pd.DataFrame(
        {"instrument_name": names, "underlying_price": FORWARDS, "index_price": SPOT}
        | {"best_bid_price": PLAIN["bid"] / SPOT, "best_ask_price": PLAIN["ask"] / SPOT}
        | {"bid_iv": vols - 1, "ask_iv": vols + 1, "mark_iv": 50}
    )
    if not by_name:
        millis = [1000 * int(x.timestamp()) for x in stamps]
        frame = frame.assign(
            instrument_name="?",
            strike=PLAIN["strike"],
            option_type=PLAIN["right"],
            expiration_timestamp=millis,
        )
    chain = chain_of(frame, today="2026-01-05T08:00Z")
    assert set(chain.surface.expiries) == set(stamps)
    assert list(chain.forwards) == pytest.approx(list(map(forward, EXPIRIES)))
    assert misses(chain).max() < 1e-12
    assert chain.surface.errors == pytest.approx([0.01] * 36)
    with pytest.raises(ValueError, match="must be in the unit of the strikes"):
        chain_of(frame.drop(columns=["bid_iv", "ask_iv", "mark_iv"]))


def test_one_expiry_with_letters_after_its_strikes():
    strikes = PLAIN["strike"].map("{:.2f}".format) + LETTER
    frame = PLAIN[["bid", "ask"]].assign(Strike=strikes, Time="13:05 CT")[:36]
    with pytest.raises(ValueError, match="expiry must name a column, or be the options' date"):
        chain_of(frame)
    assert misses(chain_of(frame, expiry="2026-04-17", exercise="european")).median() < 5e-5


def test_calls_alone_need_the_dividend():
    frame = CALLS.drop(columns="right")
    with pytest.raises(ValueError, match="right must name the column"):
        chain_of(frame)
    with pytest.raises(ValueError, match="dividend must be given"):
        chain_of(frame, right="call")
    chain = chain_of(frame, right="call", dividend=YIELD)
    assert (chain.quotes["strike"].min(), misses(chain).median() < 5e-5) == (75, True)


def test_what_is_dropped_has_its_reason_and_spoils_nothing():
    frame = PLAIN.copy()
    spoilt = {
        "with no bid": (37, "bid", 0.0),
        "with no ask": (39, "ask", math.nan),
        "bid above their ask": (41, "bid", 50.0),
        "expired": (43, "expiry", TODAY),
        "with no expiry or strike": (56, "strike", math.nan),
        "neither calls nor puts": (58, "right", "?"),
        "in arbitrage with their neighbours": (50, ["bid", "ask"], frame.loc[50, "ask"] + 1.5),
    }
    for row, column, new in spoilt.values():
        frame.loc[row, column] = new
    chain = chain_of(frame)
    reasons = chain.dropped.set_index("row")["reason"]
    assert [reasons[row] for row, *_ in spoilt.values()] == list(spoilt)
    assert sorted([*chain.quotes["row"], *reasons.index]) == list(frame.index)
    assert "1 bid above their ask" in repr(chain)
    assert chain.forwards.iloc[1] == pytest.approx(forward(EXPIRIES[1]), abs=0.005)
    assert misses(chain)[chain.quotes["bid"] > 0.2].max() < 2e-4


def test_american_quotes_are_told_and_lose_their_premium():
    frame = listed(range(80, 170, 10), american=True)
    chain = chain_of(frame)
    assert (chain.exercise, chain_of(PLAIN).exercise) == ("american", "european")
    assert list(chain.forwards) == pytest.approx(list(map(forward, EXPIRIES)), abs=0.02)
    liquid = chain.quotes["bid"] > 0.2
    assert misses(chain)[liquid].max() < 4e-4
    uncorrected = chain_of(frame, exercise="european")
    assert misses(uncorrected).max() > 3e-3


def test_a_style_that_matters_and_cannot_be_told_is_warned_of():
    with pytest.warns(ca.AccuracyWarning, match="taken as European.*Give exercise="):
        chain = chain_of(PLAIN[PLAIN["strike"] <= 110])
    assert len(chain.warnings) == 1


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (PLAIN.assign(date="2026-01-02"), {}, "dated 2026-01-02"),
        (PLAIN.assign(lastPrice=PLAIN["ask"], bid=0.0, ask=0.0), {}, "last trades are read"),
        (PLAIN, {"spot": 85, "exercise": "european"}, "spot 85 is far from the forward"),
    ],
)
def test_a_market_that_does_not_match_is_warned_of(frame, options, message):
    with pytest.warns(ca.AccuracyWarning, match=message):
        chain_of(frame, **options)


WIDER = PLAIN.assign(ask=PLAIN["ask"] + 0.5)


@pytest.mark.parametrize(
    ("frame", "message", "options"),
    [
        (pd.concat([PLAIN, WIDER]), "duplicates must be", {"duplicates": "tightest"}),
        (pd.concat([WIDER, PLAIN]), "duplicates must be", {"duplicates": "last"}),
        (
            pd.concat([PLAIN.assign(ticker="A"), WIDER.assign(ticker="B")]),
            "root must",
            {"root": "A"},
        ),
        (PLAIN.assign(K=PLAIN["strike"] + 1), "strike must name", {"strike": "strike"}),
        (PLAIN.assign(maturity="2028-01-03"), "expiry must name", {"expiry": "expiry"}),
        (PLAIN.assign(best_bid=1.0), "bid must name", {"bid": "bid"}),
        (PLAIN.rename(columns={"bid": "b", "ask": "a"}), "bid and ask", {"bid": "b", "ask": "a"}),
        (PLAIN.assign(date=["2026-01-02", "2026-01-06"] * 36), "today must be one of", None),
        (PLAIN.assign(strike=100 * PLAIN["strike"]), "spot must be near the strikes", None),
        (PLAIN.assign(expiry="2025-12-19"), "72 expired", None),
        (PLAIN.assign(expiry="03/04/2026"), "dayfirst must be", None),
    ],
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(frame, message, options):
    with pytest.raises(ValueError, match=message):
        chain_of(frame)
    if options:
        assert chain_of(frame, **options).surface == chain_of(PLAIN).surface


def test_the_plot_has_a_bar_from_each_bid_to_its_ask():
    matplotlib.use("agg")
    chain = chain_of(PLAIN)
    ax = chain.plot("2027-01-15")
    shown = chain.quotes[chain.quotes["expiry"] == "2027-01-15"]
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert bars == pytest.approx(shown[["bid_vol", "ask_vol"]].to_numpy())
    strikes, vols = ax.lines[0].get_data()
    assert vols == pytest.approx(smile(strikes), abs=0.002)
    assert len(chain.plot().lines) == 2
    pyplot.close("all")
