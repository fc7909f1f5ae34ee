"""The Open Source Risk Engine's scripted trade under local volatility, on Sobol points.

The knock-in is at maturity. Its Dupire model takes several times longer for each path.
"""

import datetime
import tempfile
from typing import Any

import numpy as np
import ORE

from . import trades
from .trades import SPOT, Trade

_TODAY = datetime.date(2026, 1, 5)
_NAMES = ("A", "B", "C")
_PAIRS = (("A", "B"), ("A", "C"), ("B", "C"))
_SCRIPT = """
NUMBER k, worst, alive, owed;
alive = 1;
FOR k IN (1, SIZE(Fixings), 1) DO
  worst = min(min(Assets[1](Fixings[k]), Assets[2](Fixings[k])), Assets[3](Fixings[k])) / Spot;
  owed = owed + Coupon;
  IF worst >= CouponLevel THEN
    Value = Value + PAY(100 * alive * owed, Fixings[k], Fixings[k], Ccy);
    owed = 0;
  END;
  IF worst >= CallLevels[k] THEN
    Value = Value + PAY(100 * alive, Fixings[k], Fixings[k], Ccy);
    alive = 0;
  END;
END;
IF worst >= KnockIn THEN worst = 1; END;
Value = Value + PAY(100 * alive * worst, Maturity, Maturity, Ccy);
"""


def _xml(tag: str, *children: str, **fields: Any) -> str:
    """The fields come first. A tag may have attributes."""
    inside = [f"<{name}>{value}</{name}>" for name, value in fields.items()]
    return f"<{tag}>{''.join([*inside, *children])}</{tag.split()[0]}>"


def _list(tag: str, values: Any) -> str:
    return _xml(f"{tag}s", *(_xml(tag, str(value)) for value in values))


def _date(time: float) -> datetime.date:
    return _TODAY + datetime.timedelta(round(365 * time))


def _portfolio(trade: Trade) -> str:
    def schedule(name: str, times: Any) -> str:
        dates = _xml("Dates", _list("Date", map(_date, times)), Calendar="NullCalendar")
        return _xml("Event", _xml("ScheduleData", dates), Name=name)

    numbers = {
        "Spot": SPOT,
        "Coupon": trades.COUPON,
        "CouponLevel": trades.COUPON_LEVEL,
        "KnockIn": trades.KNOCK_IN,
    }
    data = _xml(
        "Data",
        *(_xml("Number", Name=name, Value=value) for name, value in numbers.items()),
        _xml("Number", _list("Value", trades.CALL_LEVELS), Name="CallLevels"),
        _xml("Index", _list("Value", (f"EQ-{name}" for name in _NAMES)), Name="Assets"),
        _xml("Currency", Name="Ccy", Value="EUR"),
        _xml("Event", Name="Maturity", Value=_date(trade.maturity)),
        schedule("Fixings", trade.fixings),
    )
    script = _xml("Script", Code=f"<![CDATA[{_SCRIPT}]]>", NPV="Value")
    parts = _xml("Envelope", CounterParty="none"), _xml("ScriptedTradeData", script, data)
    return _xml("Portfolio", _xml('Trade id="note"', *parts, TradeType="ScriptedTrade"))


def _engine(paths: int, steps_per_year: int) -> str:
    def parameters(tag: str, **values: Any) -> str:
        return _xml(tag, *(_xml(f'Parameter name="{k}"', str(v)) for k, v in values.items()))

    model = parameters(
        "ModelParameters",
        Model="LocalVolAndreasenHuge",
        BaseCcy="EUR",
        EnforceBaseCcy="false",
        FullDynamicFx="false",
        GridCoarsening="",
    )
    engine = parameters(
        "EngineParameters",
        Engine="MC",
        Samples=paths,
        SequenceType="SobolBrownianBridge",
        TimeStepsPerYear=steps_per_year,
        CalibrationMoneyness="-3,-2,-1,0,1,2",
        RegressionOrder=2,
        Interactive="false",
    )
    product = _xml('Product type="ScriptedTrade"', model, engine, Model="Generic", Engine="Generic")
    return _xml("PricingEngines", product)


def _market_data() -> list[str]:
    rows = [(f"ZERO/RATE/EUR/EUR/A365/{tenor}", trades.RATE) for tenor in ("1Y", "10Y")]
    rows += [(f"CORRELATION/RATE/EQ-{a}/EQ-{b}/1Y/ATM", 0.5) for a, b in _PAIRS]
    for name, vol in zip(_NAMES, trades.VOLS, strict=True):
        rows.append((f"EQUITY/PRICE/{name}/EUR", SPOT))
        rows += [
            (f"EQUITY_OPTION/RATE_LNVOL/{name}/EUR/{_date(expiry)}/{strike:.4f}", quote)
            for expiry, strike, quote in zip(*trades.quotes(vol), strict=True)
        ]
    return [f"{_TODAY} {key} {value}" for key, value in rows]


def _curves() -> str:
    def curve(tag: str, name: str, *children: str, **fields: Any) -> str:
        return _xml(tag, *children, CurveId=name, CurveDescription=name, **fields)

    zeros = _list("Quote", (f"ZERO/RATE/EUR/EUR/A365/{tenor}" for tenor in ("1Y", "10Y")))
    segments = _xml("Segments", _xml("Direct", zeros, Type="Zero", Conventions="ZERO"))
    rates = curve("YieldCurve", "EUR", segments, Currency="EUR", DiscountCurve="")
    common = {"Currency": "EUR", "DayCounter": "A365", "Calendar": "NullCalendar"}
    equities = (
        curve(
            "EquityCurve",
            name,
            ForecastingCurve="EUR",
            Type="NoDividends",
            SpotQuote=f"EQUITY/PRICE/{name}/EUR",
            **common,
        )
        for name in _NAMES
    )
    smile = _xml(
        "StrikeSurface",
        Strikes="*",
        Expiries="*",
        TimeInterpolation="Linear",
        StrikeInterpolation="Linear",
        Extrapolation="true",
        TimeExtrapolation="Flat",
        StrikeExtrapolation="Flat",
    )
    vols = (
        curve("EquityVolatility", name, _xml("VolatilityConfig", smile), **common)
        for name in _NAMES
    )
    correlations = (
        curve(
            "Correlation",
            a + b,
            CorrelationType="Generic",
            Index1=f"EQ-{a}",
            Index2=f"EQ-{b}",
            QuoteType="RATE",
            Dimension="Constant",
            OptionTenors="1Y",
            Extrapolation="true",
            BusinessDayConvention="Unadjusted",
            **common,
        )
        for a, b in _PAIRS
    )
    return _xml(
        "CurveConfiguration",
        _xml("YieldCurves", rates),
        _xml("EquityCurves", *equities),
        _xml("EquityVolatilities", *vols),
        _xml("Correlations", *correlations),
    )


def _todays_market() -> str:
    def by_asset(group: str, tag: str, kind: str) -> str:
        return _xml(
            f'{group} id="default"', *(_xml(f'{tag} name="{n}"', f"{kind}/EUR/{n}") for n in _NAMES)
        )

    pairs = (
        _xml(f'Correlation name="EQ-{a}&amp;EQ-{b}"', f"Correlation/{a}{b}") for a, b in _PAIRS
    )
    discounting = _xml('DiscountingCurve currency="EUR"', "Yield/EUR/EUR")
    return _xml(
        "TodaysMarket",
        _xml('DiscountingCurves id="default"', discounting),
        by_asset("EquityCurves", "EquityCurve", "Equity"),
        by_asset("EquityVolatilities", "EquityVolatility", "EquityVolatility"),
        _xml('Correlations id="default"', *pairs),
    )


def price(trade: Trade, paths: int, steps_per_year: int) -> float:
    zero = _xml(
        "Zero",
        Id="ZERO",
        TenorBased="true",
        DayCounter="A365",
        Compounding="Continuous",
        TenorCalendar="NullCalendar",
    )
    with tempfile.TemporaryDirectory() as folder:
        inputs = ORE.InputParameters()
        inputs.setAsOfDate(str(_TODAY))
        inputs.setBaseCurrency("EUR")
        inputs.setResultsPath(folder)
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setConventions(_xml("Conventions", zero))
        inputs.setCurveConfigs(_curves())
        inputs.setTodaysMarketParams(_todays_market())
        inputs.setPricingEngine(_engine(paths, steps_per_year))
        inputs.setPortfolio(_portfolio(trade))
        inputs.insertAnalytic("NPV")
        app = ORE.OREApp(inputs, f"{folder}/log.txt", 7, False)
        app.run(ORE.StrVector(_market_data()), ORE.StrVector([]))
        errors = app.getErrors()
        values = app.getReport("npv") if "npv" in app.getReportNames() else None
        app.closeLog()
    if values is None or values.rows() == 0:
        raise RuntimeError(f"ORE gave no price: {errors}")
    column = [values.header(i) for i in range(values.columns())].index("NPV")
    value = float(values.dataAsReal(column)[0])
    if not np.isfinite(value) or value == 0:
        raise RuntimeError(f"ORE gave no price: {errors}")
    return value
