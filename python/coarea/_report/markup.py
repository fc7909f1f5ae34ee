"""Elements of HTML. A plain string is always escaped, so users' text cannot become markup."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable, Sequence

from coarea._text import printable

# A table of up to this many rows is kept on one printed page.
_KEPT_TOGETHER = 26
_ROUNDING = 1e-13
_FEWEST_DIGITS, _MOST_DIGITS = 2, 7


class Markup(str):
    """Text that is HTML already."""

    __slots__ = ()


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(x if isinstance(x, Markup) else html.escape(printable(x)) for x in parts))


def element(tag: str, *content: str, kind: str = "", **attributes: str) -> Markup:
    """`kind` is the element's class."""
    given = {"class": kind, **attributes}
    listed = "".join(f' {name}="{joined([value])}"' for name, value in given.items() if value)
    closing = "" if tag == "img" else f"</{tag}>"
    return Markup(f"<{tag}{listed}>{joined(content)}{closing}")


def note(text: str) -> Markup:
    return element("p", text, kind="note")


def words(text: str, tag: str = "td") -> Markup:
    """A cell that holds prose, not a number."""
    parts = re.split(r"(\d{4}-\d\d-\d\d)", text)  # a date is not to break at its hyphens
    return element(
        tag, *(element("time", x) if i % 2 else x for i, x in enumerate(parts)), kind="words"
    )


def with_unit(name: str, unit: str) -> Markup:
    return joined([name, " ", element("small", unit)]) if unit else joined([name])


def _cell(tag: str, content: str) -> Markup:
    is_cell = isinstance(content, Markup) and content.startswith(("<td", "<th"))
    return Markup(content) if is_cell else element(tag, content)


def table(
    caption: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    kind: str = "",
    has_total: bool = False,
) -> Markup:
    """Each row begins with its name. A cell may be given as a whole element."""
    lines = [
        element(
            "tr",
            element("th", row[0]),
            *(_cell("td", cell) for cell in row[1:]),
            kind="total" if has_total and i == len(rows) - 1 else "",
        )
        for i, row in enumerate(rows)
    ]
    parts = [element("caption", caption)] if caption else []
    if header:
        parts.append(element("thead", element("tr", *(_cell("th", cell) for cell in header))))
    whole = element("table", *parts, element("tbody", *lines), kind=kind)
    return element("div", whole, Markup("\n"), kind="whole" if len(rows) <= _KEPT_TOGETHER else "")


def side_by_side(parts: Sequence[str], kind: str = "row") -> Markup:
    return element("div", *parts, kind=kind) if parts else Markup()


def number(value: float, digits: int = 6) -> str:
    if not math.isfinite(value) or not 1e-7 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def value_and_error(value: float, error: float) -> tuple[str, str]:
    """The value reaches the error's second digit, within bounds on its own count of digits."""
    if error < _ROUNDING * abs(value):
        error = 0.0
    if not (error > 0 and abs(value) > 0 and math.isfinite(value + error)):
        return f"{value + 0.0:,.{_MOST_DIGITS}g}", number(error, 2)
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return number(value, min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)), number(error, 2)


def estimate(value: float, error: float) -> Markup:
    shown, doubt = value_and_error(float(value), float(error))
    return with_unit(shown, "" if doubt == "0" else f"± {doubt}")
