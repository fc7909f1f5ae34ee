"""Random payoffs from the whole grammar, against a plain simulation and their own respellings.

Arguments: the count of payoffs, and then the methods. By default 2,000 under each method.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from oracles import formulas
from timing import QUICK, arguments, expect, markdown, print_misses

PATHS = 2**13
MOST_WARNED = 0.03


def verdicts_of(market: str, count: int, method: str) -> list[formulas.Verdict]:
    """The reference's own error bar is doubtful for a rare event, so a miss gets a finer one."""
    options = {"paths": PATHS, "method": method}
    verdicts = [formulas.judge(market, seed, **options) for seed in range(count)]
    for seed in [seed for seed, verdict in enumerate(verdicts) if verdict.misses]:
        verdicts[seed] = formulas.judge(market, seed, points=2**15, **options)
        for miss in verdicts[seed].misses:
            print(method, market, seed, *formulas.payment(market, seed), miss, file=sys.stderr)
    return verdicts


def row(count: int, method: str) -> list[object]:
    each = count // len(formulas.MARKETS)
    verdicts = [x for market in formulas.MARKETS for x in verdicts_of(market, each, method)]
    warned = [verdict.warned for verdict in verdicts if verdict.ordinary]
    missed = sum(bool(verdict.misses) for verdict in verdicts)
    expect(f"{method}: payoffs with a silent miss", missed, "≤", 0)
    expect(f"{method}: the share that warn", sum(warned) / len(warned), "≤", MOST_WARNED)
    comparisons = sum(verdict.comparisons for verdict in verdicts)
    counts = [f"{x:,}" for x in (len(verdicts), comparisons, missed, len(warned))]
    return [f"`{method}`", *counts, f"{sum(warned) / len(warned):.1%}"]


def main() -> int:
    count, *methods = arguments() or [8 if QUICK else 2000]
    heading = ["method", "payoffs", "comparisons", "silent misses", "ordinary", "of which warn"]
    print(markdown([heading, *(row(int(count), x) for x in methods or ["auto", "sampled"])]))
    return print_misses()


if __name__ == "__main__":
    sys.exit(main())
