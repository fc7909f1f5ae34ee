"""One axis of the grid: nodes in x = log(price / forward), evenly spaced in a smooth index."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import interpolate

#: Differences and interpolation reach so many nodes to each side, as in grid/cube.hpp.
REACH = 3
#: Points to a cell, on which a function is averaged.
_SAMPLES = 4


def _cardinal() -> Any:
    """A node's weight in piecewise Lagrange interpolation, by the distance from it."""
    stencil = np.arange(1 - REACH, REACH + 1)
    cells = np.linalg.inv(np.vander(stencil))[:, ::-1]
    return interpolate.PPoly(cells, np.arange(-REACH, REACH + 1))


_CARDINAL = _cardinal()
_CARDINAL_AREA = _CARDINAL.antiderivative()


@functools.cache
def _differences(nodes: int) -> tuple[Any, Any]:
    """In the index. The end rows are 0, so a price that gets there stays."""
    first, second = np.zeros((2, nodes, nodes))
    for i in range(1, nodes - 1):
        reach = min(REACH, i, nodes - 1 - i)
        weights = np.linalg.inv(np.vander(np.arange(-reach, reach + 1), increasing=True))
        first[i, i - reach : i + reach + 1] = weights[1]
        second[i, i - reach : i + reach + 1] = 2 * weights[2]
    return first, second


class Axis:
    """Its nodes crowd around each `(centre, width, weight)`, and one of them is at x = 0."""

    def __init__(
        self, nodes: int, low: float, high: float, crowds: Sequence[tuple[float, float, float]]
    ) -> None:
        def stretched(x: Any) -> Any:
            return sum(weight * np.arcsinh((x - at) / width) for at, width, weight in crowds)

        cell = (stretched(high) - stretched(low)) / (nodes - 1)
        self.spot = round((stretched(0) - stretched(low)) / cell)
        self.index: Callable[[Any], Any] = lambda x: (
            self.spot + (stretched(x) - stretched(0)) / cell
        )
        table = (high - low) / 1000 * np.sinh(np.linspace(-10, 10, 2001))
        place = interpolate.CubicSpline(self.index(table), table)
        self.x = place(np.arange(nodes))
        offsets = np.arange(-REACH * _SAMPLES, (nodes - 1 + REACH) * _SAMPLES + 1) / _SAMPLES
        #: Where a function is read, and the weights that average it onto the nodes.
        self.samples = np.clip(place(offsets), low - 2, high + 2)
        distances = np.clip(offsets - np.arange(nodes)[:, None], -REACH, REACH)
        self.averages = _CARDINAL(distances) / _SAMPLES

        # The chain rule takes the price's own differences, so that the forward is kept exactly.
        first, second = _differences(nodes)
        price = np.exp(self.x)[:, None]
        speed = first @ price
        speed[[0, -1]] = 1
        #: S ∂/∂S and ½ S² ∂²/∂S².
        self.slope = price / speed * first
        self.curvature = (price / speed) ** 2 * (second - (second @ price) / speed * first) / 2

    def above(self, levels: Any) -> Any:
        """Indicators of x ≥ level, by level and node, averaged so that a jump costs no order."""
        distances = np.arange(len(self.x)) - self.index(np.asarray(levels))[..., None]
        return _CARDINAL_AREA(np.clip(distances, -REACH, REACH))
