"""Settles what each column holds. A whole file's evidence decides what one cell leaves open."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from coarea._entries import pandas
from coarea._tables import cells

# A column with fewer values than this share of its filled cells is one of words.
_LEAST_SHARE = 0.5
# Years of two digits may come first if the dates would then lie this many times closer together.
_CLOSER = 3
_NAME_OF_DATES = re.compile(r"(trade|quote|ex|expiry|expiration|maturity)?(date|datum|datetime)")


class Column:
    """The distinct texts of a column, sorted into numbers and dates."""

    def __init__(self, name: Any, values: Sequence[Any], date_format: str | None) -> None:
        self.name, self._values = name, values
        self.numbers: dict[str, cells.Number] = {}
        self.days: dict[str, cells.Day] = {}
        self._blanks = set()
        for text in dict.fromkeys(x for x in values if isinstance(x, str)):
            if cells.is_blank(text):
                self._blanks.add(text)
            elif date_format and (found := _in_format(text, date_format)):
                self.days[text] = cells.Day(found, found)
            elif number := cells.number(text):
                self.numbers[text] = number
            elif day := cells.day(text):
                self.days[text] = day
        self.in_percent = False

    def drop_strays(self) -> None:
        """A few cells that look like numbers or dates among words are words too."""
        filled = [x for x in self._values if x not in self._blanks]
        days = sum(x in self.days or isinstance(x, dt.date) for x in filled)
        numbers = sum(x in self.numbers or isinstance(x, int | float) for x in filled)
        if days < _LEAST_SHARE * len(filled):
            self.days = {}
        if numbers < _LEAST_SHARE * len(filled):
            self.numbers = {}

    def marks(self) -> set[str]:
        """Each decimal mark that some cell must have."""
        sure = (x for x in self.numbers.values() if x.with_point is None or x.with_comma is None)
        return {"," if number.with_point is None else "." for number in sure}

    def orders(self) -> dict[bool, str]:
        """Each value of `dayfirst` that some cell must have, with such a cell."""
        return {
            bool(day.day_first): text
            for text, day in self.days.items()
            if bool(day.day_first) != bool(day.month_first)
        }

    def _read_numbers(self, decimal: str | None, usual: str | None) -> dict[str, float]:
        own = self.marks()
        unsure = (x for x, (point, comma, _) in self.numbers.items() if point != comma)
        either = next((x for x in unsure if None not in self.numbers[x][:2]), None)
        if decimal is None and len(own) == 1:
            (decimal,) = own
        elif decimal is None and not own:
            # In a file of commas, a point that nothing contradicts marks decimals.
            decimal = usual if usual != "points" else "." if "." in (either or ".") else None
        if decimal is None and either is not None:
            point, comma, _ = self.numbers[either]
            raise ValueError(
                f"decimal must be '.' or ',', since {either!r} in {self._called()} could be "
                f"{point:.15g} or {comma:.15g}"
            )
        read = {}
        for text, (point, comma, _) in self.numbers.items():
            value = {".": point, ",": comma, None: comma if point is None else point}[decimal]
            if value is None:
                raise ValueError(
                    f"decimal must be the file's mark, got {decimal!r}, but {self._called()} "
                    f"has {text!r}"
                )
            read[text] = value
        return read

    def read_days(self, dayfirst: bool | None, usual: bool | None) -> dict[str, dt.date]:
        own = self.orders()
        if len(own) == 2:
            raise ValueError(
                f"{self._called()} must have its dates in one order, got {own[True]!r} and "
                f"{own[False]!r}"
            )
        if dayfirst is None:
            self._require_years_last()
            dayfirst = next(iter(own), usual)
        read = {}
        for text, (day_first, month_first, _) in self.days.items():
            if dayfirst is None and day_first != month_first:
                raise ValueError(
                    f"dayfirst must be True or False, since every date in {self._called()} is "
                    f"ambiguous: {text!r} could be {day_first} or {month_first}"
                )
            if (found := day_first if dayfirst else month_first) is None:
                raise ValueError(
                    f"dayfirst or date_format must fit the file, but {self._called()} has {text!r}"
                )
            read[text] = found
        return read

    def _require_years_last(self) -> None:
        if not self.days or not all(day.year_first for day in self.days.values()):
            return
        *last, first = (_span(reading) for reading in zip(*self.days.values(), strict=True))
        if _CLOSER * first < min(last):
            raise ValueError(
                f"date_format must be given, such as '%y/%m/%d', since the dates in "
                f"{self._called()} may begin with their year: {next(iter(self.days))!r}"
            )

    def _called(self) -> str:
        return "the header" if self.name is None else f"the column {self.name!r}"

    def labels(self, conventions: Conventions) -> list[Any]:
        """The cells of a header, with any numbers and dates spelled as Python does."""
        spelled = {x: day.isoformat() for x, day in self.read_days(*conventions.order).items()}
        for text, value in self._read_numbers(*conventions.mark).items():
            plain = re.fullmatch(r"[\d.]+%?", text) and value == self.numbers[text].with_point
            sign = "%" if self.numbers[text].percent else ""
            spelled[text] = text if plain else f"{value:.15g}{sign}"
        return [spelled.get(x, x) for x in self._values]

    def series(self, conventions: Conventions) -> Any:
        pd = pandas()
        numbers = self._read_numbers(*conventions.mark)
        read: dict[Any, Any] = dict.fromkeys(self._blanks, math.nan)
        read |= self.read_days(*conventions.order)
        for text, value in numbers.items():
            read[text] = value / 100 if self.numbers[text].percent else value
        values = [read.get(x, x) for x in self._values]
        filled = [x for x in values if x == x]
        if all(isinstance(x, int | float) for x in filled):
            self.in_percent = bool(numbers) and all(x.percent for x in self.numbers.values())
            return self._of_numbers(values, filled)
        if all(isinstance(x, dt.date) for x in filled):
            return _of_dates(values, filled)
        # Among words, such as "ATM", a percentage keeps its sign.
        read |= {x: f"{numbers[x]:.15g}%" for x in numbers if self.numbers[x].percent}
        return pd.Series([read.get(x, x) for x in self._values])

    def _of_numbers(self, values: list[Any], filled: list[Any]) -> Any:
        if filled and _NAME_OF_DATES.fullmatch(cells.plain_name(self.name)):
            days = {x: cells.day_of_number(float(x)) for x in set(filled)}
            if all(days.values()):
                return _of_dates([days.get(x, x) for x in values], list(days.values()))
        whole = all(isinstance(x, int) or str(x).lstrip("-").isdigit() for x in self._values)
        exact = all(abs(x) < 2**53 for x in filled)
        return pandas().Series(values, dtype="int64" if whole and exact else "float64")


class PlainColumn(Column):
    """Numbers as Python writes them, as most columns are. They need no look at each cell."""

    def __init__(self, name: Any, values: Sequence[str]) -> None:
        super().__init__(name, (), None)
        self._values = values
        self._floats = [float(x) if x else math.nan for x in values]

    @classmethod
    def of(cls, name: Any, values: Sequence[Any]) -> PlainColumn | None:
        try:
            text = " ".join(values)
            if re.search(r"[^-+\d.e ]", text):
                return None
            # A point before three digits may mark thousands, unless another cannot.
            is_sure = "." not in text or re.search(r"\.(?!\d{3}\b|\d{3}e)", text)
            return cls(name, values) if is_sure else None
        except (TypeError, ValueError):
            return None

    def drop_strays(self) -> None:
        pass

    def marks(self) -> set[str]:
        return {"."} if any("." in x for x in self._values) else set()

    def series(self, conventions: Conventions) -> Any:
        return self._of_numbers(self._floats, [x for x in self._floats if x == x])


def _of_dates(values: list[Any], filled: list[Any]) -> Any:
    pd = pandas()
    offsets = {x.utcoffset() if isinstance(x, dt.datetime) else None for x in filled}
    if len(offsets) == 1 and all(1678 < x.year < 2262 for x in filled):  # pandas 2 holds no others
        return pd.Series(pd.to_datetime([x if x == x else None for x in values]))
    # Converting to one zone would move a midnight to the day before.
    return pd.Series([pd.Timestamp(x) for x in values], dtype=object)


def _in_format(text: str, date_format: str) -> dt.date | None:
    try:
        found = dt.datetime.strptime(text, date_format)
    except ValueError:
        return None
    return found if found.tzinfo or found.time() != dt.time() else found.date()


def _span(days: Sequence[dt.date | None]) -> float:
    ordinals = [day.toordinal() for day in days if day]
    return max(ordinals) - min(ordinals) if len(ordinals) == len(days) else math.inf


class Conventions:
    """Each as a pair: what the caller gave, and what the file's columns agree on."""

    def __init__(
        self,
        columns: Iterable[Column],
        separator: str | None,
        decimal: str | None,
        dayfirst: bool | None,
    ) -> None:
        marks: set[str] = set()
        orders: set[bool] = set()
        for column in columns:
            marks.update(column.marks())
            orders.update(column.orders())
        usual = "points" if separator in (",", None) else None
        self.mark = decimal, marks.pop() if len(marks) == 1 else usual
        self.order = dayfirst, orders.pop() if len(orders) == 1 else None


def with_dates(name: Any, values: Sequence[Any]) -> list[Any]:
    """A frame's cells, with those that spell dates read as a file's would be."""
    column = Column(name, [cells.tidy(x) if isinstance(x, str) else None for x in values], None)
    try:
        days = column.read_days(None, None)
    except ValueError as error:
        raise ValueError(f"{error}. Convert them, or read the file with read_table") from None
    return [days.get(cells.tidy(x), x) if isinstance(x, str) else x for x in values]
