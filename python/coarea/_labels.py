"""How a label or a position picks one of several assets or trades."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np


def is_integer(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64)


def position(key: object, labels: Sequence[Hashable]) -> int | None:
    """A label's position. An integer that is no label is a position itself."""
    if isinstance(key, Hashable) and not isinstance(key, bool | np.bool_) and key in labels:
        return labels.index(key)
    return int(key) if is_integer(key) else None  # type: ignore[call-overload]


def doubts(key: object, labels: Sequence[Hashable]) -> list[str]:
    """A warning, if `key` is read as a position although its neighbours are read as labels."""
    if not is_integer(key) or key in labels or key not in range(len(labels)):
        return []
    if all(label == i or label not in range(len(labels)) for i, label in enumerate(labels)):
        return []
    return [
        f"{key} is not among the labels {list(labels)}, so it is read as a position, while an "
        "integer that is among them is read as a label. Use the labels throughout"
    ]
