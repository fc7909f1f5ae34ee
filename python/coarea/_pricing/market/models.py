"""Models. Rates, dividends and volatilities are per year and continuously compounded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

from coarea._arrays import Labels
from coarea._pricing.fields import Reader, one_or_each, optional
from coarea._pricing.market.curves import Curve, VolCurve, read_vol
from coarea._pricing.market.dividends import CashDividends, SeveralPayers, read_cash
from coarea._pricing.market.model import Model, read_steps
from coarea._pricing.market.quanto import Quanto, read_decrement, read_quanto

__all__ = [
    "CEV",
    "BlackScholes",
    "FengLiuVarianceGamma",
    "Heston",
    "Merton",
    "MultiAssetBlackScholes",
    "Quanto",
    "VarianceGamma",
]


@dataclass(frozen=True)
class BlackScholes(Model):
    """``dX / X = (rate − dividend) dt + vol dW``. Each of the three may be a term structure.

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        The interest rate, per year and continuously compounded: 0.03 for 3%.
    vol : float or VolCurve
        The implied volatility a year: 0.2 for 20%.
    dividend : float or Curve, default 0
        The yield, as `rate`.
    cash_dividends : pairs (time, amount), mapping or Series, default none
        The price drops by each amount at its time, in years or as a date, or to 0, where it stays.
    quanto : Quanto, optional
        For an asset that is quoted in another currency than the one that pays.
    decrement : float, default 0
        Points a year that the price loses continuously. A price that reaches 0 stays there.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.BlackScholes(spot=100, rate=0.05, vol=0.2)
    >>> round(ca.greeks(model, ca.European(100, 1.0), seed=1).price.value, 4)
    10.4506
    """

    spot: float
    rate: float | Curve
    vol: float | VolCurve
    dividend: float | Curve = 0.0
    _: KW_ONLY
    cash_dividends: CashDividends = ()
    quanto: Quanto | None = None
    decrement: float = 0.0

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {
        "vol": read_vol,
        "cash_dividends": read_cash,
        "quanto": read_quanto,
        "decrement": read_decrement,
    }


@dataclass(frozen=True)
class MultiAssetBlackScholes(SeveralPayers):
    """Correlated Black–Scholes assets. Delta and vega are vectors, and gamma is a matrix.

    Labelled arguments (Series, frames, mappings) are aligned by label, and others by position.

    Parameters
    ----------
    spot : sequence of float
        Today's price of each asset, up to 16.
    rate : float or Curve
        The interest rate, per year and continuously compounded: 0.03 for 3%.
    vol : float or VolCurve, or a sequence of them
        The implied volatility a year (0.2 for 20%): one for all assets, or one for each.
    correlation : float or matrix
        One for all pairs, or a positive semi-definite matrix.
    dividend : float or Curve, or a sequence of them, default 0
        The yield, as `rate`: one for all assets, or one for each.
    cash_dividends : pairs (time, amount), or a sequence or mapping of such lists, default none
        As in `BlackScholes`: one list for all assets, or one for each.
    quanto : Quanto, or a sequence or mapping of them, optional
        One for all assets, or one for each, with None for an asset in the paying currency. A
        mapping may leave those out.
    decrement : float, or a sequence or mapping of them, default 0
        Points a year that a price loses continuously, given as `quanto` is.
    assets : sequence of str, optional
        The assets' labels, in order. By default those of the first labelled argument.

    Examples
    --------
    >>> import coarea as ca
    >>> pair = ca.MultiAssetBlackScholes({"A": 100, "B": 50}, 0.0, {"B": 0.3, "A": 0.2}, 0.5)
    >>> pair.assets, pair.vol
    (('A', 'B'), (0.2, 0.3))
    """

    spot: Sequence[float]
    rate: float | Curve
    vol: float | VolCurve | Sequence[float | VolCurve]
    correlation: float | Sequence[Sequence[float]]
    dividend: float | Curve | Sequence[float | Curve] = 0.0
    _: KW_ONLY
    cash_dividends: CashDividends | Sequence[CashDividends] = ()
    quanto: Quanto | Sequence[Quanto | None] | Mapping[Any, Quanto | None] | None = None
    decrement: float | Sequence[float | None] | Mapping[Any, float] = 0.0
    assets: Labels | None = None

    _readers: ClassVar[dict[str, Reader]] = SeveralPayers._readers | {"vol": one_or_each(read_vol)}


@dataclass(frozen=True)
class VarianceGamma(Model):
    """Madan, Carr and Chang's variance gamma model.

    Over a time τ, ``log X`` moves by ``(rate − dividend + ω) τ + skew G + vol √G N``, with
    ``G ~ Gamma(shape τ/nu, scale nu)`` and ``ω = log(1 − skew nu − vol² nu / 2) / nu``.

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        The interest rate, per year and continuously compounded: 0.03 for 3%.
    vol : float
        The volatility per year of the clock G: 0.2 for 20%.
    skew : float
        The drift per year of the clock; negative for a skew like that of shares.
    nu : float
        The variance of the clock after a year, in years. It sets the weight of the tails.
    dividend : float or Curve, default 0
        The yield, as `rate`.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.VarianceGamma(100, 0.05, vol=0.2, skew=-0.15, nu=0.2)
    >>> round(ca.greeks(model, ca.Digital(100, 1.0), seed=1).price.value, 2)
    0.56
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

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        The interest rate, per year and continuously compounded: 0.03 for 3%.
    vol : float
        The volatility per year of the clock G: 0.2 for 20%.
    skew : float
        The drift per year of the clock; negative for a skew like that of shares.
    beta : float
        The shape of each step's clock.
    dividend : float or Curve, default 0
        The yield, as `rate`.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.FengLiuVarianceGamma(100, 0.05, vol=0.2, skew=-0.2, beta=10)
    >>> round(ca.greeks(model, ca.Digital(100, 1.0), seed=1).price.value, 1)
    0.4
    """

    spot: float
    rate: float | Curve
    vol: float
    skew: float
    beta: float
    dividend: float | Curve = 0.0


@dataclass(frozen=True)
class Merton(Model):
    """Black–Scholes with `intensity` jumps a year in log X, each ``N(jump_mean, jump_vol²)``.

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        The interest rate, per year and continuously compounded: 0.03 for 3%.
    vol : float or VolCurve
        The volatility a year between jumps: 0.2 for 20%.
    intensity : float
        The mean number of jumps a year.
    jump_mean, jump_vol : float
        The mean and standard deviation of a jump in the log price: −0.1 is a fall of about 10%.
    dividend : float or Curve, default 0
        The yield, as `rate`.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.Merton(100, 0.05, 0.2, intensity=1, jump_mean=-0.1, jump_vol=0.15)
    >>> round(ca.greeks(model, ca.European(100, 1.0), seed=1).price.value, 1)
    12.8
    """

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

    Vega is the derivative in ``√v0``. The Feller condition need not hold.

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        The interest rate, per year and continuously compounded.
    v0, long_variance : float
        Today's variance and the one that it reverts to, per year: 0.04 is a volatility of 20%.
    kappa : float
        The speed of that reversion, per year.
    vol_of_vol : float
        The volatility of the variance, per year.
    correlation : float
        Of the price's noise and the variance's, from −1 to 1.
    dividend : float or Curve, default 0
        The yield, as `rate`.
    steps_per_year : int, optional
        The fewest steps that the variance takes in a year. By default the steps follow the
        parameters and the contract's dates. Either way, a bias that is found is warned of.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.Heston(100, 0.03, 0.04, 1.5, 0.04, vol_of_vol=0.6, correlation=-0.7)
    >>> round(ca.greeks(model, ca.European(100, 1.0, "put"), which="price", seed=1).price.value, 1)
    5.6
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
    steps_per_year: int | None = None

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {
        "steps_per_year": optional(read_steps)
    }

    def _build(self, fields: dict[str, Any]) -> object:
        return super()._build(fields | {"steps_per_year": self.steps_per_year or 0})


@dataclass(frozen=True)
class CEV(Model):
    """Local volatility ``vol (X / spot)^(elasticity − 1)``. A price that reaches 0 stays there.

    Delta and gamma hold the local volatility fixed as a function of price. The methods ``"cov"``
    and ``"bump"`` take log-Euler steps between the contract's dates in place of the diffusion.

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        A year, continuously compounded.
    vol : float
        The local volatility a year at today's price (0.2 for 20%).
    elasticity : float
        From −4 to 4. It is 1 for Black–Scholes, and less for a skew like that of equities.
    dividend : float or Curve, default 0
        A yield a year, continuously compounded.
    steps_per_year : int, optional
        The fewest steps a year. Only the log-Euler steps need it.

    Examples
    --------
    >>> import coarea as ca
    >>> put = ca.European(100, 1.0, "put")
    >>> round(ca.greeks(ca.CEV(100, 0.0, 0.25, 0.5), put, which="price", seed=1).price.value, 2)
    9.95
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
