"""What the benchmarks share."""

import platform
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import coarea as ca

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def seconds(action: Callable[[], object], repeats: int = 5) -> float:
    """The best wall time of several runs, after one to warm up."""
    action()
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        best = min(best, time.perf_counter() - start)
    return best


def machine() -> str:
    return f"{platform.machine()}, {ca.instruction_set()}, NumPy {np.__version__}"


def markdown(rows: Sequence[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])
