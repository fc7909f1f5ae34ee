"""The one type that every estimator returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from coarea._arguments import real
from coarea._warnings import AccuracyWarning as AccuracyWarning
from coarea._warnings import warn as warn


@dataclass(frozen=True, eq=False)
class Estimate:
    """A Monte Carlo estimate with its standard error.

    Attributes
    ----------
    value, stderr : float or ndarray
        Arrays, of one shape, where the quantity has several components.
    degrees_of_freedom : float
        Of the Student t law behind `interval`.
    pathwise, boundary : Estimate or None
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

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The two-sided confidence interval at a level between 0 and 1."""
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
        value, stderr = self.value[index], self.stderr[index]
        if np.ndim(value) == 0:
            value, stderr = float(value), float(stderr)
        pathwise, boundary = (
            None if term is None else term[index] for term in (self.pathwise, self.boundary)
        )
        return Estimate(value, stderr, self.degrees_of_freedom, pathwise, boundary)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        return np.array_equal(self.value, other.value) and np.array_equal(self.stderr, other.stderr)

    def __repr__(self) -> str:
        if np.ndim(self.value) == 0:
            return f"Estimate({self.value:.7g} ± {self.stderr:.2g})"
        return f"Estimate(value={self.value!r}, stderr={self.stderr!r})"
