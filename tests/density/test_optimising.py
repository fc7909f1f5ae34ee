"""Constraints for an optimiser: their values, their slopes and their optima."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import coarea as ca
from density.support import standard_normal, user_normal


def norms(x, decision):
    size = len(decision)
    return (x.reshape(len(x), size, size) ** 2) @ decision**2 - 100


def norms_jac(x, decision):
    size = len(decision)
    return x.reshape(len(x), size, size) ** 2 * (2 * decision)


def best_sum(size):
    """Hong, Yang and Zhang's (2011) problem has equal decisions at its optimum."""
    return size * 10 / np.sqrt(stats.chi2(size).ppf(0.9 ** (1 / size)))


def maximise_sum(constraint, start, **options):
    return optimize.minimize(
        lambda x: -x.sum(), start, jac=lambda x: -np.ones(len(x)), constraints=constraint, **options
    )


def test_slsqp_solves_ten_joint_norm_constraints():
    assert best_sum(10) == pytest.approx(20.82, abs=0.005)
    constraint = ca.nonlinear_chance_constraint(
        standard_normal(100), norms, 0.9, norms_jac, paths=8192, seed=1
    )
    found = maximise_sum(constraint, np.linspace(1, 2.6, 10), method="SLSQP", tol=1e-3)
    assert found.success
    assert found.x.sum() == pytest.approx(best_sum(10), rel=0.003)


@pytest.mark.filterwarnings("ignore:delta_grad")
def test_trust_constr_solves_two_without_a_jacobian():
    constraint = ca.nonlinear_chance_constraint(standard_normal(4), norms, 0.9, paths=4096, seed=1)
    found = maximise_sum(constraint, [3, 4.5], method="trust-constr", options={"xtol": 1e-3})
    assert found.x.sum() == pytest.approx(best_sum(2), rel=0.003)


def box(x, decision):
    return np.exp(x) - decision


@pytest.mark.parametrize(
    ("law", "marginal"),
    [
        (standard_normal(2), stats.norm()),
        (user_normal(), stats.norm()),
        (ca.Independent([stats.gamma(2)] * 2), stats.gamma(2)),
        (ca.Independent([stats.triang(0.3, 0, 2.5)] * 2), stats.triang(0.3, 0, 2.5)),
    ],
)
def test_value_and_slope_are_right_and_agree(law, marginal):
    constraint = ca.nonlinear_chance_constraint(law, box, 0.8, paths=4096, seed=1)
    x, step = np.exp(marginal.ppf([0.85, 0.93])), np.array([0, 1e-5])
    assert constraint.fun(x) == pytest.approx(0.85 * 0.93, abs=0.01)
    slopes = constraint.jac(x)
    assert slopes[0] == pytest.approx(marginal.pdf(np.log(x)) / x * [0.93, 0.85], rel=0.06)
    difference = (constraint.fun(x + step) - constraint.fun(x - step)) / 2e-5
    assert slopes[0, 1] == pytest.approx(difference, rel=1e-4)


def test_a_line_is_left_when_the_decision_turns_away_from_it():
    def loss(x, weights):
        return x @ weights - 1

    constraint = ca.nonlinear_chance_constraint(standard_normal(3), loss, 0.9, paths=256, seed=1)
    for weights in np.eye(3):
        assert constraint.fun(weights) == pytest.approx(stats.norm.cdf(1), abs=1e-8)
        assert constraint.jac(weights) @ weights == pytest.approx(-stats.norm.pdf(1), abs=1e-6)


def test_an_executor_gives_the_same_bits_and_a_tolerance_is_met():
    x, truth = np.exp([1.2, 1.5]), stats.norm.cdf([1.2, 1.5]).prod()
    arguments, options = (standard_normal(2), box, 0.8), {"atol": 1e-4, "seed": 1}
    alone = ca.nonlinear_chance_constraint(*arguments, **options).fun(x)
    with ThreadPoolExecutor(2) as pool:
        assert ca.nonlinear_chance_constraint(*arguments, executor=pool, **options).fun(x) == alone
    assert alone == pytest.approx(truth, abs=4e-4)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((box, 1), ValueError, "level must be between 0 and 1"),
        ((3, 0.9), TypeError, "h must be a function"),
        ((box, 0.9, 3), TypeError, "jac must be a function"),
        ((lambda x, d: d, 0.9), ValueError, r"h must return shape \(n,\)"),
        ((lambda x, d: x[:, :, None] - d, 0.9), ValueError, r"h must return shape \(n,\)"),
        ((lambda x, d: np.log(x) - d, 0.9), ValueError, "h must be finite"),
        ((box, 0.9, box), ValueError, "jac must return shape"),
    ],
)
def test_bad_input_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        ca.nonlinear_chance_constraint(standard_normal(2), *arguments, paths=64).jac([3, 4])


def slope(bound, x):
    return ca.chance_constraint(ca.Normal(0, 1), [1], lambda x: bound(x[0]), 0.9).jac([x])[0, 0]


@pytest.mark.parametrize("log", [math.log, np.log])
def test_a_difference_keeps_to_the_decisions_scale_and_domain(log):
    density = stats.norm.pdf(np.log(2))
    assert slope(lambda x: log(x / 1e-6), 2e-6) == pytest.approx(156_874, abs=1)
    assert slope(lambda x: log(x / 1e-9), 2e-9) == pytest.approx(density / 2e-9, rel=1e-6)
    assert slope(lambda x: log((x - 1) / 1e-7), 1 + 2e-7) == pytest.approx(density / 2e-7, rel=1e-5)
    assert slope(lambda x: x + math.sqrt(x) ** 4, 0) == pytest.approx(stats.norm.pdf(0), rel=1e-5)


@settings(max_examples=30)
@given(st.floats(-300, 0))
def test_a_tiny_decision_in_a_large_term_keeps_its_slope(exponent):
    x = 10**exponent
    assert slope(lambda x: 1 + x, x) == pytest.approx(stats.norm.pdf(1 + x), rel=1e-6)


@pytest.mark.parametrize("bound", [3, 2])
@pytest.mark.parametrize("options", [{"paths": 4096}, {"rtol": 0.01}])
def test_each_of_many_rows_in_a_plane_has_an_honest_gradient(bound, options):
    angles = np.arange(40) * np.pi / 20
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    truth = stats.norm.pdf(bound) * (2 * stats.norm.cdf(bound * np.tan(np.pi / 40)) - 1)
    assert bound != 3 or truth == pytest.approx(0.000827, abs=1e-6)
    for seed in (3, 20, 21, 22):
        found = ca.chance(standard_normal(2), rows, np.full(40, bound), seed=seed, **options)
        slopes = found.bound_gradient
        low, high = slopes.interval(0.99994)  # four deviations, for an error from few replicates
        assert np.all((low < truth) & (truth < high))
        assert np.all(slopes.stderr < (0.05 if bound == 3 else 0.4) * truth)
