"""Checks on what callbacks return, and the base of classes that hold arrays."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coarea._arrays import Array, Labels
from coarea._public import Public

Callback: TypeAlias = Callable[[Array], ArrayLike]


def require_callable(name: str, value: object) -> None:
    if not callable(value) or isinstance(value, type):
        raise TypeError(f"{name} must be a function or a callable instance, got {value!r}")


def call(name: str, function: Callable[..., object], *arguments: object) -> Array:
    """A callback's result. Fibres run far into the tails, where overflow is expected."""
    with np.errstate(all="ignore"):
        result = function(*arguments)
    try:
        values = np.asarray(result)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return an array of real numbers, got {reprlib.repr(result)}")
    return values.astype(np.float64, copy=False)


def shaped(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """A callback's result in the shape it should have. SciPy drops axes of length 1."""
    if values.shape == shape:
        return values
    if [n for n in values.shape if n != 1] != [n for n in shape if n != 1]:
        raise ValueError(
            f"{name} must return shape {shape} for {shape[0]} points, got shape {values.shape}"
        )
    return values.reshape(shape)


def batch(name: str, function: Callback, tail: tuple[int, ...] = ()) -> Callable[[Array], Array]:
    """A callback of n points, held to the shape (n, *tail)."""
    require_callable(name, function)
    return lambda x: shaped(name, call(name, function, x), (len(x), *tail))


def tail_shape(name: str, function: Callback, points: Array) -> tuple[int, ...]:
    """The shape of a callback's value at one point."""
    require_callable(name, function)
    shape = call(name, function, points.copy()).shape
    if shape[:1] != (len(points),) or 0 in shape:
        raise ValueError(
            f"{name} must return shape (n,) or (n, k) for n = {len(points)}, got shape {shape}"
        )
    return shape[1:]


class Value(metaclass=Public):
    """Compares and pickles a frozen dataclass by its arguments, which may be arrays."""

    __match_args__: tuple[str, ...] = ()
    #: Of the coordinates, if they came with any.
    _labels: ClassVar[Labels | None] = None

    def _set(self, **attributes: object) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.__match_args__)

    def _key(self) -> tuple[Any, ...]:
        return tuple(
            (item + 0.0).tobytes() if isinstance(item, np.ndarray) else item
            for item in self._arguments()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        labelled = () if self._labels is None else ({"_labels": self._labels},)
        return type(self), self._arguments(), *labelled

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and (self._key(), self._labels) == (
            other._key(),
            other._labels,
        )

    def __hash__(self) -> int:
        return hash(self._key())
