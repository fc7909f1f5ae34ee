from collections.abc import Callable, Sequence
from enum import Enum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coarea._core import Driver

_Array: TypeAlias = NDArray[np.float64]
_Batch: TypeAlias = Callable[[_Array], _Array]
_Sampler: TypeAlias = Callable[[int, int], _Array]
_Matrix: TypeAlias = Sequence[Sequence[float]]
_Route: TypeAlias = tuple[list[float], float]

max_size: int
max_outputs: int
Quantity: type[Enum]
Method: type[Enum]

class Function:
    def __init__(self, batch: _Batch = ..., width: int = ..., /) -> None: ...
    def __call__(self, x: _Array, /) -> _Array: ...
    @staticmethod
    def max() -> Function: ...
    @staticmethod
    def min() -> Function: ...
    @staticmethod
    def norm() -> Function: ...
    @staticmethod
    def linear(weights: Sequence[float], /) -> Function: ...

class Marginal:
    @staticmethod
    def normal(loc: float, scale: float, /) -> Marginal: ...
    @staticmethod
    def uniform(loc: float, scale: float, /) -> Marginal: ...
    @staticmethod
    def exponential(loc: float, scale: float, /) -> Marginal: ...
    @staticmethod
    def gamma(shape: float, loc: float, scale: float, /) -> Marginal: ...
    @staticmethod
    def lognormal(shape: float, loc: float, scale: float, /) -> Marginal: ...
    @staticmethod
    def triangular(mode: float, loc: float, scale: float, /) -> Marginal: ...
    @staticmethod
    def constant(value: float, /) -> Marginal: ...
    @staticmethod
    def callable(
        logpdf: _Batch,
        sample: _Sampler,
        lower: float,
        upper: float,
        from_normal: _Batch | None,
        mass: _Batch | None,
        /,
    ) -> Marginal: ...

class Law:
    @staticmethod
    def normal(mean: Sequence[float], cov: _Matrix, /) -> Law: ...
    @staticmethod
    def student_t(loc: Sequence[float], shape: _Matrix, df: float, /) -> Law: ...
    @staticmethod
    def independent(marginals: Sequence[Marginal], /) -> Law: ...
    @staticmethod
    def density(logpdf: _Batch, sample: _Sampler, dim: int, /) -> Law: ...
    def draw(self, seed: int, count: int, /) -> _Array: ...
    def normalisers(
        self, coordinate: int | None, closed_forms: bool, seed: int, count: int, /
    ) -> list[float]: ...

class Mapping:
    @staticmethod
    def radial() -> Mapping: ...
    @staticmethod
    def coordinate(index: int | None, /) -> Mapping: ...
    @staticmethod
    def user(
        move: Callable[[_Array, _Array], _Array],
        log_jacobian: _Batch,
        lower: float,
        upper: float,
        /,
    ) -> Mapping: ...

class Sampling:
    def __init__(
        self,
        paths: int,
        seed: int,
        threads: int,
        sampler: Enum,
        rtol: float | None,
        atol: float | None,
        /,
    ) -> None: ...

class Findings:
    values: tuple[_Array, _Array]
    degrees_of_freedom: float
    last_degrees_of_freedom: float
    fibre: str
    warnings: list[str]

class Estimand: ...

class ChanceEstimand(Estimand):
    def order(self) -> list[int]: ...

class Estimation:
    driver: Driver
    exact: bool
    sampler: Enum
    def __init__(self, terms: Sequence[Estimand], sampling: Sampling, /) -> None: ...
    def findings(self) -> list[Findings]: ...

def at_thresholds(
    quantity: Enum,
    law: Law,
    h: Function,
    g: Function,
    thresholds: Sequence[float],
    mapping: Mapping,
    sampling: Sampling,
    /,
) -> Estimand: ...
def tail(
    shortfall: bool,
    law: Law,
    h: Function,
    g: Function,
    levels: Sequence[float],
    mapping: Mapping,
    sampling: Sampling,
    /,
) -> Estimand: ...
def feasibility(
    law: Law, h: Function, g: Function, level: float, route: _Route | None, sampling: Sampling, /
) -> tuple[Estimand, _Route]: ...
def sample_mean(law: Law, g: Function, sampling: Sampling, /) -> Estimand: ...
def chance(
    law: Law,
    weights: _Matrix,
    bound: Sequence[float],
    lower: Sequence[float],
    method: Enum,
    sampling: Sampling,
    level: float | None,
    order: Sequence[int],
    needs_weight_gradient: bool,
    /,
) -> ChanceEstimand: ...
