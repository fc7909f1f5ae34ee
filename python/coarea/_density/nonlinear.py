"""A chance constraint whose rows are any smooth functions of the samples and the decision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import Seed
from coarea._arrays import Array, array
from coarea._core import density as core
from coarea._density.arrays import call, require_callable, shaped, tail_shape
from coarea._density.differences import Stencil, stencil
from coarea._density.estimators import PROBE_POINTS
from coarea._density.functions import native_function
from coarea._density.laws import Law, as_law
from coarea._density.optimise import near_level, read_level
from coarea._density.runs import Settings, all_warnings
from coarea._running import run
from coarea._warnings import warn

if TYPE_CHECKING:
    from scipy.optimize import NonlinearConstraint

Rows: TypeAlias = Callable[[Array, Array], ArrayLike]
#: The fibres' direction, and their cost when they were chosen; see `HeldRoute` in the core.
Route: TypeAlias = tuple[list[float], float]

#: An optimiser evaluates many times, and each sample calls h some thirty times.
DEFAULT_PATHS = 16_384


@dataclass(frozen=True)
class _Evaluation:
    probability: float
    gradient: Array
    paths: int
    warnings: list[str]


@dataclass
class _FeasibilityTask:
    """The constraint at one decision. Joint rows hold where the largest does."""

    law: Law
    h: Rows
    jac: Rows | None
    level: float
    settings: Settings
    decision: Array
    route: Route | None

    @cached_property
    def probes(self) -> Array:
        return self.law._native().draw(self.settings.seed, PROBE_POINTS)

    @cached_property
    def tail(self) -> tuple[int, ...]:
        """The shape of h at one sample."""
        tail = tail_shape("h", lambda x: self.h(x, self.decision.copy()), self.probes)
        if len(tail) > 1:
            raise ValueError(f"h must return shape (n,) or (n, rows), got shape (n, *{tail})")
        return tail

    def rows(self, x: Array, decision: Array) -> Array:
        values = call("h", self.h, x, decision.copy())
        return shaped("h", values, (len(x), *self.tail)).reshape(len(x), -1)

    @cached_property
    def stencils(self) -> list[Stencil]:
        own = self.rows(self.probes.copy(), self.decision)
        used = np.isfinite(own)

        def at(decision: Array) -> Array:
            return self.rows(self.probes.copy(), decision)[used]

        return [stencil("h", at, self.decision, j, own[used]) for j in range(len(self.decision))]

    def largest(self, x: Array) -> Any:
        return self.rows(x, self.decision).max(axis=1)

    def slopes(self, x: Array) -> Array:
        """Of the largest row, in the decision."""
        count, size = len(x), len(self.decision)
        binding = np.arange(count), self.rows(x.copy("F"), self.decision).argmax(axis=1)
        if self.jac is None:

            def at(decision: Array) -> Any:
                return self.rows(x.copy("F"), decision)[binding]

            slopes = np.column_stack(
                [(at(s.above) - at(s.below)) / s.length for s in self.stencils]
            )
        else:
            given = call("jac", self.jac, x, self.decision.copy())
            slopes = shaped("jac", given, (count, *self.tail, size)).reshape(count, -1, size)[
                binding
            ]
        if not np.isfinite(slopes).all():
            name = "h" if self.jac is None else "jac"
            raise ValueError(f"{name} must be finite on the boundary, got x = {self.decision}")
        return slopes

    def start(self) -> core.Estimation:
        sampling = self.settings.sampling(calls_python=True)
        h = native_function("h", self.largest)
        g = native_function("jac", self.slopes, self.decision.shape)
        law = self.law._native()
        estimand, self.route = core.feasibility(law, h, g, self.level, self.route, sampling)
        return core.Estimation([estimand], sampling)

    def result(self, started: core.Estimation) -> _Evaluation:
        findings = started.findings()
        values, paths = findings[0].values[0], started.driver.paths_done()
        return _Evaluation(float(values[0]), values[1:], paths, all_warnings(findings))


@dataclass
class _Feasibility:
    """The probability as a function of the decision, on fixed random numbers and fibres."""

    #: At the latest decision.
    task: _FeasibilityTask
    executor: Any
    progress: bool
    latest: _Evaluation | None = None

    def at(self, x: ArrayLike) -> _Evaluation:
        decision = np.atleast_1d(array("x", x, core.max_size, max_ndim=1))
        if self.latest is not None and np.array_equal(decision, self.task.decision):
            return self.latest
        task = replace(self.task, decision=decision.copy())
        found = run(task, self.executor, self.progress)
        if near_level(found.probability, task.level):
            warn(found.warnings)
            # A tolerance settles the paths once, since a change would make the estimate jump.
            task.settings = replace(task.settings, paths=found.paths, rtol=None, atol=None)
        self.task, self.latest = task, found
        return found

    def value(self, x: ArrayLike) -> Any:
        return self.at(x).probability

    def gradient(self, x: ArrayLike) -> Array:
        return self.at(x).gradient[None, :].copy()


def nonlinear_chance_constraint(
    law: Any,
    h: Rows,
    level: float,
    jac: Rows | None = None,
    *,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> NonlinearConstraint:
    """P(every row of h(X, decision) ≤ 0) ≥ level, for `scipy.optimize.minimize`.

    Every evaluation uses the same random numbers, so the optimiser sees a deterministic function
    and its Jacobian. Start where the probability is not near 0 or 1, where it is flat.

    Parameters
    ----------
    law : Normal, StudentT, Independent, Density or a frozen SciPy law
        Of X, in m dimensions.
    h : callable
        Maps (n, m) samples and a decision of shape (d,) to (n,) or (n, rows). Each row is smooth.
    level : float
        Between 0 and 1.
    jac : callable, optional
        Maps the same to the derivatives of h in the decision, of shape (n, d) or (n, rows, d). By
        default h, and not the probability, is differentiated by central differences.
    paths : int, optional
        For each evaluation, by default 16,384. With a tolerance it is the cap, by default 2**23.
    seed : int, numpy.random.Generator, SeedSequence or None, default None
        None draws a fresh one, once.
    threads : int, optional
        By default one. More need h and `jac` to be thread-safe.
    sampler : {"auto", "random", "sobol"}, default "auto"
        As for `expectation`.
    rtol, atol : float, optional
        For the probability. They settle the paths at the first decision that is near the level.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Shares out each evaluation's samples. For processes, h and `jac` must pickle.
    progress : bool, default False
        Whether to show a progress bar for each evaluation, which needs tqdm.

    Returns
    -------
    scipy.optimize.NonlinearConstraint

    Examples
    --------
    The smallest disc that holds a standard normal pair with probability 0.95:

    >>> import coarea as ca, numpy as np
    >>> from scipy.optimize import minimize
    >>> def outside(x, radius):
    ...     return (x**2).sum(axis=1) - radius[0] ** 2
    >>> law = ca.Normal([0, 0], np.eye(2))
    >>> holds = ca.nonlinear_chance_constraint(law, outside, 0.95, paths=256, seed=1)
    >>> minimize(lambda r: r[0], [2], constraints=holds, method="SLSQP").x.round(3)
    array([2.448])
    """
    from scipy.optimize import NonlinearConstraint

    level = read_level(level)
    require_callable("h", h)
    if jac is not None:
        require_callable("jac", jac)
    if paths is None and rtol is None and atol is None:
        paths = DEFAULT_PATHS
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = _FeasibilityTask(as_law(law), h, jac, level, settings, np.empty(0), None)
    feasibility = _Feasibility(task, executor, progress)
    return NonlinearConstraint(feasibility.value, level, np.inf, jac=feasibility.gradient)
