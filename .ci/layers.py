"""Checks that each layer uses only those below it, and that Python's imports make no circle.

Usage: layers.py cpp/src [python/coarea]
"""

import ast
import graphlib
import re
import sys
from pathlib import Path

GROUND = {"base", "simd", "random", "quadrature"}
ENGINE = GROUND | {"runtime"}
PRICING = ENGINE | {"market", "models", "contracts", "pricing"}
ESTIMATORS = {"pricing/shared", "pricing/own", "pricing/whole"}
MAY_INCLUDE = {
    "base": set(),
    "simd": set(),
    "random": {"base", "simd"},
    "quadrature": {"base"},
    "runtime": GROUND,
    "market": GROUND,
    "models": GROUND | {"market"},
    "contracts": GROUND | {"market"},
    "pricing": PRICING,
    **dict.fromkeys(ESTIMATORS, PRICING),
    "density": ENGINE,
    "targets": PRICING | ESTIMATORS | {"density"},
}
#: The one source at the top of `pricing` that may include the estimators.
PICKER = "pricing/pick.cpp"
#: The layer that each public header belongs to. Any other is the density engine's.
PUBLIC = {
    "estimate": "base",
    "message": "base",
    "runtime": "base",
    "sampler": "base",
    "version": "base",
    "curves": "market",
    "surface": "market",
    "models": "models",
    "payoff": "contracts",
    "contracts": "contracts",
    "greeks": "pricing",
}
#: Python packages, each with the modules and packages that it must not import.
MUST_NOT_IMPORT = {
    "_density": ["_pricing"],
    "_pricing": ["_density"],
    "_pricing.market": ["_pricing.contracts", "_pricing.results", "_pricing.job"],
    "_pricing.contracts": ["_pricing.market", "_pricing.results", "_pricing.job"],
    "_pricing.results": ["_pricing.job", "_pricing.greeks", "_pricing.desk"],
}


def layer_of(name: str) -> str:
    folder, second, *_ = name.split("/")
    if folder == "coarea":
        return PUBLIC.get(second.removesuffix(".hpp"), "density")
    return f"{folder}/{second}" if f"{folder}/{second}" in ESTIMATORS else folder


def violations(root: Path) -> list[str]:
    found = []
    for path in sorted(root.rglob("*.[ch]pp")):
        name = path.relative_to(root).as_posix()
        layer = layer_of(name)
        allowed = MAY_INCLUDE[layer] | {layer, "xsimd"} | (ESTIMATORS if name == PICKER else set())
        for header in re.findall(r'#include ["<]((?:\w+|\.\.)/.*\.hpp)[">]', path.read_text()):
            if layer_of(header) not in allowed:
                found.append(f"{path}: {layer} must not include {header}")
    return found


def imports_in(package: Path) -> dict[str, set[str]]:
    """Each module's imports from the package, even those inside functions or for types alone."""
    names = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in sorted(package.rglob("*.py"))
    }
    modules = {name.removesuffix(".__init__"): path for name, path in names.items()}
    graph: dict[str, set[str]] = {}
    for module, path in modules.items():
        found = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    part = f"{node.module}.{alias.name}"
                    is_module = part in modules or alias.name == "_core"
                    found.add(part if is_module else str(node.module))
        graph[module] = (found & modules.keys()) - {module}
    return graph


def import_violations(package: Path) -> list[str]:
    def within(module: str, part: str) -> bool:
        return f"{module}.".startswith(f"{package.name}.{part}.")

    graph = imports_in(package)
    found = [
        f"{module} must not import {other}"
        for layer, barred in MUST_NOT_IMPORT.items()
        for module in graph
        for other in sorted(graph[module])
        if within(module, layer) and any(within(other, part) for part in barred)
    ]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append("these import one another: " + " <- ".join(error.args[1]))
    return found


if __name__ == "__main__":
    found = violations(Path(sys.argv[1]))
    found += [line for package in sys.argv[2:] for line in import_violations(Path(package))]
    sys.exit("\n".join(found) or 0)
