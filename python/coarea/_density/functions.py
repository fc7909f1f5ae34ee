"""Functions of a point whose form the core knows, so that it needs no callback or root search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coarea._arrays import Array, Labels, aligned, array, labels_of, positions
from coarea._core import density as core
from coarea._density.arrays import Callback, Value, batch


class Form(Value):
    """Called on an (n, m) array, like any other h."""

    def _native(self) -> core.Function:
        raise NotImplementedError

    def __call__(self, x: ArrayLike) -> Array:
        points = array("x", x, 2**31)
        if points.ndim != 2:
            raise ValueError(f"x must have shape (n, m), got shape {points.shape}")
        values = self._native()(points)
        values[np.isnan(points).any(axis=1)] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class Max(Form):
    """The largest coordinate, as an h that needs no callback.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.Max()([[3, 4]])
    array([4.])
    """

    def _native(self) -> core.Function:
        return core.Function.max()


@dataclass(frozen=True, eq=False)
class Min(Form):
    """The smallest coordinate, as an h that needs no callback.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.Min()([[3, 4]])
    array([3.])
    """

    def _native(self) -> core.Function:
        return core.Function.min()


@dataclass(frozen=True, eq=False)
class Norm(Form):
    """The Euclidean length, as an h that needs no callback.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.Norm()([[3, 4]])
    array([5.])
    """

    def _native(self) -> core.Function:
        return core.Function.norm()


@dataclass(frozen=True, eq=False, init=False)
class Linear(Form):
    """``x @ weights``, as an h that needs no callback.

    Parameters
    ----------
    weights : array_like, shape (m,)
        Not all zero. If they and the law both have labels, they are matched by label.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.Linear([1, -2])([[3, 1], [0, 1]])
    array([ 1., -2.])
    """

    weights: Array

    def __init__(self, weights: ArrayLike) -> None:
        found = array("weights", aligned("weights", weights, None), core.max_size, max_ndim=1)
        self._set(weights=np.atleast_1d(found), _labels=labels_of(weights))
        self._native()

    def _native(self) -> core.Function:
        return core.Function.linear(self.weights.tolist())


def for_law(function: Callback, labels: Labels | None) -> Callback:
    """A `Linear` with its weights in the order of a law's labels. Any other function as it is."""
    if not isinstance(function, Linear):
        return function
    found = positions("weights", function._labels, labels)
    return function if found is None else Linear(function.weights[found])


def native_function(name: str, function: Callback, tail: tuple[int, ...] = ()) -> core.Function:
    if isinstance(function, Form):
        return function._native()
    width = int(np.prod(tail))
    if width > core.max_size:
        raise ValueError(f"{name} must have at most {core.max_size} components, got {width}")
    return core.Function(batch(name, function, tail), width)
