"""The ``coarea`` command."""

from __future__ import annotations

import argparse
import dataclasses
import json
import os
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from coarea import _core
from coarea._arguments import path_count, seed_value, thread_count
from coarea._cli_files import Files, Page
from coarea._pricing.contracts import single
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.greeks import greeks
from coarea._pricing.market import local_volatility, models
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.model import Model
from coarea._pricing.market.quanto import Quanto
from coarea._pricing.results.results import Greeks
from coarea._pricing.valuation import Valuation
from coarea._running import Interrupted
from coarea._text import printable
from coarea._warnings import AccuracyWarning


def _by_flag_name(base: type, classes: Iterable[object]) -> dict[str, type]:
    """The public classes of a kind, as the command spells them."""
    return {
        re.sub(r"(?<=[a-z])(?=[A-Z])", "-", c.__name__).lower(): c
        for c in classes
        if dataclasses.is_dataclass(c) and isinstance(c, type) and issubclass(c, base)
    }


_FITTED = (local_volatility.LocalVolatility, local_volatility.MultiAssetLocalVolatility)
_KINDS = {
    "model": _by_flag_name(Model, [*(vars(models)[name] for name in models.__all__), *_FITTED]),
    "contract": _by_flag_name(Contract, (vars(single)[name] for name in single.__all__)),
}
_FOR_A_PAGE = ["price", "delta", "gamma", "vega", "rho", "theta", "vega_buckets"]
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


def _fixings(text: str, files: Files, model: Any) -> object:
    if "=" in text and not os.path.isfile(text):
        pairs = (item.partition("=") for item in text.split(",") if item)
        return {_value(when): [_value(x) for x in prices.split(":")] for when, _, prices in pairs}
    return files.history(text, model._labels() or (), model._assets())


def _setting(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, got {text!r}")
    name = name.replace("-", "_")
    if name in ("dayfirst", "max_vol") or (name == "sheet" and value.isdigit()):
        return name, _value(value)
    return name, "\t" if value == r"\t" else value


def _with_signs(arguments: Sequence[str]) -> list[str]:
    """Joins a flag to its negative value. argparse takes -5e-3 or -1,2 for another flag."""
    joined: list[str] = []
    for argument in arguments:
        after_flag = bool(joined) and re.fullmatch(r"--[a-z][\w-]*", joined[-1])
        if after_flag and re.match(r"(?i)-(\.?\d|inf)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _users_of_fields(kind: str) -> dict[str, list[str]]:
    users: dict[str, list[str]] = {}
    for name, cls in _KINDS[kind].items():
        for field in dataclasses.fields(cls):
            if (kind, field.name) != ("contract", "assets"):  # the model's labels serve both
                users.setdefault(field.name, []).append(name)
    return users


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="coarea", description=sys.modules["coarea"].__doc__, allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"coarea {_core.version}")
    parser.add_argument("--cmakedir", action="store_true", help="print where the CMake package is")
    commands = parser.add_subparsers(dest="command")

    trade = commands.add_parser(
        "greeks",
        help="the price and Greeks of one trade",
        description="Flags are the arguments of the Python classes. Separate a list with commas; "
        "a list of one ends in a comma. A time is years or an ISO date. A curve, or cash "
        "dividends, is a list of TIME=VALUE. A quanto is RATE,FX_VOL,CORRELATION.",
        allow_abbrev=False,
    )
    for kind, classes in _KINDS.items():
        group = trade.add_argument_group(kind)
        group.add_argument(
            _flag(kind),
            choices=classes,
            required=kind == "contract",
            metavar="NAME",
            help=", ".join(classes),
        )
        for name, users in _users_of_fields(kind).items():
            used_by = "all" if len(users) == len(classes) else ", ".join(users)
            group.add_argument(_flag(name), type=_value, metavar="X", help=f"for {used_by}")
    group = trade.add_argument_group("run")
    for name, text in _OPTIONS.items():
        group.add_argument(_flag(name), type=_value, metavar="X", help=text)
    group.add_argument("--progress", action="store_true", help="show a progress bar")
    group.add_argument("--json", action="store_true", help="print JSON in place of a table")
    group = trade.add_argument_group("files", "Reading a CSV file or a workbook needs pandas.")
    group.add_argument(
        "--fixings",
        metavar="X",
        help="past prices, as DATE=PRICE separated by commas, with PRICE:PRICE for several assets; "
        "or a file of dates and closes, or one such file for each asset",
    )
    group.add_argument(
        "--quotes",
        metavar="FILE",
        action="append",
        help="an option chain or a surface of volatilities, or one for each asset. The model is "
        "then local volatility, and a chain also gives the dividend",
    )
    group.add_argument(
        "--read",
        metavar="NAME=VALUE",
        type=_setting,
        action="append",
        help="settles what a file leaves open: an argument of read_table, OptionChain or "
        "VolSurface.from_frame, or close=COLUMN for fixings. It may be repeated",
    )
    group.add_argument("--html", metavar="FILE", help="also write the report as a page")

    paper = commands.add_parser("paper", help="recompute the paper's tables", allow_abbrev=False)
    paper.add_argument("--paths", type=_value, default=100_000, help="default: 100000")
    paper.add_argument("--seed", type=_value, default=1, help="default: 1")
    paper.add_argument("--json", action="store_true", help="print JSON in place of tables")
    return parser


def _fields(kind: str, given: dict[str, Any], supplied: Sequence[str] = ()) -> dict[str, Any]:
    """The arguments of the model or the contract, but for those that a file supplies."""
    name, flags = given[kind], _users_of_fields(kind)
    for field, users in flags.items():
        if field in given and name not in users:
            raise ValueError(f"{_flag(field)} does not apply to the {kind} {name}")
    fields = [field for field in dataclasses.fields(_KINDS[kind][name]) if field.name in flags]
    needed = [f.name for f in fields if f.default is dataclasses.MISSING]
    if missing := [field for field in needed if field not in (*given, *supplied)]:
        raise ValueError(f"the {kind} {name} needs {', '.join(map(_flag, missing))}")
    return {f.name: _structured(f.name, given[f.name]) for f in fields if f.name in given}


def _model(given: dict[str, Any], files: Files) -> Any:
    if "quotes" not in given:
        return _KINDS["model"][given.setdefault("model", "black-scholes")](
            **_fields("model", given)
        )
    several = isinstance(given.get("spot"), list)
    name = given.setdefault(
        "model", "multi-asset-local-volatility" if several else "local-volatility"
    )
    if _KINDS["model"][name] not in _FITTED:
        raise ValueError(f"--quotes does not apply to the model {name}")
    if "vol" in given:
        raise ValueError("--vol and --quotes must not both be given")
    fields = _fields("model", given, supplied=["vol"])
    return _KINDS["model"][name](
        **fields | files.market(given["quotes"], fields, given.get("today"))
    )


def _structured(name: str, value: Any) -> object:
    """A quanto from its three numbers, or a curve from pairs TIME=VALUE, if the field takes one."""
    if name == "quanto":
        if not (isinstance(value, list) and len(value) == 3):
            raise ValueError(f"--quanto must be RATE,FX_VOL,CORRELATION, got {value!r}")
        return Quanto(*value)
    pairs = [value] if isinstance(value, tuple) else value
    if not isinstance(pairs, list) or not pairs or not all(isinstance(x, tuple) for x in pairs):
        return value
    if name in ("rate", "dividend"):
        return Curve.from_zero_rates(*zip(*pairs, strict=True))
    return VolCurve.from_implied(*zip(*pairs, strict=True)) if name == "vol" else pairs


def _greeks(given: dict[str, Any]) -> int:
    options = {name: given[name] for name in (*_OPTIONS, "progress") if name in given}
    files = Files(dict(given.get("read", ())))
    with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
        model = _model(given, files)
        contract = _KINDS["contract"][given["contract"]](**_fields("contract", given))
        if "fixings" in given:
            options["fixings"] = _fixings(given["fixings"], files, model)
        Valuation.under(model, given.get("today")).model(model)  # a dated model is fitted now
    files.require_all_used()
    page = Page(given["html"], files.paths) if "html" in given else None
    if page and "quotes" in given:
        options.setdefault("which", _FOR_A_PAGE)
    doubts = [str(warning.message) for warning in caught or ()]
    for line in files.notes + [f"warning: {text}" for text in doubts]:
        print(printable(line), file=sys.stderr)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # they are printed with the result
        try:
            result = greeks(model, contract, **options)
        except Interrupted as interrupted:
            if not isinstance(interrupted.partial, Greeks):
                raise
            result = interrupted.partial
    isa, threads = (
        _core.instruction_set(),
        _core.resolve_threads(thread_count(given.get("threads"))),
    )
    if given["json"]:
        print(json.dumps(result.to_dict() | {"instruction_set": isa, "threads": threads}, indent=2))
    else:
        print(f"{result}\ninstruction set {isa}, threads {threads}")
    if page and not result.cancelled:
        page.write(result, files.notes, doubts)
    return 130 if result.cancelled else 0


def _paper(given: dict[str, Any]) -> int:
    from coarea._paper.chance import chance_cells
    from coarea._paper.greeks import greek_cells
    from coarea._paper.report import tables

    run = path_count(given["paths"]), seed_value(given["seed"])
    with warnings.catch_warnings():
        # Some of the paper's baselines are there to show how bad they are.
        warnings.simplefilter("ignore", AccuracyWarning)
        of_greeks, chance = greek_cells(*run), chance_cells(*run)
    if given["json"]:
        cells = {"greeks": of_greeks, "chance": chance}
        print(json.dumps(cells, default=dataclasses.asdict, indent=2))
        return 0
    print(
        "Relative errors (%) at 100,000 paths, with Feng and Liu's printed figure in brackets.\n"
        "A * marks a cell that differs by more than 15% plus rounding; docs/paper.md says why.",
        *tables(of_greeks, ("dates", "greek")),
        *tables(chance, ("dimension", "probability")),
        sep="\n\n",
    )
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    parsed = parser.parse_args(_with_signs(sys.argv[1:] if arguments is None else arguments))
    given = {name: value for name, value in vars(parsed).items() if value is not None}
    if given["cmakedir"]:
        print(Path(_core.__file__).parent / "lib" / "cmake" / "coarea")
        return 0
    if "command" not in given:
        parser.error("give a command: greeks or paper")
    try:
        return (_greeks if given["command"] == "greeks" else _paper)(given)
    except (ValueError, TypeError, ImportError) as error:
        print(f"coarea: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would fail again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
