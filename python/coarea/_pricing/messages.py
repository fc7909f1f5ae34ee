"""Words the core's errors and warnings, which come in pieces, with dates and labels."""

from __future__ import annotations

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeAlias

from coarea import _core
from coarea._dates import after, spelled

#: The kind (words, argument, value, time or asset), the core's own text, and the number.
Piece: TypeAlias = tuple[str, str, float]

_SAME_TIME = 1e-9
# A value that is this round may be a date by chance alone.
_ROUND_DIGITS = 7


def worded(
    pieces: Iterable[Piece],
    today: dt.date | None,
    dates: Mapping[float, dt.date],
    labels: tuple[Hashable, ...],
) -> str:
    """`dates` are those that the user gave, by their years from today."""

    def word(kind: str, text: str, number: float) -> str:
        if kind == "asset" and number < len(labels):
            return f"asset {labels[int(number)]!r}"
        may_be_date = kind == "value" and round(number, _ROUND_DIGITS) != number
        if today is None or not (kind == "time" or may_be_date):
            return text
        for years, given in dates.items():
            if abs(years - number) < _SAME_TIME:
                return spelled(given)
        in_calendar = kind == "time" and abs(number) <= _core.contracts.max_years
        return spelled(after(today, number)) if in_calendar else text

    return "".join(word(*piece) for piece in pieces)
