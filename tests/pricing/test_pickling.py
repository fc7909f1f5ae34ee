"""Everything public pickles and copies."""

import copy
import pickle

import pytest

import coarea as ca
from oracles.agreement import run_quietly
from oracles.examples import CONTRACTS, CURVE, MODELS, VOL_CURVE

MODEL, BARRIER = MODELS["BlackScholes"], CONTRACTS["Barrier"]
A, B = ca.prices([0.5, 1.0])


@pytest.fixture(params=["pickle", "deepcopy"])
def clone(request):
    return copy.deepcopy if request.param == "deepcopy" else lambda x: pickle.loads(pickle.dumps(x))


def run(model=MODEL, contract=BARRIER, **options):
    return run_quietly(model, contract, paths=256, seed=1, **options)


@pytest.mark.parametrize("name", ca.__all__)
def test_a_class_or_function_pickles_by_its_public_name(name):
    stored = pickle.dumps(getattr(ca, name))
    assert pickle.loads(stored) is getattr(ca, name)
    assert b"coarea._" not in stored


def test_models_and_curves(clone):
    for original in (*MODELS.values(), CURVE, VOL_CURVE):
        assert {clone(original)} == {original}
    for model in MODELS.values():
        assert run(clone(model)) == run(model)


def test_named_contracts(clone):
    for contract in CONTRACTS.values():
        assert {clone(contract)} == {contract}
        assert run(contract=clone(contract)) == run(contract=contract)


def test_building_blocks(clone):
    amount = 3 - ca.minimum([A, 120]) / 2 + ca.geometric_average([A, B], [1, 2])
    condition = (ca.average([A, B]) >= 90) & (ca.maximum([A, B]) < 130) & (A > 80) & (B <= 125)
    contract = 2 * ca.pay(amount, 1.0, condition) - BARRIER
    rebuilt = 2 * ca.pay(clone(amount), 1.0, clone(condition)) - BARRIER
    assert run(contract=clone(contract)) == run(contract=rebuilt) == run(contract=contract)
    assert repr(clone(contract)) == repr(contract)


def test_a_long_sum_needs_no_deep_recursion(clone):
    book = sum(ca.Digital(80 + i / 50, 1.0) for i in range(2000))
    assert run(contract=clone(book)) == run(contract=book)


def test_results(clone):
    split = run(MODELS["MultiAssetBlackScholes"], method="cov")
    table = ca.ladder(MODEL, CONTRACTS["Digital"], [90, 100], paths=256, seed=1)
    assert clone(split).to_dict() == split.to_dict()
    assert clone(split.delta).boundary == split.delta.boundary
    assert clone(table) == table
    assert clone(ca.Interrupted(table)).partial == table
    assert clone(ca.AccuracyWarning("why")).args == ("why",)
