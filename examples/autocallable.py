"""A worst-of autocallable with memory coupons, written from its term sheet.

Underlyings       three shares, with initial fixings 52.40, 118.00 and 31.75
Denomination      1,000
Term              three years, observed quarterly
Early redemption  at par, from the second observation, if every share is at or above the call
                  level: 100% of its initial fixing, then 1% lower each quarter
Coupon            2% a quarter if every share is at or above 70%, with memory
Knock-in          any share closes below 60% on any business day
At maturity       par, or par times the worst performance if knocked in and that is below 100%
Settlement        five days after each observation
"""

import math

import coarea as ca

FIXINGS = [52.40, 118.00, 31.75]

note = ca.Autocallable(
    reference=FIXINGS,
    maturity=3.0,
    monitoring=12,
    call_levels=[math.inf, *(1.0 - 0.01 * quarter for quarter in range(11))],
    coupon=0.02,
    coupon_level=0.70,
    memory=True,
    knock_in=0.60,
    knock_in_monitoring=3 * 252,
    notional=1000,
    payment_lag=5 / 365,
)

market = ca.MultiAssetBlackScholes(
    spot=FIXINGS,
    rate=ca.Curve.from_zero_rates([1, 2, 3], [0.030, 0.032, 0.033]),
    vol=[0.22, ca.VolCurve.from_implied([1, 3], [0.28, 0.25]), 0.30],
    correlation=[[1.0, 0.6, 0.4], [0.6, 1.0, 0.5], [0.4, 0.5, 1.0]],
    dividend=[0.02, 0.01, 0.035],
)

if __name__ == "__main__":
    print(ca.greeks(market, note, paths=2**16, seed=1))
    print("\nAs the third share falls towards its knock-in level of 19.05:")
    spots = [30, 26, 22, 20]
    print(ca.ladder(market, note, spots, asset=2, which=("price", "delta"), paths=2**14, seed=1))
