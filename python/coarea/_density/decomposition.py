"""Liu and Hong's (2011) split of a derivative into a pathwise term and boundary terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coarea._arguments import Seed, is_sequence, real
from coarea._arrays import Array, Labels, items
from coarea._core import density as core
from coarea._density.arrays import Callback, batch, require_callable, tail_shape
from coarea._density.estimators import PROBE_POINTS, ThresholdTask
from coarea._density.functions import for_law, native_function
from coarea._density.laws import Law, as_law
from coarea._density.mappings import Mapping, native_mapping
from coarea._density.runs import Settings, all_warnings, documented, in_shape
from coarea._estimate import Estimate
from coarea._running import run
from coarea._warnings import warn

MAX_CONDITIONS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition(Estimate):
    """A derivative, as an `Estimate` whose `pathwise` and `boundary` terms add up to it.

    Attributes
    ----------
    value, stderr, degrees_of_freedom, pathwise, boundary
        As for `Estimate`, with the same defaults.
    boundaries : tuple of Estimate
        Each condition's part of `boundary`.
    paths, seed : int
    sampler : str, default "random"
        The same call with these three gives the same bits, unless it was cancelled.
    cancelled : bool, default False
        Whether the run was stopped early; see `Interrupted`.
    warnings : tuple of str, default ()
        The text of each `AccuracyWarning` that came with it.

    Examples
    --------
    The derivative of E[θ² 1{X ≤ θ}] at θ = 1:

    >>> import coarea as ca, numpy as np
    >>> def constant(value):
    ...     return lambda x: np.full(len(x), value)
    >>> condition = (ca.Linear([1]), 1.0, constant(-1.0))
    >>> found = ca.liu_hong(ca.Normal(0, 1), constant(1.0), constant(2.0), [condition], seed=1)
    >>> round(found.pathwise.value, 2), round(found.boundaries[0].value, 2)
    (1.68, 0.24)
    """

    boundaries: tuple[Estimate, ...]
    paths: int
    seed: int
    sampler: str = "random"
    cancelled: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Condition:
    name: str
    h: Callback
    level: float
    derivative: Callback | None

    @classmethod
    def of(cls, name: str, condition: Any, labels: Labels | None) -> _Condition:
        parts: tuple[Any, ...] = items(name, condition, 3)
        if len(parts) != 3:
            raise ValueError(f"{name} must be (h, level, derivative of h), got {condition!r}")
        native_function(f"h of {name}", parts[0])
        level = real(f"the level of {name}", parts[1])
        if not math.isfinite(level):
            raise ValueError(f"the level of {name} must be finite, got {level}")
        return cls(name, for_law(parts[0], labels), level, for_law(parts[2], labels))

    def holds(self, x: Array) -> Any:
        values = batch(f"h of {self.name}", self.h)(x.copy())
        if np.isnan(values).any():
            raise ValueError(f"h of {self.name} must return numbers, got NaN")
        return values <= self.level


def _product(
    factors: dict[str, tuple[Callback, tuple[int, ...]]],
    conditions: Sequence[_Condition],
    sign: float,
) -> Callable[[Array], Array]:
    """The factors' product where the conditions hold, and 0 elsewhere, with a column for each θ."""

    def product(x: Array) -> Array:
        inside = np.ones((len(x), 1), dtype=bool)
        for condition in conditions:
            inside[:, 0] &= condition.holds(x)
        result = np.full((len(x), 1), sign)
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


@dataclass(frozen=True)
class _Task:
    """Its terms are the pathwise one and each moving condition's, where there are such."""

    law: Law
    payoff: Callback | None
    payoff_derivative: Callback | None
    conditions: tuple[_Condition, ...]
    mappings: tuple[str | Mapping, ...]
    shape: tuple[int, ...]
    settings: Settings

    def start(self) -> core.Estimation:
        seeds = np.random.SeedSequence(self.settings.seed).generate_state(
            1 + len(self.conditions), np.uint64
        )
        first, *rest = (replace(self.settings, seed=int(seed)) for seed in seeds)
        terms = []
        if self.payoff_derivative is not None:
            g = _product(
                {"payoff_derivative": (self.payoff_derivative, self.shape)}, self.conditions, 1.0
            )
            native_g = native_function("payoff_derivative", g, (math.prod(self.shape),))
            terms.append(core.sample_mean(self.law._native(), native_g, first.sampling(True)))
        for one, mapping, settings in zip(self.conditions, self.mappings, rest, strict=True):
            if one.derivative is None:
                continue
            factors = {f"the derivative of {one.name}": (one.derivative, self.shape)}
            if self.payoff is not None:
                factors["payoff"] = (self.payoff, ())
            g = _product(factors, [other for other in self.conditions if other is not one], -1.0)
            level = np.asarray(one.level)
            terms.append(
                ThresholdTask(
                    "sensitivity", self.law, one.h, g, level, mapping, None, settings
                ).estimand()
            )
        return core.Estimation(terms, self.settings.sampling(calls_python=True))

    def result(self, started: core.Estimation) -> Decomposition:
        findings = started.findings()
        freedom = findings[0].degrees_of_freedom
        zero = np.zeros(self.shape) if self.shape else 0.0
        warnings: list[str] = []

        def take(derivative: Callback | None, name: str) -> Estimate:
            if derivative is None:
                return _sum([], zero, freedom)
            found = findings.pop(0)
            warnings.extend(f"in the {name}, {warning}" for warning in found.warnings)
            value, stderr = in_shape(found.values, self.shape)
            return Estimate(value + zero, stderr, freedom)

        pathwise = take(self.payoff_derivative, "pathwise term")
        boundaries = tuple(
            take(one.derivative, f"boundary term of {one.name}") for one in self.conditions
        )
        boundary = _sum(boundaries, zero, freedom)
        total = _sum([pathwise, boundary], zero, freedom)
        record = self.settings.record(started, warnings + all_warnings(findings))
        return Decomposition(
            total.value, total.stderr, freedom, pathwise, boundary, boundaries=boundaries, **record
        )


@documented()
def liu_hong(
    law: Any,
    payoff: Callback | None,
    payoff_derivative: Callback | None,
    conditions: Iterable[tuple[Callback, float, Callback | None]],
    mapping: str | Mapping | Sequence[str | Mapping] = "auto",
    *,
    paths: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    sampler: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    executor: Any = None,
    progress: bool = False,
) -> Decomposition:
    """d/dθ E[l(X) ∏ 1{hᵢ(X) ≤ aᵢ}], from the pathwise derivatives of l and the hᵢ.

    It is E[∂l ∏ 1{hᵢ ≤ aᵢ}] − Σᵢ d/daᵢ E[l ∂hᵢ ∏ 1{hₖ ≤ aₖ}]. Each term is estimated on its own
    `paths` samples, so that their variances add. A tolerance applies to their sum.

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
    mapping : str, Mapping or sequence, default "auto"
        As for `expectation`: one for all the conditions, or one for each.
    {sampling}

    Returns
    -------
    Decomposition

    Warns
    -----
    AccuracyWarning
        As `sensitivity` does, for each term and each parameter.

    Examples
    --------
    The derivative of P(θ + X ≤ 0) at θ = 0 is −1/√(2π):

    >>> import coarea as ca, numpy as np
    >>> condition = (ca.Linear([1]), 0.0, lambda x: np.ones(len(x)))
    >>> round(ca.liu_hong(ca.Normal(0, 1), None, None, [condition], seed=1).value, 5)
    -0.39894
    """
    law, settings = as_law(law), Settings.of(paths, seed, threads, sampler, rtol, atol, executor)
    if payoff is not None:
        require_callable("payoff", payoff)
        payoff = for_law(payoff, law._labels)
    if payoff_derivative is not None:
        payoff_derivative = for_law(payoff_derivative, law._labels)
    given = items("conditions", conditions, MAX_CONDITIONS)
    parsed = tuple(
        _Condition.of(f"conditions[{i}]", item, law._labels) for i, item in enumerate(given)
    )
    mappings: tuple[Any, ...] = (mapping,) * len(parsed)
    if is_sequence(mapping):
        mappings = items("mapping", mapping, MAX_CONDITIONS)
    if len(mappings) != len(parsed):
        raise ValueError(f"mapping must have {len(parsed)} items, got {len(mappings)}")
    for one in mappings:
        native_mapping(one, None)
    derivatives = {f"the derivative of {one.name}": one.derivative for one in parsed}
    points = law._native().draw(settings.seed, PROBE_POINTS)
    shape = _parameter_shape({"payoff_derivative": payoff_derivative, **derivatives}, points)
    task = _Task(law, payoff, payoff_derivative, parsed, mappings, shape, settings)
    result = run(task, executor, progress)
    warn(result.warnings)
    return result
