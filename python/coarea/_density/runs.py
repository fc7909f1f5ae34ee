"""What every estimator does before and after it calls the core."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coarea._arguments import Seed, path_count, seed_value, thread_count
from coarea._core import density as core
from coarea._density.arrays import Array

DEFAULT_PATHS = 100_000


@dataclass(frozen=True)
class Run:
    paths: int
    seed: int
    threads: int

    @classmethod
    def of(cls, paths: int, seed: Seed, threads: int | None) -> Run:
        return cls(path_count(paths), seed_value(seed), thread_count(threads))

    def sampling(self, calls_python: bool) -> core.Sampling:
        """Callbacks need not be thread-safe, so they get several threads only on request."""
        return core.Sampling(self.paths, self.seed, self.threads or int(calls_python))


def in_shape(values: tuple[Array, Array], shape: tuple[int, ...]) -> tuple[Any, Any]:
    """The core's values and errors, as floats or as arrays of a shape."""
    value, stderr = (part.reshape(shape) if shape else float(part[0]) for part in values)
    return value, stderr
