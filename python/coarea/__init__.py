"""Unbiased Monte Carlo sensitivities where the integrand jumps."""

from coarea import _core, _density
from coarea._density import *  # noqa: F403
from coarea._estimate import AccuracyWarning, Estimate

__version__ = _core.version
__all__ = ["AccuracyWarning", "Estimate"]
__all__ += _density.__all__

# Pickles name a class by its module, and must keep loading when the private modules move.
for _name in __all__:
    globals()[_name].__module__ = __name__
