"""Cost, scaling and memory, each as a ratio within this run. Exits with 1 if a limit is missed."""

import functools
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import coarea as ca
from rivals.trades import black_scholes, note
from timing import QUICK, arguments, limited, machine, markdown, ratio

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

#: What was measured, its value, and "≤" or "≥" with its limit.
Row = tuple[str, float, str, float]


def call(model: ca.Model, contract: Any, **options: Any) -> Callable[[], object]:
    options = {"paths": PATHS, "seed": 1, "threads": 1} | options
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
        yield f"`cov`, four Greeks, {name}: NumPy normals per path-step", cov, "≤", cov_limit
    for model, limit in ((BLACK_SCHOLES, 1.0), (VARIANCE_GAMMA, 2.5)):
        for name, make in OPTIONS.items():
            what = f"`auto`, {type(model).__name__} {name}"
            random = call(model, make(100), sampler="random")
            price = call(model, make(100), sampler="random", which="price")
            sobol = call(model, make(100), sampler="sobol")
            yield f"{what}: NumPy normals per path-step", ratio(random, draws), "≤", limit
            yield f"{what}: all Greeks / price alone", ratio(random, price), "≤", 3
            yield f"{what}: Sobol / random", ratio(sobol, random), "≤", 2


def fixed_cost() -> Iterator[Row]:
    for name, make in OPTIONS.items():
        small = ratio(call(BLACK_SCHOLES, make(12), paths=1024), numpy_normals(50_000), 200)
        yield f"1,024 paths, 12 dates, {name} / 50,000 NumPy normals", small, "≤", 1

    def importing(module: str) -> float:
        clock = "time.perf_counter()"
        code = f"import time; start = {clock}; import {module}; print({clock} - start)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    imports = np.median(
        [importing("coarea") / importing("numpy") for _ in range(1 if QUICK else 7)]
    )
    yield "`import coarea` / `import numpy`", float(imports), "≤", 2


def scaling() -> Iterator[Row]:
    on_barrier = functools.partial(call, BLACK_SCHOLES, OPTIONS["barrier"](100))
    for method in ("cov", "auto"):
        runs = (on_barrier(method=method, paths=2**20, threads=n) for n in (1, 2))
        yield f"`{method}`: speed on two threads / one", ratio(*runs, rounds=9), "≥", 1.8
    yield "time for 10 × the paths", ratio(on_barrier(paths=10 * PATHS), on_barrier()), "≤", 12
    books = (call(BLACK_SCHOLES, [OPTIONS["barrier"](100)] * n, paths=4096) for n in (100, 10))
    yield "time for 10 × the trades", ratio(*books), "≤", 12
    for name, make in WATCHERS.items():
        model = NOTE_MODEL if isinstance(make(12), ca.Autocallable) else BLACK_SCHOLES
        runs = (call(model, make(dates), paths=2**13) for dates in (2520, 252))
        yield f"time for 2,520 / 252 dates, {name}", ratio(*runs, rounds=5), "≤", 12


def memory() -> Iterator[Row]:
    def peak_megabytes(paths: int) -> float:
        code = (
            "import coarea as ca\n"
            "option = ca.Barrier(100, 120, 1.0, 100)\n"
            f"ca.greeks(ca.BlackScholes(100, 0.05, 0.3), option, method='cov', paths={paths})\n"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        return float(subprocess.check_output([sys.executable, "-c", code])) / 1024

    if sys.platform == "linux":
        yield (
            "peak memory at 10⁷ paths less that at 10⁵ (MB)",
            peak_megabytes(10**5 if QUICK else 10**7) - peak_megabytes(10**5),
            "≤",
            10,
        )


def autocallable() -> Iterator[Row]:
    """Beside the best bump on the best points, with its bias counted. The worst asset is reported.

    `method="bump"` has a fixed size, so the bumps are those of the C++ rival with no smoothing.
    """
    import costs
    from notes import Estimator
    from rivals.trades import TRADES

    trade = TRADES[0]
    result = costs.accurate(trade.model, trade.contract, ("delta", "gamma"), 10)
    for greek in ("delta", "gamma"):
        truth = costs.Truth.of(result, greek)
        bumps = Estimator(trade, greek, False, truth)
        paths = 2**13 if QUICK else 2**18
        points = bumps.best_points(paths)
        theirs, _ = bumps.cost(points, paths, bumps.bias(points, paths))
        ours = costs.coarea_on(trade.model, trade.contract, greek, {greek: truth})
        timed = costs.race({"bumps": theirs, "coarea": ours})
        what = (
            f"autocallable {greek}: time to 1% by C++ bumps of {theirs.widths[0]:.1%} / by `auto`"
        )
        yield what, timed["bumps"].seconds[0] / timed["coarea"].seconds[0], "≥", 1


def main() -> int:
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # only the time matters here
    sections = {f.__name__: f for f in (cost_per_step, fixed_cost, scaling, memory, autocallable)}
    rows = [["measure", "value", "limit"]]
    for name in arguments() or sections:
        rows += [[what, *limited(*measured)] for what, *measured in sections[name]()]
    print(machine(), markdown(rows), sep="\n\n")
    return int(any("missed" in row[1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
