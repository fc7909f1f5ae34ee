"""The time to 1% on price, delta, gamma and vega, for each product of examples/term_sheets.py.

    python bench/products.py [NAMES] [--quick]

It exits with 1 if a limit is missed.
"""

import runpy
import sys
import warnings
from typing import Any

import numpy as np

import coarea as ca
import timing
from reports import TARGET, soonest
from timing import ROOT, expect, figure, markdown, power_of_ten

PRODUCTS = runpy.run_path(str(ROOT / "examples" / "term_sheets.py"))["PRODUCTS"]
GREEKS = ("price", "delta", "gamma", "vega")
#: In NumPy normal draws. All but `MOST_SLOW` of the products should cost less than `USUAL`.
USUAL, MOST, MOST_SLOW = 1e8, 5e9, 4
#: A Greek is near 0 if its effect over a typical move is under this share of another's.
NEAR_ZERO = 0.1


def error(model: Any, result: Any) -> float:
    """The worst Greek's, over its largest entry. A move is a tenth of the spot, or 5 points."""
    move = np.max(model.spot) / 10
    moves = np.array([1, move, move**2, 0.05])
    sizes = moves * [np.abs(result[greek].value).max() for greek in GREEKS]
    errors = moves * [np.max(result[greek].stderr) for greek in GREEKS]
    return np.max(errors / np.maximum(sizes, NEAR_ZERO * sizes[1:].max()))


def measure(product: Any) -> tuple[float, list[str]]:
    (model, contract), name = product(), product.__name__
    draw, count = timing.normal_draws()
    unit = min(timing.elapsed(draw) for _ in range(3))
    # Each call takes about twice as long as the last, so the search ends near the limit.
    call, result = soonest(
        model,
        contract,
        GREEKS,
        lambda g: error(model, g) <= TARGET and not g.warnings,
        MOST / count * unit / 2,
    )
    expect(f"the error of {name}", error(model, result), "≤", TARGET)
    expect(f"the number of warnings of {name}", len(result.warnings), "≤", 0)
    time, unit = timing.elapsed(call), min(timing.elapsed(draw) for _ in range(3))
    if time < 0.2:
        time, unit = timing.seconds(call, draw, rounds=3)
    draws = expect(f"the cost of {name}", time / unit * count, "≤", MOST)
    cells = [f"`{name}`", str(np.size(model.spot)), result.estimator, figure(1e3 * time)]
    reached = f"{figure(100 * error(model, result))}%"
    marked = reached if error(model, result) <= TARGET else f"**{reached}**"
    return draws, [*cells, power_of_ten(draws), marked]


def main() -> int:
    timing.use_one_core()
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # the search starts at very few paths
    chosen = [p for p in PRODUCTS if p.__name__ in timing.arguments()] or PRODUCTS
    draws, rows = zip(*map(measure, chosen), strict=True)
    expect("the number of slow products", sum(cost > USUAL for cost in draws), "≤", MOST_SLOW)
    head = ["product", "assets", "estimator", "ms", "normal draws", "error"]
    print(timing.machine(), markdown([head, *rows]), sep="\n\n")
    return timing.print_misses()


if __name__ == "__main__":
    sys.exit(main())
