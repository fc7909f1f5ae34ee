"""The one type that every estimator returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from coarea._arguments import flag, real
from coarea._entries import Keys, flat, frame_of, keys_at, position_of
from coarea._public import Public
from coarea._warnings import AccuracyWarning as AccuracyWarning
from coarea._warnings import warn as warn

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Estimate(metaclass=Public):
    """A Monte Carlo estimate with its standard error.

    Parameters
    ----------
    value, stderr : float or ndarray
        Arrays, of one shape, where the quantity has several components. If assets have different
        numbers of buckets, each is an array of arrays, one for each asset. Indexing the estimate
        indexes both, and an asset's label serves as its position.
    degrees_of_freedom : float, default inf
        Of the Student t law behind `interval`.
    pathwise, boundary : Estimate, optional
        The two terms of the Liu–Hong decomposition, which add up to the value, where the method
        separates them.

    Examples
    --------
    >>> import coarea as ca
    >>> low, high = ca.Estimate(1.0, 0.1).interval(0.95)
    >>> round(low, 3), round(high, 3)
    (0.804, 1.196)
    """

    value: Any
    stderr: Any
    degrees_of_freedom: float = math.inf
    pathwise: Estimate | None = None
    boundary: Estimate | None = None
    _keys: Keys | None = field(default=None, kw_only=True)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The two-sided confidence interval at a `level` between 0 and 1."""
        from scipy.special import stdtrit

        level = real("level", level)
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, got {level!r}")
        width = -float(stdtrit(self.degrees_of_freedom, (1 - level) / 2)) * self.stderr
        return self.value - width, self.value + width

    def __float__(self) -> float:
        if np.ndim(self.value) > 0:
            raise TypeError(f"this estimate has shape {np.shape(self.value)}: index it first")
        return float(self.value)

    def __getitem__(self, index: Any) -> Estimate:
        """The components of an array-valued estimate."""
        if isinstance(index, tuple) and len(index) == 2 and np.ndim(self.value) == 1:
            return self[index[0]][index[1]]  # an asset, then one of its own buckets
        index = position_of(index, self._keys)
        value, stderr = self.value[index], self.stderr[index]
        if np.ndim(value) == 0:
            value, stderr = float(value), float(stderr)
        pathwise, boundary = (
            None if term is None else term[index] for term in (self.pathwise, self.boundary)
        )
        keys = keys_at(index, self._keys, self.value) if np.ndim(value) else None
        return Estimate(value, stderr, self.degrees_of_freedom, pathwise, boundary, _keys=keys)

    def to_frame(self, stderr: bool = False) -> pd.DataFrame:
        """A pandas table, labelled where the components are.

        Quotes are laid out expiry by strike, and a matrix asset by asset; these grids hold the
        values, or the standard errors if `stderr` is true. Anything else has a row for each
        component, with the columns ``value`` and ``stderr``.
        """
        frame: pd.DataFrame = frame_of(self.value, self.stderr, self._keys, flag("stderr", stderr))
        return frame

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        pairs = (self.value, other.value), (self.stderr, other.stderr)
        return all(
            np.shape(a) == np.shape(b) and np.array_equal(flat(a), flat(b)) for a, b in pairs
        )

    def __repr__(self) -> str:
        if np.ndim(self.value) == 0:
            return f"Estimate({self.value:.7g} ± {self.stderr:.2g})"
        return f"Estimate(value={self.value!r}, stderr={self.stderr!r})"
