"""Unbiased Monte Carlo sensitivities where the integrand jumps."""

from coarea import _core, _density
from coarea import plot as plot
from coarea._density import *  # noqa: F403
from coarea._estimate import Estimate
from coarea._pricing import contracts as _contracts
from coarea._pricing import models as _models
from coarea._pricing.contracts import *  # noqa: F403
from coarea._pricing.curves import Curve, VolCurve
from coarea._pricing.greeks import greeks, ladder
from coarea._pricing.model import Model
from coarea._pricing.models import *  # noqa: F403
from coarea._pricing.named import Continuous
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
    stays_between,
    where,
)
from coarea._pricing.results import Greeks, GreeksTable
from coarea._pricing.surface import VolSurface
from coarea._public import Public as _Public
from coarea._running import Interrupted
from coarea._warnings import AccuracyWarning

__version__ = _core.version
__all__ = [
    "AccuracyWarning",
    "Condition",
    "Continuous",
    "Contract",
    "Curve",
    "Estimate",
    "Greeks",
    "GreeksTable",
    "Interrupted",
    "Model",
    "Statistic",
    "VolCurve",
    "VolSurface",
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
    "stays_between",
    "where",
]
__all__ += _contracts.__all__
__all__ += _density.__all__
__all__ += _models.__all__


def instruction_set() -> str:
    """The vector instructions in use: ``"avx512"``, ``"avx2"`` or ``"baseline"`` (SSE2 or NEON).

    They are the widest that the CPU has, unless the environment variable ``COAREA_ISA`` names
    another before the first run.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.instruction_set() in ("avx512", "avx2", "baseline")
    True
    """
    return _core.instruction_set()


# Pickles name a function by its module, and must keep loading when the private modules move.
for _name in __all__:
    if not isinstance(globals()[_name], _Public):
        globals()[_name].__module__ = __name__
