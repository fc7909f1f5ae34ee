"""Writes docs/reference.md from the installed package's docstrings, or with --check compares it."""

import difflib
import functools
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import coarea as ca

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
INTRODUCTION = """\
# Reference

<!-- fmt:off -->

Every public Python name, as `help` describes it. `make reference` writes this page from the
docstrings, and the tests run their examples."""
#: The first whose folder or file holds a name's source is its topic.
TOPICS = {
    "_pricing/market": "Models and quotes",
    "_pricing/chains": "Models and quotes",
    "_pricing/contracts": "Contracts",
    "_pricing": "Greeks and results",
    "_density": "Any density",
    "plot.": "Plots",
    "": "General",
}
LISTS = {"Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"}


def topic_of(name: str, thing: Any) -> str:
    source = Path(inspect.getfile(inspect.unwrap(thing))).relative_to(Path(ca.__file__).parent)
    place = name if "." in name else source.as_posix()
    return next(topic for start, topic in TOPICS.items() if place.startswith(start))


def link(name: str) -> str:
    return f"[`{name}`](#{name.replace('.', '').lower()})"


def signature(name: str, thing: Any) -> str:
    """Without annotations, since the text says what each argument may be."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):  # a property, or a class that takes whatever Exception does
        return name
    public = [
        parameter.replace(annotation=parameter.empty)
        for parameter in parameters
        if not parameter.name.startswith("_") and parameter.name not in ("self", "cls")
    ]
    return f"{name}{inspect.Signature(public)}"


def inline(text: str) -> str:
    """Markdown that shows the text as it is, apart from its code."""
    parts = re.split(r"(`+[^`]+`+)", text)
    parts[::2] = [re.sub(r"([*<\[])", r"\\\1", part) for part in parts[::2]]
    parts[1::2] = [f"`{part.strip('`')}`" for part in parts[1::2]]
    return "".join(parts)


def paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(None, re.split(r"\n\s*\n", text.strip("\n"))):
        words, prompt, session = paragraph.partition(">>> ")
        if words.startswith("    "):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
            continue
        if words.strip():
            yield inline(words.rstrip())
        if session:
            yield f"```pycon\n{prompt}{session}\n```"


def entries(text: str, owner: str, first_owner: dict[str, str]) -> str:
    """A list of arguments. Those that an earlier name has described at length point to it."""
    lines: list[str] = []
    repeated: dict[str, list[str]] = {}
    for entry in re.split(r"\n(?=\S)", text.strip()):
        head, _, body = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        words = " ".join(body.split())
        earlier = first_owner.setdefault(entry, owner)
        if earlier != owner and kind and len(words) > 40:
            repeated.setdefault(earlier, []).append(f"`{names}`")
        else:
            said = (f" ({inline(kind)})" if kind else "") + (f": {inline(words)}" if words else "")
            lines.append(f"- `{names}`{said}")
    lines += [f"- {', '.join(names)}: as for {link(name)}." for name, names in repeated.items()]
    return "\n".join(lines)


def described(thing: Any, owner: str, first_owner: dict[str, str]) -> Iterator[str]:
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    yield from paragraphs(summary)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title != "Examples":
            yield f"**{title}**"
        yield from [entries(text, owner, first_owner)] if title in LISTS else paragraphs(text)


def members(cls: type, public: list[Any]) -> Iterator[tuple[str, Any]]:
    """Its documented methods and properties, less those that a public base lists."""
    bases = [base for base in cls.__mro__[1:] if base in public]
    for name in sorted(dir(cls)):
        if name.startswith("_") or any(hasattr(base, name) for base in bases):
            continue
        member = getattr(cls, name, None)
        is_property = isinstance(member, property | functools.cached_property)
        is_method = inspect.isroutine(member) and "coarea" in str(getattr(member, "__module__", ""))
        if (is_property or is_method) and inspect.getdoc(member):
            yield name, member


def page() -> str:
    public = {name: getattr(ca, name) for name in ca.__all__}
    public |= {f"plot.{name}": getattr(ca.plot, name) for name in ca.plot.__all__}
    by_topic: dict[str, list[str]] = {topic: [] for topic in TOPICS.values()}
    for name in sorted(public):
        by_topic[topic_of(name, public[name])].append(name)
    index = [f"| {topic} | {', '.join(map(link, names))} |" for topic, names in by_topic.items()]
    blocks = [INTRODUCTION, "\n".join(["| topic | names |", "|---|---|", *index])]
    first_owner: dict[str, str] = {}
    for topic, names in by_topic.items():
        blocks.append(f"## {topic}")
        for name in names:
            thing = public[name]
            call = textwrap.fill(signature(name, thing), 100, subsequent_indent="    ")
            blocks += [f"### {name}", f"```text\n{call}\n```", *described(thing, name, first_owner)]
            for label, member in (
                members(thing, [*public.values()]) if isinstance(thing, type) else ()
            ):
                blocks.append(f"#### `{name}.{signature(label, member)}`")
                blocks += described(member, name, {})
    return "\n\n".join(blocks) + "\n"


def main() -> int:
    text = page()
    if sys.argv[1:] != ["--check"]:
        PAGE.write_text(text, encoding="utf-8")
        return 0
    stored = PAGE.read_text(encoding="utf-8")
    if stored != text:
        changes = difflib.unified_diff(stored.splitlines(), text.splitlines(), lineterm="", n=0)
        print(*changes, f"{PAGE.name} is out of date: run `make reference`", sep="\n")
    return int(stored != text)


if __name__ == "__main__":
    sys.exit(main())
