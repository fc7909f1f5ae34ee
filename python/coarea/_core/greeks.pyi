from enum import Enum

from . import Driver, Estimate
from .contracts import Contract
from .models import Model

Greek: type[Enum]
Method: type[Enum]
Sampler: type[Enum]
Normaliser: type[Enum]

class Greeks:
    estimates: dict[Enum, list[Estimate]]
    pathwise: dict[Enum, list[Estimate]]
    boundary: dict[Enum, list[Estimate]]
    paths: int
    method: Enum
    sampler: Enum
    seed: int
    biased: bool
    cancelled: bool
    bucket_counts: dict[Enum, list[int]]
    deviations: dict[Enum, list[list[float]]]
    replicated: bool
    warnings: list[str]

class Pricing:
    def __init__(self, model: Model, contract: Contract, options: dict[str, object], /) -> None: ...
    @property
    def driver(self) -> Driver: ...
    def result(self) -> Greeks: ...
