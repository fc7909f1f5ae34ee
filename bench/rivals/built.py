"""Loads the compiled rivals from the build folder."""

import functools
import importlib.util
from pathlib import Path
from typing import Any

_BUILD = Path(__file__).resolve().parents[2] / "build"


@functools.cache
def module(name: str, target: str) -> Any:
    """The newest module of this name, which that CMake target builds."""
    built = list(_BUILD.glob(f"*/{name}.*so"))
    if not built:
        raise SystemExit(f"Build the C++ rival first: cmake --build build/python -t {target}")
    newest = max(built, key=lambda path: path.stat().st_mtime)
    spec = importlib.util.spec_from_file_location(name, newest)
    loaded = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(loaded)
    return loaded
