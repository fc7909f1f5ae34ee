"""The references agree with one another, and the comparison with them can fail."""

import pytest

import coarea as ca
from oracles.agreement import assert_agrees
from oracles.differences import GREEKS
from oracles.examples import MODELS
from oracles.fourier import quadrature
from oracles.paper import CASES
from oracles.simulation import simulate

BARRIER = ca.Barrier(90, 125, 0.9, 3)


def assert_consistent(first, second):
    for name in GREEKS:
        allowed = first[name].bound + second[name].bound
        assert first[name].value == pytest.approx(second[name].value, abs=allowed), name


@pytest.mark.parametrize("name", [name for name in CASES if name.endswith("-10")])
def test_quadrature_reproduces_the_papers_true_values(name):
    _, model, contract, known = CASES[name]
    assert_consistent(quadrature(model, contract, size=2**12), known)


@pytest.mark.parametrize("model", ["BlackScholes", "VarianceGamma", "Merton"])
def test_simulation_reproduces_quadrature(model):
    assert_consistent(simulate(MODELS[model], BARRIER), quadrature(MODELS[model], BARRIER))


@pytest.mark.parametrize("name", GREEKS)
def test_a_tenth_off_is_a_miss(name):
    _, model, contract, known = CASES["BlackScholes-Barrier-10"]
    wrong = {name: known[name]._replace(value=known[name].value + known[name].size / 10)}
    with pytest.raises(AssertionError, match=f"{name}.*then"):
        assert_agrees(model, contract, wrong, resolution=0.05)


def test_noise_is_not_agreement():
    _, model, contract, known = CASES["BlackScholes-Barrier-10"]
    with pytest.raises(AssertionError, match="too noisy"):
        assert_agrees(model, contract, known, paths=64, method="lr")
