"""A stored value is used only for its own arguments, and is checked."""

import json

import numpy as np
import pytest

import coarea as ca
from oracles import fourier, stored

MODEL = ca.BlackScholes(100, 0.05, 0.2)


def price(strike):
    return fourier.quadrature(MODEL, ca.European(strike, 1.0))["price"].value


def test_a_stored_value_is_read_and_a_wrong_one_is_caught(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "STORE", tmp_path / "values.jsonl")
    monkeypatch.setenv("STORE_ORACLES", "1")
    assert price(100) == pytest.approx(10.4506, abs=1e-3)
    key, values = json.loads(stored.STORE.read_text())
    monkeypatch.setattr(stored, "STORE", tmp_path / "wrong.jsonl")
    stored.STORE.write_text(json.dumps([key, values | {"price": 10.46}]) + "\n")
    monkeypatch.setattr(stored, "ONE_CHECKED_IN", 2**64)
    assert price(100) == 10.46
    assert price(101) == pytest.approx(9.928, abs=1e-2)
    monkeypatch.setattr(stored, "ONE_CHECKED_IN", 1)
    with pytest.raises(AssertionError, match="the stored value"):
        price(100)


def test_functions_are_told_apart_by_their_code_and_what_they_read():
    def above(level):
        return lambda x: np.maximum(x, level)

    functions = [above(1), above(2), lambda x: x + 1, lambda x: x - 1, lambda x: x + 2]
    assert len({json.dumps(stored.described(function)) for function in functions}) == 5
    with pytest.raises(TypeError):
        stored.described(above(object()))
