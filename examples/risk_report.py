"""From quotes to the whole risk report of a note on three assets. Needs pandas.

Run it with a file name, such as vega.png, to draw the vega maps too; that needs Matplotlib.
"""

import sys

import numpy as np
import pandas as pd

import coarea as ca

TODAY = pd.Timestamp("2026-01-15")
SPOT = pd.Series({"ALFA": 50.0, "BRAVO": 120.0, "CHARLIE": 30.0})
MONEYNESS = np.array([0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5])


def months_on(*months: int) -> list[pd.Timestamp]:
    return [pd.offsets.BDay().rollforward(TODAY + pd.DateOffset(months=n)) for n in months]


def made_up_quotes(spot: float, level: float, skew: float) -> pd.DataFrame:
    """A grid of expiries by strikes, as a desk holds it, from Gatheral and Jacquier's SSVI."""
    expiries = pd.DatetimeIndex(months_on(3, 6, 9, 12, 18, 24))
    years = np.array((expiries - TODAY).days)[:, None] / 365
    k = 0.8 * np.log(MONEYNESS) / (level * np.sqrt(years))
    vols = level * np.sqrt((1 + skew * k + np.sqrt((k + skew) ** 2 + 1 - skew**2)) / 2)
    return pd.DataFrame(vols, expiries, spot * MONEYNESS)


quotes = {
    "ALFA": made_up_quotes(SPOT["ALFA"], 0.22, -0.6),
    "BRAVO": made_up_quotes(SPOT["BRAVO"], 0.26, -0.5),
    "CHARLIE": made_up_quotes(SPOT["CHARLIE"], 0.32, -0.4),
}

market = ca.MultiAssetLocalVolatility(
    spot=SPOT,
    rate=ca.Curve.from_zero_rates(months_on(6, 12, 24), [0.030, 0.031, 0.033]),
    vol={name: ca.VolSurface.from_frame(grid) for name, grid in quotes.items()},
    correlation=[[1.0, 0.6, 0.4], [0.6, 1.0, 0.5], [0.4, 0.5, 1.0]],
    dividend={"ALFA": 0.02, "BRAVO": 0.0, "CHARLIE": 0.01},
    cash_dividends={"BRAVO": [("2026-05-20", 1.5), ("2027-05-19", 1.6)]},
)

observations = months_on(*range(3, 25, 3))
note = ca.Autocallable(
    reference=SPOT,
    maturity=observations[-1],
    monitoring=observations,
    call_levels=1.0,
    coupon=0.025,
    coupon_level=0.7,
    knock_in=0.6,
    notional=1000,
)

REPORT = [
    *("price", "delta", "delta_sticky_strike", "gamma", "vega", "rho", "theta"),
    *("vega_buckets", "rho_buckets", "dividend_buckets", "correlation"),
]


def draw(report: ca.Greeks, file: str) -> None:
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, len(SPOT), figsize=(15, 4), layout="constrained")
    for name, ax in zip(SPOT.index, axes, strict=True):
        ca.plot.vega_map(report, name, ax=ax)
    figure.savefig(file, dpi=80)


if __name__ == "__main__":
    report = ca.greeks(market, note, which=REPORT, today=TODAY, paths=2**15, seed=1)
    print(report)
    print("\nCHARLIE's vega, for one point of volatility on each quote:")
    print((report.vega_buckets["CHARLIE"].to_frame() / 100).round(2).to_string())
    print("\nFor one point of correlation:")
    print((report.to_frame("correlation") / 100).round(3))
    if sys.argv[1:] and sys.argv[1].endswith((".png", ".pdf", ".svg")):
        draw(report, sys.argv[1])
