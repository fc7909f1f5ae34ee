"""Recomputes the two chance-constraint tables of Feng and Liu's paper.

Each cell is the relative error of ∂/∂t₁ P(t·X ≤ b) at t = (1, ..., 1), where X has mean 0, unit
variances (for the t law, a unit shape) and correlations 0.3. The t law has 4 degrees of freedom.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from coarea._arguments import Seed, seed_value
from coarea._density import Normal, StudentT, chance

_CORRELATION = 0.3
_DEGREES_OF_FREEDOM = 4
_PRINTED_PATHS = 100_000
_CASES = tuple(product((5, 10, 50), (0.9, 0.95, 0.99)))

# Relative errors in percent, in the order of _CASES, as printed in G. Feng and G. Liu,
# "Conditional Monte Carlo: A Change-of-Variables Approach".
_PRINTED = {
    ("Normal", "cmc"): (0.7, 0.9, 1.7, 1.2, 1.4, 2.6, 2.9, 3.5, 6.4),
    ("Normal", "cov"): (0.5, 0.5, 0.8, 0.7, 0.7, 1.0, 1.2, 1.2, 1.7),
    ("StudentT", "cmc"): (0.9, 1.1, 2.3, 1.4, 1.7, 3.5, 3.4, 4.2, 8.3),
    ("StudentT", "cov"): (0.4, 0.5, 0.5, 0.5, 0.6, 0.7, 0.6, 0.6, 0.8),
}


@dataclass(frozen=True)
class ChanceCell:
    """One cell. Both errors are in percent, at 100,000 paths."""

    law: str
    dimension: int
    probability: float
    method: str
    recomputed: float
    printed: float


def chance_cells(paths: int, seed: Seed) -> list[ChanceCell]:
    """The 36 cells, with each standard error divided by the exact gradient."""
    from scipy.special import ndtri, stdtrit

    seed = seed_value(seed)
    cells = []
    for (name, method), row in _PRINTED.items():
        for (dim, probability), printed in zip(_CASES, row, strict=True):
            shape = np.full((dim, dim), _CORRELATION) + (1 - _CORRELATION) * np.eye(dim)
            law: Normal | StudentT
            if name == "Normal":
                law, quantile = Normal(np.zeros(dim), shape), float(ndtri(probability))
            else:
                law = StudentT(np.zeros(dim), shape, _DEGREES_OF_FREEDOM)
                quantile = float(stdtrit(_DEGREES_OF_FREEDOM, probability))
            problem = law, np.ones(dim), quantile * math.sqrt(shape.sum())
            exact = chance(*problem).gradient[0].value
            error = chance(*problem, method, paths=paths, seed=seed).gradient[0].stderr
            percent = 100 * error / abs(exact) * math.sqrt(paths / _PRINTED_PATHS)
            cells.append(ChanceCell(name, dim, probability, method, percent, printed))
    return cells
