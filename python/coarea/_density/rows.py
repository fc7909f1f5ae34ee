"""The weights and bounds of linear constraints, matched by label."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from coarea._arrays import (
    Array,
    Labels,
    aligned,
    aligned_matrix,
    array,
    axis_labels,
    common_labels,
    labels_of,
    meaningful,
    positions,
)
from coarea._core import density as core


@dataclass(frozen=True)
class _Given:
    """An argument as it was given, and where to find the core's order along its last axis."""

    values: Array
    order: list[int] | None

    def for_core(self) -> Array:
        return self.values if self.order is None else self.values[..., self.order]

    def like(self, pair: Array) -> Array:
        """Values and errors in the core's order, put in the argument's shape and order."""
        pair = pair.reshape(2, *self.values.shape)
        return pair if self.order is None else pair[..., np.argsort(self.order)]


def _weights(weights: Any, labels: Labels | None) -> tuple[_Given, Labels | None]:
    """With the labels of their rows."""
    down = None
    if isinstance(weights, Mapping) or len(getattr(weights, "shape", ())) == 1:
        across = labels_of(weights)
        weights = aligned("weights", weights, None)
    elif isinstance(weights, list | tuple):
        across = common_labels(weights)
        weights = aligned_matrix("weights", weights, None, across)
    else:
        down, across = axis_labels(weights, 0), axis_labels(weights, 1)
    values = array("weights", weights, core.max_outputs)
    return _Given(values, positions("weights", across, labels)), down


def _bound(name: str, bound: Any, weights: Array, labels: Labels | None) -> _Given:
    values = Rows.entries(name, bound)
    if values.size not in (1, len(np.atleast_2d(weights))):
        raise ValueError(
            f"{name} must have one entry for each row of weights, of shape {weights.shape}, or be "
            f"one number, got shape {values.shape}"
        )
    return _Given(values, positions(name, labels_of(bound), labels) if values.size > 1 else None)


@dataclass(frozen=True)
class Rows:
    weights: _Given
    bound: _Given
    lower: _Given | None

    @classmethod
    def read(cls, labels: Labels | None, weights: object, bound: object, lower: object) -> Rows:
        """`labels` are those of the law's coordinates."""
        matrix, down = _weights(weights, labels)
        if meaningful(down) is None:
            own = common_labels([bound, lower])
            down = down if meaningful(own) is None and down else own
            # Each row of a diagonal matrix bounds one coordinate, and so has its label.
            if own and labels and set(own) == set(labels) and matrix.values.ndim == 2:
                pattern = matrix.for_core() != 0
                if np.array_equal(pattern, np.eye(len(labels))):
                    down = labels
        return cls(
            matrix,
            _bound("bound", bound, matrix.values, down),
            None if lower is None else _bound("lower", lower, matrix.values, down),
        )

    @staticmethod
    def entries(name: str, value: object) -> Array:
        """One argument's numbers, in the order given."""
        if name == "weights":
            return _weights(value, None)[0].values
        return array(name, aligned(name, value, None), core.max_size, max_ndim=1)

    def native(self) -> tuple[list[list[float]], list[float], list[float]]:
        lower = [] if self.lower is None else self.lower.for_core().ravel().tolist()
        weights = np.atleast_2d(self.weights.for_core()).tolist()
        return weights, self.bound.for_core().ravel().tolist(), lower

    def gradients(self, found: Array) -> tuple[Array, Array, Array | None]:
        """Splits the core's two rows, of values and of errors, among the three arguments."""
        size = self.weights.values.size
        count = (found.shape[1] - size - 2) // 2

        def of_bound(bound: _Given, side: int) -> Array:
            start = size + side * count
            return bound.like(
                found[:, side - 2] if bound.values.size == 1 else found[:, start : start + count]
            )

        lower = None if self.lower is None else of_bound(self.lower, 1)
        return self.weights.like(found[:, :size]), of_bound(self.bound, 0), lower
