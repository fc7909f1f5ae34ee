"""Unbiased Monte Carlo sensitivities where the integrand jumps."""

from coarea import _core, _density
from coarea import plot as plot
from coarea._density import *  # noqa: F403
from coarea._estimate import AccuracyWarning, Estimate
from coarea._pricing.contracts import (
    Asian,
    AsianDigital,
    Autocallable,
    Barrier,
    Digital,
    DoubleBarrier,
    European,
    RangeAccrual,
    Touch,
)
from coarea._pricing.curves import Curve, VolCurve
from coarea._pricing.greeks import greeks, ladder
from coarea._pricing.models import (
    CEV,
    BlackScholes,
    FengLiuVarianceGamma,
    Heston,
    Merton,
    Model,
    MultiAssetBlackScholes,
    VarianceGamma,
)
from coarea._pricing.payoff import (
    Condition,
    Contract,
    Statistic,
    average,
    geometric_average,
    maximum,
    minimum,
    pay,
    price,
    prices,
)
from coarea._pricing.results import Greeks, GreeksTable, Interrupted

__version__ = _core.version
__all__ = [
    "CEV",
    "AccuracyWarning",
    "Asian",
    "AsianDigital",
    "Autocallable",
    "Barrier",
    "BlackScholes",
    "Condition",
    "Contract",
    "Curve",
    "Digital",
    "DoubleBarrier",
    "Estimate",
    "European",
    "FengLiuVarianceGamma",
    "Greeks",
    "GreeksTable",
    "Heston",
    "Interrupted",
    "Merton",
    "Model",
    "MultiAssetBlackScholes",
    "RangeAccrual",
    "Statistic",
    "Touch",
    "VarianceGamma",
    "VolCurve",
    "average",
    "geometric_average",
    "greeks",
    "instruction_set",
    "ladder",
    "maximum",
    "minimum",
    "pay",
    "price",
    "prices",
]
__all__ += _density.__all__


def instruction_set() -> str:
    """The vector instructions in use: ``"avx512"``, ``"avx2"`` or ``"baseline"`` (SSE2 or NEON).

    They are the widest that the CPU has, unless the environment variable ``COAREA_ISA`` names
    another before the first run.
    """
    return _core.instruction_set()


# Pickles name a class by its module, and must keep loading when the private modules move.
for _name in __all__:
    globals()[_name].__module__ = __name__
