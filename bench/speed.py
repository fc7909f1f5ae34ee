"""Cost, scaling and memory, each as a ratio within this run. Exits with 1 if a limit is missed."""

import functools
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import coarea as ca
from rivals.cases import CASES, note
from timing import machine, markdown, ratio

BLACK_SCHOLES = ca.BlackScholes(100, 0.05, 0.3)
VARIANCE_GAMMA = ca.VarianceGamma(100, 0.05, 0.2, -0.2, 0.2)
NOTE_MODEL = CASES[-1].model
OPTIONS: dict[str, Callable[[int], ca.Contract]] = {
    "Asian digital": lambda dates: ca.AsianDigital(100, 1.0, dates),
    "barrier": lambda dates: ca.Barrier(100, 120, 1.0, dates),
}

#: What was measured, its value, and "≤" or "≥" with its limit.
Row = tuple[str, float, str, float]


def call(model: ca.Model, contract: Any, **options: Any) -> Callable[[], object]:
    options = {"paths": 2**16, "seed": 1, "threads": 1} | options
    return lambda: ca.greeks(model, contract, **options)


def numpy_normals(count: int, times: int = 1) -> Callable[[], object]:
    rng = np.random.default_rng(0)
    out = np.empty(count)
    return lambda: [rng.standard_normal(out=out) for _ in range(times)]


def cost_per_step() -> Iterator[Row]:
    draws = numpy_normals(2**16, 100)
    paper = ("delta", "gamma", "vega", "theta_maturity")
    cov_limit = 0.5 if ca.instruction_set() == "avx512" else 0.8
    for name, make in ({"digital": lambda dates: ca.Digital(100, 1.0, dates)} | OPTIONS).items():
        cov = ratio(call(BLACK_SCHOLES, make(100), method="cov", which=paper), draws)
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

    imports = np.median([importing("coarea") / importing("numpy") for _ in range(15)])
    yield "`import coarea` / `import numpy`", float(imports), "≤", 2


def scaling() -> Iterator[Row]:
    on_barrier = functools.partial(call, BLACK_SCHOLES, OPTIONS["barrier"](100))
    for method in ("cov", "auto"):
        runs = (on_barrier(method=method, paths=2**21, threads=n) for n in (1, 2))
        yield f"`{method}`: speed on two threads / one", ratio(*runs, rounds=21), "≥", 1.8
    yield "time for 10 × the paths", ratio(on_barrier(paths=10 * 2**16), on_barrier()), "≤", 12
    books = (call(BLACK_SCHOLES, [OPTIONS["barrier"](100)] * n, paths=4096) for n in (100, 10))
    yield "time for 10 × the trades", ratio(*books), "≤", 12
    contracts = OPTIONS | {
        "range accrual": lambda dates: ca.RangeAccrual(90, 115, 1.0, dates),
        "touch paid at the hit": lambda dates: ca.Touch(120, 1.0, dates, paid="hit"),
        "autocallable's knock-in": lambda dates: note(knock_in_monitoring=dates),
    }
    for name, make in contracts.items():
        model = NOTE_MODEL if isinstance(make(12), ca.Autocallable) else BLACK_SCHOLES
        runs = (call(model, make(dates), paths=2**14) for dates in (2520, 252))
        yield f"time for 2,520 / 252 dates, {name}", ratio(*runs, rounds=7), "≤", 12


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
            "peak memory at 10⁸ paths less that at 10⁵ (MB)",
            peak_megabytes(10**8) - peak_megabytes(10**5),
            "≤",
            10,
        )


def autocallable() -> Iterator[Row]:
    """The time to a given error is time × variance. The worst asset is reported."""

    def variance(greek: str, method: str) -> Any:
        options: dict[str, Any] = {"which": greek, "method": method, "paths": 2**17}
        runs = [ca.greeks(NOTE_MODEL, note(), seed=seed, **options) for seed in range(8)]
        square = np.mean([run[greek].stderr ** 2 for run in runs], axis=0)
        return np.diag(square) if greek == "gamma" else square

    # Bumping also finds the cross gammas: only 7 of its 13 scenarios are charged to the diagonal.
    for greek, share, limit in (("delta", 1, 30), ("gamma", 7 / 13, 300)):
        runs = (
            call(NOTE_MODEL, note(), which=greek, method=m, paths=2**17) for m in ("bump", "auto")
        )
        gain = share * ratio(*runs) * np.min(variance(greek, "bump") / variance(greek, "auto"))
        yield f"autocallable {greek}: time by `bump` / by `auto`, to one error", gain, "≥", limit


def main() -> int:
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # only the time matters here
    sections = {f.__name__: f for f in (cost_per_step, fixed_cost, scaling, memory, autocallable)}
    rows = [["measure", "value", "limit"]]
    missed = False
    for name in sys.argv[1:] or sections:
        for what, value, sign, limit in sections[name]():
            met = value <= limit if sign == "≤" else value >= limit
            missed |= not met
            digits = 0 if value >= 30 else 2
            rows.append(
                [what, f"{value:,.{digits}f}" + ("" if met else " **missed**"), f"{sign} {limit}"]
            )
    print(machine(), markdown(rows), sep="\n\n")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
