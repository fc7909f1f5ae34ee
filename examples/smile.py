"""Fits the Euro Stoxx 50 smile of 1 March 2010, and prints an autocallable's Greeks under it."""

from pathlib import Path

import numpy as np

import coarea as ca

SPOT = 2772.7
QUOTES = Path(__file__).parent / "quotes" / "sx5e_2010-03-01.csv"

expiries, strikes, vols = np.loadtxt(QUOTES, delimiter=",", skiprows=1, unpack=True)
model = ca.LocalVolatility(SPOT, rate=0.0, vol=ca.VolSurface(expiries, strikes, vols))
misses = 1e4 * np.abs(model.implied_vol(expiries, strikes) - vols)
print(f"Fitted {vols.size} Euro Stoxx 50 quotes of 1 March 2010.")
print(
    f"The miss is {misses.mean():.1f} bp of volatility on average, and {misses.max():.0f} at most."
)

note = ca.Autocallable(
    SPOT, maturity=3.0, monitoring=12, call_levels=1.0, coupon=0.02, coupon_level=0.7, knock_in=0.6
)
print("\nA three-year note on 100, called quarterly at par, paying 2% a quarter above 70%,")
print("and knocked in below 60% at maturity:\n")
which = ("price", "delta", "delta_sticky_strike", "gamma", "vega", "rho", "theta")
print(ca.greeks(model, note, which=which, seed=1))
