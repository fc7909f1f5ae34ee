"""What sampling costs, as ratios within this run. It exits with 1 if a limit is missed."""

import functools
import subprocess
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import coarea as ca
from rivals.trades import black_scholes, note
from timing import (
    QUICK,
    arguments,
    expect,
    figure,
    machine,
    markdown,
    peak_megabytes,
    print_misses,
    ratio,
)

PATHS = 2**15
BLACK_SCHOLES = ca.BlackScholes(100, 0.05, 0.3)
VARIANCE_GAMMA = ca.VarianceGamma(100, 0.05, 0.2, -0.2, 0.2)
NOTE_MODEL = black_scholes()
OPTIONS: dict[str, Callable[[int], ca.Contract]] = {
    "Asian digital": lambda dates: ca.AsianDigital(100, 1.0, dates),
    "barrier": lambda dates: ca.Barrier(100, 120, 1.0, dates),
}
WATCHERS = OPTIONS | {
    "range accrual": lambda dates: ca.RangeAccrual(90, 115, 1.0, dates),
    "touch paid at the hit": lambda dates: ca.Touch(120, 1.0, dates, paid="hit"),
    "autocallable's knock-in": lambda dates: note(knock_in_monitoring=dates),
}
PAPER_GREEKS = ("delta", "gamma", "vega", "theta_maturity")
PAPER_OPTIONS = {"digital": lambda dates: ca.Digital(100, 1.0, dates)} | OPTIONS

#: What was measured, on which case, its value, and "≤" or "≥" with its limit.
Row = tuple[str, str, float, str, float]


def call(model: ca.Model, contract: Any, **options: Any) -> Callable[[], object]:
    options = {"method": "sampled", "paths": PATHS, "seed": 1, "threads": 1} | options
    options["paths"] = min(options["paths"], 1024) if QUICK else options["paths"]
    return lambda: ca.greeks(model, contract, **options)


def numpy_normals(count: int, times: int = 1) -> Callable[[], object]:
    rng = np.random.default_rng(0)
    out = np.empty(count)
    return lambda: [rng.standard_normal(out=out) for _ in range(times)]


def cost_per_step() -> Iterator[Row]:
    draws = numpy_normals(PATHS, 1 if QUICK else 100)
    cov_limit = 0.5 if ca.instruction_set() == "avx512" else 0.8
    for name, make in PAPER_OPTIONS.items():
        cov = ratio(call(BLACK_SCHOLES, make(100), method="cov", which=PAPER_GREEKS), draws)
        yield "normal draws for each step of a path: `cov`", name, cov, "≤", cov_limit
    for model, limit in ((BLACK_SCHOLES, 1.0), (VARIANCE_GAMMA, 2.5)):
        for name, make in OPTIONS.items():
            what = f"normal draws for each step of a path: `sampled`, `{type(model).__name__}`"
            random = call(model, make(100), sampler="random")
            price = call(model, make(100), sampler="random", which="price")
            sobol = call(model, make(100), sampler="sobol")
            yield what, name, ratio(random, draws), "≤", limit
            yield "all Greeks / the price alone", name, ratio(random, price), "≤", 3
            yield "Sobol points / random ones", name, ratio(sobol, random), "≤", 2


def fixed_cost() -> Iterator[Row]:
    for name, make in OPTIONS.items():
        small = ratio(call(BLACK_SCHOLES, make(12), paths=1024), numpy_normals(50_000), 200)
        yield "a call of 1,024 paths on 12 dates / 50,000 normal draws", name, small, "≤", 1

    def importing(module: str) -> float:
        clock = "time.perf_counter()"
        code = f"import time; start = {clock}; import {module}; print({clock} - start)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    imports = np.median(
        [importing("coarea") / importing("numpy") for _ in range(1 if QUICK else 7)]
    )
    yield "`import coarea` / `import numpy`", "cold", float(imports), "≤", 2


def scaling() -> Iterator[Row]:
    on_barrier = functools.partial(call, BLACK_SCHOLES, OPTIONS["barrier"](100))
    for method in ("cov", "sampled"):
        runs = (on_barrier(method=method, paths=2**20, threads=n) for n in (1, 2))
        yield "speed on two threads / one", method, ratio(*runs, rounds=9), "≥", 1.8
    tenfold = "time for 10 × the paths, the trades or the dates"
    yield tenfold, "paths", ratio(on_barrier(paths=10 * PATHS), on_barrier()), "≤", 12
    books = (call(BLACK_SCHOLES, [OPTIONS["barrier"](100)] * n, paths=4096) for n in (100, 10))
    yield tenfold, "trades", ratio(*books), "≤", 12
    for name, make in WATCHERS.items():
        model = NOTE_MODEL if isinstance(make(12), ca.Autocallable) else BLACK_SCHOLES
        runs = (call(model, make(dates), paths=2**13) for dates in (2520, 252))
        yield tenfold, name, ratio(*runs, rounds=5), "≤", 12


def memory() -> Iterator[Row]:
    code = (
        "import coarea as ca\n"
        "option = ca.Barrier(100, 120, 1.0, 100)\n"
        "ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, method='cov', paths={})"
    )
    if sys.platform == "linux":
        few, many = (peak_megabytes(code.format(n)) for n in (10**5, 10**5 if QUICK else 10**7))
        yield "peak memory at 10⁷ paths / at 10⁵", "barrier", many / few, "≤", 1.1


def main() -> int:
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # only the time matters here
    sections = {f.__name__: f for f in (cost_per_step, fixed_cost, scaling, memory)}
    # Rows that differ only in their case make one, with the least and the greatest value.
    values = defaultdict(list)
    for name in arguments() or sections:
        for what, case, *measured in sections[name]():
            values[what].append(expect(f"{what} ({case})", *measured))
    rows = [
        [what, " to ".join(dict.fromkeys(map(figure, (min(found), max(found)))))]
        for what, found in values.items()
    ]
    print(machine(), markdown([["measure", "value"], *rows]), sep="\n\n")
    return print_misses()


if __name__ == "__main__":
    sys.exit(main())
