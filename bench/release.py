"""This build beside release 0.1.0. Each runs in a process of its own, and they take turns.

    python bench/release.py [calls] [errors] [--release FOLDER] [--quick]

FOLDER holds the release's built `coarea` package. By default it is built from git into build/.
"""

import argparse
import compileall
import functools
import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import coarea as ca
import costs
import speed
from rivals.cases import CASES
from rivals.trades import DAYS, black_scholes, note
from timing import QUICK, ROOT, elapsed, figure, gain, in_turns, limited, machine, markdown

COMMIT = "222a927"
GREEKS = ("delta", "gamma", "vega")
HESTON_LIMIT, LIMIT = 1.5, 1.1
CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


@functools.cache
def calls() -> dict[str, Callable[[], object]]:
    """What the rows of speed.py time, and an ordinary Heston."""
    found, plain = {}, speed.BLACK_SCHOLES
    for name, make in speed.PAPER_OPTIONS.items():
        found[f"`cov`, {name}"] = speed.call(
            plain, make(100), method="cov", which=speed.PAPER_GREEKS
        )
    variants = {
        "random": {"sampler": "random"},
        "price alone": {"sampler": "random", "which": "price"},
        "Sobol": {"sampler": "sobol"},
    }
    for name, make in speed.OPTIONS.items():
        for model in (plain, speed.VARIANCE_GAMMA):
            for variant, options in variants.items():
                what = f"{type(model).__name__} {name}, {variant}"
                found[what] = speed.call(model, make(100), **options)
        small = speed.call(plain, make(12), paths=1024)
        found[f"1,024 paths, 12 dates, {name}, 50 calls"] = lambda f=small: [f() for _ in range(50)]
    barrier = speed.OPTIONS["barrier"](100)
    found["two threads"] = speed.call(plain, barrier, paths=2**18, threads=2)
    found["100 trades"] = speed.call(plain, [barrier] * 100, paths=4096)
    for name, make in speed.WATCHERS.items():
        model = speed.NOTE_MODEL if isinstance(make(12), ca.Autocallable) else plain
        for dates in (252, 2520):
            found[f"{dates:,} dates, {name}"] = speed.call(model, make(dates), paths=2**13)
    importing = [sys.executable, "-c", "import coarea"]
    found["starting Python and importing"] = functools.partial(subprocess.check_call, importing)
    heston = ca.Heston(100, 0.03, 0.04, 2, 0.04, 0.3, -0.7)
    for name, contract in {"put": ca.European(100, 1.0, "put"), "barrier": barrier}.items():
        found[f"Heston {name}"] = speed.call(heston, contract)
    return found


@functools.cache
def problems() -> dict[str, tuple[Any, Any]]:
    eve = np.arange(12) / 4 + 1 / 365
    return {
        "note": (black_scholes(), note()),
        "note, 36 dates": (black_scholes(), note(dates=36)),
        "note, five assets": (black_scholes(5), note(5)),
        "note, daily knock-in": (black_scholes(), note(knock_in_monitoring=DAYS)),
        "note, eve of a fixing": (black_scholes(), note(dates=eve.tolist())),
    } | {case.name: (case.model, case.contract) for case in CASES}


def hold_to_one_core(held: bool) -> None:
    """The same one for both builds, since a virtual machine's cores drift apart in speed."""
    if CORES:
        os.sched_setaffinity(0, CORES[:1] if held else CORES)


def time_call(name: str) -> float:
    hold_to_one_core(name != "two threads")
    return elapsed(calls()[name])


def run_problem(name: str, greek: Any, paths: int, seed: int) -> tuple[float, list[float]]:
    """Its time, and the standard errors if it is for one Greek."""
    hold_to_one_core(True)
    results = []
    time = elapsed(lambda: results.append(costs.greeks_call(*problems()[name], greek)(paths, seed)))
    return time, costs.components(results[0], greek, "stderr").tolist() if greek in GREEKS else []


def serve() -> None:
    print(json.dumps(ca.__file__), flush=True)
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        function = {"time_call": time_call, "run_problem": run_problem}[name]
        print(json.dumps(function(*arguments)), flush=True)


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

    def timer(self, name: str, greek: Any) -> costs.Timer:
        return lambda paths: self.ask("run_problem", name, greek, paths, 0)[0]

    def cost(self, name: str, greek: str, truth: costs.Truth) -> costs.Cost:
        def error(paths: int, seed: int) -> Any:
            return self.ask("run_problem", name, greek, paths, seed)[1] / truth.size

        return costs.coarea_cost(error, self.timer(name, greek), seeds=12)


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


def call_table(old: Build, new: Build) -> str:
    rows = [["call", "0.1.0, ms", "now, ms", "now ÷ 0.1.0", "limit"]]
    for name in calls():
        timers = [functools.partial(build.ask, "time_call", name) for build in (old, new)]
        warm_up = sum(time() for time in timers)
        before, now = in_turns(*timers, rounds=int(np.clip(1.2 / warm_up, 5, 25)))
        limit = HESTON_LIMIT if name.startswith("Heston") else LIMIT
        rows.append(
            [name, figure(1e3 * before), figure(1e3 * now), *limited(now / before, "≤", limit)]
        )
    return markdown(rows)


def error_table(old: Build, new: Build) -> str:
    rows = [
        ["case", "Greek", "0.1.0, s", "now, s", "sooner to 1%", "fewer paths", "sooner to 0.1%"]
    ]
    for name, problem in problems().items():
        result = costs.accurate(*problem, GREEKS, 5)
        for greek in GREEKS:
            truth = costs.Truth.of(result, greek)
            entered = {"old": old.cost(name, greek, truth), "new": new.cost(name, greek, truth)}
            before, now = costs.race(entered, rounds=5).values()
            sooner = np.divide(before.seconds, now.seconds)
            gains = sooner[0], before.paths[0] / now.paths[0], sooner[1]
            times = before.seconds[0], now.seconds[0]
            rows.append([name, greek, *map(figure, times), *map(gain, gains)])
    timers = [
        functools.partial(build.timer(name, GREEKS), 1024 if QUICK else 2**15)
        for build in (old, new)
        for name in ("note, 36 dates", "note")
    ]
    before, now = (a / b for a, b in np.reshape(in_turns(*timers, rounds=3), (2, 2)))
    return (
        f"{markdown(rows)}\n\nFor the same paths, 36 dates cost {figure(now)} times what 12 do; in "
        f"0.1.0, {figure(before)} times."
    )


def main() -> None:
    tables = {"calls": call_table, "errors": error_table}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=", ".join(tables))
    parser.add_argument("--release", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.serve:
        return serve()
    old = Build((given.release or built_release()).resolve())
    new = Build(Path(ca.__file__).parent.parent)
    print(machine(), *(tables[name](old, new) for name in given.sections or tables), sep="\n\n")
    for build in (old, new):
        build.process.communicate()


if __name__ == "__main__":
    main()
