"""SciPy's univariate laws, as the core's marginals."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from coarea._arguments import real
from coarea._arrays import Array
from coarea._core import density as core
from coarea._density.arrays import batch, call, shaped

_NATIVE: dict[str, Callable[..., core.Marginal]] = {
    "expon": core.Marginal.exponential,
    "gamma": core.Marginal.gamma,
    "lognorm": core.Marginal.lognormal,
    "norm": core.Marginal.normal,
    "triang": core.Marginal.triangular,
    "uniform": core.Marginal.uniform,
}


def is_univariate(law: Any) -> bool:
    """Whether this is a law with its parameters set, of SciPy's old or new kind."""
    if isinstance(law, type) or getattr(law, "shapes", None):
        return False
    can_draw = hasattr(law, "rvs") or hasattr(law, "sample")
    return can_draw and hasattr(law, "logpdf") and hasattr(law, "support")


def _stock_name(law: Any) -> str | None:
    """The name in scipy.stats of a frozen law's family. A subclass has none."""
    from scipy import stats

    family = getattr(law, "dist", None)
    name = getattr(family, "name", None)
    return name if name and type(family) is type(getattr(stats, name, None)) else None


def describe(law: Any) -> str:
    if (name := _stock_name(law)) is None:
        return repr(law)
    keywords = [f"{key}={value}" for key, value in sorted(law.kwds.items())]
    return f"{name}({', '.join([*map(str, law.args), *keywords])})"


def _parameters(name: str, law: Any) -> list[float]:
    keys = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(keys, law.args, strict=False)), **law.kwds}
    return [real(f"{key} of {name}", given[key]) for key in keys]


def _has_atoms(law: Any) -> bool:
    """SciPy's new kind of law has both a pdf and a pmf, whether or not it is discrete."""
    # The pmf of a transformed law, which is always continuous, calls itself without end.
    if any(base.__name__ == "ContinuousDistribution" for base in type(law).__mro__):
        return False
    if hasattr(law, "components"):
        return any(map(_has_atoms, law.components))
    return hasattr(law, "pmf") and bool(np.any(law.pmf(law.median()) > 0))


def _has_own(law: Any, method: str) -> bool:
    """Whether a law of SciPy's old kind has a formula, where SciPy would go point by point."""
    from scipy import stats

    generic = getattr(stats.rv_continuous, method, None)
    return getattr(type(getattr(law, "dist", law)), method, None) not in (None, generic)


def _from_normal(name: str, law: Any) -> Callable[[Array], Array] | None:
    """The law's quantile at Φ(z), unless SciPy would search for it point by point."""
    from scipy import special

    if hasattr(law, "icdf"):
        below, above = law.icdf, law.iccdf
    elif _has_own(law, "_ppf"):
        below, above = law.ppf, law.isf
    else:
        return None

    def quantile(z: Array) -> Array:
        # Few of SciPy's quantiles hold further out.
        tail, low = special.ndtr(-np.minimum(np.abs(z[:, 0]), 12)), z[:, 0] < 0
        values = np.empty(len(z))
        values[low], values[~low] = below(tail[low]), above(tail[~low])
        return values

    return batch(name, quantile)


def _mass(name: str, law: Any, lower: float, upper: float) -> Callable[[Array], Array] | None:
    """The probability between two values. SciPy's may lose an endless tail, so that has none."""
    if not np.isfinite(upper - lower) or not (hasattr(law, "ccdf") or _has_own(law, "_cdf")):
        return None
    below, above = law.cdf, law.ccdf if hasattr(law, "ccdf") else law.sf
    middle = (lower + upper) / 2

    def mass(ends: Array) -> Array:
        high = ends[:, 0] > middle
        masses = np.empty(len(ends))
        if high.any():
            masses[high] = -np.diff(above(ends[high]))[:, 0]
        if not high.all():
            masses[~high] = np.diff(below(ends[~high]))[:, 0]
        return np.maximum(masses, 0)

    return batch(name, mass)


def _one_turn(name: str, law: Any) -> core.Marginal:
    """The von Mises density is periodic, and SciPy draws its angles from -π to π."""
    scale = _parameters(name, law)[-1]
    if scale != 1:
        raise ValueError(
            f"{name} must have a scale of 1, or SciPy's draws do not follow its density (use "
            f"stats.vonmises_line), got {describe(law)}"
        )
    return _called_back(name, law, (-np.pi, np.pi))


def _called_back(name: str, law: Any, period: tuple[float, float] | None = None) -> core.Marginal:
    lower, upper = (real(f"the support of {name}", end) for end in call(name, law.support))
    if not lower < upper:
        raise ValueError(f"{name} must have valid parameters, got {describe(law)}")

    def draw(rng: np.random.Generator, count: int) -> Any:
        if hasattr(law, "rvs"):
            return law.rvs(size=count, random_state=rng)
        return law.sample(count, rng=rng)

    def sample(seed: int, count: int) -> Array:
        return shaped(name, call(name, draw, np.random.default_rng(seed), count), (count,))

    logpdf = batch(name, lambda x: law.logpdf(x[:, 0]))
    if period is not None:
        return core.Marginal.callable(logpdf, sample, *period, None, None)
    formulas = _from_normal(name, law), _mass(name, law, lower, upper)
    return core.Marginal.callable(logpdf, sample, lower, upper, *formulas)


def convert(name: str, law: Any) -> tuple[core.Marginal, bool]:
    """The marginal, and whether it runs without calling Python."""
    if isinstance(law, Real):
        return _native(name, core.Marginal.constant, real(name, law)), True
    if not is_univariate(law) or _has_atoms(law):
        raise TypeError(
            f"{name} must be a frozen continuous SciPy law, such as stats.gamma(2), or a number, "
            f"got {law!r}"
        )
    if (family := _stock_name(law)) is None:
        return _called_back(name, law), False
    parameters = _parameters(name, law)
    if family == "vonmises":
        return _one_turn(name, law), False
    if family not in _NATIVE:
        return _called_back(name, law), False
    return _native(name, _NATIVE[family], *parameters), True


def _native(name: str, build: Callable[..., core.Marginal], *parameters: float) -> core.Marginal:
    try:
        return build(*parameters)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
