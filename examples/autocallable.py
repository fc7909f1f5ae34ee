"""A worst-of autocallable with memory coupons, written once from its term sheet. Needs pandas.

Underlyings       three shares, with initial fixings 52.40, 118.00 and 31.75
Denomination      1,000
Strike date       15 January 2026
Observations      quarterly on the 15th or the next business day, until January 2029
Early redemption  at par, from the second observation, if every share is at or above the call
                  level: 100% of its initial fixing, then 1% lower each quarter
Coupon            2% a quarter if every share is at or above 70%, with memory
Knock-in          any share closes below 60% on any business day
At maturity       par, or par times the worst performance if knocked in and that is below 100%
Settlement        a week after each observation
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

import coarea as ca

ISSUE = pd.Timestamp("2026-01-15")
FIXINGS = pd.Series({"ALFA": 52.40, "BRAVO": 118.00, "CHARLIE": 31.75})

# With holidays, use pandas's CustomBusinessDay or an exchange's calendar.
next_business_day = pd.offsets.BDay().rollforward
observations = [next_business_day(ISSUE + pd.DateOffset(months=3 * n)) for n in range(1, 13)]

note = ca.Autocallable(
    reference=FIXINGS,
    maturity=observations[-1],
    monitoring=observations,
    call_levels=[math.inf, *(1.0 - 0.01 * quarter for quarter in range(11))],
    coupon=0.02,
    coupon_level=0.70,
    memory=True,
    knock_in=0.60,
    knock_in_monitoring=pd.bdate_range(ISSUE, observations[-1], inclusive="right"),
    notional=1000,
    payment_lag=7 / 365,
)

market = ca.MultiAssetBlackScholes(
    spot=FIXINGS,
    rate=ca.Curve.from_zero_rates(["2027-01-15", "2028-01-15", "2029-01-15"], [0.03, 0.032, 0.033]),
    vol=[0.22, ca.VolCurve.from_implied(["2027-01-15", "2029-01-15"], [0.28, 0.25]), 0.30],
    correlation=[[1.0, 0.6, 0.4], [0.6, 1.0, 0.5], [0.4, 0.5, 1.0]],
    dividend=[0.02, 0.01, 0.035],
)


def made_up_closes(until: str) -> pd.DataFrame:
    """A history in which CHARLIE slides below its coupon level, but not to the knock-in."""
    days = pd.bdate_range(ISSUE, until)
    elapsed = np.linspace(0, 1, len(days))[:, None]
    performance = 1 + elapsed * [0.08, -0.05, -0.34] + 0.02 * np.sin(elapsed * [17, 23, 29])
    return (pd.DataFrame(performance, days, FIXINGS.index) * FIXINGS).round(2)


if __name__ == "__main__":
    print("At issue:")
    print(ca.greeks(market, note, today=ISSUE, paths=2**15, seed=1))

    # The same note. Its past calls, missed coupons and knock-in follow from the closes.
    closes = made_up_closes(until="2027-05-14")
    live = {"today": closes.index[-1], "fixings": closes, "seed": 1}
    now = replace(market, spot=closes.iloc[-1])
    print("\nSixteen months on:")
    print(ca.greeks(now, note, paths=2**15, **live))

    print("\nAs CHARLIE falls towards its knock-in level of 19.05:")
    options = {"asset": "CHARLIE", "which": ("price", "delta"), "paths": 2**13}
    print(ca.ladder(now, note, [24, 22, 20], **options, **live))
