"""Joint constraints on normal and t laws under the automatic method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import coarea as ca
from density.support import assert_agrees, exponentials, standard_normal
from oracles.factor_model import FactorModel, one_factor

RUN = {"paths": 16_384, "seed": 1, "threads": 1}


def assert_close(estimate, truth, largest_error):
    """For hundreds of entries at once, so within 5 standard errors."""
    assert np.all(
        np.abs(estimate.value - truth) <= 5 * estimate.stderr + 1e-9 * np.abs(truth).max()
    )
    assert np.all(estimate.stderr <= largest_error * np.abs(truth).max())


def assert_matches(found, box, largest_error):
    assert abs(found.probability.value - box.probability) <= 4 * found.probability.stderr
    assert found.probability.stderr <= largest_error * min(box.probability, box.complement)
    assert_close(found.bound_gradient, box.bound_gradient, 3 * largest_error)
    assert_close(found.gradient, box.gradient, 3 * largest_error)


@pytest.mark.parametrize("sampler", ["sobol", "random"])
@pytest.mark.parametrize(
    ("df", "bound"),
    [(None, -3.1), (None, -6), (None, 1.5), (None, 5.3), (4, -200), (4, 1.5), (4, 70), (30, -5)],
)
def test_twenty_rows_from_rare_to_nearly_sure(df, bound, sampler):
    model, bounds = one_factor(20, df), bound * np.linspace(0.9, 1.1, 20)
    found = ca.chance(model.law, np.eye(20), bounds, sampler=sampler, **RUN)
    assert_matches(found, model.box(bounds, step=0.2, reach=16), 0.01)


@pytest.mark.parametrize("df", [None, 3])
@pytest.mark.parametrize(("lower", "upper"), [(-0.5, 1), (4, 4.5), (-9, 8)])
@pytest.mark.parametrize("stacked", [False, True])
def test_two_sided_rows_and_the_same_as_pairs(df, lower, upper, stacked):
    model, eye = one_factor(5, df, least=-0.5), np.eye(5)
    if df is None and lower == -9:
        lower, upper = -5, 4.5
    lowers, uppers = np.full(5, float(lower)), np.full(5, float(upper))
    lowers[1], uppers[2] = -np.inf, np.inf
    box = model.box(uppers, lowers)
    if not stacked:
        found = ca.chance(model.law, eye, uppers, lowers, **RUN)
        assert_matches(found, box, 0.01)
        assert_close(found.lower_gradient, box.lower_gradient, 0.01)
        return
    found = ca.chance(model.law, np.vstack([eye, -eye]), np.r_[uppers, -lowers], **RUN)
    assert_agrees(found.probability, box.probability, 0.01)
    assert_close(found.bound_gradient, np.r_[box.bound_gradient, -box.lower_gradient], 0.01)
    net = ca.Estimate(
        found.gradient.value[:5] - found.gradient.value[5:],
        found.gradient.stderr[:5] + found.gradient.stderr[5:],
    )
    assert_close(net, box.gradient, 0.03)


@pytest.mark.parametrize("df", [None, 5])
def test_more_rows_than_dimensions_agree_with_rays(df):
    rng = np.random.default_rng(3)
    weights = rng.normal(size=(3, 4))
    weights = np.vstack([weights, -weights[0], weights[0] + weights[1], rng.normal(size=(4, 4))])
    mean, cov = rng.normal(size=4), one_factor(4).correlation
    law = ca.StudentT(mean, cov, df) if df else ca.Normal(mean, cov)
    bound = weights @ mean + rng.uniform(1, 3, 9)
    chain, rays = (
        ca.chance(law, weights, bound, method, paths=50_000, seed=1) for method in ("auto", "cov")
    )
    for name in ("probability", "bound_gradient", "gradient"):
        one, other = getattr(chain, name), getattr(rays, name)
        assert_close(ca.Estimate(one.value, np.hypot(one.stderr, other.stderr)), other.value, 0.03)


def test_a_rare_event_with_more_rows_than_dimensions():
    """The last row binds alone, but for a share of 3e-8."""
    found = ca.chance(standard_normal(2), [[1, 0], [0, 1], [1, 1]], [-1, -1, -10], **RUN)
    assert_agrees(found.probability, stats.norm.cdf(-10 / np.sqrt(2)), 0.01)


@pytest.mark.parametrize("method", ["auto", "cov", "cmc"])
def test_a_singular_covariance(method):
    """X = (Z₀, Z₁, Z₀ + 1, 2), so the third row repeats the first and the fourth is sure."""
    root = np.array([[1, 0], [0, 1], [1, 0], [0, 0]])
    law = ca.Normal([0, 0, 1, 2], root @ root.T)
    found = ca.chance(law, np.eye(4), [1, 0.7, 1.5, 2], method, **RUN)
    pdf, cdf = stats.norm.pdf, stats.norm.cdf
    assert_agrees(found.probability, cdf(0.5) * cdf(0.7), 0.01)
    assert_agrees(found.bound_gradient, [0, cdf(0.5) * pdf(0.7), pdf(0.5) * cdf(0.7), 0], 0.02)
    on_third = -pdf(0.5) * np.array([0.5 * cdf(0.7), -pdf(0.7), 1.5 * cdf(0.7), 2 * cdf(0.7)])
    assert_agrees(found.gradient[2], on_third, 0.02)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_covariance_of_fewer_observations_than_coordinates(dtype):
    rng = np.random.default_rng(1)
    root = rng.normal(size=(12, 3)).astype(dtype)
    found = ca.chance(ca.Normal(np.zeros(12), root @ root.T), np.eye(12), 2, **RUN).probability
    share = (rng.normal(size=(100_000, 3)) @ root.T <= 2).all(axis=1).mean()
    assert abs(found.value - share) < 0.006
    assert found.stderr < 0.001


def test_independent_rows_leave_no_error():
    found = ca.chance(ca.Independent([stats.norm()] * 20), np.eye(20), -0.43, **RUN)
    assert_agrees(found.probability, stats.norm.cdf(-0.43) ** 20, 1e-9)


@pytest.mark.parametrize("law", [one_factor(3).law, exponentials(3)], ids=["normal", "exponential"])
def test_one_number_serves_every_row(law):
    shared = ca.chance(law, np.eye(3), 2, 0.3, **RUN)
    each = ca.chance(law, np.eye(3), [2] * 3, lower=[0.3] * 3, **RUN)
    assert shared.probability == each.probability
    assert shared.bound_gradient.value == pytest.approx(each.bound_gradient.value.sum())
    assert shared.lower_gradient.value == pytest.approx(each.lower_gradient.value.sum())


@pytest.mark.parametrize("method", ["auto", "cov", "cmc"])
def test_two_sided_rows_on_another_law(method):
    found = ca.chance(exponentials(2), np.eye(2), [2, np.inf], [0.5, 1], method, **RUN)
    first, second = np.exp(-0.5) - np.exp(-2), np.exp(-1)
    assert_agrees(found.probability, first * second, 0.02)
    assert_agrees(found.bound_gradient, [np.exp(-2) * second, 0], 0.03)
    assert_agrees(found.lower_gradient, [-np.exp(-0.5) * second, -first * second], 0.03)
    assert_agrees(found.gradient[1], [1.5 * np.exp(-1.5) - 3 * np.exp(-3), first * second], 0.03)


def test_bounds_that_leave_nothing_to_sample():
    law, eye = one_factor(2).law, np.eye(2)
    assert ca.chance(law, eye, np.inf).probability == ca.Estimate(1, 0)
    assert ca.chance(law, eye, [1, -np.inf]).probability == ca.Estimate(0, 0)
    assert ca.chance(law, eye, 1, lower=[0, 2]).probability == ca.Estimate(0, 0)
    one_row = ca.chance(law, eye, [np.inf, 1], -np.inf)
    assert one_row.exact
    assert one_row.probability.value == pytest.approx(stats.norm.cdf(1), rel=1e-14)


@pytest.mark.parametrize("bound", [-3.3, 1.0, 5.1])
def test_intervals_cover(bound):
    model = one_factor(8)
    law, truth = model.law, model.box(bound).probability
    runs = (
        ca.chance(law, np.eye(8), bound, paths=2048, seed=seed, threads=1) for seed in range(200)
    )
    covered = [low <= truth <= high for low, high in (run.probability.interval() for run in runs)]
    assert 0.9 <= np.mean(covered) <= 0.99


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(-0.95, 0.95), st.floats(-3, 5)), min_size=2, max_size=7))
def test_any_one_factor_box(rows):
    loadings, bound = np.array(rows).T
    model = FactorModel(loadings[:, None])
    found, box = ca.chance(model.law, np.eye(len(rows)), bound, **RUN), model.box(bound)
    assert_close(found.probability, box.probability, 0.01)


def test_a_search_is_smooth_where_the_best_order_changes():
    constraint = ca.chance_constraint(
        one_factor(6).law,
        np.eye(6),
        lambda x: 2 + x[0] * np.linspace(-1, 1, 6),
        0.9,
        paths=2048,
        seed=1,
    )
    grid = np.linspace(-0.2, 0.2, 41)
    values = np.array([constraint.fun([x]) for x in grid])
    slopes = np.array([constraint.jac([x])[0, 0] for x in grid])
    simpson = (slopes[:-2] + 4 * slopes[1:-1] + slopes[2:]) * 0.01 / 3
    np.testing.assert_allclose(values[2:] - values[:-2], simpson, atol=1e-9)


def test_a_search_follows_both_bounds():
    constraint = ca.chance_constraint(
        one_factor(3).law,
        np.eye(3),
        lambda x: [x[0], np.inf, 2],
        0.8,
        lower=lambda x: -x[1],
        paths=2048,
        seed=1,
    )
    at, steps = np.array([1.5, 2.0]), 1e-5 * np.eye(2)
    slopes = [(constraint.fun(at + step) - constraint.fun(at - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(constraint.jac(at)[0], slopes, rtol=1e-5)
