"""Cost, scaling and memory, each as a ratio within this run. Exits with 1 if a limit is missed."""

import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import coarea as ca
from rivals.cases import CASES, note
from timing import machine, markdown, seconds

BLACK_SCHOLES = ca.BlackScholes(100, 0.05, 0.3)
VARIANCE_GAMMA = ca.VarianceGamma(100, 0.05, 0.2, -0.2, 0.2)
NOTE_MODEL = CASES[-1].model
OPTIONS: dict[str, Callable[[int], ca.Contract]] = {
    "Asian digital": lambda dates: ca.AsianDigital(100, 1.0, dates),
    "barrier": lambda dates: ca.Barrier(100, 120, 1.0, dates),
}

#: What was measured, its value, and "≤" or "≥" with its limit.
Row = tuple[str, float, str, float]


def timed(model: ca.Model, contract: Any, repeats: int = 7, **options: Any) -> float:
    options = {"paths": 2**16, "seed": 1, "threads": 1} | options
    return seconds(lambda: ca.greeks(model, contract, **options), repeats)


def numpy_normals(count: int) -> float:
    rng = np.random.default_rng(0)
    return seconds(lambda: rng.standard_normal(count), 100)


def cost_per_step() -> Iterator[Row]:
    draws = numpy_normals(2**16) * 100
    paper = ("delta", "gamma", "vega", "theta_maturity")
    cov_limit = 0.5 if ca.instruction_set() == "avx512" else 0.8
    for name, make in ({"digital": lambda dates: ca.Digital(100, 1.0, dates)} | OPTIONS).items():
        cov = timed(BLACK_SCHOLES, make(100), method="cov", which=paper)
        yield (
            f"`cov`, four Greeks, {name}: NumPy normals per path-step",
            cov / draws,
            "≤",
            cov_limit,
        )
    for model, limit in ((BLACK_SCHOLES, 1.0), (VARIANCE_GAMMA, 2.5)):
        for name, make in OPTIONS.items():
            what = f"`auto`, {type(model).__name__} {name}"
            random = timed(model, make(100), sampler="random")
            yield f"{what}: NumPy normals per path-step", random / draws, "≤", limit
            price = timed(model, make(100), sampler="random", which="price")
            yield f"{what}: all Greeks / price alone", random / price, "≤", 3
            yield (
                f"{what}: Sobol / random",
                timed(model, make(100), sampler="sobol") / random,
                "≤",
                2,
            )


def fixed_cost() -> Iterator[Row]:
    for name, make in OPTIONS.items():
        call = timed(BLACK_SCHOLES, make(12), 200, paths=1024, threads=None)
        yield (
            f"1,024 paths, 12 dates, {name} / 50,000 NumPy normals",
            call / numpy_normals(50_000),
            "≤",
            1,
        )

    def importing(module: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
        )
        return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9))

    yield "`import coarea` / `import numpy`", importing("coarea") / importing("numpy"), "≤", 2


def scaling() -> Iterator[Row]:
    barrier = OPTIONS["barrier"](100)
    for method in ("cov", "auto"):
        one, two = (
            timed(BLACK_SCHOLES, barrier, method=method, paths=2**19, threads=n) for n in (1, 2)
        )
        yield f"`{method}`: speed on two threads / one", one / two, "≥", 1.8
    yield (
        "time for 10 × the paths",
        timed(BLACK_SCHOLES, barrier, paths=10 * 2**16) / timed(BLACK_SCHOLES, barrier),
        "≤",
        12,
    )
    few, many = (timed(BLACK_SCHOLES, [barrier] * n, paths=4096) for n in (10, 100))
    yield "time for 10 × the trades", many / few, "≤", 12
    contracts = OPTIONS | {
        "range accrual": lambda dates: ca.RangeAccrual(90, 115, 1.0, dates),
        "touch paid at the hit": lambda dates: ca.Touch(120, 1.0, dates, paid="hit"),
        "autocallable's knock-in": lambda dates: note(knock_in_monitoring=dates),
    }
    for name, make in contracts.items():
        model = NOTE_MODEL if isinstance(make(12), ca.Autocallable) else BLACK_SCHOLES
        short, long = (timed(model, make(dates), 3, paths=2**14) for dates in (252, 2520))
        yield f"time for 2,520 / 252 dates, {name}", long / short, "≤", 12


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

    def effort(greek: str, **options: Any) -> Any:
        options |= {"which": greek, "paths": 2**17}
        errors = [
            ca.greeks(NOTE_MODEL, note(), seed=seed, **options)[greek].stderr for seed in range(8)
        ]
        variance = np.mean(np.square(errors), axis=0)
        return timed(NOTE_MODEL, note(), **options) * (
            np.diag(variance) if greek == "gamma" else variance
        )

    # Bumping also finds the cross gammas: only 7 of its 13 scenarios are charged to the diagonal.
    for greek, share, limit in (("delta", 1, 30), ("gamma", 7 / 13, 300)):
        gain = share * effort(greek, method="bump") / effort(greek)
        yield (
            f"autocallable {greek}: time by `bump` / by `auto`, to one error",
            float(gain.min()),
            "≥",
            limit,
        )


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
