"""Unbiased Monte Carlo sensitivities where the integrand jumps."""

import importlib as _importlib
import typing as _typing

from coarea import _core
from coarea._estimate import Estimate
from coarea._pricing.contracts import single as _contracts
from coarea._pricing.contracts.exercise import cancellable
from coarea._pricing.contracts.functions import (
    average,
    geometric_average,
    log,
    maximum,
    minimum,
    ranked,
)
from coarea._pricing.contracts.named import Continuous
from coarea._pricing.contracts.payoff import (
    Condition,
    Contract,
    Statistic,
    pay,
    price,
    prices,
    stays_between,
    where,
)
from coarea._pricing.contracts.single import *  # noqa: F403
from coarea._pricing.greeks import greeks, ladder
from coarea._pricing.market import models as _models
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.model import Model
from coarea._pricing.market.models import *  # noqa: F403
from coarea._pricing.results.results import Greeks
from coarea._pricing.results.table import GreeksTable
from coarea._public import Public as _Public
from coarea._running import Interrupted
from coarea._warnings import AccuracyWarning

if _typing.TYPE_CHECKING:
    from coarea import plot as plot
    from coarea._density import *  # noqa: F403
    from coarea._pricing.chains.chain import OptionChain as OptionChain
    from coarea._pricing.desk.explain import Explanation as Explanation
    from coarea._pricing.desk.explain import explain as explain
    from coarea._pricing.desk.scenarios import Scenarios as Scenarios
    from coarea._pricing.desk.scenarios import scenarios as scenarios
    from coarea._pricing.market.local_volatility import LocalVolatility as LocalVolatility
    from coarea._pricing.market.local_volatility import (
        MultiAssetLocalVolatility as MultiAssetLocalVolatility,
    )
    from coarea._pricing.market.surface import VolSurface as VolSurface
    from coarea._tables.reader import read_table as read_table

# These are slow to import, so each waits until one of its names is used. So does `plot`.
_LATER = {
    "coarea._density": (
        "Chance", "Decomposition", "Density", "DensityEstimate", "Independent", "Linear", "Mapping",
        "Max", "Min", "Norm", "Normal", "StudentT", "chance", "chance_constraint",
        "conditional_expectation", "density", "expectation", "liu_hong", "sensitivity",
        "TailEstimate", "nonlinear_chance_constraint", "quantile", "shortfall",
    ),
    "coarea._pricing.desk.explain": ("Explanation", "explain"),
    "coarea._pricing.desk.scenarios": ("Scenarios", "scenarios"),
    "coarea._pricing.market.local_volatility": ("LocalVolatility", "MultiAssetLocalVolatility"),
    "coarea._pricing.market.surface": ("VolSurface",),
    "coarea._pricing.chains.chain": ("OptionChain",),
    "coarea._tables.reader": ("read_table",),
}  # fmt: skip
_MODULE_OF = {name: module for module, names in _LATER.items() for name in names}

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
    "average",
    "cancellable",
    "geometric_average",
    "greeks",
    "instruction_set",
    "ladder",
    "log",
    "maximum",
    "minimum",
    "pay",
    "price",
    "prices",
    "ranked",
    "stays_between",
    "where",
]
__all__ += _contracts.__all__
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


def _publish(name: str, value: object) -> None:
    # Pickles name a function by its module, and must keep loading when the private modules move.
    if not isinstance(value, _Public):
        value.__module__ = __name__
    globals()[name] = value


def _load(name: str) -> object:
    if name == "plot":
        return _importlib.import_module("coarea.plot")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'coarea' has no attribute {name!r}")
    _publish(name, getattr(_importlib.import_module(_MODULE_OF[name]), name))
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULE_OF, "plot"})


for _name in __all__:
    _publish(_name, globals()[_name])
if not _typing.TYPE_CHECKING:  # a type checker would take any misspelt name for a lazy one
    __getattr__ = _load
    __all__ += _MODULE_OF
