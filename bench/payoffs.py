"""How often sampling's 95% intervals hold the truth, on payoffs that depend on the path."""

import math
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import coarea as ca

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from oracles.agreement import Known
from oracles.coverage import coverage
from oracles.simulation import simulate
from reports import CASES
from timing import machine, markdown

MODEL = ca.BlackScholes(100, 0.04, 0.28, 0.01)
GREEKS = ("price", "delta", "gamma", "vega", "rho", "theta")
CONTRACTS = {
    "cliquet": ca.Cliquet(0.9, 3, local_floor=-0.05, local_cap=0.1, global_floor=0),
    "target redemption": ca.TargetRedemption(95, 25, 0.9, 3, leverage=2),
    "autocallable": ca.Autocallable(
        100, 0.9, 3, call_levels=1.03, coupon=0.05, coupon_level=math.inf, knock_in=0.8,
        knock_in_monitoring=3, maturity_coupon=0.15,
    ),
}  # fmt: skip
SEEDS = 400
PATHS = 2048


def cases() -> Iterator[tuple[str, ca.Model, ca.Contract, dict[str, Known]]]:
    for name, contract in CONTRACTS.items():
        truth = simulate(MODEL, contract, points=2**18)
        yield name, MODEL, contract, {greek: truth[greek] for greek in GREEKS}
    note = next(case for case in CASES if case.name == "Black–Scholes")
    by_grid = {greek: Known(*note.known[greek], None) for greek in GREEKS}
    yield "worst-of note", note.model, note.note, by_grid


def coverage_table() -> str:
    rows: list[list[object]] = [[f"{SEEDS} seeds of {PATHS} paths", *GREEKS, "outside 92% to 98%"]]
    for name, model, contract, known in cases():
        shares, missed = coverage(
            model, contract, known, SEEDS, method="sampled", paths=PATHS, threads=1
        )
        rows.append(
            [name, *(f"{shares[greek]:.1%}" for greek in GREEKS), ", ".join(missed) or "none"]
        )
    return markdown(rows)


if __name__ == "__main__":
    start = time.process_time()
    print(f"{machine()}\n\n{coverage_table()}\n\n{time.process_time() - start:.0f} s")
