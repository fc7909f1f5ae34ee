"""The tables of a race. As a script: the README's headlines and a picture, from notes.py's rows."""

import json
from collections.abc import Sequence
from typing import Any

from costs import TARGETS
from timing import IMAGES, RESULTS, figure, gain, markdown

NOTES = RESULTS / "notes.json"
CPP, BUMPS = "C++ smoothing", "C++ bumps"
COMPILED, LIBRARIES = (CPP, BUMPS), ("JAX", "Numba", "ORE")

#: A case, a Greek, and each contender's cost.
Row = dict[str, Any]


def ratios(row: Row, rivals: Sequence[str], target: int) -> list[float]:
    """The soonest rival's seconds and paths, over coarea's."""
    present = [row["costs"][name] for name in rivals if name in row["costs"]]
    best = min(present, key=lambda cost: cost["seconds"][target], default=None)
    ours = row["costs"]["coarea"]
    return [best[key][target] / ours[key][target] for key in ("seconds", "paths") if best]


def tables(rows: list[Row], groups: dict[str, Sequence[str]]) -> str:
    """One for each target. Each group of rivals has its own pair of ratios."""
    names = ["coarea", *(name for rivals in groups.values() for name in rivals)]

    def cell(cost: Any, target: int) -> str:
        if cost is None:
            return "–"
        width = f" ({figure(cost['widths'][target])})" if cost["widths"] else ""
        return figure(cost["seconds"][target]) + width

    parts = []
    for i, target in enumerate(TARGETS):
        heads = [head for group in groups for head in (f"sooner than {group}", "fewer paths")]
        lines = [["case", "Greek", *heads, *names]]
        for row in rows:
            gains = [
                shown
                for rivals in groups.values()
                for shown in [*map(gain, ratios(row, rivals, i))] or ["–", "–"]
            ]
            cells = [cell(row["costs"].get(name), i) for name in names]
            lines.append([row["case"], row["greek"], *gains, *cells])
        parts.append(f"**To {100 * target:g}%**\n\n{markdown(lines)}")
    return "\n\n".join(parts)


def note_tables(rows: list[Row]) -> str:
    return tables(rows, {"C++": COMPILED, "the libraries": LIBRARIES})


def headlines(rows: list[Row]) -> str:
    def span(case: str, rivals: Sequence[str], target: int) -> str:
        found = [r for row in rows if row["case"] == case for r in ratios(row, rivals, target)[:1]]
        return f"{gain(min(found))} to {gain(max(found))}" if found else "–"

    lines = [
        ["trade", "seconds to 1%", "times sooner than tuned C++", "the same, to 0.1%"],
    ]
    lines[0].append("times sooner than JAX, Numba and ORE")
    for case in dict.fromkeys(row["case"] for row in rows):
        times = [row["costs"]["coarea"]["seconds"][0] for row in rows if row["case"] == case]
        spans = span(case, COMPILED, 0), span(case, COMPILED, 1), span(case, LIBRARIES, 0)
        lines.append([case, f"{figure(min(times))} to {figure(max(times))}", *spans])
    return markdown(lines)


def draw(rows: list[Row]) -> None:
    import matplotlib.pyplot as plt

    plot, axes = plt.subplots(1, 2, figsize=(11, 6), sharey=True, layout="constrained")
    for i, (ax, target) in enumerate(zip(axes, TARGETS, strict=True)):
        for j, name in enumerate(["coarea", *COMPILED, *LIBRARIES]):
            places = [k for k, row in enumerate(rows) if name in row["costs"]]
            times = [rows[k]["costs"][name]["seconds"][i] for k in places]
            ax.semilogx(times, places, "osPD^v"[j], color=f"C{j - 1}" if j else "black", label=name)
        ax.set_xlabel(f"core-seconds to an error of {100 * target:g}%")
        ax.grid(alpha=0.3)
    axes[0].set_yticks(range(len(rows)), [f"{row['case']}: {row['greek']}" for row in rows])
    axes[0].invert_yaxis()
    plot.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    plot.savefig(IMAGES / "peers.png", dpi=90)


if __name__ == "__main__":
    measured = json.loads(NOTES.read_text())
    print(headlines(measured))
    draw(measured)
