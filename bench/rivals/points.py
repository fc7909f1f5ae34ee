"""The ways in which a rival may lay Sobol points on a path."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

#: The order in which a bridge visits twelve fixings. Early ones matter most to a note.
_BRIDGE = (3, 0, 11, 1, 7, 2, 5, 9, 4, 6, 8, 10)


@dataclass(frozen=True)
class Points:
    """Sobol points set the `quasi` leading coordinates, and pseudo-random numbers the rest."""

    order: str
    quasi: int

    def __str__(self) -> str:
        return f"{self.order}, {self.quasi}" if self.quasi else "random"


RANDOM = Points("steps", 0)


def _principal(covariance: Any) -> Any:
    variances, directions = np.linalg.eigh(covariance)
    return (directions * np.sqrt(variances) * np.where(directions[0] < 0, -1, 1))[:, ::-1]


def construction(points: Points, dates: Any, correlation: Any) -> tuple[Any, Any, Any]:
    """The motions' increments are by_time @ coordinates @ by_factor.T. Also each one's rank."""
    covariance = np.minimum.outer(dates, dates)
    if points.order == "components":
        motion = _principal(covariance)
    else:
        visits = np.array(_BRIDGE) if points.order == "bridge" else np.arange(len(dates))
        motion = np.linalg.cholesky(covariance[np.ix_(visits, visits)])[np.argsort(visits)]
    by_time, by_factor = np.diff(motion, axis=0, prepend=0), _principal(correlation)
    by_time[np.abs(by_time) < 1e-12] = 0
    importance = np.outer(np.sort(np.sum(motion**2, axis=0))[::-1], np.sum(by_factor**2, axis=0))
    return by_time, by_factor, np.argsort(np.argsort(-importance.ravel().round(9), kind="stable"))


@functools.cache
def _matrix(points: Points, steps: int, correlation: tuple[float, ...]) -> Any:
    assets = round(len(correlation) ** 0.5)
    by_time, by_factor, ranks = construction(
        points, np.arange(1.0, steps + 1), np.reshape(correlation, (assets, assets))
    )
    return np.kron(by_time, by_factor).T[np.argsort(ranks)]


@functools.cache
def _engine(dimensions: int, seed: int) -> Any:
    return stats.qmc.Sobol(dimensions, seed=seed)


def normals(
    points: Points, steps: int, correlation: Any, seed: int, dtype: Any = np.float64
) -> Callable[[int], Any]:
    """Draws the next paths' correlated normals for equal steps, by step × assets + asset."""
    matrix = _matrix(points, steps, tuple(np.ravel(correlation))).astype(dtype)
    rng, size = np.random.default_rng(seed), len(matrix)
    quasi = min(points.quasi, size)
    sobol = _engine(quasi, seed).reset() if quasi else None

    def draw(paths: int) -> Any:
        padding = rng.standard_normal((paths, size - quasi), dtype=dtype)
        if sobol is None:
            return padding if np.size(correlation) == 1 else padding @ matrix
        leading = special.ndtri(sobol.random(paths) + 2.0**-31).astype(dtype, copy=False)
        return leading @ matrix[:quasi] + padding @ matrix[quasi:]

    return draw
