from enum import Enum
from typing import TypedDict, type_check_only

from . import Driver
from .contracts import Contract
from .models import Model

Greek: type[Enum]
Method: type[Enum]
Sampler: type[Enum]
Normaliser: type[Enum]

groups: int

# Each table has a row of doubles for each estimate: value, error, degrees of freedom, deviations.
@type_check_only
class Greeks(TypedDict):
    estimates: list[tuple[Enum, bytes]]
    pathwise: list[tuple[Enum, bytes]]
    boundary: list[tuple[Enum, bytes]]
    paths: int
    method: Enum
    sampler: Enum
    seed: int
    biased: bool
    cancelled: bool
    bucket_counts: dict[Enum, list[int]]
    replicated: bool
    warnings: list[str]

class Pricing:
    def __init__(self, model: Model, contract: Contract, options: dict[str, object], /) -> None: ...
    @property
    def driver(self) -> Driver: ...
    def result(self) -> Greeks: ...
