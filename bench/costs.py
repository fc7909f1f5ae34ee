"""Paths and seconds to a root-mean-square error, bias included. docs/peers.md gives the method."""

import contextlib
import functools
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from time import process_time
from typing import Any

import numpy as np

import coarea as ca
from timing import QUICK, elapsed, figure, in_turns

TARGETS = (0.01, 0.001)
#: Every run's length is set in these units, so a slower machine measures less, not for longer.
UNIT = 0.01 if QUICK else 0.06
REPLICATES = 8

#: Does the work of so many paths, and returns the seconds that it took.
Timer = Callable[[int], float]
#: Each component's relative bias at a width.
Bias = Callable[[float], Any]

failures: list[str] = []


@contextlib.contextmanager
def surviving(what: str) -> Iterator[None]:
    """A failure loses only its own cells."""
    try:
        yield
    except Exception:
        failures.append(what)
        print(f"Failed: {what}\n{traceback.format_exc()}", file=sys.stderr)


def print_failures() -> int:
    if failures:
        print(f"\n**Failed, and so left out:** {'; '.join(failures)}.")
    return int(bool(failures))


def timer(action: Callable[[int], object]) -> Timer:
    """In core-seconds."""
    return lambda paths: elapsed(functools.partial(action, paths), process_time)


def paths_in(time: Timer, units: float, least: int) -> int:
    """A power of two that takes about so long, beyond the fixed cost."""
    fixed = min(time(least), time(least))
    paths, spent = least, 0.0
    clear = max(min(units, 0.3) * UNIT, fixed / 2)
    while spent < clear:
        paths *= 4
        spent = time(paths) - fixed
        if spent >= clear:  # one slow call must not end the search
            spent = min(spent, time(paths) - fixed)
    enough = max(units * UNIT, fixed) * (paths - least) / spent
    return max(least, 2 ** round(math.log2(enough)))


def power_of_two(number: float, least: int) -> int:
    return max(least, 2 ** round(math.log2(number)))


def components(result: Any, greek: str, part: str) -> Any:
    """Each asset's own Greek, or every bucket."""
    found = getattr(result[greek], part)
    return np.diag(np.atleast_2d(found)) if greek == "gamma" else np.hstack([*np.atleast_1d(found)])


@dataclass(frozen=True)
class Truth:
    value: Any
    stderr: Any
    #: What errors are relative to: the largest entry.
    size: Any

    @classmethod
    def of(cls, result: Any, greek: str) -> "Truth":
        value = components(result, greek, "value")
        return cls(value, components(result, greek, "stderr"), np.abs(value).max())

    def check(self, value: Any, noise: Any, allowed: float) -> None:
        """`noise` and `allowed` are relative."""
        room = 5 * np.hypot(noise * self.size, self.stderr) + allowed * self.size
        if not np.all(np.abs(value - self.value) <= room):
            raise ValueError(f"the rival's {value} is not within {room} of {self.value}")

    def check_means(self, means: Any, allowed: float) -> None:
        """Of blocks, which are no noisier together than if they were independent."""
        means = np.reshape(means, (-1, len(self.value)))
        self.check(means.mean(axis=0), means.std(axis=0) / len(means) ** 0.5 / self.size, allowed)


def accurate(model: Any, contract: Any, which: Any, units: float) -> Any:
    def run(paths: int) -> Any:
        return greeks_call(model, contract, which)(paths, 1000)

    return run(paths_in(timer(run), units, 1024))


@dataclass(frozen=True)
class Noise:
    """One sequence's relative error at n points is deviations × (n / points)^-power."""

    deviations: Any
    power: float
    points: int

    @classmethod
    def of(cls, means: Any, block_size: int, quasi: bool) -> "Noise":
        """From means by replicate, block and component. Aligned blocks of Sobol points are nets."""
        replicates, blocks, count = means.shape
        merged = 2 ** np.arange(round(math.log2(blocks)) + 1)
        freedom = replicates * blocks / merged - 1
        variances = np.array(
            [means.reshape(-1, m, count).mean(axis=1).var(axis=0, ddof=1) + 1e-40 for m in merged]
        )
        variances *= np.exp(1 / freedom)[:, None]  # the log of a sample variance is low by this
        x = np.log(merged / blocks)
        slope = np.polyfit(x, np.log(variances.sum(axis=1)) / 2, 1, w=np.sqrt(freedom))[0]
        power = float(np.clip(-slope, 0.5, 1.25)) if quasi else 0.5
        logs = np.average(np.log(variances) / 2 + power * x[:, None], axis=0, weights=freedom)
        return cls(np.exp(logs), power, blocks * block_size)

    def at(self, points: float) -> Any:
        return self.deviations * (points / self.points) ** -self.power

    def paths_to(self, target: float, bias: Any = 0.0) -> float:
        room = target**2 - np.square(bias)
        if np.min(room) <= 0:
            return math.inf
        return max(16.0, self.points * np.max(self.deviations**2 / room) ** (0.5 / self.power))


def measured_bias(means: Any, truth: Truth, wide: float) -> Bias:
    """From replicates at a wide width, less the part that is noise, and scaled by the square."""
    means = means.mean(axis=1)
    noise = means.var(axis=0, ddof=1) / len(means) + truth.stderr**2
    # Among many components the largest would be mostly noise, so more is taken off.
    excess = (means.mean(axis=0) - truth.value) ** 2 - max(1, math.log(len(noise))) * noise
    return lambda width: np.sqrt(np.maximum(excess, 0)) / truth.size * (width / wide) ** 2


def first_guess(bias: Bias, greek: str, widest: float) -> float:
    """The best width for 1% on random points, where the variance goes as a power of it."""
    order = 3 if greek == "gamma" else 1
    widths = np.geomspace(widest / 200, widest, 200)
    return float(max(widths, key=lambda w: w**order * (TARGETS[0] ** 2 - np.max(bias(w) ** 2))))


def best_widths(
    noises: dict[float, Noise], bias: Bias, widest: float
) -> tuple[list[float], list[float]]:
    """The fewest paths to each target, and their widths, from the noise at two widths."""
    (low, narrow), (high, wide) = sorted(noises.items())

    def paths(target: float, width: float) -> float:
        share = math.log(width / low) / math.log(high / low)
        deviations = narrow.at(wide.points) ** (1 - share) * wide.deviations**share
        power = float(np.interp(share, [0, 1], [narrow.power, wide.power]))
        return Noise(deviations, power, wide.points).paths_to(target, bias(width))

    widths = np.geomspace(low / 4, min(2 * high, widest), 120).tolist()
    best = [min((paths(target, width), width) for width in widths) for target in TARGETS]
    return [n for n, _ in best], [width for _, width in best]


@dataclass(frozen=True)
class Cost:
    """What one contender needs to reach each target."""

    paths: Sequence[float]
    time: Timer
    #: The most paths that are timed; the time of more is extrapolated.
    largest: int
    #: Whether the fixed cost of a call counts.
    whole_calls: bool = False
    widths: Sequence[float] = ()
    points: str = ""
    seconds: Sequence[float] = ()

    def long_enough(self) -> "Cost":
        """To extrapolate from: the time of the paths must stand out from the fixed cost."""
        largest = self.largest
        while self.whole_calls and max(self.paths) > largest:
            if self.time(largest) > 1.5 * self.time(largest // 8):
                break
            largest *= 2
        return replace(self, largest=largest)

    def sizes(self) -> list[int]:
        if not self.whole_calls:
            return [self.largest]
        sizes = {min(round(n), self.largest) for n in self.paths}
        return sorted(sizes | ({self.largest // 8} if max(self.paths) > self.largest else set()))

    def timed(self, times: dict[int, float]) -> "Cost":
        def seconds(paths: float) -> float:
            whole = times.get(self.largest, math.nan)
            if not self.whole_calls:
                return whole * paths / self.largest
            if paths <= self.largest:
                return times[round(paths)]
            part = max(whole - times[self.largest // 8], whole / 4)
            return whole + part * (paths / self.largest - 1) * 8 / 7

        return replace(self, seconds=[seconds(paths) for paths in self.paths])


def coarea_cost(error: Callable[[int, int], Any], time: Timer, seeds: int = 4) -> Cost:
    """From the relative errors that whole calls report, by paths and seed."""
    largest = paths_in(time, 1, 1024)
    sizes, errors = [], []
    paths = 128
    while not errors or (errors[-1] > min(TARGETS) and sizes[-1] < largest):
        found = [error(paths, 0)]
        if not QUICK and (paths == largest or np.max(found) < 3 * max(TARGETS)):
            found += [error(paths, seed) for seed in range(1, seeds)]
        sizes.append(paths)
        errors.append(math.sqrt(np.max(np.mean(np.square(found), axis=0))))
        # The next call aims just short of the next target, at the rate of random points.
        target = max((t for t in TARGETS if t < errors[-1]), default=errors[-1])
        paths = min(paths * power_of_two((errors[-1] / target) ** 2 / 8, 2), largest)
    falling = -np.log(np.minimum.accumulate(errors))

    def paths_to(target: float) -> float:
        if target < min(errors):  # no credit is taken for the faster rate of Sobol points
            return sizes[-1] * (errors[-1] / target) ** 2
        return float(np.exp(np.interp(-math.log(target), falling, np.log(sizes))))

    return Cost([paths_to(target) for target in TARGETS], time, largest, whole_calls=True)


def greeks_call(model: Any, contract: Any, which: Any) -> Callable[..., Any]:
    return lambda paths, seed=0: ca.greeks(
        model, contract, which=which, method="sampled", paths=paths, seed=seed, threads=1
    )


def coarea_on(model: Any, contract: Any, which: Any, truths: dict[str, Truth]) -> Cost:
    """To meet a target on every component of each Greek in `truths`."""
    run = greeks_call(model, contract, which)

    def error(paths: int, seed: int) -> Any:
        result = run(paths, seed)
        return np.hstack([components(result, g, "stderr") / t.size for g, t in truths.items()])

    return coarea_cost(error, timer(run))


def race(costs: dict[str, Cost], rounds: int = 3) -> dict[str, Cost]:
    """Times everyone in turns. A short call is repeated, so that it too runs with warm caches."""

    def warm(time: Timer, paths: int) -> float:
        first = time(paths)
        return first if first > 2e-3 else float(np.median([time(paths) for _ in range(9)]))

    costs = {name: cost.long_enough() for name, cost in costs.items()}
    entries = [(name, size) for name, cost in costs.items() for size in cost.sizes()]
    timers = (functools.partial(warm, costs[name].time, size) for name, size in entries)
    times = dict(zip(entries, in_turns(*timers, rounds=rounds), strict=True))
    return {
        name: cost.timed({size: times[name, size] for size in cost.sizes()})
        for name, cost in costs.items()
    }


def shown(seconds: float) -> str:
    """Beyond a day, an extrapolation says nothing more."""
    return figure(seconds) if seconds < 86_400 else "over a day"
