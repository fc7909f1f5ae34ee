"""A chance constraint in the form that scipy.optimize.minimize takes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coarea._arguments import Seed, choice, real
from coarea._arrays import Array, array
from coarea._core import density as core
from coarea._density.constraints import METHODS, Chance, ChanceTask
from coarea._density.differences import stencil
from coarea._density.laws import Law, as_law
from coarea._density.rows import Rows
from coarea._density.runs import DEFAULT_PATHS, Settings
from coarea._warnings import warn

if TYPE_CHECKING:
    from scipy.optimize import NonlinearConstraint

Term: TypeAlias = "ArrayLike | Callable[[Array], ArrayLike]"


@dataclass
class _Probability:
    """The constraint's probability as a function of the decision, on fixed random numbers."""

    law: Law
    #: The weights, the bound and the lower bound.
    terms: dict[str, Any]
    level: float
    method: str
    settings: Settings
    #: The rows' order is chosen once, since a change of order would make the estimate jump.
    order: list[int] = field(default_factory=list)
    #: An optimiser asks for the value and the gradient at the same point.
    latest: tuple[bytes, Chance] | None = None

    def at(self, x: Array) -> Chance:
        latest = self.latest
        if latest is not None and latest[0] == x.tobytes():
            return latest[1]
        given = (term(x.copy()) if callable(term) else term for term in self.terms.values())
        task = ChanceTask(self.law, Rows.read(self.law._labels, *given), self.method, self.settings)
        estimand = task.estimand(self.level, self.order, callable(self.terms["weights"]))
        self.order = self.order or estimand.order()
        started = core.Estimation([estimand], task.sampling())
        while not started.driver.finished():
            started.driver.advance()
        result = task.result(started)
        if near_level(result.probability.value, self.level):
            warn(result.warnings)
        self.latest = x.tobytes(), result
        return result

    def value(self, x: ArrayLike) -> Any:
        return float(self.at(_decision(x)).probability)

    def gradient(self, x: ArrayLike) -> Array:
        point = _decision(x)
        found = self.at(point)
        slopes = np.zeros(len(point))
        gradients = found.gradient, found.bound_gradient, found.lower_gradient
        for (name, term), gradient in zip(self.terms.items(), gradients, strict=True):
            if callable(term) and gradient is not None:
                slopes += _chain_rule(name, term, point, np.ravel(gradient.value))
        return slopes[None, :]


def _chain_rule(name: str, term: Callable[[Array], Any], x: Array, gradient: Array) -> Array:
    """The gradient in x, by central differences of the term. An infinite bound has no part."""
    used = gradient != 0

    def at(decision: Array) -> Any:
        return _numbers(name, term(decision)).ravel()[used]

    own = at(x.copy())
    return np.array([stencil(name, at, x, j, own).slope @ gradient[used] for j in range(len(x))])


def read_level(level: object) -> float:
    value = real("level", level)
    if not 0 < value < 1:
        raise ValueError(f"level must be between 0 and 1, got {value!r}")
    return value


def near_level(probability: float, level: float) -> bool:
    """Further from the level, a rough estimate only steers the search, and needs no warning."""
    return abs(probability - level) < min(level, 1 - level) / 2


def _numbers(name: str, value: Any) -> Array:
    """A term's entries, in the order of its gradient."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.copy()
    return Rows.entries(name, value)


def _fixed(name: str, term: Any) -> Any:
    """A function as it is, and anything else as a checked copy that keeps its labels."""
    if (name == "lower" and term is None) or (callable(term) and not isinstance(term, type)):
        return term
    values = Rows.entries(name, term)
    return values if isinstance(term, Iterator) else copy.deepcopy(term)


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
    lower: Term | None = None,
    sampler: str = "auto",
) -> NonlinearConstraint:
    """P(lower(x) ≤ weights(x) @ X ≤ bound(x)) ≥ level, for `scipy.optimize.minimize`.

    Every evaluation uses the same random numbers, so the optimiser sees a deterministic function
    and its Jacobian. Start where the probability is not near 0 or 1, where it is flat.

    Parameters
    ----------
    law : Normal, StudentT, Independent, Density or a frozen SciPy law
        Of X, in m dimensions.
    weights, bound : array_like or callable
        As for `chance`, or smooth functions of the decision x that return such arrays. These
        functions, and not the probability, are differentiated by central differences.
    level : float
        Between 0 and 1.
    method : {"auto", "cov", "cmc"}, default "auto"
        As for `chance`. "auto" keeps the order of rows that it chose at the first evaluation.
    paths : int, default 100,000
        For each evaluation. Under a normal or t law a few thousand are usually enough.
    seed : int, numpy.random.Generator, SeedSequence or None, default None
        None draws a fresh one, once.
    threads : int, optional
        By default all cores, or one if the law has a Python callback.
    lower : array_like or callable, optional
        Like `bound`; by default -inf.
    sampler : {"auto", "random", "sobol"}, default "auto"
        As for `chance`.

    Returns
    -------
    scipy.optimize.NonlinearConstraint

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

    level = read_level(level)
    given = {"weights": weights, "bound": bound, "lower": lower}
    terms = {name: _fixed(name, term) for name, term in given.items()}
    method, settings = choice("method", method, METHODS), Settings.of(paths, seed, threads, sampler)
    probability = _Probability(as_law(law), terms, level, method, settings)
    return NonlinearConstraint(probability.value, level, np.inf, jac=probability.gradient)
