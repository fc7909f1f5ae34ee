"""Turns the scalars that callers pass into plain values, or raises an error that names them."""

from __future__ import annotations

import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from coarea import _core
from coarea._warnings import warn

Seed: TypeAlias = """(
    int | np.integer | Sequence[int] | np.random.Generator | np.random.BitGenerator
    | np.random.SeedSequence | None
)"""


def real(name: str, value: object) -> float:
    """Any real scalar, as a float. Its range is for the core to check."""
    if type(value) is float:
        return value
    if getattr(value, "shape", None) == () and not isinstance(value, np.generic):
        value = np.asanyarray(value)[()]
    if isinstance(value, Decimal) and not value.is_snan():
        return float(value)
    # NumPy counts a timedelta as an integer, in units that are not years.
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must be finite, got a number beyond 1e308") from None


def is_sequence(value: object) -> bool:
    """Whether a value holds several items in order, as opposed to being one."""
    if type(value) in (tuple, float, int, str):
        return type(value) is tuple
    if isinstance(shape := getattr(value, "shape", None), tuple):
        return len(shape) > 0
    if type(value).__module__.startswith("QuantLib") and hasattr(value, "dates"):
        return True  # a Schedule
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def whole(name: str, value: object, lowest: int, highest: int) -> int:
    """A whole number in a range; ``1e6`` is one."""
    if type(value) is int:
        number = value
    elif isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64):
        number = int(value)
    elif real(name, value).is_integer():
        number = int(real(name, value))
    else:
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    if not lowest <= number <= highest:
        raise ValueError(f"{name} must be from {lowest} to {highest}, got {value!r}")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return str(value)
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}")


def path_count(paths: object) -> int:
    return whole("paths", paths, 2, _core.max_paths)


def thread_count(threads: object) -> int:
    """The core's thread argument, where 0 stands for the default."""
    return 0 if threads is None else whole("threads", threads, 1, _core.max_threads)


def seed_value(seed: Any) -> int:
    """The integer that reproduces a run, from whatever seeds ``numpy.random.default_rng``."""
    if seed is None:
        return int.from_bytes(os.urandom(8)) >> 11  # 53 bits survive a float, or JSON
    if type(seed) is int and 0 <= seed < 2**64:
        return seed
    if isinstance(seed, Decimal) and seed.is_finite() and seed == int(seed):
        seed = int(seed)
    is_entropy = isinstance(seed, int) and seed >= 2**64
    if isinstance(seed, numbers.Real | Decimal) and not is_entropy:
        number = whole("seed", seed, 0, 2**64 - 1)
        if isinstance(seed, float | np.floating) and np.spacing(seed) > 1:
            warn(
                [
                    f"seed {seed!r} is a float too large to hold every integer, so it may not be "
                    "the seed that was recorded. Keep a seed as an integer"
                ]
            )
        return number
    try:
        return int(np.random.default_rng(seed).integers(2**63))
    except (TypeError, ValueError) as error:
        raise type(error)(
            "seed must be None, one or more integers that are not negative, or a NumPy Generator, "
            f"BitGenerator or SeedSequence, got {seed!r}"
        ) from None
