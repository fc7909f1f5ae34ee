"""Checks that each C++ layer includes only those below it. Usage: layers.py cpp/src"""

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


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]))) or 0)
