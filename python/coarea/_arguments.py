"""Turns what callers pass into plain values, or raises an error that names the argument."""

from __future__ import annotations

import numbers
import os
from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

import numpy as np

from coarea import _core

Seed: TypeAlias = "int | np.integer | np.random.Generator | None"


def real(name: str, value: object) -> float:
    """Any real scalar, as a float. Its range is for the core to check."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    # NumPy counts a timedelta as an integer, in units that are not years.
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must be finite, got a number beyond 1e308") from None


def is_sequence(value: object) -> bool:
    """Whether a value holds several items in order, as opposed to being one."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def items(name: str, values: object, limit: int) -> tuple[object, ...]:
    """The items of a sequence or iterator. An endless one is refused like any other long one."""
    if not isinstance(values, Iterable) or not is_sequence(values):
        raise TypeError(f"{name} must be a sequence, got {values!r}")
    found = tuple(value for _, value in zip(range(limit + 1), values, strict=False))
    if len(found) > limit:
        raise ValueError(f"{name} must have at most {limit} items, got more")
    return found


def reals(name: str, values: object, limit: int) -> tuple[float, ...]:
    return tuple(real(name, value) for value in items(name, values, limit))


def whole(name: str, value: object, lowest: int, highest: int) -> int:
    """A whole number in a range; ``1e6`` is one."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64):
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


def seed_value(seed: object) -> int:
    """The integer that reproduces a run."""
    if seed is None:
        return int.from_bytes(os.urandom(8)) >> 1
    if isinstance(seed, numbers.Real):
        return whole("seed", seed, 0, 2**64 - 1)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    raise TypeError(f"seed must be an integer, a NumPy Generator or None, got {seed!r}")
