"""The one reader of array-like arguments: sequences, NumPy arrays and frames, and their labels.

Values are read by position. Where several arguments run over the same things, `common_labels`
settles their order and `aligned` puts each in it.
"""

from __future__ import annotations

import itertools
import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coarea._arguments import is_sequence, real
from coarea._warnings import warn

Array: TypeAlias = NDArray[np.float64]
Labels: TypeAlias = Sequence[Hashable]


def _unwrapped(name: str, value: Any, limit: int) -> Any:
    """Any library's array or frame as a plain ndarray, and anything else as it is."""
    if not hasattr(value, "__array__"):
        return value
    if (size := math.prod(getattr(value, "shape", ()))) > limit:
        raise ValueError(f"{name} must have at most {limit} entries, got {size}")
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries, got {reprlib.repr(value)}")
    return np.asarray(value)


def rows(name: str, values: object, limit: int) -> tuple[Any, ...]:
    """The items along the first axis. An endless iterator is refused like any other long one."""
    found = _unwrapped(name, values, limit * limit)
    if not is_sequence(found):
        raise TypeError(f"{name} must be a sequence, got {reprlib.repr(values)}")
    taken = tuple(itertools.islice(found, limit + 1))
    if len(taken) > limit:
        raise ValueError(f"{name} must have at most {limit} items, got more")
    return taken


def items(name: str, values: object, limit: int) -> tuple[Any, ...]:
    """The items of a sequence or iterator, or of a table with one row or one column."""
    if type(values) is tuple and len(values) <= limit:
        return values
    found = _unwrapped(name, values, limit * limit)
    if isinstance(found, np.ndarray) and found.ndim == 2:
        if 1 in found.shape:
            found = found.ravel()
        elif hasattr(values, "columns"):
            raise ValueError(f"{name} must have one row or one column, got shape {found.shape}")
    return rows(name, found, limit)


def reals(name: str, values: object, limit: int) -> tuple[float, ...]:
    """Up to `limit` real numbers in a row, or none. Their range is for the core to check."""
    return tuple([x if type(x) is float else real(name, x) for x in items(name, values, limit)])


def array(name: str, value: object, limit: int, max_ndim: int = 2) -> Array:
    """A read-only copy of 1 to `limit` real numbers. One row or column can stand for a vector."""
    found = _unwrapped(name, value, limit)
    if is_sequence(found) and not isinstance(found, Sized):
        found = rows(name, found, limit)
    if is_sequence(found) and len(found) > limit:
        raise ValueError(f"{name} must have from 1 to {limit} entries, got {len(found)} or more")
    try:
        found = np.asarray(found)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, got {reprlib.repr(value)}") from None
    if not 1 <= found.size <= limit:
        raise ValueError(f"{name} must have from 1 to {limit} entries, got {found.size}")
    if max_ndim == 1 and found.ndim == 2 and 1 in found.shape:
        found = found.ravel()
    if found.ndim > max_ndim:
        raise ValueError(f"{name} must have at most {max_ndim} axes, got shape {found.shape}")
    if found.dtype.kind == "O":
        found = np.reshape([real(name, item) for item in found.flat], found.shape)
    if found.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    copy: Array = found.astype(np.float64, order="C")
    copy.flags.writeable = False
    return copy


def _plain(labels: Iterable[Any]) -> tuple[Hashable, ...]:
    return tuple(x.item() if isinstance(x, np.number | np.str_) else x for x in labels)


def _is_numbering(labels: Labels) -> bool:
    """Whether these are what a frame has when nobody has labelled it."""
    return all(type(label) is int and label == i for i, label in enumerate(labels))


def axis_labels(value: Any, axis: int) -> tuple[Hashable, ...] | None:
    """The labels along one axis of a Series, a frame or a labelled array, if it has any."""
    if hasattr(value, "dims") and hasattr(value, "indexes"):  # xarray
        found = value.indexes.get(value.dims[axis]) if axis < len(value.dims) else None
    else:
        found = getattr(value, ("index", "columns")[axis], None)
    return _plain(found) if isinstance(found, Iterable) else None


def labels_of(value: Any) -> tuple[Hashable, ...] | None:
    """The labels of a vector's entries or of a matrix's columns, if it has any.

    A vector may be a Series, a mapping, or a frame of one row or one column.
    """
    if type(value) in (tuple, list, float):
        return None
    if isinstance(value, Mapping):
        return _plain(value)
    shape: tuple[int, ...] = getattr(value, "shape", ())
    if len(shape) == 1:
        return axis_labels(value, 0)
    if len(shape) != 2:
        return None
    down, across = axis_labels(value, 0), axis_labels(value, 1)
    if shape[1] == 1 and (shape[0] > 1 or (down and isinstance(down[0], str))):
        return down
    if shape[0] == shape[1] and (across is None or _is_numbering(across)) and down:
        return down if isinstance(down[0], str) else across
    return across


def common_labels(values: Iterable[object]) -> tuple[Hashable, ...] | None:
    """The order to put several arguments in: that of the first that has labels of its own."""
    found = [labels for labels in map(labels_of, values) if labels is not None]
    named = next((labels for labels in found if not _is_numbering(labels)), None)
    # Beside 0, 1, 2, the labels 2, 0, 1 are those of the same table after sorting.
    return named if named and set(named) != set(found[0]) else next(iter(found), None)


def meaningful(labels: Labels | None) -> tuple[Hashable, ...] | None:
    """Labels that are worth showing and matching: distinct, and not a mere numbering."""
    if labels is None or _is_numbering(labels) or len(set(labels)) < len(labels):
        return None
    return tuple(labels)


def positions(name: str, labels: Labels | None, order: Labels | None) -> list[int] | None:
    """Where each label of `order` is in `labels`, or None if the entries stay as they are."""
    if labels is None or order is None or tuple(labels) == tuple(order):
        return None
    missing = [label for label in order if label not in labels]
    unknown = [label for label in labels if label not in order]
    if (missing or unknown) and (_is_numbering(labels) or _is_numbering(order)):
        return None
    wrong = {"lacks": missing, "has": unknown}
    faults = [f"{verb} {', '.join(map(repr, which))}" for verb, which in wrong.items() if which]
    if not faults and (len(set(labels)) < len(labels) or len(set(order)) < len(order)):
        faults = [f"has {list(labels)}, and a repeated label cannot be matched"]
    if faults:
        raise ValueError(
            f"{name} must have the labels {list(order)} in some order, "
            f"but it {' and '.join(faults)}"
        )
    return [labels.index(label) for label in order]


def aligned(name: str, value: Any, order: Labels | None) -> Any:
    """A labelled vector's entries in the given order. Anything else is returned as it is."""
    labels = labels_of(value)
    if labels is None:
        return value
    entries = (
        tuple(value.values()) if isinstance(value, Mapping) else items(name, value, len(labels))
    )
    found = positions(name, labels, order)
    return entries if found is None else tuple(entries[i] for i in found)


def aligned_matrix(name: str, value: Any, down: Labels | None, across: Labels | None) -> Any:
    """A labelled matrix with its rows and columns in the given orders; None leaves an axis be."""
    if isinstance(value, Mapping):  # as from DataFrame.to_dict()
        value = aligned(name, value, down)
    if isinstance(value, list | tuple):
        return [aligned(name, row, across) for row in value]
    if len(getattr(value, "shape", ())) != 2:
        return value
    own = [axis_labels(value, 0), axis_labels(value, 1)]
    if down is not None and down == across and value.shape[0] == value.shape[1]:
        # A square matrix that is labelled along one axis alone has the same order along the other.
        named = [meaningful(labels) for labels in own]
        if named.count(None) == 1 and set(own[0] or ()) != set(own[1] or ()):
            own = [named[0] or named[1]] * 2
    matrix = _unwrapped(name, value, math.prod(value.shape))
    for axis, order in enumerate((down, across)):
        if (found := positions(name, own[axis], order)) is not None:
            matrix = matrix.take(found, axis)
    return matrix


def paired(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Columns of one table. Those that have an index are put in the order of the first's."""
    indexes = {
        name: labels
        for name, column in columns.items()
        if not isinstance(column, Mapping) and len(getattr(column, "shape", ())) == 1
        if (labels := axis_labels(column, 0)) is not None
    }
    found = dict(columns)
    first, order = next(iter(indexes.items()), ("", ()))
    for name, labels in indexes.items():
        if labels == order or len(labels) != len(order):
            continue
        row = {label: i for i, label in enumerate(labels)}
        if row.keys() != set(order):
            if not _is_numbering(labels) and not _is_numbering(order):
                warn([f"{name} and {first} have different indexes, so they are paired by position"])
        elif len(row) < len(labels):
            raise ValueError(
                f"{name} must be in the order of {first}, since their index repeats its labels. "
                "Use pandas's reset_index before sorting"
            )
        else:
            found[name] = getattr(columns[name], "iloc", columns[name])[[row[x] for x in order]]
    return found
