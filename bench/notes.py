"""The notes and the target redemption beside every rival. docs/peers.md gives the method.

python bench/notes.py [--quick] [the numbers of some trades, from 0]
"""

import functools
import json
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import costs
from costs import REPLICATES, TARGETS, Cost, Noise, Truth, paths_in, power_of_two, timer
from rivals import cpp_smoothing, trades
from rivals.points import RANDOM, Points
from rivals.trades import REPORT, TRADES, Trade
from standings import BUMPS, CPP, NOTES, note_tables
from timing import QUICK, RESULTS, arguments, machine, use_one_core

POINTS = (
    RANDOM,
    Points("components", 16),
    Points("components", 36),
    Points("bridge", 16),
    Points("bridge", 36),
    Points("steps", 36),
)
Options = dict[Points, tuple[Cost, Noise]]

chosen: dict[tuple[Trade, str], Points] = {}
biases: dict[tuple[Any, ...], costs.Bias] = {}


def wide_width(trade: Trade, greek: str, smooth: bool) -> float:
    """Where the bias stands out from the noise. The best width for 1% is narrower."""
    if not trade.is_note:
        return 0.05 if greek == "gamma" or not smooth else 0.25
    if greek == "gamma":
        return 0.1 if trade.local else 0.15
    return 0.12 if smooth and not (trade.local and greek == "vega") else 0.08


class Estimator:
    """Smoothing or plain bumps. The C++ code measures its error, whoever then runs it."""

    def __init__(self, trade: Trade, greek: str, smooth: bool, truth: Truth) -> None:
        self.sample = functools.partial(cpp_smoothing.block_means, trade, greek, smooth)
        self.trade, self.greek, self.smooth, self.truth = trade, greek, smooth, truth
        self.wide = wide_width(trade, greek, smooth)
        # Each block of a vega map needs a pull-back of its own.
        self.blocks = 8 if trade.local and greek == "vega" else 32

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
        key = self.trade.is_note, self.trade.local, self.greek, self.smooth
        if not (self.trade.local and self.trade.daily and key in biases):
            means = self.sample(points, self.wide, (2 * REPLICATES, 1, max(paths, 16)), 2)
            biases[key] = costs.measured_bias(means, self.truth, self.wide)
        return biases[key]

    def options(self, points: Points, paths: int) -> Options:
        """`paths` take one unit of time. On a short path, SciPy's Sobol points may not pay."""
        bias = self.bias(points, paths)
        found = {points: self.cost(points, paths, bias)}
        if points != RANDOM and not (self.trade.local or self.trade.daily):
            found[RANDOM] = self.cost(RANDOM, paths // 4, bias)
        return found

    def cost(self, points: Points, paths: int, bias: costs.Bias) -> tuple[Cost, Noise]:
        """With the noise at about the best width for 1%."""
        guess = costs.first_guess(bias, self.greek, self.wide)
        (noise, means), (narrow, _) = (
            self.noise(points, guess * s, 3 * paths, 3) for s in (1, 0.3)
        )
        self.truth.check_means(means, 0.05)
        needed, widths = costs.best_widths({guess: noise, 0.3 * guess: narrow}, bias, self.wide)
        return Cost(needed, self.time(points), paths, widths=widths, points=str(points)), noise


@functools.cache
def ore_seconds_per_step() -> float:
    """For each path of the note that knocks in at maturity, beyond the cost of ORE's fit."""
    from rivals import ore_notes

    trade = TRADES[2]
    steps = cpp_smoothing.steps_in_period(trade)
    few, many, prices = 64, 2**12 if QUICK else 2**14, []
    time = timer(lambda paths: prices.append(ore_notes.price(trade, paths, 4 * steps)))
    fixed, whole = min(time(few), time(few)), time(many)
    price = costs.greeks_call(trade.model, trade.contract, "price")(many).price.value
    Truth(price, 0, 100).check(prices[-1], 0.3 / many**0.5, 0.01)
    if whole <= fixed:
        raise ValueError("ORE's time is lost in its fixed cost")
    return (whole - fixed) / (many - few) / (steps * trades.FIXINGS)


def library_cost(
    estimate: Any, least: int, options: Options, truth: Truth | None, price: Truth
) -> Cost:
    """The library takes the paths of the same estimator in C++. It must agree with coarea."""

    def time(points: Points) -> costs.Timer:
        return timer(functools.partial(estimate, points, options[points][0].widths[0]))

    def seconds(points: Points) -> float:
        return options[points][0].paths[0] * min(time(points)(largest) for _ in range(2))

    points = next(iter(options))
    largest = paths_in(time(points), 0.5, least)
    if len(options) > 1:
        points = min(options, key=seconds)
    (cost, noise), paths = options[points], 2 * largest
    price.check(estimate(points, 1e-3, paths)[0], 0.3 / paths**0.5, 0.01)
    if truth is not None:
        truth.check(estimate(points, cost.widths[0], paths)[1], 2 * noise.at(paths), 0.1)
    return replace(cost, time=time(points), largest=largest)


def rival_costs(trade: Trade, greek: str, truth: Truth, price: Truth) -> dict[str, Cost]:
    from rivals import jax_notes, numba_notes

    vega_map = trade.local and greek == "vega"
    smoothing = Estimator(trade, greek, True, truth)
    paths = paths_in(smoothing.time(RANDOM), 1, 16)
    # A map's pilots would be slow, and its noise comes from the same jumps as delta's.
    points = chosen.get((trade, "delta"), POINTS[2]) if vega_map else smoothing.best_points(paths)
    chosen[trade, greek] = points
    smoothed = bumped = smoothing.options(points, paths)
    if not vega_map:
        bumped = Estimator(trade, greek, False, truth).options(points, paths)
    found = {}
    for name, options in [(CPP, smoothed)] + [(BUMPS, bumped)] * (not vega_map):
        cost = options[points][0]
        job = trade, greek, name == CPP, points, cost.widths[0]
        time = timer(functools.partial(cpp_smoothing.call, *job))
        found[name] = replace(cost, time=time, largest=paths_in(time, 1, 16), whole_calls=True)
    for name, module, least, options in (
        ("JAX", jax_notes, jax_notes.chunk_of(trade), smoothed),
        ("Numba", numba_notes, 16, bumped),
    ):
        with costs.surviving(f"{name} on the {trade.name}, {greek}"):
            estimate = functools.partial(module.estimate, trade, greek)
            found[name] = library_cost(estimate, least, options, None if vega_map else truth, price)
    if trade.local:
        with costs.surviving(f"ORE on the {trade.name}, {greek}"):
            quotes = 3 * len(trades.quotes(0.2)[0])
            runs = {"delta": 6, "gamma": 7, "vega": 1 + quotes}[greek]
            each = (
                runs
                * ore_seconds_per_step()
                * cpp_smoothing.steps_in_period(trade)
                * trades.FIXINGS
            )
            plain = bumped[points][0]
            found["ORE"] = replace(plain, seconds=[each * n for n in plain.paths])
    return found


def whole_report(parts: list[Cost]) -> Cost:
    """One run gives a rival's delta and vega, and another its gamma. The other Greeks are free."""
    delta, gamma, vega = parts
    seconds = np.maximum(delta.seconds, vega.seconds) + gamma.seconds
    paths = np.maximum(delta.paths, vega.paths) + gamma.paths
    return replace(delta, paths=paths.tolist(), seconds=seconds.tolist(), widths=(), points="")


def rows_of(trade: Trade) -> Iterator[tuple[str, dict[str, Cost]]]:
    names = {"delta": "delta", "gamma": "gamma"}
    if trade.is_note:
        names["vega"] = "vega_buckets" if trade.local else "vega"
    units = 40 if trade.daily or trade.local else 15
    result = costs.accurate(trade.model, trade.contract, ("price", *names.values()), units)
    truths = {name: Truth.of(result, name) for name in names.values()}
    price = Truth(result.price.value, result.price.stderr, 100 if trade.is_note else 500)
    done = []
    for greek, name in names.items():
        with costs.surviving(f"the {trade.name}, {greek}"):
            found = rival_costs(trade, greek, truths[name], price)
            found["coarea"] = costs.coarea_on(
                trade.model, trade.contract, name, {name: truths[name]}
            )
            done.append(found | costs.race({k: c for k, c in found.items() if not c.seconds}))
            yield "vega map" if name == "vega_buckets" else greek, done[-1]
    if len(done) == 3:
        ours = {"coarea": costs.coarea_on(trade.model, trade.contract, REPORT, truths)}
        everywhere = [name for name in done[0] if all(name in row for row in done)]
        report = {name: whole_report([row[name] for row in done]) for name in everywhere}
        if trade.local:  # bumps in C++ may serve for delta and gamma, but the map needs the adjoint
            mixed = [
                min(row[CPP], row.get(BUMPS, row[CPP]), key=lambda c: c.seconds[0]) for row in done
            ]
            report[BUMPS] = whole_report(mixed)
        yield "whole report", report | costs.race(ours)


def main() -> int:
    use_one_core()
    warnings.simplefilter("ignore")  # coarea's calls start at very few paths
    RESULTS.mkdir(parents=True, exist_ok=True)
    NOTES.unlink(missing_ok=True)
    rows = []
    for trade in [TRADES[int(i)] for i in arguments()] or TRADES:
        with costs.surviving(f"the {trade.name}"):
            for greek, found in rows_of(trade):
                rows.append({"case": trade.name, "greek": greek, "costs": costs.plain(found)})
                NOTES.write_text(json.dumps(rows))
                times = (f"{name} {cost.seconds[0]:.2g} s" for name, cost in found.items())
                print(f"{trade.name}, {greek}:", *times, file=sys.stderr)
    print(machine(), note_tables(rows), sep="\n\n")
    return costs.print_failures()


if __name__ == "__main__":
    sys.exit(main())
