"""E[g(X) 1{h(X) ≤ ξ}], its derivative in ξ, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from coarea._arguments import Seed
from coarea._arrays import Array, array
from coarea._core import density as core
from coarea._density.arrays import Callback, require_callable, tail_shape
from coarea._density.functions import Form, for_law, native_function
from coarea._density.laws import Law, as_law
from coarea._density.mappings import Mapping, native_mapping
from coarea._density.runs import Settings, all_warnings, documented, in_shape
from coarea._estimate import Estimate
from coarea._running import run
from coarea._warnings import warn

#: The core's law, h, g, levels, mapping and sampling.
Arguments: TypeAlias = tuple[
    core.Law, core.Function, core.Function, list[float], core.Mapping, core.Sampling
]

#: Enough points to learn the shape of a callback's values.
PROBE_POINTS = 17

PROBLEM = """\
law : Normal, StudentT, Independent, Density or a frozen SciPy law
    Of X, in m dimensions.
h : Max, Min, Linear, Norm or callable
    A callable maps an (n, m) array to (n,)."""

MAPPING = """\
mapping : {"auto", "radial", "coordinate"} or Mapping, default "auto"
    The curves to integrate along. "radial" needs h to be homogeneous of positive degree and
    the threshold not to be 0. "auto" tries rays and several lines on a small pilot sample, and
    moves the samples towards a rare threshold.
coordinate : int, optional
    The one that moves under the coordinate mapping. By default the pilot picks it."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DensityEstimate(Estimate):
    """An `Estimate` that records how it was made.

    Attributes
    ----------
    value, stderr, degrees_of_freedom, pathwise, boundary
        As for `Estimate`, with the same defaults.
    fibre : str
        The fibre that was used: "radial", "coordinate 2", "line" or "user"; or several.
    paths, seed : int
    sampler : str, default "random"
        The same call with these three gives the same bits, unless it was cancelled.
    cancelled : bool, default False
        Whether the run was stopped early; see `Interrupted`.
    warnings : tuple of str, default ()
        The text of each `AccuracyWarning` that came with it.

    Examples
    --------
    >>> import coarea as ca
    >>> found = ca.density(ca.Normal([0, 0], [[1, 0], [0, 1]]), ca.Norm(), 1.0, seed=1)
    >>> round(found.value, 6), found.fibre, found.paths
    (0.606531, 'radial', 100000)
    """

    paths: int
    seed: int
    fibre: str
    sampler: str = "random"
    cancelled: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class ThresholdTask:
    quantity: str
    law: Law
    h: Callback
    g: Callback | None
    levels: Array
    mapping: str | Mapping
    coordinate: int | None
    settings: Settings

    @cached_property
    def tail(self) -> tuple[int, ...]:
        """The shape of g at one point."""
        if self.g is None:
            return ()
        return tail_shape("g", self.g, self.law._native().draw(self.settings.seed, PROBE_POINTS))

    def sampling(self) -> core.Sampling:
        parts = self.h, self.g, self.mapping
        all_native = all(part is None or isinstance(part, Form | str) for part in parts)
        return self.settings.sampling(self.law._calls_python() or not all_native)

    def arguments(self) -> Arguments:
        labels = self.law._labels
        h = native_function("h", for_law(self.h, labels))
        mapping = native_mapping(self.mapping, self.coordinate)
        g = (
            core.Function()
            if self.g is None
            else native_function("g", for_law(self.g, labels), self.tail)
        )
        return self.law._native(), h, g, self.levels.ravel().tolist(), mapping, self.sampling()

    def estimand(self) -> core.Estimand:
        return core.at_thresholds(core.Quantity[self.quantity], *self.arguments())

    def start(self) -> core.Estimation:
        return core.Estimation([self.estimand()], self.sampling())

    def result(self, started: core.Estimation) -> DensityEstimate:
        findings = started.findings()
        value, stderr = in_shape(findings[0].values, self.levels.shape + self.tail)
        record = self.settings.record(started, all_warnings(findings))
        return DensityEstimate(
            value, stderr, findings[0].degrees_of_freedom, fibre=findings[0].fibre, **record
        )


def _thresholds(name: str, values: ArrayLike) -> Array:
    return array(name, values, core.max_size, max_ndim=8)


def _estimate(task: ThresholdTask, executor: Any, progress: bool) -> DensityEstimate:
    result = run(task, executor, progress)
    warn(result.warnings)
    return result


@documented(problem=PROBLEM, mapping=MAPPING)
def expectation(
    law: Any,
    h: Callback,
    threshold: ArrayLike,
    g: Callback | None = None,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> DensityEstimate:
    """E[g(X) 1{h(X) ≤ threshold}], as a smooth function of the threshold.

    Parameters
    ----------
    {problem}
    threshold : float or array_like
        Up to 1000 values of h, which share each sample's normaliser.
    g : callable, optional
        Maps an (n, m) array to (n,) or (n, k). By default 1.
    {mapping}
    {sampling}

    Returns
    -------
    DensityEstimate
        Shaped like `threshold`, followed by the shape of g at one point.

    Warns
    -----
    AccuracyWarning
        If a quadrature missed or did not converge, roots were missed, few samples carry the
        estimate, or a tolerance was not met.

    Examples
    --------
    >>> import coarea as ca
    >>> law = ca.Normal([0, 0], [[1, 0.5], [0.5, 1]])
    >>> round(ca.expectation(law, ca.Max(), 0.0, seed=1).value, 2)  # exactly 1/3
    0.33
    """
    levels = _thresholds("threshold", threshold)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = ThresholdTask("expectation", as_law(law), h, g, levels, mapping, coordinate, settings)
    return _estimate(task, executor, progress)


@documented(problem=PROBLEM, mapping=MAPPING)
def sensitivity(
    law: Any,
    h: Callback,
    threshold: ArrayLike,
    g: Callback | None = None,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> DensityEstimate:
    """The derivative of `expectation` in the threshold.

    Parameters
    ----------
    {problem}
    threshold : float or array_like
        Up to 1000 values of h, which share each sample's normaliser.
    g : callable, optional
        Maps an (n, m) array to (n,) or (n, k). By default 1.
    {mapping}
    {sampling}

    Returns
    -------
    DensityEstimate
        Shaped like `threshold`, followed by the shape of g at one point.

    Warns
    -----
    AccuracyWarning
        If a quadrature missed or did not converge, roots were missed, few samples carry the
        estimate, or a tolerance was not met.

    Examples
    --------
    >>> import coarea as ca
    >>> from scipy import stats
    >>> law = ca.Independent([stats.expon()] * 2)
    >>> slope = ca.sensitivity(law, ca.Linear([1, 1]), 2.0, g=lambda x: x[:, 0], seed=1)
    >>> round(slope.value, 2)  # exactly 2 / e²
    0.27
    """
    levels = _thresholds("threshold", threshold)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = ThresholdTask("sensitivity", as_law(law), h, g, levels, mapping, coordinate, settings)
    return _estimate(task, executor, progress)


@documented(problem=PROBLEM, mapping=MAPPING)
def density(
    law: Any,
    h: Callback,
    at: ArrayLike,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> DensityEstimate:
    """The density of h(X), without bias or bandwidth.

    Parameters
    ----------
    {problem}
    at : float or array_like
        Up to 1000 values of h, which share each sample's normaliser.
    {mapping}
    {sampling}

    Returns
    -------
    DensityEstimate
        Shaped like `at`.

    Warns
    -----
    AccuracyWarning
        If a quadrature missed or did not converge, roots were missed, few samples carry the
        estimate, or a tolerance was not met.

    Examples
    --------
    >>> import coarea as ca, numpy as np
    >>> law = ca.Normal(np.zeros(3), np.eye(3))
    >>> ca.density(law, ca.Max(), [-1, 0, 1], seed=1).value.round(2)
    array([0.02, 0.3 , 0.51])
    """
    levels = _thresholds("at", at)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = ThresholdTask("density", as_law(law), h, None, levels, mapping, coordinate, settings)
    return _estimate(task, executor, progress)


@documented(problem=PROBLEM, mapping=MAPPING)
def conditional_expectation(
    law: Any,
    h: Callback,
    at: ArrayLike,
    g: Callback,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> DensityEstimate:
    """E[g(X) | h(X) = at].

    It is `sensitivity` over `density` on the same samples, with the delta method's error. Like any
    ratio of means it has a bias of order 1 / paths.

    Parameters
    ----------
    {problem}
    at : float or array_like
        Up to 1000 values of h, which share each sample's normaliser.
    g : callable
        Maps an (n, m) array to (n,) or (n, k).
    {mapping}
    {sampling}

    Returns
    -------
    DensityEstimate
        Shaped like `at`, followed by the shape of g at one point.

    Warns
    -----
    AccuracyWarning
        If a quadrature missed or did not converge, roots were missed, few samples carry the
        estimate, or a tolerance was not met.

    Examples
    --------
    Each loss's contribution to a value at risk of 5:

    >>> import coarea as ca
    >>> law = ca.Normal([0, 0], [[1, 0], [0, 4]])
    >>> ca.conditional_expectation(law, ca.Linear([1, 1]), 5, lambda x: x, seed=1).value.round(1)
    array([1., 4.])
    """
    require_callable("g", g)
    levels = _thresholds("at", at)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = ThresholdTask(
        "conditional_expectation", as_law(law), h, g, levels, mapping, coordinate, settings
    )
    return _estimate(task, executor, progress)
