"""Models. Rates, dividends and volatilities are per year and continuously compounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

from coarea import _core
from coarea._arguments import is_sequence, items, real, reals, whole
from coarea._pricing.curves import Curve, VolCurve
from coarea._pricing.fields import Mirror, Reader, optional

_MAX_ASSETS = _core.models.max_assets


def _rate(name: str, value: object) -> float | Curve:
    return value if isinstance(value, Curve) else real(name, value)


def _vol(name: str, value: object) -> float | VolCurve:
    return value if isinstance(value, VolCurve) else real(name, value)


def _steps(name: str, value: object) -> int:
    return whole(name, value, 1, _core.contracts.max_dates)


def _one_or_each(reader: Reader) -> Reader:
    def read(name: str, value: object) -> object:
        if not is_sequence(value):
            return reader(name, value)
        return tuple(reader(name, item) for item in items(name, value, _MAX_ASSETS))

    return read


def _row(name: str, value: object) -> tuple[float, ...]:
    return reals(name, value, _MAX_ASSETS)


def _correlation(name: str, value: object) -> object:
    if not is_sequence(value):
        return real(name, value)
    return tuple(_row(f"each row of {name}", row) for row in items(name, value, _MAX_ASSETS))


def _unwrap(value: object) -> object:
    if isinstance(value, tuple):
        return [_unwrap(item) for item in value]
    return value._native if isinstance(value, Mirror) else value


class Model(Mirror):
    """The base of the models, for type hints and `isinstance`."""

    spot: Any
    _readers: ClassVar[dict[str, Reader]] = {"rate": _rate, "dividend": _rate}

    def _build(self, arguments: list[Any]) -> object:
        return getattr(_core.models, self._core_name())(*map(_unwrap, arguments))

    def _assets(self) -> int:
        return 1

    def _at_spot(self, spot: float, asset: int) -> Self:
        """The same market after one asset's spot has moved."""
        return replace(self, spot=spot)


@dataclass(frozen=True)
class BlackScholes(Model):
    """``dX / X = (rate − dividend) dt + vol dW``. Each of the three may be a term structure."""

    spot: float
    rate: float | Curve
    vol: float | VolCurve
    dividend: float | Curve = 0.0

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {"vol": _vol}


@dataclass(frozen=True)
class MultiAssetBlackScholes(Model):
    """Correlated Black–Scholes assets. Delta and vega are vectors, and gamma is a matrix.

    Parameters
    ----------
    spot : sequence of float
        One for each asset, up to 16.
    rate : float or Curve
    vol, dividend : float, term structure, or a sequence of them
        One for all assets, or one for each.
    correlation : float or matrix
        One for all pairs, or a positive definite matrix.
    """

    spot: Sequence[float]
    rate: float | Curve
    vol: float | VolCurve | Sequence[float | VolCurve]
    correlation: float | Sequence[Sequence[float]]
    dividend: float | Curve | Sequence[float | Curve] = 0.0

    _readers: ClassVar[dict[str, Reader]] = {
        "spot": _row,
        "rate": _rate,
        "vol": _one_or_each(_vol),
        "correlation": _correlation,
        "dividend": _one_or_each(_rate),
    }

    def _build(self, arguments: list[Any]) -> object:
        spot, rate, vol, correlation, dividend = arguments
        assets = range(len(spot))
        if dividend == ():
            raise ValueError("dividend must be one value or one for each asset, got none")
        vol, dividend = (x if isinstance(x, tuple) else (x,) * len(spot) for x in (vol, dividend))
        if isinstance(correlation, float):
            correlation = [[1.0 if i == j else correlation for j in assets] for i in assets]
        return super()._build([spot, rate, vol, correlation, dividend])

    def _assets(self) -> int:
        return len(self.spot)

    def _at_spot(self, spot: float, asset: int) -> Self:
        return replace(self, spot=(*self.spot[:asset], spot, *self.spot[asset + 1 :]))


@dataclass(frozen=True)
class VarianceGamma(Model):
    """Madan, Carr and Chang's variance gamma model.

    Over a time τ, ``log X`` moves by ``(rate − dividend + ω) τ + skew G + vol √G N``, with
    ``G ~ Gamma(shape τ/nu, scale nu)`` and ``ω = log(1 − skew nu − vol² nu / 2) / nu``.
    """

    spot: float
    rate: float | Curve
    vol: float
    skew: float
    nu: float
    dividend: float | Curve = 0.0


@dataclass(frozen=True)
class FengLiuVarianceGamma(Model):
    """The model behind the paper's tables, and not the market's variance gamma.

    It is `VarianceGamma` with `beta` for `nu`, except that each step between monitoring dates has
    ``G ~ Gamma(shape beta, scale τ/beta)``. Its discounted price is not a martingale.
    """

    spot: float
    rate: float | Curve
    vol: float
    skew: float
    beta: float
    dividend: float | Curve = 0.0


@dataclass(frozen=True)
class Merton(Model):
    """Black–Scholes with `intensity` jumps a year in log X, each ``N(jump_mean, jump_vol²)``."""

    spot: float
    rate: float | Curve
    vol: float | VolCurve
    intensity: float
    jump_mean: float
    jump_vol: float
    dividend: float | Curve = 0.0

    _readers: ClassVar[dict[str, Reader]] = BlackScholes._readers


@dataclass(frozen=True)
class Heston(Model):
    """Stochastic variance: ``dv = kappa (long_variance − v) dt + vol_of_vol √v dB``.

    Vega is the derivative in ``√v0``. The variance takes at least `steps_per_year` steps a year,
    which leaves a small discretisation bias.
    """

    spot: float
    rate: float | Curve
    v0: float
    kappa: float
    long_variance: float
    vol_of_vol: float
    correlation: float
    dividend: float | Curve = 0.0
    _: KW_ONLY
    steps_per_year: int = 64

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {"steps_per_year": _steps}


@dataclass(frozen=True)
class CEV(Model):
    """Local volatility ``vol (X / spot)^(elasticity − 1)``; elasticity 1 is Black–Scholes.

    The model takes log-Euler steps between the contract's dates, or at least `steps_per_year` a
    year. Delta and gamma hold the local volatility fixed as a function of price.
    """

    spot: float
    rate: float | Curve
    vol: float
    elasticity: float
    dividend: float | Curve = 0.0
    _: KW_ONLY
    steps_per_year: int | None = None

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {"steps_per_year": optional(_steps)}

    def _at_spot(self, spot: float, asset: int) -> Self:
        moved = replace(self, spot=spot)
        return replace(moved, vol=self.vol * (spot / self.spot) ** (self.elasticity - 1))
