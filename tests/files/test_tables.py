"""Tables as people save them."""

import csv
import datetime as dt
import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from coarea._tables import sources

NAMES = ["Date", "Clôture", "Open", "Note", "Size"]
DATE_FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y"),
    *("%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%a %b %d %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00"),
]
dialects = st.fixed_dictionaries(
    {
        "sep": st.sampled_from(",;\t|"),
        "marks": st.sampled_from([".", ",", ".,", ",.", ", ", ",\u00a0", ".'"]),
        "dates": st.sampled_from(DATE_FORMATS),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "above": st.sampled_from(
            [[], [["Prices"], []], [["Exported", "2026-01-05"], ["Rows", "12"]], [["# closes"]]]
        ),
        "below": st.sampled_from([[], [[], []], [["Source: the exchange"]], [["Total", "", "7"]]]),
        "margin": st.integers(0, 2),
        "gap": st.booleans(),
        "padded": st.booleans(),
        "order": st.permutations(range(len(NAMES))),
    }
)


def made_up(seed, count):
    """Some date is past the 12th, and some price has four decimals, so nothing is ambiguous."""
    rng = np.random.default_rng(seed)
    first = dt.date(2024, 1, 13) + dt.timedelta(int(rng.integers(15)))
    dates = [first + dt.timedelta(int(days)) for days in np.arange(count) * rng.integers(1, 9)]
    closes, opens = (10 ** rng.uniform(-1, 5, (2, count))).round(rng.integers(5)).tolist()
    closes[0] = 1234.5678
    notes = rng.choice(["ex-div", "a, b", "x; y", 'the "fix"'], count).tolist()
    sizes = rng.integers(-5000, 5_000_000, count).tolist()
    return dict(zip(NAMES, (dates, closes, opens, notes, sizes), strict=True))


def saved(table, dialect):
    decimal, thousands = dialect["marks"][0], dialect["marks"][1:]

    def text(value):
        if isinstance(value, dt.date):
            return value.strftime(dialect["dates"])
        marks = {ord("."): decimal, ord(","): thousands}
        return value if isinstance(value, str) else f"{value:,}".translate(marks)

    names = [NAMES[i] for i in dialect["order"]]
    rows = [list(map(text, row)) for row in zip(*(table[name] for name in names), strict=True)]
    rows[1:1] = [[]] * dialect["gap"]
    lines = [*dialect["above"], names, *rows, *dialect["below"]]
    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=dialect["sep"],
        quoting=dialect["quoting"],
        lineterminator=dialect["newline"],
    )
    for line in lines:
        padding = [""] * (len(names) + 1 - len(line)) * dialect["padded"]
        writer.writerow([""] * dialect["margin"] + line + padding)
    return io.BytesIO(file.getvalue().encode(dialect["encoding"]))


def as_lists(frame):
    return {
        name: list(values.dt.date if values.dtype.kind == "M" else values)
        for name, values in frame.items()
    }


def read(text, **options):
    return ca.read_table(io.StringIO(text), **options)


@settings(max_examples=100)
@given(st.integers(0, 1000), st.integers(3, 14), dialects)
def test_a_table_in_any_dialect_is_read_back(seed, count, dialect):
    table = made_up(seed, count)
    assert as_lists(ca.read_table(saved(table, dialect))) == table


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_workbook_gives_its_one_table():
    table = made_up(1, 6)
    rows = [["Prices"], [], NAMES, *zip(*table.values(), strict=True)]
    data = workbook(About=[["From the exchange"]], Closes=rows)
    assert as_lists(ca.read_table(io.BytesIO(data))) == table
    data = workbook(Old=rows[:-1], New=rows)
    with pytest.raises(ValueError, match=r"sheet must be given.*'Old', 'New'"):
        ca.read_table(io.BytesIO(data))
    assert [len(ca.read_table(io.BytesIO(data), sheet=x)) for x in (0, "New")] == [5, 6]
    with pytest.raises(ValueError, match="damaged"):
        ca.read_table(io.BytesIO(data[:-40]))


def test_a_packed_file_is_unpacked(tmp_path):
    text = "Date,Close\n2026-01-05,101.5\n"
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", text)
    for name in ("a.csv.gz", "a.zip"):
        assert ca.read_table(tmp_path / name)["Close"].tolist() == [101.5]


DATA = "2026-01-05,1.5,2.5\n2026-01-06,1.6,2.6\n"


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Price,Close,Open\nTicker,A,A\nDate,,\n", ["Date", "Close", "Open"]),
        ("Price,Close,Close\nTicker,A,B\nDate,,\n", ["Date", "Close A", "Close B"]),
        ("Ticker,A,A\nPrice,Open,Close\nDate,,\n", ["Date", "Open", "Close"]),
        (",Calls,Puts\nDate,Bid,Bid\n", ["Date", "Bid Calls", "Bid Puts"]),
        ("Date,A,B\n,USD,EUR\n", ["Date", "A", "B"]),
        ("Date,A,B\n(day),(USD),(EUR)\n", ["Date", "A", "B"]),
        ("As of,2026-01-06\nDate,Bid,Bid\n", ["Date", "Bid", "Bid"]),
        ("2026-01-06,17\n\nDay,A,B\n", ["Day", "A", "B"]),
        ("sep=,\n,90,100\n", ["Unnamed: 0", "90", "100"]),
        ("Vols\nexpiry,90%,100%\n", ["expiry", "90%", "100%"]),
        ("Spot,100\nRate,0.03\nYield,0\n\nexpiry,90,100\n", ["expiry", "90", "100"]),
        ("Date,A,B\n,%,%\n", ["Date", "A", "B"]),
        ("", [0, 1, 2]),
    ],
)
def test_the_header_is_found(header, names):
    frame = read(header + DATA)
    assert list(frame.columns) == names
    assert frame.iloc[:, 1:].to_numpy().tolist() == [[1.5, 2.5], [1.6, 2.6]]


@pytest.mark.parametrize("first", ["2026-01-02,,", "2026-01-02,closed,closed", "?,1.4,2.4"])
def test_a_spoilt_first_row_is_not_taken_for_the_header(first):
    frame = read(f"Day,A,B\n{first}\n{DATA}")
    assert (list(frame.columns), len(frame)) == (["Day", "A", "B"], 3)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(("$1,234.50", 1234.5), ("12,50 €", 12.5), ("(3.5)", -3.5), ("\u22121e-3", -0.001)),
        *(("12,5 %", 0.125), ("1,23,456.7", 123456.7), ("１２.５", 12.5), ("0.123", 0.123)),
        ("3. März 2026", pd.Timestamp("2026-03-03")),
        ("1/31/2026 4:05 PM", pd.Timestamp("2026-01-31 16:05")),
        ("31.01.2026 16:05:09 UTC", pd.Timestamp("2026-01-31 16:05:09Z")),
        ("1.2.3", "1.2.3"),
    ],
)
def test_a_cell_in_any_spelling(cell, value):
    assert read(f"n;x\n1;{cell}\n2;{cell}\n")["x"].tolist() == [value] * 2


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Name  Close\nA     1,5\nB     2,5\n", "A"),
        ("Name,Close\nJan 2026,1.5\nFeb 2026,2.5\n", "Jan 2026"),
        ("Prices\nName,Close\n2026-01-05,1.5\n2026-01-06,1234.5\n", pd.Timestamp("2026-01-05")),
        ("| Name | Close |\n|---|---|\n| A | 1.5 |\n| B | 2.5 |\n", "A"),
    ],
)
def test_spaces_and_bars_separate_only_where_they_should(text, first):
    assert read(text).iloc[0].to_dict() == {"Name": first, "Close": 1.5}


def test_each_time_keeps_its_own_offset():
    frame = read("when,x\n2026-03-27 00:00:00+01:00,1\n2026-03-30 00:00:00+02:00,2\n")
    assert [when.day for when in frame["when"]] == [27, 30]


def test_junk_does_not_change_how_its_neighbours_are_read():
    frame = read("n;x\n1;10.293\n2;about 5\n3;9.950,8\n")
    assert frame["x"].tolist() == [10293, "about 5", 9950.8]


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        ("x,n\n01/02/2026,1\n03/02/2026,2", "dayfirst", {"dayfirst": True}, "2026-02-01"),
        ("x,n\n01.02.2026,1\n03.02.2026,2", "dayfirst", {"dayfirst": False}, "2026-01-02"),
        ("x,n\n26/01/05,1\n26/01/09,2", "date_format", {"date_format": "%y/%m/%d"}, "2026-01-05"),
        ("x;n\n1.234;1\n1.250;2", "decimal", {"decimal": ","}, "1234"),
        ('x,n\n"1,234",1\n"1,250",2', "decimal", {"decimal": ","}, "1.234"),
    ],
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(text, message, options, first):
    with pytest.raises(ValueError, match=f"{message} must be"):
        read(text)
    assert str(read(text, **options)["x"][0]).startswith(first)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "it is empty"),
        ("Date,Close\n", {}, "no rows under its header"),
        ("Date,Close\n2026-01-05,101,5\n", {}, "line 2 has more cells"),
        ("Date,Close,\n2026-01-05,1,234.5,\n2026-01-06,987.5,\n", {}, "line 2 has more cells"),
        (f"Date,A,B\n{DATA}2026-01-07,1", {}, "line 4 .* cut off"),
        ("x,n\n13/01/2026,1\n01/13/2026,2\n", {}, "in one order"),
        ("x,n\n13/01/2026,1\n", {"dayfirst": False}, "dayfirst or date_format must fit"),
        ("x;n\n1,5;1\n", {"decimal": "."}, "decimal must be the file's mark"),
        ('a,b\n1,"2\n3,4\n5,6\n', {}, "line 2.*quotation mark"),
        ("<!DOCTYPE html><p>Too many requests", {}, "must be delimited text"),
        ("a,b\n1,2\n", {"sheet": 0}, "sheet is for a workbook"),
        ("a,b\n1,2\n", {"sep": ";;"}, "sep must be one character"),
    ],
)
def test_a_spoilt_file_is_refused_with_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_file_past_the_size_is_refused_before_it_is_read(tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(ValueError, match="at most 50,000,000 bytes, got 50,000,001"):
        ca.read_table(tmp_path / "huge.csv")
    monkeypatch.setattr(sources, "MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="at most 1,000 bytes"):
        ca.read_table(io.BytesIO(gzip.compress(b"1,2\n" * 1000)))
    monkeypatch.setattr(sources, "MOST_CELLS", 1000)
    with pytest.raises(ValueError, match="at most 1,000 cells"):
        read("a," * 50 + "\n1,2" * 50)


def test_the_work_is_linear_in_the_rows():
    def calls(count):
        days = pd.date_range("2020-01-01", periods=count).strftime("%d/%m/%Y")
        text = "Date;Close\n" + "".join(f"{day};{i},5\n" for i, day in enumerate(days))
        events = []
        sys.setprofile(lambda *_: events.append(None))
        try:
            assert len(read(text)) == count
        finally:
            sys.setprofile(None)
        return len(events)

    assert calls(2000) < 4.4 * calls(500)
