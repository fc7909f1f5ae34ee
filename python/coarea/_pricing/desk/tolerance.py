"""Runs a whole book again on more paths, until a difference of its prices is known well enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from coarea._entries import flat
from coarea._estimate import Estimate
from coarea._pricing.job import Job, Settings

T = TypeVar("T")

# As for `greeks`.
_FIRST_PATHS = 2**13
_DEFAULT_CAP = 2**23
# Sobol points often gain faster than the square root predicts, so a long stride would overshoot.
_MOST_DOUBLINGS = 3


def _shortfall(estimates: Sequence[Estimate], rtol: float, atol: float) -> float:
    """The largest error, as a multiple of the tolerance for the largest value."""
    value, stderr = (
        float(np.max([np.max(np.abs(flat(getattr(x, part)))) for x in estimates]))
        for part in ("value", "stderr")
    )
    allowed = max(atol, rtol * value)
    return stderr / allowed if allowed > 0 else math.inf if stderr > 0 else 0.0


def to_tolerance(
    jobs: Sequence[Job],
    settings: Settings,
    run: Callable[[Sequence[Job]], T],
    judged: Callable[[T], Sequence[Estimate]],
) -> tuple[T, list[str]]:
    """The last result, and a warning if the tolerance was not met.

    Every job takes the same count of paths, so that their random numbers stay common.
    """
    if settings["rtol"] is None and settings["atol"] is None:
        return run(jobs), []
    rtol, atol = settings["rtol"] or 0.0, settings["atol"] or 0.0
    for name, tolerance in (("rtol", settings["rtol"]), ("atol", settings["atol"])):
        if tolerance is not None and not (0 <= tolerance < math.inf and rtol + atol != 0):
            raise ValueError(f"{name} must be finite and positive, got {tolerance!r}")
    cap = settings["paths"] or _DEFAULT_CAP
    paths, result = min(_FIRST_PATHS, cap), None
    while True:
        try:
            result = run([_on_paths(job, paths) for job in jobs])
        except KeyboardInterrupt as interrupted:
            if result is not None:  # a whole round says more than part of the next
                vars(interrupted)["partial"] = result
            raise
        if (shortfall := _shortfall(judged(result), rtol, atol)) <= 1:
            return result, []
        if paths == cap:
            return result, [
                f"the tolerance is not met at the cap of {cap:,} paths: an error is "
                f"{shortfall:.2g} times too large. Raise paths, or loosen rtol or atol"
            ]
        paths = min(paths * 2 ** math.ceil(min(2 * math.log2(shortfall), _MOST_DOUBLINGS)), cap)


def _on_paths(job: Job, paths: int) -> Job:
    return job._replace(settings=job.settings | {"paths": paths, "rtol": None, "atol": None})
