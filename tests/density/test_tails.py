"""Quantiles and shortfalls, against closed forms and quadrature."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import coarea as ca
from density.support import (
    assert_agrees,
    equicorrelated,
    first,
    standard_normal,
    total,
    user_normal,
)

RUN = {"paths": 4096, "seed": 1, "threads": 1}
LEVELS = np.array([0.01, 0.5, 0.95, 0.9999])
LOC, WEIGHTS = np.array([0.5, -1, 0]), np.array([1.0, 2, -0.5])
SHAPE = equicorrelated(3, 0.4) * np.outer([1, 2, 3], [1, 2, 3])
both = pytest.mark.parametrize("measure", [ca.quantile, ca.shortfall])


def itself(x):
    return x


def standard(measure, law, levels):
    """A univariate law's quantiles, or its means above them."""
    if measure is ca.quantile:
        return law.ppf(levels)
    beyond = [integrate.quad(lambda x: x * law.pdf(x), law.ppf(p), np.inf)[0] for p in levels]
    return np.array(beyond) / (1 - np.asarray(levels))


def elliptical_truth(measure, df, levels):
    z = standard(measure, stats.t(df), levels)
    sigma = np.sqrt(WEIGHTS @ SHAPE @ WEIGHTS)
    return WEIGHTS @ LOC + sigma * z, LOC + np.outer(z, SHAPE @ WEIGHTS / sigma)


@both
@pytest.mark.parametrize("df", [np.inf, 4])
@pytest.mark.parametrize("h", [ca.Linear(WEIGHTS), lambda x: x @ WEIGHTS], ids=["form", "callback"])
def test_a_linear_loss_of_a_normal_or_t_law(measure, df, h):
    found = measure(ca.StudentT(LOC, SHAPE, df), h, LEVELS, itself, **RUN)
    value, gradient = elliptical_truth(measure, df, LEVELS)
    assert_agrees(found, value, 0.003)
    assert_agrees(found.gradient, gradient, 0.01)


def test_a_gradient_that_is_not_linear_sees_the_spread_across_the_loss():
    # Given the first of two uncorrelated t coordinates, the second has variance (ν + q²) / (ν - 1).
    law, q = ca.StudentT([0, 0], np.eye(2), 7), stats.t(7).ppf(0.999)
    found = ca.quantile(law, ca.Linear([1, 0]), 0.999, lambda x: x[:, 1] ** 2, **RUN)
    assert_agrees(found.gradient, (7 + q**2) / 6, 0.01)


@both
def test_a_sum_of_gammas_is_shared_by_their_shapes(measure):
    shapes = np.array([0.7, 2, 3])
    law = ca.Independent([stats.gamma(a, scale=2) for a in shapes])
    found = measure(law, ca.Linear([1, 1, 1]), LEVELS, itself, **RUN)
    value = standard(measure, stats.gamma(shapes.sum(), scale=2), LEVELS)
    assert_agrees(found, value, 1e-4)
    assert_agrees(found.gradient, np.outer(value, shapes / shapes.sum()), 0.002)


def curved(x):
    return x[:, 0] + 0.5 * x[:, 1] ** 2


def curved_gradient(x):
    return x[:, 1] ** 2


def curved_truth(measure, level):
    """Of X + θ Y² at θ = 1/2. Given Y the loss is normal."""
    y = np.linspace(-12, 12, 2401)
    weights = stats.norm.pdf(y) * (y[1] - y[0])
    q = optimize.brentq(lambda q: weights @ stats.norm.sf(q - y**2 / 2) - (1 - level), -9, 40)
    z = q - y**2 / 2
    density, beyond = weights * stats.norm.pdf(z), weights * stats.norm.sf(z)
    if measure is ca.quantile:
        return q, density @ y**2 / density.sum()
    return (density.sum() + beyond @ y**2 / 2) / (1 - level), beyond @ y**2 / (1 - level)


@both
@pytest.mark.parametrize("level", [0.5, 0.99, 0.9999])
def test_a_loss_that_is_not_linear(measure, level):
    found = measure(standard_normal(2), curved, level, curved_gradient, **RUN)
    value, gradient = curved_truth(measure, level)
    assert_agrees(found, value, 0.003)
    assert_agrees(found.gradient, gradient, 0.01)


@both
def test_intervals_allow_for_the_quantile_being_estimated(measure):
    # The largest of three exponentials of rates θ has independent spacings, and ∂h/∂(1/θ) = h.
    law, levels = ca.Independent([stats.expon()] * 3), np.array([0.5, 0.9])
    truth = standard(measure, stats.exponweib(3, 1), levels)
    covered = []
    for seed in range(200):
        found = measure(law, ca.Max(), levels, ca.Max(), paths=512, seed=seed, threads=1)
        for estimate in found, found.gradient:
            low, high = estimate.interval()
            covered.append((low < truth) & (truth < high))
    assert 0.92 <= np.mean(covered) <= 0.98


@both
def test_a_users_density_and_a_named_mapping(measure):
    truth = standard(measure, stats.norm(0, 2**0.5), [0.9])[0]
    for law, mapping in (user_normal(), "auto"), (standard_normal(2), "coordinate"):
        found = measure(law, total, 0.9, first, mapping, **RUN)
        assert_agrees(found, truth, 0.02)
        assert_agrees(found.gradient, truth / 2, 0.03)


@both
def test_an_atom_warns_and_has_its_own_values(measure):
    def excess(x):
        return np.maximum(x[:, 0] - 1, 0)

    with pytest.warns(ca.AccuracyWarning, match="at level 0.5, .* flat spot"):
        found = measure(standard_normal(2), excess, [0.5, 0.95], excess, **RUN)
    mean = stats.norm.pdf(1) - stats.norm.sf(1)
    on_atom = 0 if measure is ca.quantile else 2 * mean
    truth = [on_atom, standard(measure, stats.norm(-1), [0.95])[0]]
    assert_agrees(found, truth, 0.002)
    assert_agrees(found.gradient, truth, 0.002)


def test_a_gap_warns():
    with pytest.warns(ca.AccuracyWarning, match="flat spot"):
        found = ca.quantile(standard_normal(1), lambda x: x[:, 0] + 2 * (x[:, 0] > 0), 0.5, **RUN)
    assert -0.01 < found.value < 2.01
    assert found.stderr > 1


@pytest.mark.parametrize(
    ("law", "h"),
    [
        (ca.StudentT([0, 0], np.eye(2), 1), ca.Linear([1, 1])),
        (ca.StudentT([0, 0], np.eye(2), 2), lambda x: (x**2).sum(axis=1)),
        (ca.Independent([stats.pareto(0.9), stats.expon()]), total),
        (stats.cauchy(), first),
    ],
)
def test_an_infinite_mean_warns(law, h):
    with pytest.warns(ca.AccuracyWarning) as caught:
        ca.shortfall(law, h, 0.95, paths=512, seed=1)
    assert any("appears infinite" in str(warning.message) for warning in caught)


def test_a_heavy_tail_with_a_mean_does_not_warn():
    found = ca.shortfall(stats.pareto(1.5), first, 0.99, **RUN)
    assert_agrees(found, 3 * 100 ** (2 / 3), 0.002)


@both
@pytest.mark.parametrize("level", [0, 1, 99, -0.1, np.nan, [0.5, 1.0], []])
def test_a_level_outside_the_unit_interval_is_refused(measure, level):
    with pytest.raises(ValueError, match="level"):
        measure(standard_normal(2), total, level)


def test_a_tolerance_holds_for_the_gradient_and_its_paths_give_the_same_bits():
    arguments = standard_normal(2), curved, 0.9, curved_gradient
    found = ca.shortfall(*arguments, rtol=1e-3, seed=1)
    assert found.gradient.stderr <= 1e-3 * found.gradient.value
    with ThreadPoolExecutor(2) as pool:
        again = ca.shortfall(*arguments, paths=found.paths, sampler="sobol", seed=1, executor=pool)
    assert (again, again.gradient) == (found, found.gradient)
    assert pickle.loads(pickle.dumps(found)).gradient == found.gradient


@settings(max_examples=15)
@given(st.floats(1e-6, 1 - 1e-6), st.floats(1, 20), st.floats(-8, 8))
def test_a_gamma_laws_quantile_at_any_level_and_scale(level, shape, exponent):
    law = stats.gamma(shape, scale=10**exponent)
    found = ca.quantile(law, ca.Linear([1]), level, paths=64, seed=1)
    assert_agrees(found, law.ppf(level), 1e-4)
    assert ca.shortfall(law, ca.Linear([1]), level, paths=1024, seed=1).value > found.value


def test_a_threshold_is_aimed_at_before_it_passes_the_pilot():
    law, sigma = ca.StudentT(np.zeros(10), equicorrelated(10, 0.5), 4), 55**0.5
    threshold = -sigma * stats.t(4).ppf(0.99)
    found = ca.expectation(law, ca.Linear(-np.ones(10)), threshold, itself, **RUN)
    truth = 0.01 * standard(ca.shortfall, stats.t(4), [0.99]) * sigma / 10
    assert_agrees(found, np.repeat(truth, 10), 0.01)
