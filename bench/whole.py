"""The default estimator where it integrates whole paths. docs/peers.md gives the method.

    python bench/whole.py [cost] [grid] [quantlib] [scaling] [NUMBERS OF NOTES] [--avx2] [--quick]

It exits with 1 if a limit is missed. `--avx2` holds coarea and the grid to AVX2.
"""

import dataclasses
import functools
import os
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import coarea as ca
import reports
import timing
from reports import CASES, JUDGED, TARGET, Case
from rivals.grid import Grid, Size
from rivals.trades import REPORT, note
from timing import QUICK, expect, figure, gain, markdown, power_of_ten, seconds

WHICH = {"whole report": REPORT, "delta, gamma": ("delta", "gamma")}
#: How many times sooner than the grid a note under a smile should be, by whether it is daily.
LEAST_GAIN = {"whole report": {False: 10, True: 10}, "delta, gamma": {False: 0.5, True: 10}}
ONE_ASSET_TARGET = 0.001


def percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def cost(cases: Sequence[Case]) -> str:
    timing.use_one_core()
    rows = [["note", "ms to 1%", "normal draws", "reported error", "true error", "ms by default"]]
    judged, (draw, count) = JUDGED["whole report"], timing.normal_draws()
    for case in cases:
        call, result = reports.to_target(case, judged, REPORT)
        time, default, unit = seconds(call, functools.partial(call, paths=None), draw, rounds=3)
        draws = expect(f"the cost of {case.name}", time / unit * count, "≤", case.draws)
        errors = (
            reports.reported_error(result, judged),
            reports.true_error(result, case.known, judged),
        )
        expect(f"the reported error of {case.name}", errors[0], "≤", TARGET)
        allowed = TARGET + reports.doubt(case.known, judged)
        expect(f"the true error of {case.name}", errors[1], "≤", allowed)
        cells = [percent(error) if error else "–" for error in errors]
        rows.append(
            [case.name, figure(1e3 * time), power_of_ten(draws), *cells, figure(1e3 * default)]
        )
    return markdown(rows)


def grid(cases: Sequence[Case]) -> str:
    timing.use_one_core()
    rows = [["note", "to 1%", "grid's nodes", "grid, ms", "times sooner", "if it steps each day"]]
    sizes = reports.grid_sizes()
    for case, kind in ((case, kind) for case in cases if case.size for kind in JUDGED):
        keys = [f"{case.name}: {kind}", *[f"{case.name}: {kind}, each day"] * case.daily]
        if None in map(sizes.get, keys):
            rows.append([case.name, kind, f"over {case.size.nodes - 8}³", "–", "–", "–"])
            continue
        grids = [Grid(case.model, case.note, Size(*sizes[key])) for key in keys]
        solvers = (functools.partial(g.problem.solve, kind == "whole report") for g in grids)
        ours, *theirs = seconds(
            reports.to_target(case, JUDGED[kind], WHICH[kind])[0], *solvers, rounds=3
        )
        if isinstance(case.model, ca.MultiAssetLocalVolatility):
            expect(f"the gain on {keys[0]}", theirs[0] / ours, "≥", LEAST_GAIN[kind][case.daily])
        gains = [*(gain(time / ours) for time in theirs), "–"][:2]
        rows.append([case.name, kind, f"{grids[0].size.nodes}³", figure(1e3 * theirs[0]), *gains])
    return markdown(rows)


def one_asset_row(option: Any) -> list[str]:
    from rivals.quantlib_grid import SIZES

    truth, which = option.truth(), ("price", "delta", "gamma")

    def error(values: Any) -> float:
        return np.abs(values / truth - 1).max()

    def our_error(result: Any) -> float:
        values = [result[greek].value for greek in which]
        return max(error(values), reports.reported_error(result, which))

    def fewest(part: int, size: tuple[int, ...]) -> int:
        """Below this, one of the sizes is too coarse even if the other is ample."""
        for count in sorted({size[part] for size in SIZES}):
            if error(option.solver((*size[:part], count, *size[part + 1 :]))()) < 3 * target:
                return count
        return 0

    target, ample = 0.01 if QUICK else ONE_ASSET_TARGET, (8000, 200, 2)
    steps, nodes = fewest(0, ample), fewest(1, ample)
    likely = (size for size in SIZES if size[0] >= steps and size[1] >= nodes)
    size = next(size for size in likely if error(option.solver(size)()) <= target)
    call, result = reports.soonest(
        option.model, option.contract(), which, lambda result: our_error(result) <= target
    )
    expect(f"the error of the {option.name}", our_error(result), "≤", target)
    ours, theirs = seconds(call, option.solver(size), rounds=15)
    sooner = expect(f"the gain on the {option.name}", theirs / ours, "≥", 1)
    times = figure(1e3 * ours), figure(1e3 * theirs)
    return [option.name, *times, f"{size[0]} × {size[1]}", gain(sooner)]


def quantlib(_: Sequence[Case]) -> str:
    from rivals.quantlib_grid import OPTIONS

    timing.use_one_core()
    bermudan = OPTIONS[-1]
    spots = np.arange(20, 70, 5 if QUICK else 0.25)
    gammas = ca.ladder(bermudan.model, bermudan.contract(), spots, which="gamma").gamma.value
    expect("the Bermudan put's least gamma", gammas.min(), "≥", 0)
    head = ["price, delta and gamma to 0.1%", "coarea, ms", "QuantLib, ms", "steps × nodes"]
    return markdown([[*head, "times sooner"], *map(one_asset_row, OPTIONS)])


def scaling(_: Sequence[Case]) -> str:
    rows: list[Any] = [["the whole report under a smile, by default", "value"]]

    def add(what: str, *measured: Any) -> None:
        rows.append([what, figure(expect(what, *measured))])

    def call(case: Case, threads: int = 1) -> Any:
        return lambda: ca.greeks(case.model, case.note, which=REPORT, seed=1, threads=threads)

    for case in CASES[:3]:
        sooner = timing.ratio(call(case), call(case, 2), rounds=3)
        add(f"{case.name}: speed on two threads / one", sooner, "≥", 1.6)
    with ThreadPoolExecutor(2) as pool:
        daily = call(CASES[1])
        apart = 2 * timing.ratio(daily, lambda: [*pool.map(lambda _: daily(), range(2))], rounds=5)
    rows.append(
        ["the machine's limit: the speed of two separate calls at once / one", figure(apart)]
    )
    for what, many, few in [
        ("120 / 30 fixings", note(dates=120), note(dates=30)),
        ("3,024 / 756 looks at the knock-in", note(knock_in_monitoring=3024), CASES[1].note),
    ]:
        calls = (call(dataclasses.replace(CASES[0], note=each)) for each in (many, few))
        add(f"time for {what}", timing.ratio(*calls, rounds=3), "≤", 4.8)
    if sys.platform == "linux":
        code = (
            "import coarea, reports, whole\n"
            "for case in reports.CASES[:3]:\n"
            "    coarea.greeks(case.model, case.note, which=whole.REPORT)"
        )
        add(
            "the process's peak memory on those three notes (MB)",
            timing.peak_megabytes(code),
            "≤",
            500,
        )
    return markdown(rows)


def main() -> int:
    if "--avx2" in sys.argv:
        os.environ["COAREA_ISA"] = "avx2"
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # the search starts at very few paths
    # One that pins the process to a core cannot precede the threads.
    parts = {part.__name__: part for part in (scaling, cost, grid, quantlib)}
    names = [name for name in timing.arguments() if not name.isdigit()] or parts
    cases = [CASES[int(i)] for i in timing.arguments() if i.isdigit()] or CASES
    print(timing.machine())
    for name in sorted(names, key=list(parts).index):
        print("\n" + parts[name](cases), flush=True)
    return timing.print_misses()


if __name__ == "__main__":
    sys.exit(main())
