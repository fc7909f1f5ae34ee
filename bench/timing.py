"""What the benchmarks share."""

import functools
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import coarea as ca

#: Tiny sizes, which only show that a script runs. It then changes no picture or page.
QUICK = "--quick" in sys.argv
ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "build" / "bench-quick" if QUICK else ROOT / "docs" / "images"


def arguments() -> list[str]:
    return [argument for argument in sys.argv[1:] if argument not in ("--quick", "--avx2")]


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
    """Each action's time, in turns, after a round that warms up. A long round is enough alone."""
    first = [elapsed(action) for action in actions]
    if sum(first) > 1.5:
        return first
    return in_turns(*(functools.partial(elapsed, action) for action in actions), rounds=rounds)


def ratio(first: Callable[[], object], second: Callable[[], object], rounds: int = 7) -> float:
    above, below = seconds(first, second, rounds=rounds)
    return above / below


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    return f"{processor}, {ca.instruction_set()}, NumPy {np.__version__}"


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


def normal_draws() -> tuple[Callable[[], object], int]:
    """The unit of cost: an action, and how many of NumPy's normal draws it makes."""
    rng, out, times = np.random.default_rng(0), np.empty(10**4), 100
    return lambda: [rng.standard_normal(out=out) for _ in range(times)], times * len(out)


def power_of_ten(number: float) -> str:
    mantissa, exponent = f"{number:.1e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{mantissa} × 10{raised}"


def peak_megabytes(code: str) -> float:
    """Of a process that runs this code. It needs Linux."""
    code += "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "bench")) / 1024


_misses: list[str] = []


def expect(what: str, value: float, sign: str, limit: float) -> float:
    """Returns the value, and records a miss. Limits stay out of the tables."""
    if not (value <= limit if sign == "≤" else value >= limit):
        _misses.append(f"Missed: {what} is {value:.3g}, and should be {sign} {limit:g}")
    return value


def print_misses() -> int:
    """Returns the exit status."""
    for text in _misses:
        print(text, file=sys.stderr)
    print(f"\nMisses: {len(_misses)}")
    return int(bool(_misses))
