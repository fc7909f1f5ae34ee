"""Finds the table among a sheet's rows: titles above, one or more header rows, notes below."""

from __future__ import annotations

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from coarea._dates import tenor
from coarea._tables import cells
from coarea._tables.sources import Row, Sheet

_SAMPLED_ROWS = 200
_USUAL_NAME = re.compile(
    r"(adj|call|put)?(date|datetime|datum|open|high|low|close|last|volume|strike|bid|ask|iv|vol)"
    r"|expir[a-z]*|schluss(kurs)?"
)
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|average|mean|count|min|max)\b")


class Table(NamedTuple):
    #: None if the file has no header.
    names: list[Any] | None
    rows: list[Row]


def _kind(cell: Any) -> str:
    if not isinstance(cell, str):
        return "number" if isinstance(cell, int | float) else "date"
    if cells.is_blank(cell):
        return "blank"
    if cells.number(cell) or cell.upper() == "ATM":
        return "number"
    if cells.day(cell):
        return "date"
    return "tenor" if tenor(cell) is not None else "text"


def _count(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _extent(row: Row) -> int:
    """The count of cells up to the last that is filled."""
    return next(i for i in range(len(row.cells), 0, -1) if row.cells[i - 1] != "")


class _Body:
    """What a row of data looks like, learnt from the later rows, which titles do not reach."""

    def __init__(self, rows: list[Row]) -> None:
        full = [row for row in rows if _count(row) > 1] or rows
        # Nor must the header be among them, as it would under a long preamble of a short table.
        usual = statistics.median_low(map(_extent, full[-3:]))
        full = list(itertools.dropwhile(lambda row: _extent(row) < usual, full))
        later = full[len(full) // 2 :]
        sample = later[:: len(later) // _SAMPLED_ROWS + 1]
        #: The kind of each column of numbers, dates or tenors.
        self.kinds: dict[int, str] = {}
        filled = {}
        for i, column in enumerate(zip(*(row.cells for row in sample), strict=True)):
            counts = Counter(map(_kind, column))
            kind = max(("date", "number", "tenor"), key=counts.__getitem__)
            if counts[kind] and counts[kind] >= counts["text"]:
                self.kinds[i], filled[i] = kind, (counts[kind], kind == "date")
        # A grid's header is all values too, but for its corner. So one column must always fit.
        self._key = max(filled, key=filled.__getitem__, default=None)
        self.least = min(2, max(map(_count, sample)))

    def fits(self, row: Row) -> bool:
        if self._key is None or _count(row) < self.least:
            return False
        found = {i: _kind(row.cells[i]) for i in self.kinds}
        if found[self._key] != self.kinds[self._key]:
            return False
        right = sum(found[i] == kind for i, kind in self.kinds.items())
        return right > list(found.values()).count("text")

    def is_spoilt(self, row: Row) -> bool:
        """Whether a row that does not fit has some of the data's values, beside gaps or junk."""
        return any(_kind(row.cells[i]) == kind for i, kind in self.kinds.items())

    def is_note(self, row: Row) -> bool:
        """Whether a row below the data is a total or a remark."""
        first = next(cell for cell in row.cells if cell != "")
        if _kind(first) != "text" or self._key is None:
            return False
        return bool(_SUMMARY.match(first)) or not (
            first[0].isdigit() or any(_kind(row.cells[i]) == "number" for i in self.kinds)
        )


def find_table(sheet: Sheet) -> Table:
    rows = sheet.rows
    if not rows:
        raise ValueError("the file must hold a table, but it is empty")
    lengths = {row.line: len(row.cells) for row in rows}
    width = max(lengths.values())
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    body = _Body(rows)
    start = _first_of_data(rows, body)
    above, below = rows[:start], rows[start:]
    while below and body.is_note(below[-1]):
        below.pop()
    if not above:
        return Table(None, below)
    header = _main_header(above)
    below = [row for row in below if row.cells != header.cells and not _is_comment(row)]
    if sheet.separator is not None:
        _require_no_overflow(header, below, lengths)
    last = [lengths[row.line] for row in below[-3:]]
    if sheet.ends_abruptly and below[-1:] == rows[-1:] and last[-1] < min(last[:-1], default=0):
        raise ValueError(f"line {below[-1].line} has too few cells and no end: the file is cut off")
    return Table(_names(header, above), below)


def _is_comment(row: Row) -> bool:
    return isinstance(first := row.cells[0], str) and first[:1] == "#" and _kind(first) == "text"


def _first_of_data(rows: list[Row], body: _Body) -> int:
    top = rows[:_SAMPLED_ROWS]
    fitting = [body.fits(row) for row in top]
    if not any(fitting):  # a table of words
        widest = max(map(_count, top))
        return 1 + next(i for i, row in enumerate(top) if 2 * _count(row) > widest)
    start = fitting.index(True)
    # A line of a preamble may fit by chance, but then a header of words still follows it.
    for i in range(start + 1, len(top) - 1):
        in_words = all(_kind(top[i].cells[j]) == "text" for j in body.kinds)
        if in_words and fitting[i + 1] and _count(top[i]) > max(map(_count, top[:i])):
            start = i + 1
    while start > 1 and body.is_spoilt(rows[start - 1]) and _is_header(rows[: start - 1], body):
        start -= 1
    enough = max(_count(rows[start]) / 2, body.least)
    if any(_count(row) >= enough for row in rows[:start]):
        return start
    # The header is missing, or is made of values, as where a grid's rows have names.
    first, rest = rows[start].cells, [row.cells for row in top[start + 1 :]]
    lone = [x for i, x in enumerate(first) if _kind(x) == "text" and all(x != y[i] for y in rest)]
    columns = [i for i in range(len(first)) if any(other[i] != "" for other in rest)]
    ends = columns[:1] + columns[-1:]
    blank_corner = any(first[i] == "" and all(other[i] != "" for other in rest) for i in ends)
    if lone or blank_corner:
        return start + 1
    del rows[:start]
    return 0


def _is_header(rows: list[Row], body: _Body) -> bool:
    """Whether some row has words over all the columns of values, bar a corner."""
    wanted = max(len(body.kinds) - 1, body.least)
    return any(
        sum(_kind(cell) == "text" for cell in row.cells) >= wanted and not body.is_spoilt(row)
        for row in rows
    )


def _main_header(above: list[Row]) -> Row:
    """The row with the most usual names; else the most distinct cells, and of those the last."""
    widest = max(map(_count, above))

    def merit(row: Row) -> tuple[int, int, int]:
        usual = sum(bool(_USUAL_NAME.fullmatch(cells.plain_name(cell))) for cell in row.cells)
        return usual, len(set(row.cells) - {""}), row.line

    return max((row for row in above if 2 * _count(row) > widest), key=merit)


def _require_no_overflow(header: Row, rows: list[Row], lengths: dict[int, int]) -> None:
    """A row longer than the header has had a cell cut in two."""
    length, named = lengths[header.line], _extent(header)
    longer = [row for row in rows if lengths[row.line] > length and _extent(row) > named]
    if not longer:
        return
    numbered = all(row.cells[0] == str(i) for i, row in enumerate(rows, 1))
    if numbered and len(header.cells) == length + 1:  # R leaves out the corner above its numbers
        header.cells.insert(0, header.cells.pop())
    else:
        raise ValueError(
            f"line {longer[0].line} has more cells than the {length} of the header on line "
            f"{header.line}. A number or a name that holds the separator must be in quotation "
            "marks; if the separator was mistaken, give sep"
        )


def _names(header: Row, above: list[Row]) -> list[Any]:
    """The header's cells. Where they repeat, another header row may tell them apart."""
    names, others = list(header.cells), [row for row in reversed(above) if row is not header]
    last = above[-1]
    if last is not header and _count(last) == 1 and last.cells[0] != "":
        # pandas writes the name of the index on a row of its own, under several header rows.
        if (
            names[0] == ""
            or len(above) > 2
            or _USUAL_NAME.fullmatch(cells.plain_name(last.cells[0]))
        ):
            names[0] = last.cells[0]
        others.remove(last)
    for row in others:
        if abs(row.line - header.line) > 2 or any(":" in str(cell) for cell in row.cells):
            continue
        if _count(row) > 1:  # cells merged downwards
            names = [name if name != "" else x for name, x in zip(names, row.cells, strict=True)]
        names = _told_apart(names, row.cells)
    return names


def _told_apart(names: list[Any], groups: Sequence[Any]) -> list[Any]:
    counts = Counter(names)
    spread: Iterator[Any] = itertools.accumulate(
        groups, lambda before, cell: before if cell == "" else cell
    )
    joined = [
        f"{name} {group}".strip() if name != "" and counts[name] > 1 else name
        for name, group in zip(names, spread, strict=True)
    ]
    named = [name for name in joined if name != ""]
    in_words = all(_kind(name) == "text" for name in names if name != "" and counts[name] > 1)
    return joined if in_words and len(set(named)) == len(named) else names
