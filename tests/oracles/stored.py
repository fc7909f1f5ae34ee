"""Keeps the values of slow oracles in `stored.jsonl`.

A value is filed under its arguments and the oracle's source, so a change to either only makes it
be computed. A fixed sample is always computed, and must agree. `make oracles` refills the file.
"""

import dataclasses
import functools
import hashlib
import inspect
import json
import os
import re
import sys
from pathlib import Path

import numpy as np

STORE = Path(__file__).with_suffix(".jsonl")
ONE_CHECKED_IN = 64


@functools.cache
def _sources(module):
    """Its text, and that of the oracles that it imports."""
    text = inspect.getsource(sys.modules[module])
    imported = set(re.findall(r"^from (oracles\.\w+) import", text, flags=re.M)) - {__name__}
    return text + "".join(map(_sources, sorted(imported)))


def _names_in(code):
    inner = (_names_in(constant) for constant in code.co_consts if inspect.iscode(constant))
    return set(code.co_names).union(*inner)


def described(thing):
    """All that a value can depend on. A TypeError says that this cannot be told."""
    if thing is None or isinstance(thing, str | int | float):
        return repr(thing)
    if isinstance(thing, np.ndarray):
        return described(thing.tolist())
    if isinstance(thing, tuple | list):
        return [described(item) for item in thing]
    if isinstance(thing, dict):
        return {str(name): described(value) for name, value in thing.items()}
    if inspect.ismodule(thing):
        return thing.__name__
    if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        given = {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
        return [type(thing).__name__, described({k: v for k, v in given.items() if v is not None})]
    if inspect.isfunction(thing):
        code, scope = thing.__code__, thing.__globals__
        read = {name: scope[name] for name in sorted(_names_in(code)) if name in scope}
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        # The bytecode tells two lambdas on one line apart.
        constants = [c for c in code.co_consts if not inspect.iscode(c)]
        parts = [code.co_code.hex(), constants, code.co_names, read, cells, thing.__defaults__]
        return [inspect.getsource(thing), described(parts)]
    raise TypeError(f"cannot describe {type(thing)}")


def _plain(value):
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return np.asarray(value, dtype=float).tolist()


def _restored(value):
    if isinstance(value, dict):
        return {name: _restored(item) for name, item in value.items()}
    return np.array(value)[()]


def _flat(value):
    items = value.values() if isinstance(value, dict) else None
    return np.ravel(value) if items is None else np.concatenate([_flat(item) for item in items])


def _assert_same(known, computed, name):
    # Second differences magnify another machine's rounding, on the scale of the largest value.
    known, computed = _flat(known), _flat(computed)
    slack = 1e-6 * np.nanmax(np.abs(computed))
    np.testing.assert_allclose(known, computed, rtol=0, atol=slack, err_msg=name)


@functools.cache
def _values(store):
    return dict(map(json.loads, store.read_text().splitlines())) if store.exists() else {}


def stored(oracle):
    """For a function that returns numbers or arrays, in nested dicts."""

    @functools.wraps(oracle)
    def looked_up(*arguments):
        try:
            identity = [_sources(oracle.__module__), oracle.__name__, described(arguments)]
        except (TypeError, OSError, RecursionError):
            return oracle(*arguments)
        key = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
        known = _values(STORE).get(key)
        if known is not None and int(key, 16) % ONE_CHECKED_IN:
            return _restored(known)
        value = oracle(*arguments)
        if known is not None:
            _assert_same(known, value, f"the stored value {key} of {oracle.__name__}")
        elif "STORE_ORACLES" in os.environ:
            # A quick one too, since it may be quick only through the work of the one before.
            _values(STORE)[key] = _plain(value)
            with STORE.open("a") as file:
                file.write(json.dumps([key, _plain(value)], separators=(",", ":")) + "\n")
        return value

    return looked_up
