"""What the benchmarks share."""

import functools
import os
import platform
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import coarea as ca

#: Tiny sizes, which only show that a script runs. It then changes no picture or page.
QUICK = "--quick" in sys.argv
ROOT = Path(__file__).resolve().parent.parent
#: Where one script leaves figures for another.
RESULTS = ROOT / "build" / ("bench-quick" if QUICK else "bench")
IMAGES = RESULTS if QUICK else ROOT / "docs" / "images"


def arguments() -> list[str]:
    return [argument for argument in sys.argv[1:] if argument != "--quick"]


def use_one_core() -> None:
    """Also for the thread pools that are already running, and for child processes."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    if hasattr(os, "sched_setaffinity") and not QUICK:
        core = {min(os.sched_getaffinity(0))}
        for thread in os.listdir("/proc/self/task"):
            os.sched_setaffinity(int(thread), core)


def elapsed(action: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    action()
    return clock() - start


def in_turns(*timers: Callable[[], float], rounds: int) -> list[float]:
    """Each timer's time. They take turns, so that a machine whose speed drifts treats them alike.

    The figures are each timer's median share of a round, times the quickest round.
    """
    times = np.array([[timer() for timer in timers] for _ in range(1 if QUICK else rounds)])
    totals = times.sum(axis=1)
    return (np.median(times / totals[:, None], axis=0) * totals.min()).tolist()


def seconds(*actions: Callable[[], object], rounds: int = 9) -> list[float]:
    """Each action's time, in turns, after a round that warms up."""
    for action in actions:
        action()
    return in_turns(*(functools.partial(elapsed, action) for action in actions), rounds=rounds)


def ratio(first: Callable[[], object], second: Callable[[], object], rounds: int = 7) -> float:
    above, below = seconds(first, second, rounds=rounds)
    return above / below


def machine() -> str:
    return f"{platform.machine()}, {ca.instruction_set()}, NumPy {np.__version__}"


def markdown(rows: Sequence[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def figure(number: float) -> str:
    """To two significant figures."""
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else np.format_float_positional(rounded, trim="-")


def gain(number: float) -> str:
    """A ratio that favours coarea above 1."""
    return figure(number) if float(f"{number:.2g}") >= 1 else f"**{figure(number)} (loss)**"


def limited(value: float, sign: str, limit: float) -> list[str]:
    """A value's cell and its limit's."""
    met = value <= limit if sign == "≤" else value >= limit
    shown = f"{value:,.{0 if value >= 30 else 2}f}"
    return [shown if met else f"**{shown} (missed)**", f"{sign} {limit:g}"]
