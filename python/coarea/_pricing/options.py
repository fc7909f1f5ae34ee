"""The options that the pricing functions share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict

from coarea import _core
from coarea._arguments import Seed, choice, is_sequence, path_count, real, seed_value
from coarea._arrays import items
from coarea._dates import Date
from coarea._pricing.greek_table import GREEKS
from coarea._pricing.job import Settings
from coarea._running import threads_for

_native = _core.greeks
_NAMES = tuple(GREEKS)
_DEFAULT_GREEKS = ("price", "delta", "gamma", "vega", "rho", "theta")

Method: TypeAlias = Literal["auto", "sampled", "cov", "cmc", "lr", "bump"]
Sampler: TypeAlias = Literal["auto", "random", "sobol"]
Normaliser: TypeAlias = Literal["auto", "quadrature"]


class Sampling(TypedDict, total=False):
    method: Method
    sampler: Sampler
    paths: float | None
    rtol: float | None
    atol: float | None
    seed: Seed
    threads: int | None
    executor: Any
    progress: bool
    normaliser: Normaliser


class Options(Sampling, total=False):
    which: str | Iterable[str] | None
    today: Date | None
    fixings: Any


def settings_of(
    executor: Any,
    which: object = None,
    method: object = "auto",
    sampler: object = "auto",
    paths: object = None,
    rtol: object = None,
    atol: object = None,
    seed: object = None,
    threads: object = None,
    normaliser: object = "auto",
) -> Settings:
    names: tuple[str, ...] = _DEFAULT_GREEKS
    if which is not None:
        asked = items("which", which, 100) if is_sequence(which) else (which,)
        names = tuple([choice("which", name, _NAMES) for name in asked])
    return Settings(
        which=names,
        method=choice("method", method, _native.methods),
        sampler=choice("sampler", sampler, _native.samplers),
        paths=None if paths is None else path_count(paths),
        rtol=None if rtol is None else real("rtol", rtol),
        atol=None if atol is None else real("atol", atol),
        seed=seed_value(seed),
        threads=threads_for(threads, executor),
        normaliser=choice("normaliser", normaliser, _native.normalisers),
    )


def read_sampling(
    function: str, options: Mapping[str, Any], which: object
) -> tuple[Settings, Any, bool]:
    """The settings, the executor, and whether to show progress."""
    if unknown := options.keys() - Sampling.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown.pop()!r}")
    rest = dict(options)
    executor, progress = rest.pop("executor", None), rest.pop("progress", False)
    return settings_of(executor, which, **rest), executor, progress
