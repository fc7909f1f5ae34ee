"""The fit of a local volatility: its misses, its Greeks, and its cost beside QuantLib's."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql

import coarea as ca
from timing import QUICK, expect, machine, markdown, peak_megabytes, print_misses, seconds

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from oracles.quotes import PUBLISHED, Ssvi, published_market

MOST_MISSES = dict(zip(PUBLISHED, (3, 8, 3), strict=True))
MOST_MOVES = {"price": 2, "delta": 5, "vega": 3, "gamma": 25}
HELD = ["vega", "delta_sticky_strike", "gamma_sticky_strike", "theta_sticky_strike"]
SEEDS = 2 if QUICK else 12
SIZES = [(4, 25), (8, 50)] if QUICK else [(8, 13), (20, 100), (50, 100), (99, 100), (128, 156)]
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
    expect(f"the mean miss of {name}", misses.mean(), "≤", MOST_MISSES[name])
    expect(f"the time of {name} over QuantLib's", ours / rival, "≤", 0.5)
    figures = (misses.mean(), misses.max(), 1e4 * theirs())
    return [
        name,
        len(misses),
        *(f"{x:.1f}" for x in figures),
        f"{1e3 * ours:.0f}",
        f"{ours / rival:.2f}",
    ]


def noise_row(strikes: int, errors: float | None) -> list[object]:
    """The root mean square and the largest move of each Greek, in percent."""
    smooth = Ssvi().surface((1 / 52, 1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2), strikes)
    put = ca.Barrier(100, 80, 1.0, 12, "down-and-in", "put")

    def greeks(surface: ca.VolSurface) -> Any:
        g = ca.greeks(
            ca.LocalVolatility(100, 0.03, surface, 0.01), put, which=[*MOST_MOVES], seed=1
        )
        return np.array([g[name].value for name in MOST_MOVES])

    noises = 0.003 * np.random.default_rng(1).standard_normal((SEEDS, len(smooth.vols)))
    found = [greeks(replace(smooth, vols=smooth.vols + x, errors=errors)) for x in noises]
    moves = 100 * np.abs(np.array(found) / greeks(smooth) - 1).T
    for (name, most), move in zip(MOST_MOVES.items(), moves, strict=True):
        expect(f"the move of {name} on {strikes} strikes, errors {errors}", move.max(), "≤", most)
    cells = (f"{np.sqrt(np.mean(move**2)):.1f} ({move.max():.1f})" for move in moves)
    return [strikes, "30" if errors else "none", *cells]


def european_row(name: str) -> list[object]:
    """The largest gap to Black's Greeks in percent, among quotes within two deviations."""
    spot, rate, surface, dividend = published_market(name)
    model, gaps = fit(spot, rate, surface, dividend), []
    for quote in model.to_frame()[:: 25 if QUICK else 1].itertuples():
        forward = spot * discount(dividend, quote.expiry) / discount(rate, quote.expiry)
        if abs(np.log(quote.strike / forward)) > 2 * quote.fitted * np.sqrt(quote.expiry):
            continue
        right = "call" if quote.strike > forward else "put"
        option = ca.European(quote.strike, quote.expiry, right)
        found, known = (
            ca.greeks(x, option, which=HELD, seed=1)
            for x in (model, ca.BlackScholes(spot, rate, quote.fitted, dividend))
        )
        values, blacks = (np.array([x[greek].value for greek in HELD]) for x in (found, known))
        # Carry may cancel the decay, and leave a theta of 0.
        decay = known.gamma_sticky_strike.value * (spot * quote.fitted) ** 2 / 2
        gaps.append(100 * np.abs(values - blacks) / np.maximum(np.abs(blacks), [0, 0, 0, decay]))
    worst = zip(HELD, np.max(gaps, axis=0), strict=True)
    return [name, len(gaps), *(f"{expect(f'{x} on {name}', y, '≤', 1):.1f}" for x, y in worst)]


def large_surface(expiries: int, strikes: int) -> ca.VolSurface:
    smooth = Ssvi().surface(np.linspace(2 / expiries, 2, expiries), strikes)
    noise = 0.001 * np.random.default_rng(1).standard_normal(len(smooth.vols))
    return replace(smooth, vols=smooth.vols + noise)


def fit_and_vega(surface: ca.VolSurface) -> None:
    model = fit(100, 0.03, surface, 0.01)
    ca.greeks(model, ca.European(100, 2.0), which="vega_buckets", seed=1, threads=1)


def size_figures(expiries: int, strikes: int) -> list[float]:
    """The seconds of a fit, those of a fit and a vega map, and the megabytes of the latter."""
    surface = large_surface(expiries, strikes)
    times = seconds(lambda: fit(100, 0.03, surface, 0.01), lambda: fit_and_vega(surface), rounds=1)
    code = "import warnings, fit; warnings.simplefilter('ignore')\n"
    code += f"fit.fit_and_vega(fit.large_surface({expiries}, {strikes}))"
    return [*times, peak_megabytes(code)]


def size_rows() -> list[list[object]]:
    counts = np.prod(SIZES, axis=1)
    fits, vegas, memory = np.transpose([size_figures(*size) for size in SIZES])
    memory = np.maximum(memory - memory[0], 0)
    if not QUICK:
        for name, cost in (("time", vegas / counts), ("memory", memory / counts)):
            expect(f"the {name} of a quote, over that among 9,900", cost[-1] / cost[-2], "≤", 1.5)
    return [
        [f"{expiries} × {strikes}", f"{1e3 * alone:.0f}", f"{1e3 * both:.0f}", f"{more:.0f}"]
        for (expiries, strikes), alone, both, more in zip(SIZES, fits, vegas, memory, strict=True)
    ]


def main() -> int:
    warnings.filterwarnings("ignore", "the fit misses")
    print(f"{machine()}. Misses are in basis points of volatility.\n")
    header = ["surface", "quotes", "mean miss", "largest", "QuantLib's mean", "ms", "÷ QuantLib's"]
    print(markdown([header, *map(fit_row, PUBLISHED)]), end="\n\n")
    cases = [(31, None)] if QUICK else [(61, None), (21, None), (13, 0.003), (13, None)]
    header = ["strikes", "errors given", *MOST_MOVES]
    print(markdown([header, *(noise_row(*case) for case in cases)]), end="\n\n")
    header = ["surface", "quotes", *HELD]
    print(markdown([header, *map(european_row, PUBLISHED)]), end="\n\n")
    header = ["expiries × strikes", "fit, ms", "with a vega map, ms", "MB above the first row"]
    print(markdown([header, *size_rows()]))
    return print_misses()


if __name__ == "__main__":
    sys.exit(main())
