"""Laws of a random vector with a density."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import real, whole
from coarea._arrays import Array, aligned, aligned_matrix, array, common_labels, items, labels_of
from coarea._core import density as core
from coarea._density import marginals as scipy_laws
from coarea._density.arrays import (
    Callback,
    Value,
    batch,
    call,
    require_callable,
    shaped,
)


class Law(Value):
    """What the estimators ask of a law."""

    _built: ClassVar[core.Law]

    def _native(self) -> core.Law:
        return self._built

    def _calls_python(self) -> bool:
        return False

    def _set_ellipse(self, **given: ArrayLike) -> None:
        """Reads a centre and a square matrix, matching any labels."""
        (centre_name, centre), (name, matrix) = given.items()
        order = common_labels([centre, matrix])
        centre = np.atleast_1d(
            array(centre_name, aligned(centre_name, centre, order), core.max_size, max_ndim=1)
        )
        matrix = array(name, aligned_matrix(name, matrix, order, order), core.max_size**2)
        if np.atleast_2d(matrix).shape != (len(centre),) * 2:
            raise ValueError(
                f"{name} must have shape {(len(centre),) * 2}, got shape {matrix.shape}"
            )
        self._set(_labels=order, **{centre_name: centre, name: np.atleast_2d(matrix)})


@dataclass(frozen=True, eq=False, init=False)
class Normal(Law):
    """The multivariate normal law.

    Parameters
    ----------
    mean : array_like, shape (m,)
        Any labels name the coordinates, and `cov` and weights are matched to them.
    cov : array_like, shape (m, m)
        Symmetric and positive semi-definite.

    Examples
    --------
    >>> import coarea as ca
    >>> law = ca.Normal([0, 0], [[1, 0.5], [0.5, 1]])
    >>> round(ca.chance(law, [[1, 0], [0, 1]], 0, seed=1).probability.value, 4)
    0.3333
    """

    mean: Array
    cov: Array

    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        self._set_ellipse(mean=mean, cov=cov)
        self._set(_built=core.Law.normal(self.mean.tolist(), self.cov.tolist()))

    @property
    def dim(self) -> int:
        return len(self.mean)


@dataclass(frozen=True, eq=False, init=False)
class StudentT(Law):
    """The multivariate Student t law.

    Parameters
    ----------
    loc : array_like, shape (m,)
        The centre. Any labels name the coordinates, and `shape` and weights are matched to them.
    shape : array_like, shape (m, m)
        Symmetric and positive semi-definite. The covariance is ``shape * df / (df - 2)``.
    df : float
        Degrees of freedom, from 0.25 to 1e6, or inf for the normal law.

    Examples
    --------
    >>> import coarea as ca
    >>> cauchy = ca.StudentT([0, 0], [[1, 0], [0, 1]], df=1)
    >>> round(ca.chance(cauchy, [1, 0], 1).probability.value, 6)
    0.75
    """

    loc: Array
    shape: Array
    df: float

    def __init__(self, loc: ArrayLike, shape: ArrayLike, df: float) -> None:
        self._set_ellipse(loc=loc, shape=shape)
        self._set(df=real("df", df))
        self._set(_built=core.Law.student_t(self.loc.tolist(), self.shape.tolist(), self.df))

    @property
    def dim(self) -> int:
        return len(self.loc)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Independent(Law):
    """Independent coordinates.

    Parameters
    ----------
    marginals : sequence of frozen continuous SciPy laws, or numbers
        ``expon``, ``gamma``, ``lognorm``, ``norm``, ``triang`` and ``uniform`` run in C++. Any
        other is called back, on whole batches. A number is a constant. The labels of a Series or a
        dict name the coordinates.

    Examples
    --------
    >>> import coarea as ca
    >>> from scipy import stats
    >>> ca.Independent([stats.gamma(2, scale=3), stats.beta(2, 5)])
    Independent([gamma(2, scale=3), beta(2, 5)])
    """

    marginals: tuple[Any, ...]

    def __init__(self, marginals: Iterable[Any]) -> None:
        laws = items("marginals", aligned("marginals", marginals, None), core.max_size)
        converted = [scipy_laws.convert(f"marginals[{j}]", law) for j, law in enumerate(laws)]
        self._set(
            marginals=laws,
            _labels=labels_of(marginals),
            _built=core.Law.independent([marginal for marginal, _ in converted]),
            _called_back=not all(native for _, native in converted),
        )

    @property
    def dim(self) -> int:
        return len(self.marginals)

    def _calls_python(self) -> bool:
        return bool(vars(self)["_called_back"])

    def _key(self) -> tuple[Any, ...]:
        return tuple(map(scipy_laws.describe, self.marginals))

    def __repr__(self) -> str:
        return f"Independent([{', '.join(self._key())}])"


@dataclass(frozen=True, eq=False)
class Density(Law):
    """Any law, from its log-density and a sampler.

    Parameters
    ----------
    logpdf : callable
        Maps an (n, m) array to (n,). It need not be normalised, and is ``-inf`` outside the
        support.
    sample : callable
        ``sample(rng, n)`` returns an (n, m) array of independent draws from a NumPy generator.
    dim : int
        m, from 1 to 1000.

    Examples
    --------
    >>> import coarea as ca
    >>> law = ca.Density(lambda x: -x[:, 0] ** 2 / 2, lambda rng, n: rng.normal(size=(n, 1)), dim=1)
    >>> round(ca.density(law, ca.Linear([1]), 1.0, coordinate=0, paths=100, seed=1).value, 6)
    0.241971
    """

    logpdf: Callback
    sample: Callable[[np.random.Generator, int], ArrayLike]
    dim: int

    def __post_init__(self) -> None:
        require_callable("logpdf", self.logpdf)
        require_callable("sample", self.sample)
        self._set(dim=whole("dim", self.dim, 1, core.max_size))

    def _draw(self, seed: int, count: int) -> Array:
        draws = call("sample", self.sample, np.random.default_rng(seed), count)
        return shaped("sample", draws, (count, self.dim))

    # Not kept: the garbage collector cannot see a cycle that runs through C++.
    def _native(self) -> core.Law:
        return core.Law.density(batch("logpdf", self.logpdf), self._draw, self.dim)

    def _calls_python(self) -> bool:
        return True


def as_law(law: Any) -> Law:
    """One of the classes above, from itself or from a frozen SciPy law."""
    if isinstance(law, Law):
        return law
    if (stats := sys.modules.get("scipy.stats")) is not None:
        if scipy_laws.is_univariate(law):
            return Independent([law])
        if isinstance(law, type(stats.multivariate_t())):
            return StudentT(law.loc, law.shape, law.df)
        if isinstance(law, type(stats.multivariate_normal())):
            return Normal(law.mean, law.cov)
    raise TypeError(
        "law must be a Normal, StudentT, Independent or Density, or a frozen SciPy law that is "
        f"univariate, multivariate_normal or multivariate_t, got {law!r}"
    )
