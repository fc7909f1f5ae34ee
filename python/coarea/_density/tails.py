"""Quantiles and shortfalls of h(X), with their gradients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import Seed
from coarea._arrays import array
from coarea._core import density as core
from coarea._density.arrays import Callback
from coarea._density.estimators import MAPPING, PROBLEM, DensityEstimate, ThresholdTask
from coarea._density.laws import as_law
from coarea._density.mappings import Mapping
from coarea._density.runs import Settings, all_warnings, documented, in_shape
from coarea._estimate import Estimate
from coarea._running import run
from coarea._warnings import warn

_QUESTION = """\
level : float or array_like
    Up to 1000 probabilities, each between 0 and 1.
g : callable, optional
    ∂h/∂θ for some parameters θ, which maps an (n, m) array to (n,) or (n, k)."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailEstimate(DensityEstimate):
    """A quantile or a shortfall, with its gradient.

    Attributes
    ----------
    value, stderr, degrees_of_freedom, pathwise, boundary, fibre, paths, seed, sampler
        As for `DensityEstimate`, with the same defaults.
    cancelled, warnings
        Likewise, with the same defaults.
    gradient : Estimate, optional
        Shaped like the level, followed by the shape of g at one point. None without g.

    Examples
    --------
    >>> import coarea as ca
    >>> found = ca.quantile(ca.Normal(0, 1), ca.Linear([2]), 0.975, g=lambda x: x[:, 0], seed=1)
    >>> round(found.value, 2), round(found.gradient.value, 2)
    (3.92, 1.96)
    """

    gradient: Estimate | None = None


class TailTask(ThresholdTask):
    """Its `levels` are probabilities, and its `quantity` is "quantile" or "shortfall"."""

    def estimand(self) -> core.Estimand:
        return core.tail(self.quantity == "shortfall", *self.arguments())

    def result(self, started: core.Estimation) -> TailEstimate:
        findings = started.findings()
        found, count = findings[0], self.levels.size
        both = np.array(found.values)
        gradient = None
        if self.g is not None:
            shaped = in_shape(list(both[:, count:]), self.levels.shape + self.tail)
            gradient = Estimate(*shaped, found.last_degrees_of_freedom)
        return TailEstimate(
            *in_shape(list(both[:, :count]), self.levels.shape),
            found.degrees_of_freedom,
            fibre=found.fibre,
            gradient=gradient,
            **self.settings.record(started, all_warnings(findings)),
        )


def _estimate(task: TailTask, executor: Any, progress: bool) -> TailEstimate:
    result: TailEstimate = run(task, executor, progress)
    warn(result.warnings)
    return result


@documented(problem=PROBLEM, question=_QUESTION, mapping=MAPPING)
def quantile(
    law: Any,
    h: Callback,
    level: ArrayLike,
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
) -> TailEstimate:
    """The value at risk of a loss h(X): the least q with P(h(X) ≤ q) ≥ level.

    Its gradient in θ is E[g(X) | h(X) = q]. Both error bars allow for q being estimated, and a
    tolerance applies to both.

    Parameters
    ----------
    {problem}
    {question}
    {mapping}
    {sampling}

    Returns
    -------
    TailEstimate
        Shaped like `level`.

    Warns
    -----
    AccuracyWarning
        If h has an atom or almost no density at the quantile, and as `density` does.

    Examples
    --------
    What each of two gamma losses contributes to their sum's value at risk:

    >>> import coarea as ca
    >>> from scipy import stats
    >>> law = ca.Independent([stats.gamma(1), stats.gamma(3)])
    >>> risk = ca.quantile(law, ca.Linear([1, 1]), 0.99, g=lambda x: x, paths=20_000, seed=1)
    >>> round(risk.value, 3), risk.gradient.value.round(1)
    (10.045, array([2.5, 7.5]))
    """
    levels = array("level", level, core.max_size, max_ndim=8)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = TailTask("quantile", as_law(law), h, g, levels, mapping, coordinate, settings)
    return _estimate(task, executor, progress)


@documented(problem=PROBLEM, question=_QUESTION, mapping=MAPPING)
def shortfall(
    law: Any,
    h: Callback,
    level: ArrayLike,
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
) -> TailEstimate:
    """The expected shortfall of a loss h(X): its mean above its `quantile` at this level.

    Its gradient in θ is the mean of g(X) there. Both error bars allow for the quantile being
    estimated, and a tolerance applies to both. For a lower tail, negate h.

    Parameters
    ----------
    {problem}
    {question}
    {mapping}
    {sampling}

    Returns
    -------
    TailEstimate
        Shaped like `level`.

    Warns
    -----
    AccuracyWarning
        If the mean appears infinite, and as `quantile` does.

    Examples
    --------
    >>> import coarea as ca
    >>> law = ca.StudentT([0, 0], [[1, 0.5], [0.5, 1]], df=4)
    >>> risk = ca.shortfall(law, ca.Linear([1, 1]), [0.95, 0.99], g=lambda x: x, seed=1)
    >>> risk.value.round(2), risk.gradient[1].value.round(2)
    (array([5.55, 9.04]), array([4.52, 4.52]))
    """
    levels = array("level", level, core.max_size, max_ndim=8)
    settings = Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    task = TailTask("shortfall", as_law(law), h, g, levels, mapping, coordinate, settings)
    return _estimate(task, executor, progress)
