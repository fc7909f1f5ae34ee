from collections.abc import Sequence

max_assets: int

class Curve:
    @staticmethod
    def from_zero_rates(times: Sequence[float], rates: Sequence[float], /) -> Curve: ...
    @staticmethod
    def from_discount_factors(times: Sequence[float], factors: Sequence[float], /) -> Curve: ...

class VolCurve:
    @staticmethod
    def from_implied(times: Sequence[float], vols: Sequence[float], /) -> VolCurve: ...

class Model: ...

# Each struct's field names, and the struct of a name from its fields.
fields: dict[str, list[str]]

def build(name: str, fields: dict[str, object], /) -> Model: ...
