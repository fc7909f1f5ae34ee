"""Each product of examples/term_sheets.py against a simulation that shares no code with it."""

import inspect
import json
import math
import runpy
from pathlib import Path

import pytest

import coarea as ca
from oracles import term_sheets as oracle

EXAMPLE = Path(__file__).parents[2] / "examples" / "term_sheets.py"
PRODUCTS = {product.__name__: product for product in runpy.run_path(str(EXAMPLE))["PRODUCTS"]}
STORED = json.loads(oracle.STORED.read_text())
#: What the regression's rule may lose beside the best one, in points of notional.
RULE_LOSS = 0.03
BOUNDED = [name for name, product in oracle.PRODUCTS.items() if product.calls]


def test_every_product_has_a_value_and_fits_in_twelve_lines():
    assert len(PRODUCTS) == 24
    assert PRODUCTS.keys() == STORED.keys()
    assert max(len(inspect.getsourcelines(product)[0]) for product in PRODUCTS.values()) <= 12


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_product_has_the_simulated_price(name):
    value, stderr = STORED[name]
    allowed = max(0.0015 * abs(value), 0.03)
    price = ca.greeks(*PRODUCTS[name](), which="price", atol=allowed, seed=1, threads=1).price
    noise = 4 * math.hypot(stderr, price.stderr)
    assert noise < 8 * allowed
    least = value - (RULE_LOSS if name in BOUNDED else 0)
    assert least - noise <= price.value <= value + noise


@pytest.mark.parametrize("name", ["us_issuer_call", "us_basket", "canada_decrement"])
def test_a_stored_value_can_be_made_again(name):
    value, stderr = oracle.value_of(name, normals=2**22, seed=1)
    assert stderr < 0.2
    assert value == pytest.approx(STORED[name][0], abs=4 * math.hypot(stderr, STORED[name][1]))
