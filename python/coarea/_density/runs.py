"""What every estimator does before and after it calls the core."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from coarea import _core
from coarea._arguments import Seed, choice, path_count, real, seed_value
from coarea._arrays import Array
from coarea._core import density as core
from coarea._running import threads_for

F = TypeVar("F", bound=Callable[..., object])

DEFAULT_PATHS = 100_000
DEFAULT_CAP = 2**23

_SAMPLING = """\
paths : int, optional
    The number of samples, by default 100,000. With a tolerance it is the cap, by default 2**23.
seed : int, numpy.random.Generator, SeedSequence or None, default None
    None draws a fresh one, which the result records.
threads : int, optional
    By default all cores, or one if there is a Python callback. The result is the same.
sampler : {"auto", "random", "sobol"}, default "auto"
    "auto" takes scrambled Sobol points where they help. A `Density` has only its own sampler.
rtol, atol : float, optional
    Stop once the standard errors are at most ``max(atol, rtol * abs(value))``.
executor : concurrent.futures.Executor or dask.distributed.Client, optional
    Shares out the samples. The result is the same. For processes, callbacks must pickle.
progress : bool, default False
    Whether to show a progress bar, which needs tqdm."""


def documented(**sections: str) -> Callable[[F], F]:
    """Puts shared parameters into a docstring, at ``{sampling}`` and at each name given."""

    def fill(function: F) -> F:
        for name, text in {"sampling": _SAMPLING, **sections}.items():
            lines = (function.__doc__ or "").split("\n")
            function.__doc__ = "\n".join(
                textwrap.indent(text, line[: line.index("{")])
                if line.strip() == f"{{{name}}}"
                else line
                for line in lines
            )
        return function

    return fill


@dataclass(frozen=True)
class Settings:
    paths: int
    seed: int
    threads: int
    sampler: str
    rtol: float | None
    atol: float | None

    @classmethod
    def of(
        cls,
        paths: int | None,
        seed: Seed,
        threads: int | None,
        sampler: str,
        rtol: float | None = None,
        atol: float | None = None,
        executor: object = None,
    ) -> Settings:
        default = DEFAULT_PATHS if rtol is None and atol is None else DEFAULT_CAP
        return cls(
            default if paths is None else path_count(paths),
            seed_value(seed),
            threads_for(threads, executor),
            choice("sampler", sampler, ("auto", "random", "sobol")),
            None if rtol is None else real("rtol", rtol),
            None if atol is None else real("atol", atol),
        )

    def sampling(self, calls_python: bool) -> core.Sampling:
        """Callbacks need not be thread-safe, so they get several threads only on request."""
        threads, sampler = self.threads or int(calls_python), _core.greeks.Sampler[self.sampler]
        return core.Sampling(self.paths, self.seed, threads, sampler, self.rtol, self.atol)

    def record(self, run: core.Estimation, warnings: Sequence[str]) -> dict[str, Any]:
        """The fields in which every result says how it was made."""
        return {
            "paths": self.paths if run.exact else run.driver.paths_done(),
            "seed": self.seed,
            "sampler": run.sampler.name,
            "cancelled": not run.driver.finished(),
            "warnings": tuple(warnings),
        }


def all_warnings(findings: Sequence[core.Findings]) -> list[str]:
    return [warning for found in findings for warning in found.warnings]


def in_shape(values: Sequence[Array], shape: tuple[int, ...]) -> tuple[Any, Any]:
    """The core's values and errors, as floats or as arrays of a shape."""
    value, stderr = (part.reshape(shape) if shape else float(part[0]) for part in values)
    return value, stderr
