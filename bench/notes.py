"""The notes and the target redemption beside Monte Carlo in C++. docs/peers.md gives the method.

    python bench/notes.py [NUMBERS OF TRADES] [--quick]

It exits with 1 if a limit is missed.
"""

import functools
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import costs
import reports
import timing
from costs import REPLICATES, TARGETS, Cost, Noise, Truth, paths_in, power_of_two, timer
from rivals import cpp_smoothing
from rivals.points import RANDOM, Points
from rivals.trades import REPORT, TRADES, Trade
from timing import expect, figure, gain

POINTS = (
    RANDOM,
    Points("components", 16),
    Points("components", 36),
    Points("bridge", 16),
    Points("bridge", 36),
    Points("steps", 36),
)
#: How many times sooner the whole report should be under a smile.
LEAST_GAIN = 1000

biases: dict[tuple[Any, ...], costs.Bias] = {}


def wide_width(trade: Trade, greek: str, kind: str) -> float:
    """Where the bias stands out from the noise. The best width for 1% is narrower."""
    differenced = kind == "bumps" or (kind, greek) == ("smoothing", "gamma")
    if not trade.is_note:
        return 0.05 if differenced else 0.25
    if differenced and greek == "gamma":
        return 0.1 if trade.local else 0.15
    return 0.08 if differenced or (trade.local and greek == "vega") else 0.12


class Rival:
    def __init__(self, trade: Trade, greek: str, kind: str, truth: Truth) -> None:
        self.sample = functools.partial(cpp_smoothing.block_means, trade, greek, kind)
        self.trade, self.greek, self.kind, self.truth = trade, greek, kind, truth
        self.wide = wide_width(trade, greek, kind)
        # Each block of a vega map needs a pull-back of its own.
        self.blocks = 4 if trade.local and greek == "vega" else 32

    def time(self, points: Points) -> costs.Timer:
        return timer(lambda paths: self.sample(points, self.wide, (1, 1, paths), 0))

    def noise(self, points: Points, width: float, paths: float, seed: int) -> tuple[Noise, Any]:
        size = power_of_two(paths / REPLICATES / self.blocks, 16)
        means = self.sample(points, width, (REPLICATES, self.blocks, size), seed)
        return Noise.of(means / self.truth.size, size, points.quasi > 0), means

    def best_points(self, paths: int) -> Points:
        def seconds(points: Points) -> float:
            noise, _ = self.noise(points, self.wide / 2, paths, 1)
            time = min(self.time(points)(power_of_two(paths / 8, 16)) for _ in range(2))
            return time * noise.paths_to(TARGETS[0])

        return min(POINTS, key=seconds)

    def bias(self, points: Points, paths: int) -> costs.Bias:
        """The daily note under a smile has too few paths to show it, and takes its twin's."""
        key = self.trade.is_note, self.trade.local, self.greek, self.kind
        if not (self.trade.local and self.trade.daily and key in biases):
            means = self.sample(points, self.wide, (2 * REPLICATES, 1, max(paths, 16)), 2)
            biases[key] = costs.measured_bias(means, self.truth, self.wide)
        return biases[key]

    def cost(self, points: Points, paths: int) -> Cost:
        """Of whole calls, at the best width. `paths` take one unit of time."""
        bias = self.bias(points, paths)
        guess = costs.first_guess(bias, self.greek if self.kind != "score" else "delta", self.wide)
        (noise, means), (narrow, _) = (
            self.noise(points, guess * s, 3 * paths, 3) for s in (1, 0.3)
        )
        self.truth.check_means(means, 0.05)
        needed, widths = costs.best_widths({guess: noise, 0.3 * guess: narrow}, bias, self.wide)
        job = self.trade, self.greek, self.kind, points, widths[0]
        time = timer(functools.partial(cpp_smoothing.call, *job))
        return Cost(needed[:1], time, paths_in(time, 1, 16), whole_calls=True, widths=widths)


def rival_costs(
    trade: Trade, greek: str, truth: Truth, points: Points | None
) -> tuple[Any, Points]:
    """A map's pilots would be slow, so it takes the points that delta chose."""
    vega_map = trade.local and greek == "vega"
    kinds = ["score"] * (greek == "gamma") + ["smoothing"] + ["bumps"] * (not vega_map)
    rivals = [Rival(trade, greek, kind, truth) for kind in kinds]
    paths = paths_in(rivals[0].time(RANDOM), 1, 16)
    points = points if vega_map else rivals[0].best_points(paths)
    return {rival.kind: rival.cost(points, paths) for rival in rivals}, points


def truths_of(trade: Trade, case: reports.Case | None) -> dict[str, Truth]:
    """A note's are the grid's. Gamma is the diagonal."""
    if case is None:
        result = costs.accurate(trade.model, trade.contract, ("delta", "gamma"), 15)
        return {greek: Truth.of(result, greek) for greek in ("delta", "gamma")}
    rows, columns = np.triu_indices(len(trade.vols))
    known = {greek: np.array(case.known[greek]) for greek in reports.JUDGED["whole report"]}
    known["gamma"] = known["gamma"][:, rows == columns]
    return {name: Truth(*pair, np.abs(pair[0]).max()) for name, pair in known.items()}


def our_cost(case: reports.Case, judged: Any, which: Any) -> Cost:
    call, _ = reports.to_target(case, judged, which)
    (time,) = timing.seconds(call, rounds=3)
    return Cost([1], lambda _: time, 1)


def rows_of(trade: Trade) -> Iterator[list[str]]:
    def row(what: str, ours: float, sampled: float, theirs: float, name: str) -> list[str]:
        least = LEAST_GAIN if trade.local and what == "whole report" else 1
        if trade.is_note:
            expect(f"the gain on {trade.name}, {what}", theirs / ours, "≥", least)
        times = map(costs.shown, (ours, sampled, theirs))
        return [trade.name, what, *times, name, gain(theirs / ours)]

    case = next((case for case in reports.CASES if case.name == trade.name), None)
    truths, points, best = truths_of(trade, case), None, []
    for name, truth in truths.items():
        found, chosen = rival_costs(trade, name.removesuffix("_buckets"), truth, points)
        points, whole = points or chosen, name == "vega_buckets"
        which, judged = (REPORT, truths) if whole else (name, {name: truth})
        sampled = costs.coarea_on(trade.model, trade.contract, which, judged)
        found["sampled"] = replace(sampled, paths=sampled.paths[:1])
        if case:
            found["auto"] = our_cost(case, list(judged), which)
        times = {kind: cost.seconds[0] for kind, cost in costs.race(found).items()}
        ours = times.pop("auto", times["sampled"]), times.pop("sampled")
        kind = min(times, key=times.get)
        best.append((times[kind], f"{kind} ({figure(found[kind].widths[0])})"))
        yield row("whole report", *ours, *max(best)) if whole else row(name, *ours, *best[-1])


def main() -> int:
    timing.use_one_core()
    warnings.simplefilter("ignore")  # coarea's calls start at very few paths
    rows = [["trade", "seconds to 1%", "coarea", "`sampled`", "C++", "by", "times sooner"]]
    for trade in [TRADES[int(i)] for i in timing.arguments()] or TRADES:
        with costs.surviving(trade.name):
            rows.extend(rows_of(trade))
    print(timing.machine(), timing.markdown(rows), sep="\n\n")
    return costs.print_failures() | timing.print_misses()


if __name__ == "__main__":
    sys.exit(main())
