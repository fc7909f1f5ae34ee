from collections.abc import Mapping
from enum import Enum
from typing import TypedDict, type_check_only

from . import Driver
from .contracts import Contract
from .models import Model

Sampler: type[Enum]

names: tuple[str, ...]
methods: tuple[str, ...]
samplers: tuple[str, ...]
normalisers: tuple[str, ...]
groups: int

# The table has a row of doubles for each estimate: value, error, degrees of freedom, deviations.
@type_check_only
class Greeks(TypedDict):
    estimates: dict[str, slice]
    pathwise: dict[str, slice]
    boundary: dict[str, slice]
    table: bytes
    paths: int
    method: str
    sampler: str
    seed: int
    biased: bool
    cancelled: bool
    replicated: bool
    warnings: list[str]

class Pricing:
    def __init__(
        self, model: Model, contract: Contract, options: Mapping[str, object], fixings: bytes, /
    ) -> None: ...
    @property
    def driver(self) -> Driver: ...
    def result(self) -> Greeks: ...
