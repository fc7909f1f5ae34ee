"""Draws the README's picture: the note's gamma by the best bump and by coarea, in equal time."""

import dataclasses
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import costs
from notes import POINTS
from rivals import cpp_smoothing
from rivals.points import Points
from rivals.trades import SPOT, TRADES
from timing import IMAGES, QUICK, figure, markdown, seconds, use_one_core

TRADE = TRADES[0]
SPOTS = np.arange(70, 121, 10 if QUICK else 2.5)
BUMPS = (0.05, 0.07, 0.1, 0.13, 0.17, 0.22, 0.28)
PATHS = 2**10 if QUICK else 2**15
ASSET = 2


def by_coarea(paths: int) -> Any:
    """Every spot moves together, and each takes points of its own."""
    models = (dataclasses.replace(TRADE.model, spot=[spot] * 3) for spot in SPOTS)
    runs = (costs.greeks_call(model, TRADE.contract, "gamma") for model in models)
    return np.array([run(paths, i).gamma.value[ASSET, ASSET] for i, run in enumerate(runs)])


def by_bumps(points: Points, bump: float, paths: int, seed: int) -> Any:
    shape = (1, 1, 16 * max(paths // 16, 1))
    means = (
        cpp_smoothing.block_means(TRADE, "gamma", False, points, bump, shape, seed + i, spot / SPOT)
        for i, spot in enumerate(SPOTS)
    )
    return np.array([mean[0, 0, ASSET] for mean in means])


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore")
    truth = by_coarea(PATHS * 16)

    def error(values: Any) -> float:
        return float(np.sqrt(np.mean((values - truth) ** 2) / np.mean(truth**2)))

    ours, *theirs = seconds(
        lambda: by_coarea(PATHS),
        *(lambda points=points: by_bumps(points, BUMPS[0], PATHS, 0) for points in POINTS),
        rounds=2,
    )
    paths = {
        points: round(PATHS * ours / time) for points, time in zip(POINTS, theirs, strict=True)
    }
    points = min(POINTS, key=lambda p: error(by_bumps(p, 0.1, paths[p] // 2, 1000)))
    bump = min(BUMPS, key=lambda b: error(by_bumps(points, b, paths[points], 2000)))
    bumped, found = by_bumps(points, bump, paths[points], 3000), by_coarea(PATHS)

    kind = "Sobol" if points.quasi else "random"
    names = f"C++ bumps of the best size ({100 * bump:g}%), on {kind} points", "coarea"
    plot, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.plot(SPOTS, truth, color="0.8", linewidth=5, label="a long run")
    for name, values, colour in zip(names, (bumped, found), ("C1", "C0"), strict=True):
        ax.plot(SPOTS, values, ".-", color=colour, label=f"{name}: {error(values):.1%} off")
    each = figure(1e3 * ours / len(SPOTS))
    ax.set(xlabel="the three spots", ylabel="the most volatile asset's gamma")
    ax.set_title(f"A worst-of autocallable under Black–Scholes, {each} ms a spot for each")
    ax.legend()
    plot.savefig(IMAGES / "equal_time.png", dpi=100)
    rows = zip(names, (paths[points], PATHS), (bumped, found), strict=True)
    head = [f"{each} ms a spot", "paths", "root-mean-square error"]
    print(markdown([head, *([name, f"{n:,}", f"{error(values):.1%}"] for name, n, values in rows)]))


if __name__ == "__main__":
    main()
