"""The fit of a local volatility beside QuantLib's, and how the simulation reprices the quotes."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql

import coarea as ca
from timing import machine, markdown, seconds

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from oracles.quotes import PUBLISHED, Ssvi, black_vega, published_market, time_value

PATHS = 2**16
TODAY = ql.Date(1, 3, 2010)


def discount(rate: float | ca.Curve, time: float) -> float:
    bond = ca.greeks(ca.BlackScholes(1, rate, 0.2), ca.pay(1, time), which="price", paths=2, seed=1)
    return float(bond.price.value)


def fit(spot: float, rate: Any, surface: ca.VolSurface, dividend: float) -> ca.LocalVolatility:
    """From a new surface, since an old one remembers its fit."""
    quotes = ca.VolSurface(surface.expiries, surface.strikes, surface.vols)
    return ca.LocalVolatility(spot, rate, quotes, dividend)


def quantlib_inputs(spot: float, rate: Any, surface: ca.VolSurface, dividend: float) -> list[Any]:
    ql.Settings.instance().evaluationDate = TODAY
    quotes = ql.CalibrationSet()
    for expiry, strike, vol in zip(surface.expiries, surface.strikes, surface.vols, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike > spot else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + round(365 * expiry)))
        quotes.push_back((option, ql.SimpleQuote(vol)))
    days = sorted({round(365 * expiry) for expiry in surface.expiries})
    curves = [
        ql.DiscountCurve(
            [TODAY + day for day in (0, *days)],
            [1, *(discount(curve, day / 365) for day in days)],
            ql.Actual365Fixed(),
        )
        for curve in (rate, dividend)
    ]
    return [quotes, ql.QuoteHandle(ql.SimpleQuote(spot)), *map(ql.YieldTermStructureHandle, curves)]


def fit_row(name: str) -> list[object]:
    market = published_market(name)
    inputs = quantlib_inputs(*market)

    def theirs() -> float:
        return float(ql.AndreasenHugeVolatilityInterpl(*inputs).calibrationError().third())

    ours, rival = seconds(lambda: fit(*market), theirs, rounds=3)
    misses = 1e4 * fit(*market).to_frame()["miss"].abs()
    figures = (misses.mean(), misses.max(), 1e4 * theirs())
    return [
        name,
        len(misses),
        *(f"{x:.1f}" for x in figures),
        f"{1e3 * ours:.0f}",
        f"{ours / rival:.2f}",
    ]


def repricing_row(name: str) -> list[object]:
    """Every quote within two deviations of the money, each in a run of its own."""
    model = fit(*published_market(name))
    errors = []
    for expiry, strike, _, vol, *_ in model.to_frame().itertuples(index=False):
        factor = discount(model.rate, expiry)
        forward = model.spot * discount(model.dividend, expiry) / factor
        black = np.log(strike / forward), vol * expiry**0.5
        if abs(black[0]) > 2 * black[1]:
            continue
        option = ca.European(strike, expiry, "call" if strike > forward else "put")
        price = ca.greeks(model, option, which="price", paths=4 * PATHS, seed=len(errors)).price
        vega = factor * forward * black_vega(*black) * expiry**0.5 / 1e4
        miss = abs(price.value - factor * forward * time_value(*black))
        errors.append((miss / vega, price.stderr / vega))
    misses, noise = np.transpose(errors)
    figures = (misses.mean(), misses.max(), noise.mean(), max(0, np.max(misses - 3 * noise)))
    return [name, len(errors), *(f"{x:.1f}" for x in figures)]


def main() -> None:
    warnings.filterwarnings("ignore", "the fit misses")
    print(f"{machine()}. Misses are in basis points of volatility.\n")
    header = ["surface", "quotes", "mean miss", "largest", "QuantLib's mean", "ms", "÷ QuantLib's"]
    print(markdown([header, *map(fit_row, PUBLISHED)]))
    large = Ssvi().surface(expiries=np.geomspace(0.03, 9.5, 28), count=83)
    (time,) = seconds(lambda: fit(100, 0.03, large, 0.01), rounds=1)
    print(f"\n{len(large.vols):,} quotes from an analytic smile take {time:.2f} s.\n")
    header = ["surface", "quotes", "mean miss", "largest", "mean stderr", "beyond 3 stderr"]
    print(markdown([header, *map(repricing_row, PUBLISHED)]))


if __name__ == "__main__":
    main()
