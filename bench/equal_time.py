"""Draws the README's picture: a barrier's gamma by bumping and by coarea, in equal time."""

import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import coarea as ca
import coarea.plot
from timing import IMAGES, seconds

MODEL = ca.BlackScholes(spot=100, rate=0.05, vol=0.3)
OPTION = ca.Barrier(strike=100, barrier=120, maturity=1.0, monitoring=100)
SPOTS = np.arange(60, 119, 1.0)


def gammas(method: str, paths: int) -> Any:
    return ca.ladder(MODEL, OPTION, SPOTS, which="gamma", method=method, paths=paths, seed=1)


def main() -> None:
    warnings.simplefilter("ignore", ca.AccuracyWarning)
    paths = 2**16
    ours, bumping = seconds(lambda: gammas("auto", paths), lambda: gammas("bump", paths), rounds=3)
    bump_paths = round(paths * ours / bumping)
    figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    coarea.plot.ladder(
        gammas("bump", bump_paths), "gamma", label=f"bumping by 1%, {bump_paths:,} paths", ax=ax
    )
    coarea.plot.ladder(gammas("auto", paths), "gamma", label=f"coarea, {paths:,} paths", ax=ax)
    ax.set_title(
        f"Up-and-out call, 100 dates: {1000 * ours / len(SPOTS):.0f} ms a spot each, with 95% bands"
    )
    figure.savefig(IMAGES / "equal_time.png", dpi=100)


if __name__ == "__main__":
    main()
