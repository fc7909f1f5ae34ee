"""A chance constraint in the form that scipy.optimize.minimize takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import Seed, choice, real
from coarea._core import density as core
from coarea._density.arrays import Array, array
from coarea._density.constraints import METHODS, Chance, constraint_arrays, estimate_chance
from coarea._density.laws import Law, as_law
from coarea._density.runs import DEFAULT_PATHS, Run
from coarea._estimate import warn

if TYPE_CHECKING:
    from scipy.optimize import NonlinearConstraint

Term: TypeAlias = "ArrayLike | Callable[[Array], ArrayLike]"


@dataclass
class _Probability:
    """The constraint's probability as a function of the decision, on fixed random numbers."""

    law: Law
    weights: Term
    bound: Term
    level: float
    method: str
    run: Run
    # An optimiser asks for the value and the gradient at the same point.
    latest: tuple[bytes, Chance] | None = None

    def arrays(self, x: Array) -> tuple[Array, Array]:
        terms = (term(x.copy()) if callable(term) else term for term in (self.weights, self.bound))
        return constraint_arrays(*terms)

    def at(self, x: Array) -> Chance:
        latest = self.latest
        if latest is not None and latest[0] == x.tobytes():
            return latest[1]
        weights, bound = self.arrays(x)
        # A line search needs the gradient to be the derivative of the estimated probability.
        method = "cov" if self.method == "auto" and bound.size > 1 else self.method
        result, doubts = estimate_chance(self.law, weights, bound, method, self.run)
        # Far from the level, a rough estimate only steers the search.
        if abs(result.probability.value - self.level) < min(self.level, 1 - self.level) / 2:
            warn(doubts)
        self.latest = x.tobytes(), result
        return result

    def value(self, x: ArrayLike) -> Any:
        return float(self.at(_decision(x)).probability)

    def gradient(self, x: ArrayLike) -> Array:
        point = _decision(x)
        found = self.at(point)
        slopes = np.empty(len(point))
        for j, size in enumerate(np.maximum(np.abs(point), 1) * 1e-6):
            step = np.where(np.arange(len(point)) == j, size, 0.0)
            above, below = self.arrays(point + step), self.arrays(point - step)
            change = np.sum(found.gradient.value * (above[0] - below[0]))
            change += np.sum(found.bound_gradient.value * (above[1] - below[1]))
            slopes[j] = change / (2 * size)
        if not np.isfinite(slopes).all():
            raise ValueError(f"weights and bound must be finite on all sides of x, got x = {point}")
        return slopes[None, :]


def _decision(x: ArrayLike) -> Array:
    return np.atleast_1d(array("x", x, core.max_outputs, max_ndim=1))


def chance_constraint(
    law: Any,
    weights: Term,
    bound: Term,
    level: float,
    method: str = "auto",
    *,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> NonlinearConstraint:
    """P(weights(x) @ X ≤ bound(x)) ≥ level, for `scipy.optimize.minimize`.

    Every evaluation uses the same random numbers, so the optimiser sees a deterministic function
    and its Jacobian. Start where the probability is not near 0 or 1, where it is flat.

    Parameters
    ----------
    law
        As for `chance`.
    weights, bound : array_like or callable
        As for `chance`, or smooth functions of the decision x that return such arrays. These
        functions, and not the probability, are differentiated by central differences.
    level : float
        Between 0 and 1.
    method, paths, seed, threads
        As for `chance`, but "auto" means "cov" for a joint constraint.

    Examples
    --------
    The least stock that meets a demand of 100 ± 10 with probability 0.975:

    >>> import coarea as ca
    >>> from scipy.optimize import minimize
    >>> enough = ca.chance_constraint(ca.Normal(100, 100), [1], lambda x: x[0], 0.975)
    >>> minimize(lambda x: x[0], [110], constraints=enough, method="SLSQP").x.round(1)
    array([119.6])
    """
    from scipy.optimize import NonlinearConstraint

    level = real("level", level)
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, got {level!r}")
    if not callable(weights) or isinstance(weights, type):
        weights = array("weights", weights, core.max_outputs)
    if not callable(bound) or isinstance(bound, type):
        bound = array("bound", bound, core.max_size, max_ndim=1)
    method, run = choice("method", method, METHODS), Run.of(paths, seed, threads)
    probability = _Probability(as_law(law), weights, bound, level, method, run)
    return NonlinearConstraint(probability.value, level, np.inf, jac=probability.gradient)
