"""Gradients of value at risk and shortfall, and a project network, beside NumPy on one core.

`tails.py risk` finds each side's least time to a root mean square error of 1% in the gradient.
coarea's times are of whole calls, with their set-up. NumPy gets mirrored draws, a partial sort,
the best of several kernel widths against the true value, and gradients rescaled to add up to the
risk, as Euler's rule says they must. `tails.py network` compares the times to equal errors, and
`tails.py coverage` counts the intervals that hold the true value.
"""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, stats

import coarea as ca
from timing import (
    QUICK,
    arguments,
    expect,
    figure,
    gain,
    machine,
    markdown,
    print_misses,
    seconds,
    use_one_core,
)

Array = np.ndarray
LEVELS = (0.95, 0.99, 0.999)
TARGET = 0.01
SEEDS = 2 if QUICK else 12
ASSETS = 10
SHAPE = 0.5 + 0.5 * np.eye(ASSETS)
#: Of the kernel, as shares of the samples beyond the quantile on each side of it.
WIDTHS = (0.25, 0.5, 1.0)
MEASURES = {"value at risk": ca.quantile, "shortfall": ca.shortfall}


@dataclass(frozen=True)
class Book:
    """Ten like positions, so that each holds a tenth of the risk."""

    law: object
    loss: Callable[[Array], Array]
    losses: Callable[[Array], Array]
    draw: Callable[[np.random.Generator, int], Array]
    risk: Callable[[Callable[..., ca.TailEstimate], float], float]


def mirrored_normals(rng: np.random.Generator, count: int) -> Array:
    z = rng.standard_normal((count // 2, ASSETS + 1))
    half = (z[:, 1:] + z[:, :1]) * 0.5**0.5
    return np.concatenate([half, -half])


def draw_t(rng: np.random.Generator, count: int) -> Array:
    scales = np.sqrt(4 / rng.chisquare(4, count // 2))
    return mirrored_normals(rng, count) * np.tile(scales, 2)[:, None]


def tail_of(law: object, measure: Callable[..., ca.TailEstimate], level: float) -> float:
    q = law.ppf(level)
    if measure is ca.quantile:
        return q
    return integrate.quad(lambda x: x * law.pdf(x), q, np.inf)[0] / (1 - level)


def share_losses(x: Array) -> Array:
    return 1 - np.exp(0.2 * x)


@functools.cache
def share_values() -> tuple[Array, Array]:
    """The ten shares' total value: given their common factor it is a convolution, on a grid."""
    step = 0.002
    edges = np.arange(2**14 + 1) * step - step / 2
    masses = 0
    for z, weight in zip(*np.polynomial.hermite_e.hermegauss(80), strict=True):
        one = np.diff(stats.lognorm(0.2 * 0.5**0.5, scale=np.exp(0.2 * 0.5**0.5 * z)).cdf(edges))
        masses += weight / np.sqrt(2 * np.pi) * np.fft.irfft(np.fft.rfft(one) ** ASSETS)
    return edges[1:], np.cumsum(masses)


def share_risk(measure: Callable[..., ca.TailEstimate], level: float) -> float:
    values, below = share_values()
    q = optimize.brentq(lambda v: np.interp(v, values, below) - (1 - level), 1, 20)
    excess = integrate.quad(np.interp, 1, q, args=(values, below), epsrel=1e-3, epsabs=0)[0]
    return ASSETS - q + (measure is ca.shortfall) * excess / (1 - level)


T4 = ca.StudentT(np.zeros(ASSETS), SHAPE, 4)
T4_RISK = functools.partial(tail_of, stats.t(4, scale=SHAPE.sum() ** 0.5))
BOOKS = {
    "t₄ losses, as `Linear`": Book(T4, ca.Linear(np.ones(ASSETS)), lambda x: x, draw_t, T4_RISK),
    "t₄ losses, as a callback": Book(T4, lambda x: x.sum(axis=1), lambda x: x, draw_t, T4_RISK),
    "lognormal shares, as a callback": Book(
        ca.Normal(np.zeros(ASSETS), SHAPE),
        lambda x: share_losses(x).sum(axis=1),
        share_losses,
        mirrored_normals,
        share_risk,
    ),
}


def by_numpy(book: Book, shortfall: bool, level: float, count: int, seed: int) -> Array:
    """One gradient, or for a value at risk one for each kernel width."""
    losses = book.losses(book.draw(np.random.default_rng(seed), count))
    total = losses @ np.ones(ASSETS)
    beyond = round(count * (1 - level))
    worst = np.argpartition(total, count - 2 * beyond)[count - 2 * beyond :]
    worst = worst[np.argsort(-total[worst])]
    if shortfall:
        return losses[worst[:beyond]].mean(axis=0)[None]
    windows = (worst[round(beyond * (1 - w)) : round(beyond * (1 + w))] for w in WIDTHS)
    means = np.array([losses[window].mean(axis=0) for window in windows])
    return means * total[worst[beyond]] / means.sum(axis=1, keepdims=True)


def relative_error(runs: list[Array], truth: float) -> float:
    """Over the seeds and the positions, for the best row."""
    return float(np.sqrt(((np.array(runs) / truth - 1) ** 2).mean(axis=(0, 2))).min())


def risk_times(book: Book, measure: Callable[..., ca.TailEstimate], level: float) -> list[float]:
    truth = book.risk(measure, level) / ASSETS

    def ours(paths: int, seed: int) -> Array:
        options = {"paths": paths, "seed": seed, "threads": 1, "sampler": "sobol"}
        return measure(book.law, book.loss, level, book.losses, **options).gradient.value[None]

    paths = 256
    while relative_error([ours(paths, seed) for seed in range(SEEDS)], truth) > TARGET:
        paths *= 2
    # NumPy's error falls as the root of its samples at best, so short runs tell how many it needs.
    theirs = functools.partial(by_numpy, book, measure is ca.shortfall, level)
    count = round(100 / (1 - level))
    runs = [theirs(count, seed) for seed in range(SEEDS * (5 if count < 50_000 else 1))]
    needed = count * (relative_error(runs, truth) / TARGET) ** 2
    timed = 2 * round(min(needed, 100_000) / 2)
    mine, rival = seconds(lambda: ours(paths, 0), lambda: theirs(timed, 0), rounds=3)
    return [mine, rival * needed / timed]


def risk_table() -> None:
    rows = [["ten positions", "gradient of", *(f"at {level:.1%}" for level in LEVELS)]]
    for name, book in BOOKS.items():
        for label, measure in MEASURES.items():
            rows.append([name, label])
            for level in LEVELS:
                mine, rival = risk_times(book, measure, level)
                ratio = expect(f"the gain on {name}, {label}, {level}", rival / mine, "≥", 10)
                rows[-1].append(f"{figure(mine * 1e3)} ms; {gain(ratio)}")
    print(markdown(rows))


def network_table() -> None:
    routes = [(0, 3, 7), (0, 4, 8, 9), (1, 5, 8, 9), (1, 6, 9), (2, 6, 9), (2, 5, 7)]
    paths = np.array([np.isin(np.arange(10), route) for route in routes], dtype=float)
    least, span, mode = np.random.default_rng(0).uniform([2, 3, 0.2], [8, 8, 0.5], (10, 3)).T
    a, b, count = 1 + 4 * mode, 5 - 4 * mode, 2000 if QUICK else 100_000
    kinds = {
        "triangular": (
            map(stats.triang, mode, least, span),
            lambda g: g.triangular(0, mode, 1, (count, 10)),
        ),
        "PERT (beta)": (map(stats.beta, a, b, least, span), lambda g: g.beta(a, b, (count, 10))),
    }
    deadline = float((paths @ (least + 0.5 * span)).max())
    rows = [
        [
            "durations",
            "probability",
            "error",
            "coarea, ms",
            "NumPy to that error, ms",
            "times sooner",
        ]
    ]
    for name, (marginals, draw) in kinds.items():
        ours = functools.partial(
            ca.chance, ca.Independent(marginals), paths, deadline, paths=count, seed=1, threads=1
        )

        def counted(draw: Callable[[np.random.Generator], Array] = draw) -> float:
            ends = (paths * span) @ draw(np.random.default_rng(1)).T
            return (ends <= (deadline - paths @ least)[:, None]).all(axis=0).mean()

        p = ours().probability
        variance = p.value * (1 - p.value) / count
        expect(f"the {name} count's distance", abs(counted() - p.value) / variance**0.5, "≤", 4)
        mine, rival = seconds(ours, counted, rounds=3)
        rival *= variance / p.stderr**2
        ratio = expect(f"the gain on the {name} network", rival / mine, "≥", 1)
        rows.append(
            [
                name,
                f"{p.value:.4f}",
                figure(p.stderr),
                figure(mine * 1e3),
                figure(rival * 1e3),
                gain(ratio),
            ]
        )
    print(markdown(rows))


def coverage_table() -> None:
    levels, seeds = np.array([0.5, 0.95, 0.99, 0.9999]), 2 if QUICK else 200
    # Each loss is scaled by θ = 1, so its gradient is its value.
    cases = {
        "least of 3 normals": (
            ca.Normal(np.zeros(3), np.eye(3)),
            ca.Min(),
            stats.powernorm(3),
        ),
        "largest of 3 exponentials": (
            ca.Independent([stats.expon()] * 3),
            ca.Max(),
            stats.exponweib(3, 1),
        ),
        "sum of 2 t₄ losses, as a callback": (
            ca.StudentT([0, 0], SHAPE[:2, :2], 4),
            lambda x: x[:, 0] + x[:, 1],
            stats.t(4, scale=3**0.5),
        ),
    }
    rows = [["loss", "estimate", *(f"at {level:g}" for level in levels)]]
    for name, (law, loss, known) in cases.items():
        for label, measure in MEASURES.items():
            truth = np.array([tail_of(known, measure, level) for level in levels])
            options = {"paths": 1024, "threads": 1, "sampler": "sobol"}
            runs = [measure(law, loss, levels, loss, seed=seed, **options) for seed in range(seeds)]
            ends = np.array([[run.interval(), run.gradient.interval()] for run in runs])
            held = ((ends[:, :, 0] < truth) & (truth < ends[:, :, 1])).mean(axis=(0, 1))
            for level, share in zip(levels, held, strict=True):
                expect(
                    f"coverage's distance for {name}, {label}, {level}",
                    abs(share - 0.95),
                    "≤",
                    0.03,
                )
            rows.append([name, label, *(f"{share:.1%}" for share in held)])
    print(markdown(rows))


if __name__ == "__main__":
    use_one_core()
    tables = {"risk": risk_table, "network": network_table, "coverage": coverage_table}
    for table in arguments() or tables:
        tables[table]()
        print(f"\nOne core: {machine()}.\n")
    sys.exit(print_misses())
