"""The ``coarea`` command."""

from __future__ import annotations

import argparse
import dataclasses
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import coarea as ca
from coarea import _core
from coarea._arguments import path_count, seed_value, thread_count
from coarea._entries import pandas


def _by_flag_name(base: type) -> dict[str, type]:
    """The public classes of a kind, as the command spells them."""
    public = (getattr(ca, name) for name in ca.__all__)
    return {
        re.sub(r"(?<=[a-z])(?=[A-Z])", "-", c.__name__).lower(): c
        for c in public
        if dataclasses.is_dataclass(c) and isinstance(c, type) and issubclass(c, base)
    }


_KINDS = {"model": _by_flag_name(ca.Model), "contract": _by_flag_name(ca.Contract)}
_OPTIONS = {
    "which": "Greeks, separated by commas (default: price,delta,gamma,vega,rho,theta)",
    "method": "auto, sampled, cov, cmc, lr or bump",
    "sampler": "auto, random or sobol",
    "paths": "the path count, or the cap with a tolerance",
    "rtol": "run until each standard error is this share of its value",
    "atol": "or is this small",
    "seed": "an integer (default: fresh entropy)",
    "threads": "default: all that OpenMP allows",
    "normaliser": "auto or quadrature",
    "today": "the valuation date, such as 2026-03-02; needed where a time is a date",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _value(text: str) -> object:
    """A number, true or false, a pair KEY=VALUE, a list separated by commas, or else the word."""
    if "," in text:
        return [_value(item) for item in text.split(",") if item]
    if "=" in text:
        return tuple(map(_value, text.split("=", 1)))
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _fixings(text: str) -> object:
    if "=" in text and not os.path.isfile(text):
        pairs = (item.partition("=") for item in text.split(",") if item)
        return {_value(when): [_value(x) for x in prices.split(":")] for when, _, prices in pairs}
    try:
        with open(text, "rb") as file:
            return pandas("a file of fixings").read_csv(file, index_col=0)
    except OSError as error:
        raise ValueError(f"--fixings must be DATE=PRICE or a file, got {text!r}: {error}") from None


def _users_of_fields(kind: str) -> dict[str, list[str]]:
    users: dict[str, list[str]] = {}
    for name, cls in _KINDS[kind].items():
        for field in dataclasses.fields(cls):
            if (kind, field.name) != ("contract", "assets"):  # the model's labels serve both
                users.setdefault(field.name, []).append(name)
    return users


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="coarea", description=ca.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"coarea {ca.__version__}")
    parser.add_argument("--cmakedir", action="store_true", help="print where the CMake package is")
    commands = parser.add_subparsers(dest="command")

    greeks = commands.add_parser(
        "greeks",
        help="the price and Greeks of one trade",
        description="Flags are the arguments of the Python classes. Separate a list with commas; "
        "a list of one ends in a comma. A time is years or an ISO date. A curve, or cash "
        "dividends, is a list of TIME=VALUE.",
        allow_abbrev=False,
    )
    for kind, classes in _KINDS.items():
        group = greeks.add_argument_group(kind)
        default = "black-scholes" if kind == "model" else None
        group.add_argument(
            _flag(kind),
            choices=classes,
            default=default,
            required=not default,
            metavar="NAME",
            help=", ".join(classes),
        )
        for name, users in _users_of_fields(kind).items():
            used_by = "all" if len(users) == len(classes) else ", ".join(users)
            group.add_argument(_flag(name), type=_value, metavar="X", help=f"for {used_by}")
    group = greeks.add_argument_group("run")
    for name, text in _OPTIONS.items():
        group.add_argument(_flag(name), type=_value, metavar="X", help=text)
    group.add_argument(
        "--fixings",
        metavar="X",
        help="past prices, as DATE=PRICE separated by commas, with PRICE:PRICE for several assets; "
        "or a CSV file with a header, the dates first and a column for each asset (needs pandas)",
    )
    group.add_argument("--progress", action="store_true", help="show a progress bar")
    group.add_argument("--json", action="store_true", help="print JSON in place of a table")

    paper = commands.add_parser("paper", help="recompute the paper's tables", allow_abbrev=False)
    paper.add_argument("--paths", type=_value, default=100_000, help="default: 100000")
    paper.add_argument("--seed", type=_value, default=1, help="default: 1")
    paper.add_argument("--json", action="store_true", help="print JSON in place of tables")
    return parser


def _build(kind: str, given: dict[str, Any]) -> Any:
    name = given[kind]
    for field, users in _users_of_fields(kind).items():
        if field in given and name not in users:
            raise ValueError(f"{_flag(field)} does not apply to the {kind} {name}")
    flags = _users_of_fields(kind)
    fields = [field for field in dataclasses.fields(_KINDS[kind][name]) if field.name in flags]
    missing = [f.name for f in fields if f.name not in given and f.default is dataclasses.MISSING]
    if missing:
        raise ValueError(f"the {kind} {name} needs {', '.join(map(_flag, missing))}")
    values = {f.name: _with_curves(f.name, given[f.name]) for f in fields if f.name in given}
    return _KINDS[kind][name](**values)


def _with_curves(name: str, value: Any) -> object:
    """Pairs TIME=VALUE are the pillars of a curve, where the field takes one."""
    pairs = [value] if isinstance(value, tuple) else value
    if not isinstance(pairs, list) or not pairs or not all(isinstance(x, tuple) for x in pairs):
        return value
    if name in ("rate", "dividend"):
        return ca.Curve.from_zero_rates(*zip(*pairs, strict=True))
    return ca.VolCurve.from_implied(*zip(*pairs, strict=True)) if name == "vol" else pairs


def _greeks(given: dict[str, Any]) -> int:
    options = {name: given[name] for name in (*_OPTIONS, "progress") if name in given}
    if "fixings" in given:
        options["fixings"] = _fixings(given["fixings"])
    model, contract = _build("model", given), _build("contract", given)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.AccuracyWarning)  # they are printed with the result
        try:
            result = ca.greeks(model, contract, **options)
        except ca.Interrupted as interrupted:
            if not isinstance(interrupted.partial, ca.Greeks):
                raise
            result = interrupted.partial
    isa, threads = ca.instruction_set(), _core.resolve_threads(thread_count(given.get("threads")))
    if given["json"]:
        print(json.dumps(result.to_dict() | {"instruction_set": isa, "threads": threads}, indent=2))
    else:
        print(f"{result}\ninstruction set {isa}, threads {threads}")
    return 130 if result.cancelled else 0


def _paper(given: dict[str, Any]) -> int:
    from coarea._paper.chance import chance_cells
    from coarea._paper.greeks import greek_cells
    from coarea._paper.report import tables

    run = path_count(given["paths"]), seed_value(given["seed"])
    with warnings.catch_warnings():
        # Some of the paper's baselines are there to show how bad they are.
        warnings.simplefilter("ignore", ca.AccuracyWarning)
        greeks, chance = greek_cells(*run), chance_cells(*run)
    if given["json"]:
        cells = {"greeks": greeks, "chance": chance}
        print(json.dumps(cells, default=dataclasses.asdict, indent=2))
        return 0
    print(
        "Relative errors (%) at 100,000 paths, with Feng and Liu's printed figure in brackets.\n"
        "A * marks a cell that differs by more than 15% plus rounding; docs/paper.md says why.",
        *tables(greeks, ("dates", "greek")),
        *tables(chance, ("dimension", "probability")),
        sep="\n\n",
    )
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = {
        name: value
        for name, value in vars(parser.parse_args(arguments)).items()
        if value is not None
    }
    if given["cmakedir"]:
        print(Path(_core.__file__).parent / "lib" / "cmake" / "coarea")
        return 0
    if "command" not in given:
        parser.error("give a command: greeks or paper")
    try:
        return (_greeks if given["command"] == "greeks" else _paper)(given)
    except (ValueError, TypeError, ImportError) as error:
        print(f"coarea: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would fail again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
