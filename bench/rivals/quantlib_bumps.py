"""QuantLib's Monte Carlo barrier engine, bumped on a fixed seed.

It has no engine for an Asian digital, variance gamma paths or an autocallable.
"""

import QuantLib as ql

from . import cases


def price(spot: float, vol: float, paths: int, sobol: bool) -> float:
    """The up-and-out call's price."""
    today, days = ql.Date(1, 1, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, cases.RATE, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol, days)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, cases.STRIKE)
    option = ql.BarrierOption(
        ql.Barrier.UpOut, cases.BARRIER, 0, payoff, ql.EuropeanExercise(today + 365)
    )
    # isBiased turns off the continuity correction, which leaves discrete monitoring.
    engine = ql.MCBarrierEngine(
        process,
        "lowdiscrepancy" if sobol else "pseudorandom",
        timeSteps=cases.DATES,
        brownianBridge=sobol,
        requiredSamples=paths,
        isBiased=True,
        seed=1,
    )
    option.setPricingEngine(engine)
    return float(option.NPV())
