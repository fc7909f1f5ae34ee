"""Users' text as text, and tables for the terminal and the notebook, with the header first."""

from __future__ import annotations

from collections.abc import Sequence


def printable(text: str) -> str:
    """With escapes in place of line breaks and whatever else would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def literal(text: str) -> str:
    """For Matplotlib, which reads what stands between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def text_table(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    return "\n".join([*lines, *map(printable, notes)])


def html_table(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    from html import escape

    def element(tag: str, text: str) -> str:
        return f"<{tag}>{escape(printable(text))}</{tag}>"

    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(element(tag, cell) for cell in cells) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    footer = "".join(element("p", note) for note in notes)
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>{footer}"
