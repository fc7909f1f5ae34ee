from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]

max_assets: int

class Curve:
    @staticmethod
    def from_zero_rates(times: Sequence[float], rates: Sequence[float], /) -> Curve: ...
    @staticmethod
    def from_discount_factors(times: Sequence[float], factors: Sequence[float], /) -> Curve: ...

class VolCurve:
    @staticmethod
    def from_implied(times: Sequence[float], vols: Sequence[float], /) -> VolCurve: ...

class Quanto:
    def __init__(self, rate: object, fx_vol: float, correlation: float, /) -> None: ...

class Model: ...

# Each struct's field names, and the struct of a name from its fields.
fields: dict[str, list[str]]

def build(name: str, fields: dict[str, object], /) -> Model: ...

max_quotes: int
max_cash_dividends: int

class CashDividend: ...

class VolSurface:
    def __init__(
        self,
        expiries: Sequence[float],
        strikes: Sequence[float],
        vols: Sequence[float],
        errors: Sequence[float],
        /,
    ) -> None: ...

class Fit:
    def __init__(
        self,
        vol: object,
        spot: float,
        rate: object,
        dividend: object,
        cash_dividends: Sequence[tuple[float, float]],
        decrement: float,
        stored: Sequence[object],
        /,
    ) -> None: ...
    @property
    def pinned(self) -> VolSurface: ...
    @property
    def spot(self) -> float: ...
    def stored(self) -> list[tuple[float, float, list[float], list[float]]]: ...
    def implied_vols(self, expiries: _Array, strikes: _Array, /) -> _Array: ...
    def vegas(self, expiries: _Array, strikes: _Array, /) -> _Array: ...
    def local_vols(self, times: _Array, prices: _Array, /) -> _Array: ...
