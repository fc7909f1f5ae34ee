"""A desk's morning: a book's risk, its scenarios, and yesterday's profit. Needs pandas.

Run it with a file name, such as desk.png, to draw the last two as well; that needs Matplotlib.
"""

import sys

import numpy as np
import pandas as pd

import coarea as ca

MONDAY, TUESDAY = pd.Timestamp("2026-04-13"), pd.Timestamp("2026-04-14")
SPOT = pd.Series({"ALFA": 50, "BRAVO": 120, "CHARLIE": 30, "DELTA": 80, "ECHO": 200, "GOLF": 15})
AT_THE_MONEY = pd.Series([0.22, 0.26, 0.32, 0.20, 0.28, 0.36], SPOT.index)
EXPIRIES = pd.to_datetime(["2026-06-19", "2026-09-18", "2026-12-18", "2027-06-18", "2028-06-16"])
MONEYNESS = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3])


def smile(share: str, rise: float) -> ca.VolSurface:
    """Made-up quotes, from Gatheral and Jacquier's SSVI."""
    years, level, skew = (
        np.array((EXPIRIES - MONDAY).days)[:, None] / 365,
        AT_THE_MONEY[share],
        -0.5,
    )
    k = 0.7 * np.log(MONEYNESS) / (level * np.sqrt(years))
    vols = level * np.sqrt((1 + skew * k + np.sqrt((k + skew) ** 2 + 1 - skew**2)) / 2)
    return ca.VolSurface.from_frame(pd.DataFrame(vols + rise, EXPIRIES, SPOT[share] * MONEYNESS))


def market(spots: pd.Series, rise: float = 0.0) -> ca.MultiAssetLocalVolatility:
    smiles = {share: smile(share, rise) for share in SPOT.index}
    return ca.MultiAssetLocalVolatility(spots, 0.03, smiles, correlation=0.5, dividend=0.015)


# A year of closes that drift down to Monday's, and then a bad day.
days = pd.bdate_range("2025-04-01", MONDAY)
closes = pd.DataFrame(np.outer(np.linspace(1.1, 1, len(days)), SPOT), days, SPOT.index)
closes.loc[TUESDAY] = 0.98 * SPOT


def every(months: int, count: int, start: pd.Timestamp) -> list[pd.Timestamp]:
    steps = (pd.DateOffset(months=months * (i + 1)) for i in range(count))
    return [pd.offsets.BDay().rollforward(start + step) for step in steps]


def client(number: int) -> dict[str, ca.Contract]:
    """One client's trades, each from the desk's side."""
    issue = days[10 + 47 * number % 230]
    shares = list(np.roll(SPOT.index, -number))
    one, two, three = shares[:3]
    quarters, months, struck = every(3, 8, issue), every(1, 15, issue), closes.loc[issue]
    terms = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
    basket = struck[shares[: 3 - number % 2]]
    trades = {
        "note": -100 * ca.Autocallable(basket, quarters[-1], quarters, payment_lag="7D", **terms),
        "barrier": 40 * ca.Barrier(
            struck[one], 0.7 * struck[one], months[-1], months, "down-and-in", "put", asset=one
        ),
        "asian": -30 * ca.Asian(SPOT[two], months[-1], months, asset=two),
        "digital": 500 * ca.Digital(SPOT[three], EXPIRIES[2], asset=three),
        "put": 20 * ca.European(0.9 * SPOT[two], EXPIRIES[3], "put", asset=two),
        "hedge": 1000 / SPOT[one] * ca.Share(asset=one),
    }  # fmt: skip
    return {f"{kind} {number + 1}": trade for kind, trade in trades.items()}


def main() -> None:
    book, before, after = client(1), market(SPOT), market(closes.loc[TUESDAY], rise=0.01)
    options = {"fixings": closes, "paths": 2**13, "seed": 1}

    which = ["price", "delta_sticky_strike", "vega_buckets", "cash_flows", "last_payment"]
    risk = ca.greeks(after, book, which=which, today=TUESDAY, **options)
    print(risk.to_frame("price"), risk.total.to_frame("delta_sticky_strike"), sep="\n\n")
    print("\nVega by expiry, for one point of volatility")
    print((risk.total.vega_buckets.sum_by("expiry") / 100).to_frame().round(2))
    print("\nThe chance that the note ends on each date")
    print(risk["note 2"].to_frame("last_payment").round(4))

    shocks = ca.scenarios(after, book, spot=[-0.1, 0.1], vol=[0, 0.05], today=TUESDAY, **options)
    profit = ca.explain(book, before, after, today=(MONDAY, TUESDAY), **options)
    print("", shocks, profit.to_frame().round(1), sep="\n\n")

    if sys.argv[1:] and sys.argv[1].endswith(".png"):
        from matplotlib import pyplot

        figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
        ca.plot.scenarios(shocks, ax=left)
        ca.plot.explain(profit, ax=right)
        figure.savefig(sys.argv[1], dpi=110)


if __name__ == "__main__":
    main()
