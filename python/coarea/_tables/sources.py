"""From a file's bytes to its rows of cells: compression, workbooks, encodings and separators."""

from __future__ import annotations

import codecs
import csv
import datetime as dt
import gzip
import importlib
import io
import itertools
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from coarea._entries import pandas
from coarea._tables import cells

MOST_BYTES = 50_000_000
MOST_CELLS = 5_000_000
_MOST_XML_BYTES = 5 * MOST_BYTES
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 100, 100_000
_SEPARATORS = ("\t", ";", "|", ",", " ")  # of two that do equally well, the first
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    line: int
    #: Text, but for a workbook's numbers and dates.
    cells: list[Any]


class Sheet(NamedTuple):
    rows: list[Row]
    #: None for a workbook.
    separator: str | None
    ends_abruptly: bool = False


def read_sheet(
    source: Any, *, sep: str | None, encoding: str | None, sheet: str | int | None
) -> Sheet:
    """The rows that hold anything."""
    data = _contents(source)
    try:
        if data.startswith(b"\x1f\x8b"):
            data = _limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if "[Content_Types].xml" in archive.namelist():
                return Sheet(_chosen(_new_workbook(data, archive), sheet), None)
            data = _only_member(archive)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(f"the file is a damaged or locked archive or workbook: {error}") from None
    if data.startswith(_OLD_EXCEL):
        return Sheet(_chosen(_old_workbook(data), sheet), None)
    if sheet is not None:
        raise ValueError(f"sheet is for a workbook, got {sheet!r} for a file of text")
    text = _decoded(data, "utf-8" if isinstance(source, io.TextIOBase) else encoding)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', text):
        sep, text = sep or hint[1], text[hint.end() - 1 :]
    sep = sep or _separator(text)
    return Sheet(_filled(_split(text, sep)), sep, not text.endswith(("\n", "\r")))


def _too_large(size: str) -> ValueError:
    return ValueError(f"the file must have at most {MOST_BYTES:,} bytes, got {size}")


def _limited(file: Any) -> bytes:
    data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise _too_large("more")
    return data.encode() if isinstance(data, str) else bytes(data)


def _contents(source: Any) -> bytes:
    if hasattr(source, "read"):
        return _limited(source)
    with open(os.path.expanduser(source), "rb") as file:
        if (size := os.fstat(file.fileno()).st_size) > MOST_BYTES:
            raise _too_large(f"{size:,}")
        return _limited(file)


def _only_member(archive: zipfile.ZipFile) -> bytes:
    names = [x for x in archive.namelist() if not x.endswith("/") and "__MACOSX" not in x]
    if len(names) != 1:
        raise ValueError(
            f"the file must be text, an Excel workbook, or an archive of one file, got {names[:5]}"
        )
    with archive.open(names[0]) as member:
        return _limited(member)


def _filled(rows: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    kept, count, width = [], 0, 0
    for line, raw in rows:
        row = [cells.tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        count += len(row) or 1
        if row.count("") < len(row):
            kept.append(Row(line, row))
            width = max(width, len(row))
        if max(count, width * len(kept)) > MOST_CELLS:
            raise ValueError(f"the table must have at most {MOST_CELLS:,} cells, got more")
    return kept


def _decoded(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if marked is None and 4 * max(even, odd) > len(data[:400]):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    known = encoding or marked
    for name in [known] if known else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(name).rstrip("\x00\x1a")
        except LookupError:
            raise ValueError(f"encoding must name a codec, got {encoding!r}") from None
        except UnicodeDecodeError:
            continue
        if "\x00" not in text and not re.match(
            r"\s*(<[!?]|<(?i:html|table|head)|%PDF|\{\s*\"|\[\s*\{)", text
        ):
            return text.removeprefix("\ufeff")
        raise ValueError(
            f"the file must be delimited text or an Excel workbook, but it begins {text[:20]!r}"
        )
    raise ValueError(f"encoding must be that of the file, which is not {known}")


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    # Comments, and the fences and rules of Markdown, are left as empty lines to keep the count.
    lines = ("\n" if re.match(r"```|[-=|:+ ]{3,}$", line) else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    before = width = 0
    try:
        for row in reader:
            if reader.line_num > before + 1 and _swallows_a_row(row, separator, width):
                raise csv.Error("a quotation mark opens and does not close")
            yield before + 1, row
            before, width = reader.line_num, len(row) or width
    except csv.Error as error:
        raise ValueError(f"line {before + 1} cannot be split into cells: {error}") from None


def _swallows_a_row(row: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines has one that is as wide as the row before."""
    later = (line for cell in row for line in cell.splitlines()[1:])
    return width > 1 and any(line.count(separator) + 1 >= width for line in later)


def _separator(text: str) -> str:
    """The one that leaves the most characters in cells that are numbers or dates."""
    lines = list(itertools.islice(io.StringIO(text[:_SAMPLED_CHARACTERS], None), _SAMPLED_LINES))

    def merit(separator: str) -> tuple[int, int]:
        rows = [x for x in csv.reader(lines, delimiter=separator, skipinitialspace=True) if x[1:]]
        found = (cells.tidy(cell) for row in rows for cell in row)
        return sum(len(x) for x in found if cells.number(x) or cells.day(x)), len(rows)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    # Spaces also stand inside dates and names. They must win clearly, and split the header too.
    words = [line.split() for line in lines if line.strip()]
    has_header = any(
        len(x) == len(words[-1]) and not cells.number(x[-1]) and not any(y in x[-1] for y in ",;|")
        for x in words
    )
    merits[" "] = (merits[" "][0] * 3 // 4 if has_header else min(merits[" "][0], 1), 0)
    best = max(merits, key=merits.__getitem__)
    whole = sum(len(x) for x in map(cells.tidy, lines) if cells.number(x) or cells.day(x))
    one_column = whole > merits[best][0] and best not in lines[0]
    return _SEPARATORS[0] if one_column else best


def _cell(value: Any) -> Any:
    if value is None or value != value:
        return ""
    return value if isinstance(value, dt.date) or type(value) in (int, float) else str(value)


def _engine(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this workbook needs {name}: pip install {name}") from error


def _new_workbook(data: bytes, archive: zipfile.ZipFile) -> dict[str, list[Row]]:
    """By pandas's own engine, row by row: pandas would fill in all up to the farthest cell."""
    if (size := sum(member.file_size for member in archive.infolist())) > _MOST_XML_BYTES:
        raise ValueError(
            f"the workbook must unpack to at most {_MOST_XML_BYTES:,} bytes, got {size:,}"
        )
    sheets = {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are about styles
        try:
            book = _engine("openpyxl").load_workbook(
                io.BytesIO(data), read_only=True, data_only=True
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = (map(_cell, row) for row in sheet.iter_rows(values_only=True))
                sheets[sheet.title] = _filled(enumerate(rows, 1))
        except (KeyError, SyntaxError) as error:  # a part is missing, or is no XML
            raise ValueError(f"the file is a damaged workbook: {error}") from None
    return sheets


def _old_workbook(data: bytes) -> dict[str, list[Row]]:
    xlrd = _engine("xlrd")
    try:
        frames = pandas().read_excel(io.BytesIO(data), sheet_name=None, header=None, dtype=object)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(f"the file is a damaged or locked workbook: {error}") from None
    return {
        name: _filled(enumerate((map(_cell, row) for row in frame.to_numpy().tolist()), 1))
        for name, frame in frames.items()
    }


def _chosen(sheets: dict[str, list[Row]], sheet: str | int | None) -> list[Row]:
    names = list(sheets)
    if sheet is None:
        tables = [name for name in names if _holds_a_table(sheets[name])]
        if len(tables) > 1:
            raise ValueError(f"sheet must be given, since each of {tables} holds a table")
        return sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])
    if sheet in sheets:
        return sheets[str(sheet)]
    if type(sheet) is int and 0 <= sheet < len(names):
        return sheets[names[sheet]]
    raise ValueError(f"sheet must be one of {names}, or a position among them, got {sheet!r}")


def _holds_a_table(rows: list[Row]) -> bool:
    """As opposed to notes: some row has two numbers or dates."""

    def is_value(cell: Any) -> bool:
        return not isinstance(cell, str) or bool(cells.number(cell) or cells.day(cell))

    return any(sum(map(is_value, row.cells)) > 1 for row in rows[:_SAMPLED_LINES])
