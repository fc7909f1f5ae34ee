"""Checks that each C++ layer includes only those below it. Usage: layers.py cpp/src"""

import re
import sys
from pathlib import Path

GROUND = {"base", "simd", "random", "quadrature"}
ENGINE = GROUND | {"runtime"}
FINANCE = {"market", "models", "contracts", "pricing"}
MAY_INCLUDE = {
    "base": set(),
    "simd": set(),
    "random": {"base", "simd"},
    "quadrature": {"base"},
    "runtime": GROUND,
    "market": GROUND,
    "models": GROUND | {"market"},
    "contracts": GROUND | {"market"},
    "pricing": ENGINE | FINANCE,
    "density": ENGINE,
    "targets": ENGINE | FINANCE | {"density"},
}
#: The layer that each public header belongs to. Any other is the density engine's.
PUBLIC = {
    "estimate": "base",
    "runtime": "base",
    "sampler": "base",
    "curves": "market",
    "surface": "market",
    "models": "models",
    "payoff": "contracts",
    "contracts": "contracts",
    "greeks": "pricing",
}


def violations(root: Path) -> list[str]:
    found = []
    for path in sorted(root.rglob("*.[ch]pp")):
        layer = path.relative_to(root).parts[0]
        for folder, name in re.findall(r'#include ["<](\w+|\.\.)/(.*)\.hpp[">]', path.read_text()):
            target = PUBLIC.get(name, "density") if folder == "coarea" else folder
            if target not in MAY_INCLUDE[layer] | {layer, "xsimd"}:
                found.append(f"{path}: {layer} must not include {folder}/{name}.hpp")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]))) or 0)
