"""Sampling beside every rival, on the paper's cases. docs/peers.md gives the method.

python bench/peers.py [--quick] [the numbers of some cases, from 0]
"""

import dataclasses
import functools
import itertools
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import interpolate

import costs
from costs import REPLICATES, TARGETS, Bias, Cost, Noise, Truth, paths_in, power_of_two, timer
from rivals import cases, jax_smoothing, numba_bumps, numpy_paper, preintegration, quantlib_bumps
from rivals.cases import CASES, DATES, SPOT, Case
from rivals.points import RANDOM, Points, normals
from timing import QUICK, arguments, figure, gain, machine, markdown, use_one_core

GREEKS = ("delta", "vega", "gamma")
POINTS = (RANDOM, Points("components", 16))
WIDE_BUMP, WIDE_SIGMOID, WIDEST = 0.05, 0.035, 0.15
CHUNK, BLOCKS = 1024, 32  # a chunk fits the cache


@dataclass(frozen=True)
class Rival:
    module: Any
    case: Case
    greek: str
    truth: Truth

    def sample(self, points: Points, width: float, paths: int, seed: int = 0) -> Any:
        dtype = np.float32 if self.module is jax_smoothing else np.float64
        draw, rng = normals(points, DATES, 1.0, seed, dtype), np.random.default_rng([seed, 1])
        one = functools.partial(self.module.sample, self.case, self.greek, width)
        chunks = [
            one(draw(CHUNK), cases.clock(self.case, rng, CHUNK)) for _ in range(paths // CHUNK)
        ]
        return np.hstack(chunks).astype(float)

    def means(self, points: Points, width: float, paths: float, seed: int) -> Any:
        each = power_of_two(paths / REPLICATES, CHUNK)
        return np.array(
            [self.sample(points, width, each, REPLICATES * seed + i) for i in range(REPLICATES)]
        )

    def noise(self, points: Points, width: float, paths: float, seed: int) -> Noise:
        values = self.means(points, width, paths, seed).reshape(REPLICATES, BLOCKS, -1)
        means = values.mean(axis=2, keepdims=True)
        self.truth.check_means(means, 0.05 if width else 0.002)
        return Noise.of(means / self.truth.size, values.shape[2], points.quasi > 0)

    def cost(self, bias: Bias | None = None) -> Cost:
        widest = WIDE_SIGMOID if self.module is jax_smoothing and self.case.barrier else WIDEST
        width = costs.first_guess(bias, self.greek, widest) if bias else 0.0
        times = {points: timer(functools.partial(self.sample, points, width)) for points in POINTS}
        paths = paths_in(times[RANDOM], 0.25, CHUNK)

        def seconds(points: Points) -> float:
            needed = self.noise(points, width, 2 * paths, 1).paths_to(TARGETS[0])
            return needed * min(times[points](CHUNK) for _ in range(3))

        points = min(POINTS, key=seconds)
        noise = self.noise(points, width, 4 * paths, 2)
        if bias is None:
            return Cost(
                [noise.paths_to(t) for t in TARGETS], times[points], paths, points=str(points)
            )
        noises = {width: noise, 0.3 * width: self.noise(points, 0.3 * width, 4 * paths, 2)}
        needed, widths = costs.best_widths(noises, bias, widest)
        return Cost(needed, times[points], paths, widths=widths, points=str(points))


def bump_bias(case: Case, greek: str, truth: Truth) -> Bias:
    """A central difference averages the Greek over the bump."""
    name, step = ("vol", WIDE_BUMP) if greek == "vega" else ("spot", WIDE_BUMP * SPOT)
    down, centre, up = (
        costs.greeks_call(
            dataclasses.replace(case.model, **{name: getattr(case.model, name) + shift}),
            case.contract,
            greek,
        )(2**11 if QUICK else 2**17 if case.barrier else 2**13)[greek].value
        for shift in (-step, 0, step)
    )
    wide = (up + down - 2 * centre) / (12 if greek == "gamma" else 6) / truth.size
    return lambda width: wide * (width / WIDE_BUMP) ** 2


def sigmoid_bias(rival: Rival) -> Bias:
    case, greek = rival.case, rival.greek
    if case.barrier:
        means = rival.means(POINTS[1], WIDE_SIGMOID, 2**15 if QUICK else 2**19, 3)
        return costs.measured_bias(means[..., None], rival.truth, WIDE_SIGMOID)
    # A smoothed digital is a digital whose strike has a logistic law.
    coarse, shifts = np.arange(-60, 60.1, 2), np.arange(-60, 60.01, 0.02)
    digitals = [dataclasses.replace(case.contract, strike=SPOT + shift) for shift in coarse]
    values = costs.greeks_call(case.model, digitals, greek)(2048)[greek].value
    greeks = interpolate.CubicSpline(coarse, values)(shifts)

    def bias(width: float) -> Any:
        weights = np.cosh(np.minimum(np.abs(shifts) / (2 * width * SPOT), 100)) ** -2
        return (np.average(greeks, weights=weights) - values[len(coarse) // 2]) / rival.truth.size

    return bias


def quantlib_cost(case: Case, greek: str, numba: Cost, price: float) -> Cost:
    """It is Numba's estimator, so it takes as many paths; each bump is a run of its own."""
    run = functools.partial(
        quantlib_bumps.price, SPOT, case.model.vol, sobol=numba.points != "random"
    )
    Truth(price, 0, price).check(run(4096), 3 / 4096**0.5, 0)
    runs = 3 if greek == "gamma" else 2
    return dataclasses.replace(numba, time=lambda paths: runs * timer(run)(paths), largest=2048)


def race(case: Case, greek: str, result: Any) -> dict[str, Cost]:
    truth = Truth.of(result, greek)
    rival = functools.partial(Rival, case=case, greek=greek, truth=truth)
    found = {"coarea": costs.coarea_on(case.model, case.contract, greek, {greek: truth})}
    entries = {
        "Numba": lambda: rival(numba_bumps).cost(bump_bias(case, greek, truth)),
        "JAX": lambda: rival(jax_smoothing).cost(sigmoid_bias(rival(jax_smoothing))),
        "paper, NumPy": rival(numpy_paper).cost,
    }
    if not case.barrier:
        entries["preintegration"] = rival(preintegration).cost
    elif not case.gamma_clock:
        entries["QuantLib"] = lambda: quantlib_cost(case, greek, found["Numba"], result.price.value)
    for name, entry in entries.items():
        with costs.surviving(f"{name} on the {case.name}, {greek}"):
            found[name] = entry()
    return costs.race(found)


def row(case: Case, greek: str, found: dict[str, Cost]) -> list[str]:
    """coarea's seconds to each target, and the soonest rival."""
    ours, cells = found.pop("coarea"), [case.name, greek]
    for i in range(len(TARGETS)):
        theirs, name = min((cost.seconds[i], name) for name, cost in found.items())
        cells += [figure(ours.seconds[i]), name, gain(theirs / ours.seconds[i])]
    return cells


def main() -> int:
    use_one_core()
    warnings.simplefilter("ignore")  # coarea's calls start at very few paths
    heads = ([f"seconds to {100 * t:g}%", "soonest rival", "times sooner"] for t in TARGETS)
    rows = [["case", "Greek", *itertools.chain(*heads)]]
    for case in [CASES[int(i)] for i in arguments()] or CASES:
        result = costs.accurate(case.model, case.contract, ("price", *GREEKS), 8)
        for greek in GREEKS:
            with costs.surviving(f"the {case.name}, {greek}"):
                rows.append(row(case, greek, race(case, greek, result)))
    print(machine(), markdown(rows), sep="\n\n")
    return costs.print_failures()


if __name__ == "__main__":
    sys.exit(main())
