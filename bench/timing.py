"""What the benchmarks share."""

import platform
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import coarea as ca

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def seconds(*actions: Callable[[], object], rounds: int = 9) -> list[float]:
    """Each action's time. They take turns, so that a machine whose speed drifts treats them alike.

    The figures are each action's median share of a round, times the quickest round.
    """
    times = np.empty((rounds + 1, len(actions)))
    for row in times:
        for i, action in enumerate(actions):
            start = time.perf_counter()
            action()
            row[i] = time.perf_counter() - start
    times = times[1:]  # the first round warms up
    totals = times.sum(axis=1)
    return (np.median(times / totals[:, None], axis=0) * totals.min()).tolist()


def ratio(first: Callable[[], object], second: Callable[[], object], rounds: int = 15) -> float:
    above, below = seconds(first, second, rounds=rounds)
    return above / below


def machine() -> str:
    return f"{platform.machine()}, {ca.instruction_set()}, NumPy {np.__version__}"


def markdown(rows: Sequence[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])
