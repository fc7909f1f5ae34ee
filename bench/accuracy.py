"""The accuracy studies of sampling that are too long for the test suite, as Markdown tables.

    python bench/accuracy.py [paper] [sweep] [coverage] [heston] [mixtures] [--scale 0.01]

A scale below 1 takes that share of the paths, or of the cases of `mixtures`.
It runs every section unless some are named, and exits with 1 if any estimate misses its reference.
A miss counts once an independent, longer study confirms it. The references are the test suite's.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import coarea as ca

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from oracles import mixtures, sweep
from oracles.agreement import Known, misses, run_quietly
from oracles.coverage import coverage
from oracles.differences import GREEKS
from oracles.fourier import quadrature
from oracles.one_date import one_date
from oracles.paper import CASES

Reference = dict[str, Known]
FULL_PATHS = 10_000_000
METHOD = "sampled"


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, note: str, labels: Sequence[str]) -> None:
    print(f"\n## {title}\n\n{note}\n")
    print_row([*labels, *GREEKS])
    print_row(["---"] * len(labels) + ["---:"] * len(GREEKS))


def marked(cell: str, missed: bool) -> str:
    return f"**{cell} (miss)**" if missed else cell


def print_errors(
    labels: Sequence[object], model: ca.Model, contract: ca.Contract, known: Reference, paths: int
) -> int:
    """Prints one case's relative errors, and returns its number of misses."""
    result = run_quietly(model, contract, which=GREEKS, method=METHOD, paths=paths, seed=1)
    missed = misses(model, contract, known, result, method=METHOD)

    def cell(name: str) -> str:
        percent = 100 / known[name].size
        error, stderr = result[name].value - known[name].value, result[name].stderr
        return marked(f"{percent * error:+.4f} ± {percent * stderr:.4f}", name in missed)

    print_row([*labels, *map(cell, GREEKS)])
    return len(missed)


def errors_note(paths: int, allowed: str) -> str:
    return (
        f"Error ± standard error at {paths:,} paths, in percent of the true value (for a Greek "
        f"near zero, of a tenth of the largest). A miss is beyond 4 standard errors plus {allowed}."
    )


def paper(scale: float) -> int:
    paths = round(scale * FULL_PATHS)
    note = errors_note(paths, "0.002% for the reference")
    print_header("The paper's cases", note, ["model", "contract", "dates"])
    return sum(
        print_errors(name.split("-"), model, contract, known, paths)
        for name, model, contract, known in CASES.values()
    )


def corners(scale: float) -> int:
    paths = round(scale * FULL_PATHS)
    note = errors_note(paths, "0.002% for the reference")
    print_header("A sweep against Fourier quadrature", note, ["regime", "contract"])
    missed = 0
    for regime, kind in product(sweep.REGIMES, sweep.KINDS):
        model, contract = sweep.draw(regime, kind, seed=1)
        known = quadrature(model, contract, size=2**12)
        missed += print_errors([regime, kind], model, contract, known, paths)
    return missed


def intervals(scale: float) -> int:
    paths = max(round(scale * 2**13), 2**12)
    sizes: dict[str, dict[str, Any]] = {
        f"{paths:,} paths": {"paths": paths},
        "rtol 0.02, atol 0.02": {"rtol": 0.02, "atol": 0.02},
    }
    note = (
        "The percentage of 400 seeds whose 95% interval holds the truth. A miss is outside 92–98."
    )
    print_header("Coverage", note, ["model", "contract", "dates", "sampler", "run"])
    missed = 0
    for name, model, contract, _ in CASES.values():
        exact = name.startswith("BlackScholes-Digital")
        if exact or not name.endswith(("-10", "Barrier-50") if scale >= 1 else "-10"):
            continue
        known = quadrature(model, contract, size=2**12)
        for sampler, size in product(["random", "sobol"], sizes):
            options = {"method": METHOD, "sampler": sampler} | sizes[size]
            shares, outside = coverage(model, contract, known, **options)
            cells = [marked(f"{100 * shares[greek]:.1f}", greek in outside) for greek in GREEKS]
            print_row([*name.split("-"), sampler, size, *cells])
            missed += len(outside)
    return missed


def heston(scale: float) -> int:
    paths = round(scale * 2**18)
    met = ca.Heston(
        100, 0.03, v0=0.04, kappa=2, long_variance=0.04, vol_of_vol=0.3, correlation=-0.7
    )
    models = {"met": met, "violated": replace(met, kappa=0.5, vol_of_vol=1.0)}
    contracts = {"put": ca.European(100, 1.0, "put"), "digital": ca.Digital(100, 1.0)}
    note = (
        f"{errors_note(paths, '1% with the default steps')} One year, spot and strike 100, rate "
        "0.03, v0 and long variance 0.04, correlation −0.7. Feller's condition is met with kappa 2 "
        "and vol of vol 0.3, and violated with 0.5 and 1."
    )
    print_header("Heston's time steps", note, ["Feller", "contract", "steps a year"])
    missed = 0
    for (feller, model), (kind, contract) in product(models.items(), contracts.items()):
        for steps in (16, 64, None):
            allowed = float("inf") if steps else 0.01
            known = {
                name: Known(value, allowed * size, size)
                for name, (value, _, size) in one_date(model, contract).items()
            }
            stepped = replace(model, steps_per_year=steps)
            labels = [feller, kind, steps or "default"]
            missed += print_errors(labels, stepped, contract, known, paths)
    return missed


def mixture_sweep(scale: float) -> int:
    count = max(round(scale * 450), len(mixtures.FAMILIES))
    print(
        f"\n## Heston, Merton and variance gamma\n\n{count} seeded Europeans and digitals, from an "
        "hour to ten years and up to six deviations from the forward, with default settings. A "
        "silent miss is any Greek beyond 5 standard errors plus 1% in a run with no warning. Near "
        "is within two deviations, where at most one run in ten may warn.\n"
    )
    print_row(["model", "cases", "silent misses", "near", "near that warn", "far that warn"])
    print_row(["---"] + ["---:"] * 5)
    counts = {family: Counter[str]() for family in mixtures.FAMILIES}
    silent = []
    for index in range(count):
        model, option, deviations = mixtures.draw(index)
        result, excess = mixtures.judge(model, option, seed=index)
        place = "near" if abs(deviations) <= 2 else "far"
        seen = counts[type(model).__name__]
        seen.update(["cases", place] + [f"{place} warns"] * bool(result.warnings))
        if not result.warnings and not all(share <= 1 for share in excess.values()):
            seen["silent"] += 1
            silent.append(f"Silent miss in case {index}, {model}, {option}: {excess}")
    for family, seen in counts.items():
        columns = ("cases", "silent", "near", "near warns", "far warns")
        print_row([family, *(seen[column] for column in columns)])
    print("", *silent, sep="\n")
    total = sum(counts.values(), Counter[str]())
    return len(silent) + (10 * total["near warns"] > total["near"])


SECTIONS: dict[str, Callable[[float], int]] = {
    "paper": paper,
    "sweep": corners,
    "coverage": intervals,
    "heston": heston,
    "mixtures": mixture_sweep,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="section", help=", ".join(SECTIONS))
    parser.add_argument(
        "--scale", type=float, default=1.0, help="the share of the full paths or cases"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"section must be one of {', '.join(SECTIONS)}, got {', '.join(unknown)}")
    missed = sum(SECTIONS[name](arguments.scale) for name in arguments.sections or SECTIONS)
    print(f"\nMisses: {missed}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
