"""Surfaces quoted by delta, against QuantLib's strikes."""

import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.interpolate import CubicSpline

import coarea as ca

MARKET = {"spot": 1.3, "rate": 0.04, "dividend": 0.015}
CONVENTIONS = {
    "forward": ql.DeltaVolQuote.Fwd,
    "spot": ql.DeltaVolQuote.Spot,
    "forward_premium_adjusted": ql.DeltaVolQuote.PaFwd,
    "spot_premium_adjusted": ql.DeltaVolQuote.PaSpot,
}
AT_THE_MONEY = {
    "delta_neutral": ql.DeltaVolQuote.AtmDeltaNeutral,
    "forward": ql.DeltaVolQuote.AtmFwd,
    "spot": ql.DeltaVolQuote.AtmSpot,
}
BROKER = pd.DataFrame(
    {
        "Tenor": ["3M", "2Y"],
        "ATM": [11.0, 14.0],
        "25D RR": [-1.5, -3.0],
        "25D BF": [0.3, 0.5],
        "10D RR": [-2.8, -5.6],
        "10D BF": [1.0, 1.8],
    }
)
SMILES = {0.25: [13.4, 12.05, 11, 10.55, 10.6], 2.0: [18.6, 16, 14, 13, 13]}


def calculator(convention, years, vol, delta=1):
    right = ql.Option.Call if delta > 0 else ql.Option.Put
    factors = (math.exp(-MARKET[name] * years) for name in ("rate", "dividend"))
    return ql.BlackDeltaCalculator(
        right, CONVENTIONS[convention], MARKET["spot"], *factors, vol * math.sqrt(years)
    )


def strike(convention, years, vol, delta):
    return calculator(convention, years, vol, delta).strikeFromDelta(delta)


@pytest.mark.parametrize("atm", AT_THE_MONEY)
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_risk_reversals_and_butterflies(convention, atm):
    surface = ca.VolSurface.from_frame(BROKER, delta=convention, atm=atm, **MARKET)
    expected = [
        strike(convention, years, vol / 100, delta)
        if delta
        else calculator(convention, years, vol / 100).atmStrike(AT_THE_MONEY[atm])
        for years, vols in SMILES.items()
        for vol, delta in zip(vols, (-0.1, -0.25, 0, 0.25, 0.1), strict=True)
    ]
    assert surface.strikes == pytest.approx(expected, rel=1e-7)
    assert surface.vols == pytest.approx(np.ravel(list(SMILES.values())) / 100)


@pytest.mark.parametrize(
    "names",
    [
        ["10P", "25P", "ATM", "25C", "10C"],
        ["10D Put", "25d put", "atm", "25Δ Call", "C10"],
        [-10, -25, "ATM", 25, 10],
    ],
)
def test_the_smile_itself_gives_the_same_surface(names):
    grid = pd.DataFrame(SMILES, pd.Index(names, name="delta"))
    expected = ca.VolSurface.from_frame(BROKER, delta="spot", **MARKET)
    long = grid.rename_axis(columns="expiry").unstack().rename("vol").reset_index()
    for frame in (grid, grid.T, long):
        surface = ca.VolSurface.from_frame(frame, delta="spot", **MARKET)
        assert surface.strikes == pytest.approx(expected.strikes)
        assert surface.vols == pytest.approx(expected.vols)


@pytest.mark.parametrize(("name", "sign"), [("delta", 1), ("Put Delta", -1)])
def test_rows_named_delta_are_not_strikes(name, sign):
    vols, sizes = [0.38, 0.35, 0.33, 0.34, 0.37], [10, 25, 50, 75, 90]
    grid = pd.DataFrame({"2026-07-02": vols}, pd.Index(sizes, name=name))
    with pytest.raises(ValueError, match="delta must name the convention"):
        ca.VolSurface.from_frame(grid, spot=62)
    surface = ca.VolSurface.from_frame(grid, delta="forward", today="2026-01-02", **MARKET)
    pairs = zip(vols, sizes, strict=True)
    expected = [strike("forward", 181 / 365, vol, sign * size / 100) for vol, size in pairs]
    assert surface.strikes == pytest.approx(expected, rel=1e-7)


def test_a_market_strangle_has_the_same_value_on_the_smile():
    convention = "spot_premium_adjusted"
    surface = ca.VolSurface.from_frame(BROKER[1:], delta=convention, butterfly="market", **MARKET)
    smile = CubicSpline(np.log(surface.strikes), surface.vols)
    forward = 1.3 * math.exp(0.05)

    def value(strikes, vols):
        legs = zip((ql.Option.Put, ql.Option.Call), strikes, vols, strict=True)
        return sum(ql.blackFormula(x, k, forward, vol * math.sqrt(2)) for x, k, vol in legs)

    for size, vol in ((0.25, 0.145), (0.1, 0.158)):
        strikes = [strike(convention, 2, vol, delta) for delta in (-size, size)]
        on_smile = value(strikes, smile(np.log(strikes)).tolist())
        assert on_smile == pytest.approx(value(strikes, [vol, vol]), rel=1e-6)
    assert surface.vols[3] - surface.vols[1] == pytest.approx(-0.03)
    assert abs(surface.vols[1] - 0.16) > 1e-4


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (BROKER, {"delta": "spot", "spot": 1.3}, "spot and rate must be given"),
        (BROKER, {"delta": "premium", **MARKET}, "delta must be one of"),
        (BROKER.drop(columns="10D BF"), {"delta": "spot", **MARKET}, "there is no butterfly"),
        (BROKER.assign(Tenor="2027-01-04")[:1], {"delta": "spot", **MARKET}, "today must be"),
        (BROKER.assign(**{"10D RR": -40}), {"delta": "spot", **MARKET}, "must come out positive"),
        (
            pd.DataFrame({"90C": [0.6]}, ["5Y"]),
            {"delta": "spot_premium_adjusted", **MARKET},
            "no call of 5 years has a delta of 0.9",
        ),
    ],
)
def test_what_is_missing_or_impossible_is_named(frame, options, message):
    with pytest.raises(ValueError, match=message):
        ca.VolSurface.from_frame(frame, **options)
