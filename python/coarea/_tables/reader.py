"""The one reader of users' files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import IO, Any, Literal, TypeAlias

from coarea._arguments import choice, flag
from coarea._entries import pandas
from coarea._tables.columns import Column, Conventions, PlainColumn
from coarea._tables.layout import find_table
from coarea._tables.sources import Sheet, read_sheet

Path: TypeAlias = str | os.PathLike[str]
_MOST_COLUMNS = 16_384  # as in Excel


def read_table(
    path: Path | IO[Any],
    *,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Any:
    """A pandas DataFrame from a CSV file or an Excel workbook, as people save them.

    The separator, encoding, decimal mark and spelling of dates are found from the file. Titles,
    totals, notes, and empty rows and columns are left out. What could be read in two ways is
    refused, naming the argument that settles it. It needs pandas, and openpyxl for a workbook.

    Rows are numbered, and dates stay in their columns. A name that the header repeats stays
    repeated, unless another header row tells the columns apart. ``12%`` is read as 0.12.

    Parameters
    ----------
    path : str, path or open file
        Of up to 50 MB and 5,000,000 cells. It may be packed by gzip or zip.
    sep : str, optional
        One character. By default a comma, semicolon, tab, bar or space.
    decimal : {".", ","}, optional
        Needed where every number could be read either way, as ``1.234`` can.
    dayfirst : bool, optional
        Needed where every date could be read either way, as ``01/02/2026`` can.
    date_format : str, optional
        As for `datetime.strptime`, such as ``"%y/%m/%d"``, for other spellings.
    encoding : str, optional
        By default UTF-8, UTF-16 or UTF-32, and else Windows-1252.
    sheet : str or int, optional
        A name or a position. By default the only sheet that holds a table.

    Examples
    --------
    >>> import io
    >>> import coarea as ca
    >>> text = "Kurse\\n\\nDatum;Schluss\\n30.01.2026;1.234,5\\n02.02.2026;1.240\\n"
    >>> ca.read_table(io.StringIO(text))
           Datum  Schluss
    0 2026-01-30   1234.5
    1 2026-02-02   1240.0
    """
    pandas("read_table")
    if not is_file(path):
        raise TypeError(f"path must be a file's path or an open file, got {type(path).__name__}")
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise ValueError(f"sep must be one character, got {sep!r}")
    for name, text in (("date_format", date_format), ("encoding", encoding)):
        if text is not None and not isinstance(text, str):
            raise TypeError(f"{name} must be a string, got {text!r}")
    mark = None if decimal is None else choice("decimal", decimal, (".", ","))
    order = None if dayfirst is None else flag("dayfirst", dayfirst)
    try:
        found = read_sheet(path, sep=sep, encoding=encoding, sheet=sheet)
        return _frame(found, mark, order, date_format)
    except ValueError as error:
        name = os.fspath(path) if isinstance(path, str | os.PathLike) else "the open file"
        raise ValueError(f"read_table cannot read {name!r}: {error}") from None


def _frame(
    sheet: Sheet, decimal: str | None, dayfirst: bool | None, date_format: str | None
) -> Any:
    if (width := max((len(row.cells) for row in sheet.rows), default=0)) > _MOST_COLUMNS:
        raise ValueError(f"the table must have at most {_MOST_COLUMNS:,} columns, got {width:,}")
    names, rows = find_table(sheet)
    if not rows:
        raise ValueError("the file must hold a table, but it has no rows under its header")
    columns = []
    for i, values in enumerate(zip(*(row.cells for row in rows), strict=True)):
        name = names[i] if names else i
        if values.count("") < len(values) or (names and name != ""):
            plain = None if date_format or decimal == "," else PlainColumn.of(name, values)
            columns.append(plain or Column(name, values, date_format))
    for column in columns:
        column.drop_strays()
    header = Column(None, [column.name for column in columns], date_format)
    conventions = Conventions([header, *columns], sheet.separator, decimal, dayfirst)
    frame = pandas().DataFrame({i: x.series(conventions) for i, x in enumerate(columns)})
    if names:
        labels = header.labels(conventions)
        frame.columns = [f"Unnamed: {i}" if x == "" else x for i, x in enumerate(labels)]
    frame.attrs["percent"] = [x for x, y in zip(frame, columns, strict=True) if y.in_percent]
    return frame


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or callable(getattr(type(source), "read", None))


def as_frame(name: str, source: Any) -> Any:
    """A pandas frame, from a file or from another library's table."""
    pd = pandas(f"reading {name}")
    if is_file(source):
        return read_table(source)
    if hasattr(source, "to_dict") and hasattr(source, "schema") and hasattr(source, "lazy"):
        return pd.DataFrame(source.to_dict(as_series=False))  # Polars
    if isinstance(source, Mapping):
        return pd.DataFrame(source)
    if not isinstance(source, pd.DataFrame):
        raise TypeError(
            f"{name} must be a pandas DataFrame or a file's path, got {type(source).__name__}"
        )
    return source
