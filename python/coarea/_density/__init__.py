"""The engine for any density."""

from coarea._density.constraints import Chance, chance
from coarea._density.decomposition import Decomposition, liu_hong
from coarea._density.estimators import (
    DensityEstimate,
    conditional_expectation,
    density,
    expectation,
    sensitivity,
)
from coarea._density.functions import Linear, Max, Min, Norm
from coarea._density.laws import Density, Independent, Normal, StudentT
from coarea._density.mappings import Mapping
from coarea._density.nonlinear import nonlinear_chance_constraint
from coarea._density.optimise import chance_constraint
from coarea._density.tails import TailEstimate, quantile, shortfall

__all__ = [
    "Chance",
    "Decomposition",
    "Density",
    "DensityEstimate",
    "Independent",
    "Linear",
    "Mapping",
    "Max",
    "Min",
    "Norm",
    "Normal",
    "StudentT",
    "TailEstimate",
    "chance",
    "chance_constraint",
    "conditional_expectation",
    "density",
    "expectation",
    "liu_hong",
    "nonlinear_chance_constraint",
    "quantile",
    "sensitivity",
    "shortfall",
]
