"""SciPy's univariate laws, as the core's marginals."""

from __future__ import annotations

from collections.abc import Callable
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
    return hasattr(law, "pmf") and bool(np.any(law.pmf(law.median()) > 0))


def _from_normal(name: str, law: Any) -> Callable[[Array], Array] | None:
    """The law's quantile at Φ(z), unless SciPy would search for it point by point."""
    from scipy import special, stats

    if hasattr(law, "icdf"):
        below, above = law.icdf, law.iccdf
    elif getattr(type(getattr(law, "dist", law)), "_ppf", None) in (
        None,
        getattr(stats.rv_continuous, "_ppf", None),
    ):
        return None
    else:
        below, above = law.ppf, law.isf

    def quantile(z: Array) -> Array:
        # Few of SciPy's quantiles hold further out.
        tail, low = special.ndtr(-np.minimum(np.abs(z[:, 0]), 12)), z[:, 0] < 0
        values = np.empty(len(z))
        values[low], values[~low] = below(tail[low]), above(tail[~low])
        return values

    return batch(name, quantile)


def _called_back(name: str, law: Any) -> core.Marginal:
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
    return core.Marginal.callable(logpdf, sample, lower, upper, _from_normal(name, law))


def convert(name: str, law: Any) -> tuple[core.Marginal, bool]:
    """The marginal, and whether it runs without calling Python."""
    if not is_univariate(law) or _has_atoms(law):
        raise TypeError(
            f"{name} must be a frozen continuous SciPy law, such as stats.gamma(2), got {law!r}"
        )
    if (family := _stock_name(law)) is None:
        return _called_back(name, law), False
    parameters = _parameters(name, law)
    if family not in _NATIVE:
        return _called_back(name, law), False
    try:
        return _NATIVE[family](*parameters), True
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
