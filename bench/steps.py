"""What bias `method="sampled"` keeps under a smile, in error bars of a run at the default paths.

    python bench/steps.py [tables] [dependence]

docs/local-volatility.md gives the method. It exits with 1 if a limit is missed.
"""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import coarea as ca
import timing
from timing import ROOT, expect

sys.path.append(str(ROOT / "tests"))
from oracles import pair
from oracles.quotes import PUBLISHED, published

#: The mean of so many runs of so many paths has under a sixth of a default run's noise.
SEEDS, PATHS = 8, 2**19
#: In error bars, beyond two standard errors of the measurement.
MOST_TABLE_BIAS, MOST_DEPENDENCE_BIAS = 1.5, 1 / 3


def entry(result: Any, greek: str) -> Any:
    return result[greek][0, 1] if greek == "correlation" else result[greek]


def biases(model: Any, contract: Any, known: dict[str, Any], paths: int) -> dict[str, Any]:
    """Each Greek's bias and the noise of that, in error bars, from its true value and error."""

    def run(**options: Any) -> Any:
        return ca.greeks(model, contract, which=[*known], method="sampled", threads=1, **options)

    default, runs = run(seed=SEEDS), [run(seed=seed, paths=paths) for seed in range(SEEDS)]
    found = {}
    for greek, (value, error) in known.items():
        values, bar = (
            np.array([entry(each, greek).value for each in runs]),
            entry(default, greek).stderr,
        )
        noise = np.hypot(values.std(ddof=1) / SEEDS**0.5, error)
        found[greek] = (values.mean() - value) / bar, noise / bar
    return found


def cells(name: str, found: dict[str, Any], limit: float) -> list[str]:
    for greek, (bias, noise) in found.items():
        expect(f"the bias in {greek} of {name}", abs(bias) - 2 * noise, "≤", limit)
    return [f"{bias:+.2f} ± {noise:.2f}" for bias, noise in found.values()]


def tables() -> Iterator[list[str]]:
    greeks = ["price", "delta", "gamma", "vega"]
    yield ["model", "two-year contract", *greeks]
    models = {"smooth smile": ca.LocalVolatility(100, 0.03, pair.smile(0.2))}
    models |= {name: published(name) for name in PUBLISHED}
    models |= {f"CEV, elasticity {e}": ca.CEV(100, 0.03, 0.3, e) for e in (0.5, -2)}
    for name, model in models.items():
        spot = model.spot
        contracts = {
            "digital": ca.Digital(0.9 * spot, 2.0),
            "put": ca.European(0.9 * spot, 2.0, "put"),
            "put, four barriers": ca.Barrier(0.9 * spot, 1.3 * spot, 2.0, 4, "up-and-out", "put"),
        }
        for kind, contract in contracts.items():
            whole = ca.greeks(model, contract, which=greeks, paths=10**6, threads=1)
            known = {greek: (whole[greek].value, whole[greek].stderr) for greek in greeks}
            found = biases(model, contract, known, PATHS // 4)
            yield [name, kind, *cells(f"{name}, {kind}", found, MOST_TABLE_BIAS)]


def dependence() -> Iterator[list[str]]:
    yield ["volatilities", "correlation", "contract", "price", "correlation risk"]
    markets = {
        "two skews": ([pair.smile(0.2), pair.smile(0.3)], (0.5, 0.95)),
        "a skew, and flat": ([pair.smile(0.3), 0.25], (0.0, 0.95)),
        "opposite skews": ([pair.smile(0.3), pair.smile(0.25, 0.5)], (-0.5, 0.8)),
    }
    for name, (vols, correlations) in markets.items():
        for correlation in correlations:
            model = ca.MultiAssetLocalVolatility([100, 100], 0, vols, correlation)
            known = pair.solve(model, correlation, cells=12)
            for kind, contract in pair.contracts().items():
                exact = {greek: (value, 0) for greek, value in known[kind].items()}
                found = biases(model, contract, exact, PATHS)
                what = f"{name} at {correlation}, {kind}"
                yield [name, str(correlation), kind, *cells(what, found, MOST_DEPENDENCE_BIAS)]


def main() -> int:
    warnings.simplefilter("ignore", ca.AccuracyWarning)
    for rows in (tables, dependence):
        if rows.__name__ in (timing.arguments() or [rows.__name__]):
            print(timing.markdown(list(rows())), end="\n\n", flush=True)
    return timing.print_misses()


if __name__ == "__main__":
    sys.exit(main())
