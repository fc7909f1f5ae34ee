"""The cost of a book's whole risk report, how it grows, and how much of a day is unexplained.

    python bench/desk.py [--quick]

The book is that of examples/desk.py. It exits with 1 if a limit is missed.
"""

import runpy
import sys
import time
import warnings
from typing import Any
from unittest import mock

import numpy as np

import coarea as ca
import timing
from coarea import _core
from timing import QUICK, ROOT, expect, figure, markdown, power_of_ten

DESK = runpy.run_path(str(ROOT / "examples" / "desk.py"))
REPORT = [
    *("price", "delta", "gamma", "vega", "rho", "theta", "delta_sticky_strike"),
    *("vega_buckets", "rho_buckets", "dividend_buckets", "correlation"),
]
STICKY = ["gamma_sticky_strike", "theta_sticky_strike"]
OPTIONS = {"fixings": DESK["closes"], "seed": 1, "threads": 1}
TARGET = 0.01
CLIENTS = 1 if QUICK else 5  # of six trades each


def book_of(clients: int) -> dict[str, ca.Contract]:
    return {name: x for i in range(clients) for name, x in DESK["client"](i).items()}


def timed_report(book: Any, which: list[str], paths: int) -> tuple[Any, float, int]:
    """The total, the seconds from the quotes on, and the number of smiles that were fitted."""
    with mock.patch.object(_core.models, "Fit", wraps=_core.models.Fit) as fit:
        start = time.process_time()
        model = DESK["market"](DESK["SPOT"])
        table = ca.greeks(model, book, which=which, today=DESK["MONDAY"], paths=paths, **OPTIONS)
        return table.total, time.process_time() - start, fit.call_count


def worst_error(total: Any) -> float:
    """Each Greek's largest error, over its largest entry."""
    return max(np.max(x.stderr) / np.max(np.abs(x.value)) for x in total.values())


def main() -> int:
    timing.use_one_core()
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # the search starts at few paths
    book, shares = book_of(CLIENTS), len(DESK["SPOT"])
    draw, count = timing.normal_draws()
    unit = min(timing.elapsed(draw, time.process_time) for _ in range(5)) / count
    rows: list[list[object]] = [["", "measured"]]
    for what, which in {
        "the report": REPORT,
        "the same, with sticky-strike gamma and theta": REPORT + STICKY,
    }.items():
        for paths in [2**13] if QUICK else 2 ** np.arange(16, 22):
            result, taken, fits_made = timed_report(book, which, int(paths))
            if worst_error(result) <= TARGET:
                break
        if which is REPORT:
            fits = fits_made
        name = f"{what}, at {paths:,} paths"
        error = expect(f"the error of {name}", worst_error(result), "≤", TARGET)
        draws = expect(f"the cost of {name}", taken / unit, "≤", 1e9)
        cost = f"{figure(taken)} s, or {power_of_ten(draws)} normal draws"
        rows.append([name, f"{error:.1%} in {cost}"])

    few = book_of(1)
    many = {f"{name}/{i}": x for i in range(10) for name, x in book_of(1).items()}
    small, large = (timed_report(x, ["price", "delta", "vega"], 2**13)[1] for x in (few, many))

    before, after = DESK["market"](DESK["SPOT"]), DESK["market"](0.98 * DESK["SPOT"], 0.01)
    days = DESK["MONDAY"], DESK["TUESDAY"]
    profit = ca.explain(book, before, after, today=days, paths=2**13 if QUICK else None, **OPTIONS)
    left = profit["unexplained"] / profit["actual"].value

    expect("the fits of each smile", fits / shares, "≤", 1)
    expect("the cost of ten times the trades", large / small, "≤", 11)
    expect("the share that is unexplained", abs(left.value), "≤", 0.02)
    rows += [
        [f"smiles fitted for the report, on {shares} shares", fits],
        ["the time of 60 trades over that of 6, for price, delta and vega", f"{large / small:.1f}"],
        ["the profit that is unexplained", f"{left.value:.1%} ± {left.stderr:.1%}"],
    ]
    print(timing.machine(), markdown(rows), sep="\n\n")
    return timing.print_misses()


if __name__ == "__main__":
    sys.exit(main())
