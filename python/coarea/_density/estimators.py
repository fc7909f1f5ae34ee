"""E[g(X) 1{h(X) ≤ ξ}], its derivative in ξ, and what follows from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from coarea._arguments import Seed
from coarea._core import density as core
from coarea._density.arrays import Array, Callback, array, require_callable, tail_shape
from coarea._density.functions import Form, native_function
from coarea._density.laws import as_law
from coarea._density.mappings import Mapping, native_mapping
from coarea._density.runs import DEFAULT_PATHS, Run, in_shape
from coarea._estimate import Estimate, warn

#: Enough points to learn the shape of a callback's values.
PROBE_POINTS = 17


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DensityEstimate(Estimate):
    """An `Estimate` that records how it was made.

    Attributes
    ----------
    paths, seed : int
        The same call with these gives the same bits.
    fibre : str
        The fibre that was used: "radial", "coordinate 2", "line" or "user".
    """

    paths: int
    seed: int
    fibre: str


def thresholds(name: str, values: ArrayLike) -> Array:
    return array(name, values, core.max_size, max_ndim=8)


def estimate(
    estimator: core._Estimator,
    law: Any,
    h: Callback,
    levels: Array,
    g: Callback | None,
    mapping: str | Mapping,
    coordinate: int | None,
    run: Run,
) -> tuple[DensityEstimate, list[str]]:
    """An estimate, and the warnings that go with it."""
    law = as_law(law)
    native_law = law._native()
    native_h = native_function("h", h)
    fibres = native_mapping(mapping, coordinate)
    tail = () if g is None else tail_shape("g", g, native_law.draw(run.seed, PROBE_POINTS))
    native_g = core.Function() if g is None else native_function("g", g, tail)
    all_native = all(part is None or isinstance(part, Form | str) for part in (h, g, mapping))
    sampling = run.sampling(law._calls_python() or not all_native)
    found = estimator(native_law, native_h, levels.ravel().tolist(), native_g, fibres, sampling)
    value, stderr = in_shape(found.values, levels.shape + tail)
    result = DensityEstimate(
        value, stderr, run.paths - 1, paths=run.paths, seed=run.seed, fibre=found.fibre
    )
    return result, found.warnings


def _density_estimator(
    law: core.Law, h: core.Function, at: Sequence[float], _: core.Function, *rest: Any
) -> core.DensityEstimate:
    return core.density(law, h, at, *rest)


def expectation(
    law: Any,
    h: Callback,
    threshold: ArrayLike,
    g: Callback | None = None,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> DensityEstimate:
    """E[g(X) 1{h(X) ≤ threshold}], as a smooth function of the threshold.

    Parameters
    ----------
    law : Normal, StudentT, Independent, Density or a frozen SciPy law
        Of X, in m dimensions.
    h : Max, Min, Linear, Norm or callable
        A callable maps an (n, m) array to (n,).
    threshold : float or array_like
        Up to 1000 values, which share each sample's normaliser.
    g : callable, optional
        Maps an (n, m) array to (n,) or (n, k). By default 1.
    mapping : {"auto", "radial", "coordinate"} or Mapping
        The curves to integrate along. "radial" needs h to be homogeneous of positive degree and
        the threshold not to be 0. "auto" tries rays and several lines on a small pilot sample.
    coordinate : int, optional
        The one that moves under the coordinate mapping. By default the pilot picks it.
    paths : int
    seed : int, numpy.random.Generator or None
    threads : int, optional
        By default all cores, or one if there is a Python callback. The result is the same.

    Returns
    -------
    DensityEstimate
        Shaped like the threshold, followed by the shape of g at one point.

    Warns
    -----
    AccuracyWarning
        If a quadrature did not converge, roots were missed, or few samples carry the estimate.

    Examples
    --------
    >>> import coarea as ca
    >>> law = ca.Normal([0, 0], [[1, 0.5], [0.5, 1]])
    >>> round(ca.expectation(law, ca.Max(), 0.0, seed=1).value, 2)  # exactly 1/3
    0.33
    """
    levels, run = thresholds("threshold", threshold), Run.of(paths, seed, threads)
    result, doubts = estimate(core.expectation, law, h, levels, g, mapping, coordinate, run)
    warn(doubts)
    return result


def sensitivity(
    law: Any,
    h: Callback,
    threshold: ArrayLike,
    g: Callback | None = None,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> DensityEstimate:
    """The derivative of `expectation` in the threshold. It takes the same arguments.

    Examples
    --------
    >>> import coarea as ca
    >>> from scipy import stats
    >>> law = ca.Independent([stats.expon()] * 2)
    >>> slope = ca.sensitivity(law, ca.Linear([1, 1]), 2.0, g=lambda x: x[:, 0], seed=1)
    >>> round(slope.value, 2)  # exactly 2 / e²
    0.27
    """
    levels, run = thresholds("threshold", threshold), Run.of(paths, seed, threads)
    result, doubts = estimate(core.sensitivity, law, h, levels, g, mapping, coordinate, run)
    warn(doubts)
    return result


def density(
    law: Any,
    h: Callback,
    at: ArrayLike,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> DensityEstimate:
    """The density of h(X), without bias or bandwidth. The arguments are as for `expectation`.

    Examples
    --------
    >>> import coarea as ca, numpy as np
    >>> law = ca.Normal(np.zeros(3), np.eye(3))
    >>> ca.density(law, ca.Max(), [-1, 0, 1], seed=1).value.round(2)
    array([0.02, 0.3 , 0.51])
    """
    levels, run = thresholds("at", at), Run.of(paths, seed, threads)
    result, doubts = estimate(_density_estimator, law, h, levels, None, mapping, coordinate, run)
    warn(doubts)
    return result


def conditional_expectation(
    law: Any,
    h: Callback,
    at: ArrayLike,
    g: Callback,
    mapping: str | Mapping = "auto",
    *,
    coordinate: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> DensityEstimate:
    """E[g(X) | h(X) = at]. The arguments are as for `expectation`.

    It is `sensitivity` over `density` on the same samples, with the delta method's error. Like any
    ratio of means it has a bias of order 1 / paths.

    Examples
    --------
    Each loss's contribution to a value at risk of 5:

    >>> import coarea as ca
    >>> law = ca.Normal([0, 0], [[1, 0], [0, 4]])
    >>> ca.conditional_expectation(law, ca.Linear([1, 1]), 5, lambda x: x, seed=1).value.round(1)
    array([1., 4.])
    """
    require_callable("g", g)
    levels, run = thresholds("at", at), Run.of(paths, seed, threads)
    estimator = core.conditional_expectation
    result, doubts = estimate(estimator, law, h, levels, g, mapping, coordinate, run)
    warn(doubts)
    return result
