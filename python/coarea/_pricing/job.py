"""One contract's run: what it needs, in a form that pickles, and how it is carried out."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from coarea import _core
from coarea._estimate import Estimate
from coarea._pricing.models import Model, MultiAssetBlackScholes
from coarea._pricing.payoff import Contract
from coarea._pricing.results import Greeks

_native = _core.greeks
T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    which: tuple[str, ...]
    method: str
    sampler: str
    paths: int | None
    rtol: float | None
    atol: float | None
    seed: int
    threads: int
    normaliser: str


@dataclass(frozen=True)
class Job:
    model: Model
    contract: Contract
    settings: Settings

    def start(self) -> _core.greeks.Pricing:
        """Checks the whole job, and does no simulation yet."""
        s = self.settings
        return _native.Pricing(
            self.model._native,
            self.contract._native,
            [_native.Greek[name] for name in s.which],
            _native.Method[s.method],
            _native.Sampler[s.sampler],
            s.paths,
            s.rtol,
            s.atol,
            s.seed,
            s.threads,
            _native.Normaliser[s.normaliser],
        )

    def result(self, run: _core.greeks.Pricing) -> Greeks:
        result = run.result()
        pathwise, boundary = result.pathwise, result.boundary
        estimates = {}
        for greek, parts in result.estimates.items():
            name = greek.name
            terms = [self._estimate(name, t[greek]) for t in (pathwise, boundary) if greek in t]
            estimates[name] = self._estimate(name, parts, *terms)
        return Greeks(
            estimates,
            result.paths,
            result.method.name,
            result.sampler.name,
            result.seed,
            result.biased,
            result.cancelled,
            tuple(result.warnings),
        )

    def _estimate(self, name: str, parts: list[_core.Estimate], *terms: Estimate) -> Estimate:
        first = parts[0]
        axes = {"delta": 1, "vega": 1, "gamma": 2}.get(name, 0)
        if axes == 0 or not isinstance(self.model, MultiAssetBlackScholes):
            return Estimate(first.value, first.standard_error, first.degrees_of_freedom, *terms)
        shape = (len(self.model.spot),) * axes
        value = np.reshape([part.value for part in parts], shape)
        stderr = np.reshape([part.standard_error for part in parts], shape)
        return Estimate(value, stderr, first.degrees_of_freedom, *terms)


def whole_job(job: Job) -> Greeks:
    run = job.start()
    while not run.driver.finished():
        run.driver.advance()
    return job.result(run)


def shard_of_job(job: Job, paths: int, first: int, last: int) -> bytes:
    return job.start().driver.compute(paths, first, last)


def in_order(
    executor: Any, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]
) -> Iterator[T]:
    """Like ``executor.map``, but with a bounded number of results waiting to be used."""
    most_in_flight = 1024
    futures: deque[Any] = deque()
    try:
        for arguments in calls:
            futures.append(executor.submit(function, *arguments))
            if len(futures) == most_in_flight:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()


def advance_remotely(job: Job, run: _core.greeks.Pricing, executor: Any) -> Iterator[None]:
    """Farms out the pending blocks. They are merged in order, so the bits are a local run's."""
    paths, first, last = run.driver.pending()
    size = min(max((last - first) // 32, 4), 512)
    shards = ((job, paths, start, min(start + size, last)) for start in range(first, last, size))
    for blocks in in_order(executor, shard_of_job, shards):
        run.driver.absorb(blocks)
        yield
