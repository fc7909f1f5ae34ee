"""Fits three smiles, and prints the whole risk report of a note on the worst of the three."""

import time

import numpy as np

import coarea as ca

SPOTS, RATE = {"A": 100.0, "B": 50.0, "C": 200.0}, 0.03
EXPIRIES, MONEYNESS = np.array([0.25, 0.5, 1, 2, 3]), np.arange(60, 131, 10) / 100


def quotes(spot: float, vol: float) -> ca.VolSurface:
    """Made-up volatilities, with a skew that flattens as the expiry grows."""
    expiry, moneyness = (x.ravel() for x in np.meshgrid(EXPIRIES, MONEYNESS, indexing="ij"))
    skew = 2 * (np.log(moneyness) - RATE * expiry) / np.sqrt(expiry)
    vols = vol * np.sqrt((1 - 0.7 * skew + np.sqrt((skew - 0.7) ** 2 + 0.51)) / 2)
    return ca.VolSurface(expiry, spot * moneyness, vols)


surfaces = {name: quotes(SPOTS[name], vol) for name, vol in {"A": 0.2, "B": 0.25, "C": 0.3}.items()}
model = ca.MultiAssetLocalVolatility(SPOTS, RATE, surfaces, correlation=0.5)
note = ca.Autocallable(
    SPOTS, maturity=3.0, monitoring=12, call_levels=1.0, coupon=0.02, coupon_level=0.7, knock_in=0.6
)
greeks = ["price", "delta", "delta_sticky_strike", "gamma", "vega", "rho", "theta", "correlation"]

start = time.perf_counter()
g = ca.greeks(model, note, which=[*greeks, "vega_buckets", "rho_buckets", "dividend_buckets"])
seconds = time.perf_counter() - start

print("A three-year note on the worst of three shares, called quarterly at par, paying 2% a")
print("quarter above 70% with memory, and knocked in below 60% at maturity.\n")
print(g)
for name in SPOTS:
    print(f"\n{name}: the value of one point of volatility, by expiry and strike")
    print("      " + "".join(f"{x:8.0%}" for x in MONEYNESS))
    by_expiry = g.vega_buckets[name].value.reshape(len(EXPIRIES), -1) / 100
    for expiry, row in zip(EXPIRIES, by_expiry, strict=True):
        print(f"{expiry:6.2f}" + "".join(f"{x:8.3f}" for x in row))
print(f"\nThe fits and the report took {seconds:.2f} s, by {g.estimator}.")
