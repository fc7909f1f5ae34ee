"""The probability of linear constraints, and its gradients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import Seed, choice
from coarea._arrays import Array
from coarea._core import density as core
from coarea._density.laws import Law, as_law
from coarea._density.rows import Rows
from coarea._density.runs import Settings, all_warnings, documented, in_shape
from coarea._estimate import Estimate
from coarea._public import Public
from coarea._running import run
from coarea._warnings import warn

METHODS = ("auto", "cov", "cmc")


@dataclass(frozen=True)
class Chance(metaclass=Public):
    """P(lower ≤ weights @ X ≤ bound) and its gradients.

    Attributes
    ----------
    probability : Estimate
    gradient, bound_gradient, lower_gradient : Estimate
        In the weights, the bound and the lower bound, each shaped and ordered like that argument.
        The last is None, its default, if there was no lower bound.
    exact : bool
        Whether a closed form gave them, so that nothing was sampled.
    method : str
    paths, seed : int
    sampler : str, default "random"
        The same call with these four gives the same bits, unless it was cancelled.
    cancelled : bool, default False
        Whether the run was stopped early; see `Interrupted`.
    warnings : tuple of str, default ()
        The text of each `AccuracyWarning` that came with it.

    Examples
    --------
    >>> import coarea as ca
    >>> found = ca.chance(ca.Normal(0, 1), [1], 1.0, lower=-1.0)
    >>> round(found.probability.value, 4), round(found.lower_gradient.value, 4)
    (0.6827, -0.242)
    """

    probability: Estimate
    gradient: Estimate
    bound_gradient: Estimate
    exact: bool
    method: str
    paths: int
    seed: int
    lower_gradient: Estimate | None = field(default=None, repr=False)
    sampler: str = field(default="random", repr=False)
    cancelled: bool = field(default=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class ChanceTask:
    law: Law
    rows: Rows
    method: str
    settings: Settings

    def sampling(self) -> core.Sampling:
        return self.settings.sampling(self.law._calls_python())

    def estimand(
        self, level: float | None = None, order: Sequence[int] = (), in_weights: bool = True
    ) -> core.ChanceEstimand:
        """The arguments are an optimiser's; see `Search` in the core."""
        method = core.Method[self.method]
        return core.chance(
            self.law._native(),
            *self.rows.native(),
            method,
            self.sampling(),
            level,
            order,
            in_weights,
        )

    def start(self) -> core.Estimation:
        return core.Estimation([self.estimand()], self.sampling())

    def result(self, started: core.Estimation) -> Chance:
        findings = started.findings()
        freedom = findings[0].degrees_of_freedom
        both = np.array(findings[0].values)
        weights, bound, lower = self.rows.gradients(both[:, 1:])

        def estimate(pair: Array) -> Estimate:
            return Estimate(*in_shape([np.ravel(part) for part in pair], pair.shape[1:]), freedom)

        return Chance(
            estimate(both[:, 0]),
            estimate(weights),
            estimate(bound),
            started.exact,
            self.method,
            lower_gradient=None if lower is None else estimate(lower),
            **self.settings.record(started, all_warnings(findings)),
        )


@documented()
def chance(
    law: Any,
    weights: ArrayLike,
    bound: ArrayLike,
    lower: ArrayLike | None = None,
    method: str = "auto",
    *,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> Chance:
    """P(lower ≤ weights @ X ≤ bound), with its gradients in the weights and the bounds.

    A tolerance applies to the probability alone.

    Parameters
    ----------
    law : Normal, StudentT, Independent, Density or a frozen SciPy law
        Of X, in m dimensions.
    weights : array_like, shape (m,) or (q, m)
        A matrix makes the constraint joint: every row must hold. Labelled columns are matched to
        a labelled law, and labelled bounds to labelled rows.
    bound : float or array_like of shape (q,)
        One number serves every row. Any entry may be infinite.
    lower : float or array_like of shape (q,), optional
        Likewise; by default -inf. A string in this place is taken for `method`.
    method : {"auto", "cov", "cmc"}, default "auto"
        Under a normal or t law, "auto" is exact for one row, and otherwise conditions row after
        row (Genz), tilted towards a rare event (Botev). Under other laws it is "cov", which is
        Feng and Liu's change of variables. "cmc" conditions on all coordinates but one.
    {sampling}

    Returns
    -------
    Chance

    Warns
    -----
    AccuracyWarning
        If few samples reach the boundary, or a tolerance was not met.

    Examples
    --------
    >>> import coarea as ca, numpy as np
    >>> c = ca.chance(ca.Normal([0, 0], np.eye(2)), [3, 4], 5.0)
    >>> round(c.probability.value, 4), c.gradient.value.round(4), c.exact
    (0.8413, array([-0.029 , -0.0387]), True)
    >>> law = ca.Normal(np.zeros(20), 0.5 + 0.5 * np.eye(20))
    >>> print(f"{ca.chance(law, np.eye(20), -4, seed=1).probability.value:.1e}")
    2.7e-12
    """
    if isinstance(lower, str) and method == "auto":
        method = lower
        lower = None
    law, method = as_law(law), choice("method", method, METHODS)
    rows = Rows.read(law._labels, weights, bound, lower)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    result = run(ChanceTask(law, rows, method, settings), executor, progress)
    warn(result.warnings)
    return result
