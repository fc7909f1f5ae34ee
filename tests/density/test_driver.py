"""Samplers, tolerances, executors, progress and Ctrl-C, for each any-density function."""

import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from density.support import assert_agrees, exponentials, first, standard_normal, total, user_normal

pdf, cdf = stats.norm.pdf, stats.norm.cdf
LAW = standard_normal(2)
CORRELATED = ca.Normal([0, 0], [[1, 0.5], [0.5, 1]])
CASES = {
    "expectation": (partial(ca.expectation, LAW, ca.Max(), 1), cdf(1) ** 2),
    "sensitivity": (partial(ca.sensitivity, exponentials(2), total, 2, first), 2 * np.exp(-2)),
    "density": (partial(ca.density, LAW, ca.Max(), 1), 2 * pdf(1) * cdf(1)),
    "conditional": (partial(ca.conditional_expectation, exponentials(2), total, 2, first), 1),
    "liu_hong": (
        partial(ca.liu_hong, LAW, first, first, [(ca.Linear([1, 1]), 0, first)]),
        -0.75 / np.sqrt(np.pi),
    ),
    "chance": (partial(ca.chance, CORRELATED, np.eye(2), 0), 1 / 3),
}
each_case = pytest.mark.parametrize(("function", "truth"), CASES.values(), ids=CASES)


def main(result):
    return getattr(result, "probability", result)


@each_case
def test_sobol_points_are_the_default_and_do_better(function, truth):
    sobol, random = (function(paths=8192, seed=1, sampler=name) for name in ("auto", "random"))
    assert (sobol.sampler, random.sampler) == ("sobol", "random")
    assert_agrees(main(random), truth, 0.03)
    assert_agrees(main(sobol), truth, 0.5 * main(random).stderr / abs(truth))


@each_case
def test_a_tolerance_is_met_or_warned_of(function, truth):
    found = function(rtol=3e-3, seed=1, sampler="random")
    assert_agrees(main(found), truth, 3.1e-3)
    assert found.paths < 2**20
    assert main(function(paths=found.paths, seed=1, sampler="random")) == main(found)
    with pytest.warns(ca.AccuracyWarning, match="tolerance was not met"):
        assert function(atol=1e-12, paths=4096, seed=1).warnings


def test_executors_give_the_same_bits():
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1) as processes:
        for function, _ in CASES.values():
            expected = function(paths=4096, seed=1)
            assert function(paths=4096, seed=1, executor=threads) == expected
        for name in ("density", "chance"):
            function = partial(CASES[name][0], paths=4096, seed=1)
            assert function(executor=processes) == function()


def test_progress_is_shown(capsys):
    CASES["chance"][0](paths=4096, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["density", "liu_hong", "chance"])
def test_ctrl_c_keeps_the_estimate_so_far(name, monkeypatch):
    function, truth = CASES[name]
    advance = ca._core.Driver.advance

    def advance_then_interrupt(driver):
        advance(driver)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(ca._core.Driver, "advance", advance_then_interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(ca.Interrupted) as caught:
            function(paths=10**10, seed=1, threads=1)
    finally:
        signal.signal(signal.SIGINT, previous)
    kept = caught.value.partial
    assert kept.cancelled
    assert 0 < kept.paths < 10**7
    assert_agrees(main(kept), truth, 0.01)


def test_a_users_sampler_has_no_sobol_points():
    assert ca.density(user_normal(), total, 1, paths=4096, seed=1).sampler == "random"
    with pytest.raises(ValueError, match="sampler must be automatic or random"):
        ca.density(user_normal(), total, 1, sampler="sobol")
