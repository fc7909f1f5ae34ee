"""Runs the benchmarks, and rewrites their tables in the manual and the README.

A page names a table and its script in a comment, `<!-- bench NAME: SCRIPT ARGUMENTS -->`. What the
script prints replaces all from there to `<!-- end -->`. A script that fails leaves its table alone.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

BENCH = Path(__file__).resolve().parent
PAGES = [BENCH.parent / "README.md", *sorted((BENCH.parent / "docs").glob("*.md"))]
TABLE = re.compile(r"<!-- bench (?P<name>[\w-]+): (?P<command>.*?) -->\n.*?<!-- end -->", re.DOTALL)
#: The scripts that take --quick.
QUICK = {
    "equal_time",
    "fit",
    "grammar",
    "many_dates",
    "notes",
    "peers",
    "products",
    "random_notes",
    "speed",
    "tails",
    "whole",
}
MOST_SECONDS = 900


def run(script: str, arguments: list[str]) -> tuple[str, bool]:
    """Its tables without their headings, which the page has, and whether it met its limits."""
    try:
        done = subprocess.run(
            [sys.executable, BENCH / script, *arguments],
            stdout=subprocess.PIPE,
            text=True,
            timeout=MOST_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "", False
    # A script that ends badly must say why; otherwise it crashed.
    explained = done.returncode == 0 or re.search(r"Misses: \d|\(missed\)|\*\*Failed", done.stdout)
    text = re.sub(r"^(#+ .*|Misses: \d+|\d+ s)$", "", done.stdout, flags=re.MULTILINE)
    has_rows = re.search(r"^\|[ :|-]+\n\|", text, flags=re.MULTILINE)
    text = re.sub(r"\n{3,}", "\n\n", text).strip()
    return text if explained and has_rows else "", done.returncode == 0


def rewrite(page: Path, name: str, text: str) -> None:
    def replaced(table: re.Match[str]) -> str:
        opening = table[0].partition("\n")[0]
        return f"{opening}\n\n{text}\n\n<!-- end -->" if table["name"] == name else table[0]

    page.write_text(TABLE.sub(replaced, page.read_text()))


def main() -> int:
    tables = {
        t["name"]: (page, t["command"]) for page in PAGES for t in TABLE.finditer(page.read_text())
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(tables)}")
    parser.add_argument("--quick", action="store_true", help="try tiny sizes, and write nothing")
    given = parser.parse_args()
    if unknown := set(given.names) - set(tables):
        parser.error(f"a name must be one of {', '.join(tables)}, got {', '.join(unknown)}")
    summary, failed = [], False
    for name in given.names or tables:
        page, command = tables[name]
        script, *arguments = command.split()
        if given.quick and Path(script).stem not in QUICK:
            continue
        arguments += ["--quick"] * given.quick
        start = time.perf_counter()
        text, met = run(script, arguments)
        if text and not given.quick:
            rewrite(page, name, text)
        failed |= not text or "**Failed" in text
        outcome = "FAILED, and left as it was" if not text else "done" if met else "has MISSES"
        summary.append(f"{name}: {outcome}, {time.perf_counter() - start:.0f} s")
        print(text, summary[-1], sep="\n\n", end="\n\n", flush=True)
    print(*summary, sep="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
