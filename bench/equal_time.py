"""Draws the README's picture: the note's gamma by the best bump and by coarea, in equal time."""

import dataclasses
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import coarea as ca
from notes import POINTS
from rivals import cpp_smoothing
from rivals.grid import Grid, Size
from rivals.points import Points
from rivals.trades import SPOT, TRADES
from timing import IMAGES, QUICK, figure, markdown, seconds, use_one_core

TRADE = TRADES[0]
SPOTS = np.arange(70, 121, 10 if QUICK else 2.5)
BUMPS = (0.05, 0.07, 0.1, 0.13, 0.17, 0.22, 0.28)
PATHS = 2**10 if QUICK else 2**15
ASSET = 2
#: Every spot moves together.
MODELS = [dataclasses.replace(TRADE.model, spot=[spot] * 3) for spot in SPOTS]


def by_coarea() -> Any:
    runs = (ca.greeks(model, TRADE.contract, which="gamma", seed=1, threads=1) for model in MODELS)
    return np.array([run.gamma.value[ASSET, ASSET] for run in runs])


def by_grid() -> Any:
    grids = (Grid(model, TRADE.contract, Size(32, 16)) for model in MODELS)
    return np.array([grid.greeks(adjoint=False)["gamma"][ASSET, ASSET] for grid in grids])


def by_bumps(points: Points, bump: float, paths: int, seed: int) -> Any:
    shape = (1, 1, 16 * max(paths // 16, 1))
    means = (
        cpp_smoothing.block_means(
            TRADE, "gamma", "bumps", points, bump, shape, seed + i, spot / SPOT
        )
        for i, spot in enumerate(SPOTS)
    )
    return np.array([mean[0, 0, ASSET] for mean in means])


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore")
    truth = by_grid()

    def error(values: Any) -> float:
        return float(np.sqrt(np.mean((values - truth) ** 2) / np.mean(truth**2)))

    ours, *theirs = seconds(
        by_coarea,
        *(lambda points=points: by_bumps(points, BUMPS[0], PATHS, 0) for points in POINTS),
        rounds=2,
    )
    paths = {
        points: round(PATHS * ours / time) for points, time in zip(POINTS, theirs, strict=True)
    }
    points = min(POINTS, key=lambda p: error(by_bumps(p, 0.1, paths[p] // 2, 1000)))
    bump = min(BUMPS, key=lambda b: error(by_bumps(points, b, paths[points], 2000)))
    bumped, found = by_bumps(points, bump, paths[points], 3000), by_coarea()

    kind = "Sobol" if points.quasi else "random"
    names = f"C++ bumps of the best size ({100 * bump:g}%), on {kind} points", "coarea"
    plot, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.plot(SPOTS, truth, color="0.8", linewidth=5, label="a fine grid")
    for name, values, colour in zip(names, (bumped, found), ("C1", "C0"), strict=True):
        ax.plot(SPOTS, values, ".-", color=colour, label=f"{name}: {error(values):.2%} off")
    each = figure(1e3 * ours / len(SPOTS))
    ax.set(xlabel="the three spots", ylabel="the most volatile asset's gamma")
    ax.set_title(f"A worst-of autocallable under Black–Scholes, {each} ms a spot for each")
    ax.legend()
    IMAGES.mkdir(parents=True, exist_ok=True)
    plot.savefig(IMAGES / "equal_time.png", dpi=100)
    rows = zip(names, (f"{error(values):.2%}" for values in (bumped, found)), strict=True)
    print(markdown([[f"{each} ms a spot", "root-mean-square error"], *rows]))


if __name__ == "__main__":
    main()
