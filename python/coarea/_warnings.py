"""How the library says that a result should not be trusted."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable

from coarea._public import Public

# The library builds its objects through cached properties and `replace`.
_INSIDE = ("coarea", "functools", "dataclasses")


class AccuracyWarning(UserWarning, metaclass=Public):
    """An estimate or its error bar should not be trusted, or an input looks like a slip of unit.

    The message says what to do. A result keeps the same text in its ``warnings``.

    Examples
    --------
    >>> import warnings
    >>> import coarea as ca
    >>> with warnings.catch_warnings(action="ignore", category=ca.AccuracyWarning):
    ...     result = ca.greeks(ca.BlackScholes(100, 3, 0.2), ca.European(100, 0.1), seed=1)
    >>> result.warnings[0]
    'rate 3 is read as 300% a year. For 3%, write 0.03'
    """


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called into the library."""
    for message in messages:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _INSIDE:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, AccuracyWarning, stacklevel=level)
