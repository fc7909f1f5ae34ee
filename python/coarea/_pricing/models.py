"""Models. Rates, dividends and volatilities are per year and continuously compounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Self

from coarea._arrays import Labels
from coarea._pricing.curves import Curve, VolCurve, read_vol
from coarea._pricing.fields import Reader, one_or_each, optional
from coarea._pricing.model import Model, MultiAsset, read_steps

__all__ = [
    "CEV",
    "BlackScholes",
    "FengLiuVarianceGamma",
    "Heston",
    "Merton",
    "MultiAssetBlackScholes",
    "VarianceGamma",
]


@dataclass(frozen=True)
class BlackScholes(Model):
    """``dX / X = (rate − dividend) dt + vol dW``. Each of the three may be a term structure."""

    spot: float
    rate: float | Curve
    vol: float | VolCurve
    dividend: float | Curve = 0.0

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {"vol": read_vol}


@dataclass(frozen=True)
class MultiAssetBlackScholes(MultiAsset):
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
    _: KW_ONLY
    assets: Labels | None = None

    _readers: ClassVar[dict[str, Reader]] = MultiAsset._readers | {"vol": one_or_each(read_vol)}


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

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {"steps_per_year": read_steps}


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

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {
        "steps_per_year": optional(read_steps)
    }

    def _at_spot(self, spot: float, asset: int) -> Self:
        moved = replace(self, spot=spot)
        return replace(moved, vol=self.vol * (spot / self.spot) ** (self.elasticity - 1))
