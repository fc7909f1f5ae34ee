"""This build beside release 0.2.0: the time that a default call takes to reach its error.

    python bench/release.py [--release FOLDER] [--quick]

FOLDER holds the release's built `coarea` package. By default it is built from git into build/.
Each build runs in a process of its own, and they take turns. It exits with 1 if a call is slower.
"""

import argparse
import compileall
import functools
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import coarea as ca
import speed
import timing
from rivals.cases import CASES
from rivals.trades import DAYS, TRADES, basket_note, black_scholes, local_volatility, note
from timing import QUICK, ROOT, elapsed, expect, figure, in_turns, machine, markdown

COMMIT = "fad091e"
GREEKS = ("price", "delta", "gamma", "vega")
PATHS = 2048 if QUICK else 100_000
#: A call may take so many times as long, and so many seconds more.
SLOWER, GRACE = 1.5, 0.02
#: A standard error is itself uncertain by about this factor; an exact result has this relative one.
NOISE, EXACT = 1.25, 1e-9
#: The sampled vega map of the note under a smile should reach this error so many times sooner.
MAP, MAP_ERROR, MAP_GAIN = "smile note, sampled vega map to 1%", 0.01, 10


@functools.cache
def problems() -> dict[str, tuple[Any, Any]]:
    plain, smile = speed.BLACK_SCHOLES, ca.LocalVolatility(100, 0.03, local_volatility().vol[0])
    heston, cev = ca.Heston(100, 0.03, 0.04, 2, 0.04, 0.3, -0.7), ca.CEV(100, 0.03, 0.3, 0.6)
    put, barrier = ca.European(100, 1.0, "put"), ca.Barrier(100, 120, 1.0, 100)
    found = {case.name: (case.model, case.contract) for case in CASES}
    found |= {trade.name: (trade.model, trade.contract) for trade in TRADES}
    for name, model in {
        "Black–Scholes": plain,
        "smile": smile,
        "CEV": cev,
        "Heston": heston,
    }.items():
        found |= {f"{name} put": (model, put), f"{name} barrier": (model, barrier)}
    for name in ("barrier", "range accrual", "touch paid at the hit"):
        found |= {f"{name}, {n:,} dates": (plain, speed.WATCHERS[name](n)) for n in (12, 2520)}
    return found | {
        "digital": (plain, ca.Digital(100, 1.0, 100)),
        "continuous barrier": (plain, ca.Barrier(100, 120, 1.0, "continuous")),
        "smile Asian": (smile, ca.Asian(100, 1.0, 12)),
        "smile Asian, daily": (smile, ca.Asian(100, 1.0, 252)),
        "smile basket note": (local_volatility(), basket_note()),
        "note, 36 dates": (black_scholes(), note(dates=36)),
        "note, eve of a fixing": (black_scholes(), note(dates=np.arange(12) / 4 + 1 / 365)),
        "note, five assets": (black_scholes(5), note(5)),
        "note, five assets, daily": (black_scholes(5), note(5, knock_in_monitoring=DAYS)),
        "note, eight assets": (black_scholes(8), note(8)),
    }


def run(name: str, paths: int) -> tuple[float, list[float]]:
    """Its time, and each Greek's largest error relative to its largest entry."""
    results, call = [], functools.partial(ca.greeks, *problems()[name], seed=1, threads=1)
    time = elapsed(lambda: results.append(call(paths=paths)), process_time)
    found = (results[0][greek] for greek in GREEKS)
    return time, [np.max(each.stderr) / np.max(np.abs(each.value)) for each in found]


def run_map(paths: int, seed: int) -> tuple[float, list[float], float]:
    """Its time, its buckets' errors, and the largest bucket."""
    sampled = {} if ca.__version__.startswith("0.2") else {"method": "sampled"}
    call = functools.partial(ca.greeks, *problems()["smile"], which="vega_buckets", threads=1)
    results = []
    time = elapsed(
        lambda: results.append(call(paths=paths, seed=seed, **sampled).vega_buckets), process_time
    )
    return time, np.hstack(results[0].stderr).tolist(), np.abs(np.hstack(results[0].value)).max()


def serve() -> None:
    if hasattr(os, "sched_setaffinity"):  # a virtual machine's cores drift apart in speed
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print(json.dumps(ca.__file__), flush=True)
    for line in sys.stdin:
        name, *sizes = json.loads(line)
        print(json.dumps(run_map(*sizes) if name == MAP else run(name, *sizes)), flush=True)


class Build:
    """A process that has imported the package in a folder."""

    def __init__(self, folder: Path) -> None:
        compileall.compile_dir(folder / "coarea", quiet=1)  # as an ordinary install does
        self.process = subprocess.Popen(
            [sys.executable, __file__, "--serve", *["--quick"] * QUICK],
            env=os.environ | {"PYTHONPATH": str(folder), "OMP_WAIT_POLICY": "passive"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        imported = Path(json.loads(self.process.stdout.readline()))
        if not imported.is_relative_to(folder):
            raise SystemExit(f"{folder} does not hold the coarea that was imported, {imported}")

    def ask(self, *request: object) -> Any:
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def time(self, name: str, paths: int) -> float:
        return self.ask(name, paths)[0]


def built_release() -> Path:
    source, target = ROOT / "build" / "release-source", ROOT / "build" / "release"
    if not (target / "coarea").is_dir():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        pip = [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "--no-build-isolation",
        ]
        subprocess.run([*pip, "--target", target, source], stdout=sys.stderr, check=True)
    return target


def compare(old: Build, new: Build, name: str) -> list[str]:
    first, errors = old.ask(name, PATHS)
    wanted, paths = np.maximum(errors, EXACT), PATHS // 16
    while True:
        time, found = new.ask(name, paths)
        excess = np.max(found / wanted)
        if excess <= NOISE or time > 2 * (SLOWER * first + GRACE) or paths > 1000 * PATHS:
            break
        paths *= 2
    timers = functools.partial(old.time, name, PATHS), functools.partial(new.time, name, paths)
    before, now = in_turns(*timers, rounds=5) if first + time < 0.3 else (first, time)
    expect(f"the error of {name}, over the release's,", excess, "≤", NOISE)
    expect(f"the time of {name}", now, "≤", SLOWER * before + GRACE)
    return [name, figure(1e3 * before), figure(1e3 * now), figure(now / before), figure(excess)]


def compare_maps(old: Build, new: Build) -> list[str]:
    """Both are extrapolated from four runs, as the root of the paths, beyond their fixed costs."""
    paths = 2048 if QUICK else 2**17

    def time_to_target(build: Build, size: float | None = None) -> tuple[float, float]:
        fixed = min(build.ask(MAP, 128, 0)[0] for _ in range(2))
        times, errors, sizes = zip(*(build.ask(MAP, paths, seed) for seed in range(4)), strict=True)
        size = size or float(np.mean(sizes))
        variance = np.mean(np.square(errors), axis=0).max()
        return fixed + (min(times) - fixed) * variance / (MAP_ERROR * size) ** 2, size

    now, size = time_to_target(new)
    before, _ = time_to_target(old, size)
    expect(f"the gain on the {MAP}", before / now, "≥", MAP_GAIN)
    return [MAP, figure(1e3 * before), figure(1e3 * now), figure(now / before), "1"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", help="only the calls whose names hold one of these")
    parser.add_argument("--release", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.serve:
        serve()
        return 0
    old = Build((given.release or built_release()).resolve())
    new = Build(Path(ca.__file__).parent.parent)
    names = [name for name in problems() if any(word in name for word in given.words or [""])]
    head = ["call", "0.2.0, ms", "now, ms", "now ÷ 0.2.0", "its error ÷ 0.2.0's"]
    rows = [compare(old, new, name) for name in names]
    if any(word in MAP for word in given.words or [""]):
        rows.append(compare_maps(old, new))
    print(machine(), markdown([head, *rows]), sep="\n\n")
    for build in (old, new):
        build.process.communicate()
    return timing.print_misses()


if __name__ == "__main__":
    sys.exit(main())
