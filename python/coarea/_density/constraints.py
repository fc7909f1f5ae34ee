"""The probability of linear constraints, and its gradients."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import Seed, choice
from coarea._core import density as core
from coarea._density.arrays import Array, array
from coarea._density.laws import Law, as_law
from coarea._density.runs import DEFAULT_PATHS, Run, in_shape
from coarea._estimate import Estimate, warn

#: In the order of the core's enumeration.
METHODS = ("auto", "cov", "cmc")


@dataclass(frozen=True)
class Chance:
    """P(weights @ X ≤ bound) and its gradients.

    Attributes
    ----------
    probability, gradient, bound_gradient : Estimate
        The gradients are shaped like the weights and the bound.
    exact : bool
        Whether a closed form gave them, so that nothing was sampled.
    method, paths, seed
        The same call with these gives the same bits.
    """

    probability: Estimate
    gradient: Estimate
    bound_gradient: Estimate
    exact: bool
    method: str
    paths: int
    seed: int


def constraint_arrays(weights: object, bound: object) -> tuple[Array, Array]:
    matrix = array("weights", weights, core.max_outputs)
    limits = array("bound", bound, core.max_size, max_ndim=1)
    if limits.size != len(np.atleast_2d(matrix)):
        raise ValueError(
            f"bound must have one entry for each row of weights, of shape {matrix.shape}, "
            f"got shape {limits.shape}"
        )
    return matrix, limits


def estimate_chance(
    law: Law, weights: Array, bound: Array, method: str, run: Run
) -> tuple[Chance, list[str]]:
    """An estimate, and the warnings that go with it."""
    rows, sampling = np.atleast_2d(weights).tolist(), run.sampling(law._calls_python())
    code = METHODS.index(method)
    found = core.chance(law._native(), rows, bound.ravel().tolist(), code, sampling)
    freedom = math.inf if found.exact else run.paths - 1
    result = Chance(
        Estimate(*in_shape(found.probability, ()), freedom),
        Estimate(*in_shape(found.gradient, weights.shape), freedom),
        Estimate(*in_shape(found.bound_gradient, bound.shape), freedom),
        found.exact,
        method,
        run.paths,
        run.seed,
    )
    return result, found.warnings


def chance(
    law: Any,
    weights: ArrayLike,
    bound: ArrayLike,
    method: str = "auto",
    *,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> Chance:
    """P(weights @ X ≤ bound), with its gradients in the weights and the bound.

    Parameters
    ----------
    law : Normal, StudentT, Independent, Density or a frozen SciPy law
        Of X, in m dimensions.
    weights : array_like, shape (m,) or (q, m)
        A matrix makes the constraint joint: every row must hold.
    bound : float or array_like of shape (q,)
    method : {"auto", "cov", "cmc"}
        "cov" is Feng and Liu's change of variables, and "cmc" conditions on all coordinates but
        one. Under a normal or t law, "auto" is exact for one constraint and gives each row of a
        joint one its best line; under other laws it is "cov".
    paths, seed, threads
        As for `expectation`.

    Examples
    --------
    >>> import coarea as ca, numpy as np
    >>> c = ca.chance(ca.Normal([0, 0], np.eye(2)), [3, 4], 5.0)
    >>> round(c.probability.value, 4), c.gradient.value.round(4), c.exact
    (0.8413, array([-0.029 , -0.0387]), True)
    """
    arrays = constraint_arrays(weights, bound)
    method = choice("method", method, METHODS)
    result, doubts = estimate_chance(as_law(law), *arrays, method, Run.of(paths, seed, threads))
    warn(doubts)
    return result
