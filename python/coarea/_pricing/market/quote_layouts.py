"""Finds the quotes in a frame: a row for each, or a grid either way round."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from coarea import _core
from coarea._entries import pandas
from coarea._pricing.market import quote_deltas as deltas
from coarea._pricing.market import quote_labels as labels
from coarea._tables.reader import as_frame, is_file

_PARTS = ("expiry", "strike", "vol")
_MOST_ROWS = 10 * _core.models.max_quotes


@dataclass
class Quote:
    """As in the frame at first. Each step of reading settles one field."""

    expiry: Any
    strike: Any
    vol: Any
    is_call: bool | None = None


def find_quotes(
    frame: Any, columns: dict[str, Any], expiries_in: str | None
) -> tuple[list[Quote], dict[str, str]]:
    """Also returns the name of each part's column or axis, which may tell a unit."""
    frame = _as_frame(frame)
    return _from_long(frame, columns, expiries_in) or _from_grid(frame, expiries_in)


def _as_frame(frame: Any) -> Any:
    pd = pandas("from_frame")
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("vol")
    if is_file(frame):
        raise TypeError(f"frame must be a pandas DataFrame, got {frame!r}: read_table reads a file")
    frame = labels.with_percent_signs(as_frame("frame", frame))
    if len(frame) > _MOST_ROWS:
        raise ValueError(f"frame must have at most {_MOST_ROWS} rows, got {len(frame)}")
    if frame.columns.nlevels > 1 and len(frame.columns.unique(0)) == 1:  # from pivot_table
        frame = frame.droplevel(0, axis="columns")
    return frame.dropna(how="all")


def _from_long(
    frame: Any, given: dict[str, Any], expiries_in: str | None
) -> tuple[list[Quote], dict[str, str]] | None:
    """None if the frame is a grid."""
    index = frame.index
    table = [(name, index.get_level_values(i)) for i, name in enumerate(index.names) if name]
    table = [(name, values) for name, values in table if name not in frame.columns]
    table += [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    present = [name for name, _ in table]
    found = {part: _columns_of(part, given[part], present) for part in _PARTS}
    asked = any(label is not None for label in given.values())
    if asked and expiries_in is not None:
        raise ValueError("expiries_in is for a grid, and expiry, strike and vol for a long frame")
    is_long = (found["expiry"] and found["strike"]) or set(found["vol"]) & set(frame.columns)
    if not asked and (expiries_in is not None or not is_long):
        return None
    held = {part: [values for name, values in table if name in found[part]] for part in _PARTS}
    named = labels.columns_for("kind", present)
    kinds = [[labels.is_call(x) for x in values] for name, values in table if name in named]
    kind = next((calls for calls in kinds if set(calls) != {None}), None)
    sides = _sides(found["vol"]) if kind is None else None
    for part, names in found.items():
        if len(names) != 1 and not (part == "vol" and sides):
            cause = f"any of {names} could be it" if names else f"the frame has {present}"
            advice = ". OptionChain reads prices" if part == "vol" and not names else ""
            raise ValueError(
                f"{part} must name one column, got {given[part]!r}, and {cause}{advice}"
            )
    by_side: list[list[Any]]
    by_side = [[side] * len(frame) for side in sides] if sides else [kind or [None] * len(frame)]
    quotes = [
        Quote(*row)
        for vols, calls in zip(held["vol"], by_side, strict=True)
        for row in zip(held["expiry"][0], held["strike"][0], vols, calls, strict=True)
    ]
    return quotes, {part: str(found[part][0]) for part in _PARTS}


def _columns_of(part: str, given: Any, present: list[Any]) -> list[Any]:
    if given is not None:
        return [name for name in present if name == given]
    found = labels.columns_for(part, present)
    if part == "strike":
        return found or labels.columns_for("delta", present)
    if part == "vol":  # the calls' and the puts' may stand side by side
        bare = [labels.side_and_name(name)[1] for name in present]
        both = [
            x for x, y in zip(present, bare, strict=True) if y in labels.columns_for(part, bare)
        ]
        return both if _sides(both) else found
    return found


def _sides(names: list[Any]) -> list[bool] | None:
    """Whether each of two columns of one name is the calls'. Unless they say, the first is."""
    if len(names) != 2:
        return None
    (first, name), (second, other) = map(labels.side_and_name, names)
    if name != other or (first is not None and first == second):
        return None
    return [False, True] if first is False or second is True else [True, False]


def _from_grid(frame: Any, expiries_in: str | None) -> tuple[list[Quote], dict[str, str]]:
    numbered = frame.index.name is None and frame.index.dtype.kind == "i" and frame.size
    frame = frame.set_axis(
        labels.without_suffixes(list(frame.columns)), axis="columns"
    ).rename_axis(columns=frame.columns.name)
    if numbered:  # read without index_col
        ends = (frame.columns[:1], frame.columns[-1:])
        if corner := [end[0] for end in ends if _likeness(end) is None]:
            frame = frame.set_index(corner[0])
    frame = frame.dropna(axis="columns", how="all")
    frame = frame.loc[:, [not _is_remarks(values) for _, values in frame.items()]]
    if frame.size > _MOST_ROWS:
        raise ValueError(f"frame must have at most {_MOST_ROWS} cells, got {frame.size}")
    down, across = _likeness(frame.index), _likeness(frame.columns)
    if down is None or across is None:
        raise ValueError(
            "frame must have columns of expiries, strikes and vols, which expiry, strike and vol "
            "can name, or be a grid labelled by expiry and strike. "
            f"It has the columns {list(frame.columns[:12])} and the rows {list(frame.index[:3])}"
        )
    if numbered and frame.index.name is None and 0 in frame.index:
        raise ValueError("frame must be labelled by expiry and strike, but its rows are numbered")
    if expiries_in is None and down == across:
        raise ValueError(
            "expiries_in must be 'index' or 'columns', since the labels of either could be "
            f"expiries: {list(frame.index[:3])} and {list(frame.columns[:3])}"
        )
    by_row = down > across if expiries_in is None else expiries_in == "index"
    quotes = [
        Quote(*((row, column) if by_row else (column, row)), vol)
        for row, vols in zip(frame.index, frame.itertuples(index=False), strict=True)
        for column, vol in zip(frame.columns, vols, strict=True)
        if not labels.is_blank(vol)
    ]
    axes = (frame.index, frame.columns) if by_row else (frame.columns, frame.index)
    # A corner such as "expiry/strike (%)" names both axes, so it tells no unit.
    names = [
        str(axis.name) if _columns_of(part, None, [axis.name]) else ""
        for part, axis in zip(_PARTS, axes, strict=False)
    ]
    both = str(frame.index.name).lower()
    if not names[1] and re.search(r"\bdeltas?\b", both):
        names[1] = "put delta" if "put" in both else "delta"
    return quotes, {"expiry": names[0], "strike": names[1], "vol": ""}


def _is_remarks(values: Any) -> bool:
    return all(isinstance(x, str) and x.strip()[:1].isalpha() for x in values.dropna())


def _likeness(axis: Any) -> int | None:
    """How much a grid's labels look like expiries rather than strikes; None if like neither."""
    given = [label for label in axis if not labels.is_blank(label)]
    texts = [label.strip().lower() for label in given if isinstance(label, str)]
    if any(text.endswith("%") or text == "atm" for text in texts) or are_deltas(given, axis.name):
        return -2
    try:
        found = [labels.expiry(label) for label in given]
    except (TypeError, ValueError):
        # A date or a number that is spelled ambiguously gets its own message later.
        if not texts or not all(text[:1].isdigit() for text in texts):
            return None
        return -1 if any("," in text for text in texts) else 2
    numbers = [x for x in found if isinstance(x, float)]
    if len(numbers) < len(found) or labels.columns_for("expiry", [axis.name]):
        return 2
    if labels.columns_for("strike", [axis.name]):
        return -2
    return 0 if max(numbers, default=0) <= 30 else -1


def are_deltas(given: list[Any], name: object) -> bool:
    named = (deltas.named_pillar(x) for x in set(given) if isinstance(x, str))
    return bool(labels.columns_for("delta", [name])) or any(x and x.kind != "atm" for x in named)
