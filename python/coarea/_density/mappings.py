"""Which curve is drawn through each sample."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from coarea._arguments import choice, real, whole
from coarea._arrays import Array
from coarea._core import density as core
from coarea._density.arrays import Callback, batch, call, require_callable, shaped
from coarea._public import Public


@dataclass(frozen=True)
class Mapping(metaclass=Public):
    """Your own change of variables u(x) = (z(x), h(x)): Feng and Liu's Theorem 2.

    A fibre is a set on which z is constant. u must be one-to-one.

    Parameters
    ----------
    move : callable
        ``move(x, t)`` maps points (n, m) and levels (n,) to the points (n, m) of the same fibres
        where h equals t.
    log_jacobian : callable
        The log of u's Jacobian at points (n, m), up to a term that is constant on each fibre.
    lower, upper : float, default -inf and inf
        The range of h.

    Examples
    --------
    The sum of two positive variables, holding their ratio fixed:

    >>> import coarea as ca, numpy as np
    >>> from scipy import stats
    >>> ratio = ca.Mapping(
    ...     move=lambda x, t: x * (t / x.sum(axis=1))[:, None],
    ...     log_jacobian=lambda x: -np.log(x.sum(axis=1)),
    ...     lower=0,
    ... )
    >>> law = ca.Independent([stats.expon()] * 2)
    >>> round(ca.density(law, ca.Linear([1, 1]), 1.0, ratio, paths=100, seed=1).value, 6)
    0.367879
    """

    move: Callable[[Array, Array], ArrayLike]
    log_jacobian: Callback
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        require_callable("move", self.move)
        object.__setattr__(self, "lower", real("lower", self.lower))
        object.__setattr__(self, "upper", real("upper", self.upper))
        self._native()

    def _move(self, x: Array, t: Array) -> Array:
        return shaped("move", call("move", self.move, x, t), x.shape)

    def _native(self) -> core.Mapping:
        log_jacobian = batch("log_jacobian", self.log_jacobian)
        return core.Mapping.user(self._move, log_jacobian, self.lower, self.upper)


def native_mapping(mapping: object, coordinate: object) -> core.Mapping:
    if not isinstance(mapping, Mapping):
        if not isinstance(mapping, str):
            raise TypeError(
                f"mapping must be 'auto', 'radial', 'coordinate' or a Mapping, got {mapping!r}"
            )
        choice("mapping", mapping, ("auto", "radial", "coordinate"))
    if coordinate is not None:
        if mapping not in ("auto", "coordinate"):
            raise ValueError(f"coordinate needs mapping='coordinate', got mapping={mapping!r}")
        return core.Mapping.coordinate(whole("coordinate", coordinate, 0, core.max_size - 1))
    if isinstance(mapping, Mapping):
        return mapping._native()
    if mapping == "coordinate":
        return core.Mapping.coordinate(None)
    return core.Mapping.radial() if mapping == "radial" else core.Mapping()
