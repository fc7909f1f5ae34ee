"""What the models share."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any, ClassVar, Self

from coarea import _core
from coarea._arguments import is_sequence, real, whole
from coarea._arrays import reals, rows
from coarea._pricing.fields import Mirror, Reader, one_or_each
from coarea._pricing.market.curves import read_rate

_MAX_ASSETS = _core.models.max_assets


def read_steps(name: str, value: object) -> int:
    return whole(name, value, 1, _core.contracts.max_dates)


def _row(name: str, value: object) -> tuple[float, ...]:
    return reals(name, value, _MAX_ASSETS)


def _correlation(name: str, value: object) -> object:
    if not is_sequence(value):
        return real(name, value)
    return tuple(_row(f"each row of {name}", row) for row in rows(name, value, _MAX_ASSETS))


class Model(Mirror):
    """The base of the models, for type hints and `isinstance`.

    Examples
    --------
    >>> import coarea as ca
    >>> isinstance(ca.BlackScholes(100, 0.05, 0.2), ca.Model)
    True
    """

    spot: Any
    _readers: ClassVar[dict[str, Reader]] = {"rate": read_rate, "dividend": read_rate}

    def _build(self, fields: dict[str, Any]) -> object:
        return _core.models.build(self._core_name(), fields)

    @functools.cached_property
    def _slips(self) -> tuple[str, ...]:
        """Warnings of parameters that were probably meant in other units."""
        return tuple(_core.greeks.market_slips(self._native))

    def _assets(self) -> int:
        return 1

    def _spots(self) -> tuple[float, ...]:
        return self.spot if isinstance(self.spot, tuple) else (self.spot,)

    def _at_spot(self, spot: float, asset: int) -> Self:
        """The same market after one asset's spot has moved."""
        return replace(self, spot=spot)


class MultiAsset(Model):
    """The base of models of several assets. Each ends with the field ``assets``."""

    _per_asset: ClassVar[tuple[str, ...]] = ("spot", "vol", "dividend")
    _per_pair = ("correlation",)
    _readers: ClassVar[dict[str, Reader]] = Model._readers | {
        "spot": _row,
        "correlation": _correlation,
        "dividend": one_or_each(read_rate),
    }

    def _settle(self) -> None:
        if vars(self)["dividend"] == ():
            raise ValueError("dividend must be one value or one for each asset, got none")
        if (labels := self._labels()) and len(labels) != len(self.spot):
            raise ValueError(
                f"spot must have one entry for each of the assets {list(labels)}, which are the "
                f"labels of {vars(self)['_labelled_by']}, got {len(self.spot)}"
            )

    def _build(self, fields: dict[str, Any]) -> object:
        assets = range(self._assets())
        for name in self._per_asset:
            if not isinstance(fields[name], tuple):
                fields[name] = (fields[name],) * len(assets)
        if isinstance(pairs := fields["correlation"], float):
            fields["correlation"] = [[1.0 if i == j else pairs for j in assets] for i in assets]
        return super()._build(fields)

    def _assets(self) -> int:
        return len(self.spot)

    def _at_spot(self, spot: float, asset: int) -> Self:
        return replace(self, spot=(*self.spot[:asset], spot, *self.spot[asset + 1 :]))
