"""An asset that is quoted in another currency than the one that the contract pays in."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from coarea import _core
from coarea._arguments import real
from coarea._pricing.fields import Mirror, Reader
from coarea._pricing.market.curves import Curve, read_rate


@dataclass(frozen=True)
class Quanto(Mirror):
    """Says that an asset is quoted in another currency, and paid on at a fixed exchange rate.

    The model's `rate` is that of the paying currency, and only discounts. Quotes are fitted on the
    asset's own forward, and the price then drifts at
    ``rate − dividend − correlation × σ(t, X) × fx_vol``, with the rate given here.

    Parameters
    ----------
    rate : float or Curve
        The interest rate of the asset's own currency, per year and continuously compounded.
    fx_vol : float
        The volatility a year of the exchange rate, which is the price of the asset's currency in
        the paying one: 0.1 for 10%.
    correlation : float
        Of the asset and that exchange rate, from −1 to 1.

    Examples
    --------
    >>> import coarea as ca
    >>> quanto = ca.Quanto(rate=0.05, fx_vol=0.1, correlation=0.3)
    >>> model = ca.BlackScholes(100, 0.08, 0.2, dividend=0.04, quanto=quanto)
    >>> round(ca.greeks(model, ca.European(105, 0.5), seed=1).price.value, 3)
    3.552
    """

    rate: float | Curve
    fx_vol: float
    correlation: float

    _readers: ClassVar[dict[str, Reader]] = {"rate": read_rate}

    def _build(self, fields: dict[str, Any]) -> object:
        return _core.models.Quanto(fields["rate"], fields["fx_vol"], fields["correlation"])


def read_quanto(name: str, value: object) -> Quanto | None:
    if isinstance(value, Quanto):
        return value
    if value is None or (isinstance(value, Real) and value == 0):
        return None
    raise TypeError(f"{name} must be a Quanto or None, got {reprlib.repr(value)}")


def read_decrement(name: str, value: object) -> float:
    return 0.0 if value is None else real(name, value)
