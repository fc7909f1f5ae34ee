"""Liu and Hong's (2011) split of a derivative into a pathwise term and boundary terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coarea._arguments import Seed, is_sequence, real
from coarea._arrays import items
from coarea._core import density as core
from coarea._density.arrays import Array, Callback, batch, require_callable, tail_shape
from coarea._density.estimators import PROBE_POINTS, estimate
from coarea._density.functions import native_function
from coarea._density.laws import as_law
from coarea._density.mappings import Mapping, native_mapping
from coarea._density.runs import DEFAULT_PATHS, Run, in_shape
from coarea._estimate import Estimate, warn

MAX_CONDITIONS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition(Estimate):
    """A derivative, as an `Estimate` whose `pathwise` and `boundary` terms add up to it.

    Attributes
    ----------
    boundaries : tuple of Estimate
        Each condition's part of `boundary`.
    paths, seed : int
        The same call with these gives the same bits.
    """

    boundaries: tuple[Estimate, ...]
    paths: int
    seed: int


@dataclass(frozen=True)
class _Condition:
    name: str
    h: Callback
    level: float
    derivative: Callback | None

    @classmethod
    def of(cls, name: str, condition: Any) -> _Condition:
        parts: tuple[Any, ...] = items(name, condition, 3)
        if len(parts) != 3:
            raise ValueError(f"{name} must be (h, level, derivative of h), got {condition!r}")
        native_function(f"h of {name}", parts[0])
        level = real(f"the level of {name}", parts[1])
        if not math.isfinite(level):
            raise ValueError(f"the level of {name} must be finite, got {level}")
        return cls(name, parts[0], level, parts[2])

    def holds(self, x: Array) -> Any:
        values = batch(f"h of {self.name}", self.h)(x.copy())
        if np.isnan(values).any():
            raise ValueError(f"h of {self.name} must return numbers, got NaN")
        return values <= self.level


def _product(
    factors: dict[str, tuple[Callback, tuple[int, ...]]], conditions: Sequence[_Condition]
) -> Callable[[Array], Array]:
    """The factors' product where the conditions hold, and 0 elsewhere, with a column for each θ."""

    def product(x: Array) -> Array:
        inside = np.ones((len(x), 1), dtype=bool)
        for condition in conditions:
            inside[:, 0] &= condition.holds(x)
        result = np.ones((len(x), 1))
        for name, (factor, tail) in factors.items():
            values = np.where(inside, batch(name, factor, tail)(x.copy()).reshape(len(x), -1), 0)
            if not np.isfinite(values).all():
                raise ValueError(f"{name} must be finite, got {values[~np.isfinite(values)][0]}")
            result = result * values
        return result

    return product


def _parameter_shape(derivatives: dict[str, Callback | None], points: Array) -> tuple[int, ...]:
    shapes = {name: tail_shape(name, f, points) for name, f in derivatives.items() if f is not None}
    if len(set(shapes.values())) != 1:
        raise ValueError(
            "payoff_derivative and the conditions' derivatives must have one shape at a point, "
            f"and not all be None, got {shapes}"
        )
    return next(iter(shapes.values()))


def _sum(terms: Sequence[Estimate], zero: Any, degrees_of_freedom: float) -> Estimate:
    """Of independent estimates."""
    variance = sum((term.stderr**2 for term in terms), zero)
    return Estimate(sum((term.value for term in terms), zero), variance**0.5, degrees_of_freedom)


def liu_hong(
    law: Any,
    payoff: Callback | None,
    payoff_derivative: Callback | None,
    conditions: Iterable[tuple[Callback, float, Callback | None]],
    mapping: str | Mapping | Sequence[str | Mapping] = "auto",
    *,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> Decomposition:
    """d/dθ E[l(X) ∏ 1{hᵢ(X) ≤ aᵢ}], from the pathwise derivatives of l and the hᵢ.

    It is E[∂l ∏ 1{hᵢ ≤ aᵢ}] − Σᵢ d/daᵢ E[l ∂hᵢ ∏ 1{hₖ ≤ aₖ}]. Each term is estimated on its own
    `paths` samples, so that their variances add.

    Parameters
    ----------
    law : Normal, StudentT, Independent, Density or a frozen SciPy law
        Of X, at the present θ.
    payoff : callable or None
        l, from an (n, m) array to (n,). It must be continuous; None stands for 1.
    payoff_derivative : callable or None
        ∂l/∂θ along the path, of shape (n,), or (n, p) for p parameters. None stands for 0.
    conditions : sequence of (h, a, derivative)
        Each stands for h(X) ≤ a. The derivative is that of h − a along the path, in the same form
        as `payoff_derivative`. Two conditions must not share a part of their boundary.
    mapping : str, Mapping or sequence
        As for `expectation`: one for all the conditions, or one for each.
    paths, seed, threads
        As for `expectation`.

    Examples
    --------
    The derivative of P(θ + X ≤ 0) at θ = 0 is −1/√(2π):

    >>> import coarea as ca, numpy as np
    >>> condition = (ca.Linear([1]), 0.0, lambda x: np.ones(len(x)))
    >>> round(ca.liu_hong(ca.Normal(0, 1), None, None, [condition], seed=1).value, 5)
    -0.39894
    """
    law, run = as_law(law), Run.of(paths, seed, threads)
    if payoff is not None:
        require_callable("payoff", payoff)
    given = items("conditions", conditions, MAX_CONDITIONS)
    parsed = [_Condition.of(f"conditions[{i}]", item) for i, item in enumerate(given)]
    mappings: tuple[Any, ...] = (mapping,) * len(parsed)
    if is_sequence(mapping):
        mappings = items("mapping", mapping, MAX_CONDITIONS)
    if len(mappings) != len(parsed):
        raise ValueError(f"mapping must have {len(parsed)} items, got {len(mappings)}")
    for one in mappings:
        native_mapping(one, None)
    derivatives = {f"the derivative of {one.name}": one.derivative for one in parsed}
    points = law._native().draw(run.seed, PROBE_POINTS)
    shape = _parameter_shape({"payoff_derivative": payoff_derivative, **derivatives}, points)
    seeds = np.random.SeedSequence(run.seed).generate_state(1 + len(parsed), np.uint64)
    runs = [replace(run, seed=int(one)) for one in seeds]
    freedom = run.paths - 1
    zero = np.zeros(shape) if shape else 0.0

    pathwise = _sum([], zero, freedom)
    if payoff_derivative is not None:
        g = _product({"payoff_derivative": (payoff_derivative, shape)}, parsed)
        native_g = native_function("payoff_derivative", g, (math.prod(shape),))
        mean = core.sample_mean(law._native(), native_g, runs[0].sampling(calls_python=True))
        warn(f"in the pathwise term, {doubt}" for doubt in mean.warnings)
        pathwise = Estimate(*in_shape(mean.values, shape), freedom)

    boundaries = []
    for one, name, fibres, own_run in zip(parsed, derivatives, mappings, runs[1:], strict=True):
        if one.derivative is None:
            boundaries.append(_sum([], zero, freedom))
            continue
        factors = {name: (one.derivative, shape)}
        if payoff is not None:
            factors["payoff"] = (payoff, ())
        g = _product(factors, [other for other in parsed if other is not one])
        level = np.asarray(one.level)
        term, doubts = estimate(core.sensitivity, law, one.h, level, g, fibres, None, own_run)
        warn(f"in the boundary term of {one.name}, {doubt}" for doubt in doubts)
        boundaries.append(Estimate(*in_shape((0 - term.value, term.stderr), shape), freedom))

    boundary = _sum(boundaries, zero, freedom)
    total = _sum([pathwise, boundary], zero, freedom)
    return Decomposition(
        total.value,
        total.stderr,
        freedom,
        pathwise,
        boundary,
        boundaries=tuple(boundaries),
        paths=run.paths,
        seed=run.seed,
    )
