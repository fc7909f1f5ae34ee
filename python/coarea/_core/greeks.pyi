from collections.abc import Mapping
from enum import Enum
from typing import TypedDict, type_check_only

from .contracts import Contract
from .models import Model

Sampler: type[Enum]

# Each Greek's name, shape and unit.
table: list[tuple[str, str, str]]
methods: tuple[str, ...]
samplers: tuple[str, ...]
normalisers: tuple[str, ...]
groups: int

# The table has a row of doubles for each estimate: value, error, degrees of freedom, numerical
# error and deviations. A warning is in pieces, each with its kind, text and number.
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
    estimator: str
    pay_dates: list[float]
    warnings: list[list[tuple[str, str, float]]]

class Run:
    @property
    def driver(self) -> Run: ...
    def pending(self) -> tuple[int, int, int]: ...
    def finished(self) -> bool: ...
    def compute(self, paths: int, first: int, last: int, /) -> bytes: ...
    def absorb(self, blocks: bytes, /) -> None: ...
    def advance(self) -> None: ...
    def paths_done(self) -> int: ...
    def result(self) -> Greeks: ...

def market_slips(model: Model, /) -> list[str]: ...
def start(
    model: Model, contract: Contract, options: Mapping[str, object], fixings: bytes, /
) -> Run: ...
