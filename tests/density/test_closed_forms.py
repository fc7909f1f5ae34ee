"""Expectations, sensitivities and densities against values found another way."""

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from density.support import (
    assert_agrees,
    exponentials,
    first,
    over_normal,
    standard_normal,
    total,
)

RUN = {"paths": 20_000, "seed": 3}
SHORT = {"paths": 4_000, "seed": 3}
MAPPINGS = ["auto", "radial", "coordinate"]
LEVELS = np.array([0.5, 2.0, 4.5])


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_paper_example_1(mapping):
    problem = exponentials(2), ca.Linear([1, 1]), LEVELS, first, mapping
    assert_agrees(ca.expectation(*problem, **RUN), stats.gamma(3).cdf(LEVELS), 0.006)
    assert_agrees(ca.sensitivity(*problem, **RUN), stats.gamma(3).pdf(LEVELS), 0.012)


def test_paper_example_1_on_each_sample():
    """The paper's w, with its misprinted bracket corrected and s = 1."""
    law = exponentials(2)
    x = law._native().draw(3, 500)
    w = x[:, 0] / total(x) * (2 - np.exp(-1.5) * (2 + 2 * 1.5 + 1.5**2))
    found = ca.expectation(law, total, 1.5, first, "radial", paths=500, seed=3)
    assert found.value == pytest.approx(w.mean(), rel=1e-9)
    assert found.stderr == pytest.approx(stats.sem(w), rel=1e-8)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_paper_example_2(mapping):
    truth = stats.gamma(2).cdf(LEVELS) * stats.expon.cdf(LEVELS)
    problem = exponentials(2), ca.Max(), LEVELS, first, mapping
    assert_agrees(ca.expectation(*problem, sampler="random", **RUN), truth, 0.008)


def test_paper_example_3():
    law, cdf, pdf = exponentials(3), stats.expon.cdf(LEVELS), stats.expon.pdf(LEVELS)
    of_maximum = LEVELS * pdf * cdf**2 + 2 * stats.gamma(2).cdf(LEVELS) * cdf * pdf
    assert_agrees(ca.sensitivity(law, ca.Max(), LEVELS, first, "radial", **RUN), of_maximum, 0.006)
    of_sum = stats.gamma(4).pdf(LEVELS)
    assert_agrees(ca.sensitivity(law, total, LEVELS, first, "radial", **RUN), of_sum, 0.006)
    squares = standard_normal(3), lambda x: total(x**2), LEVELS, lambda x: first(x) ** 2, "radial"
    assert_agrees(ca.sensitivity(*squares, **RUN), stats.chi2(5).pdf(LEVELS), 0.008)
    assert_agrees(ca.expectation(*squares, **RUN), stats.chi2(5).cdf(LEVELS), 0.008)


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("h", [ca.Linear([1] * 4), total], ids=["native", "callback"])
@pytest.mark.parametrize(
    ("marginal", "truth"),
    [
        (stats.expon(scale=0.5), stats.gamma(4, scale=0.5)),
        (stats.expon(0.1, 0.4), stats.gamma(4, 0.4, 0.4)),
        (stats.gamma(1.7, -0.2, 0.4), stats.gamma(6.8, -0.8, 0.4)),
        (stats.uniform(), stats.irwinhall(4)),
        (stats.uniform(-0.5, 2), stats.irwinhall(4, -2, 2)),
    ],
)
def test_sums(marginal, truth, h, mapping):
    problem = ca.Independent([marginal] * 4), h, np.array([1.0, 1.8, 3.0])
    assert_agrees(ca.density(*problem, mapping, **SHORT), truth.pdf(problem[2]), 0.04)
    assert_agrees(ca.expectation(*problem, None, mapping, **SHORT), truth.cdf(problem[2]), 0.01)


@pytest.mark.parametrize("h", [ca.Max(), lambda x: x.max(axis=1)], ids=["native", "callback"])
def test_maximum_of_normals_at_any_sign(h):
    at = np.array([-1.0, 0.0, 1e-3, 1.5])
    truth = 4 * stats.norm.pdf(at) * stats.norm.cdf(at) ** 3
    found = ca.density(standard_normal(4), h, at, **RUN)
    assert_agrees(found, truth, 0.006)
    assert found.stderr[0] < 0.03 * truth[0]
    assert_agrees(ca.expectation(standard_normal(4), h, at, **RUN), stats.norm.cdf(at) ** 4, 0.003)


def test_rays_serve_both_signs():
    at = np.array([-1.0, 0.7])
    problem = standard_normal(3), ca.Min(), at
    assert_agrees(
        ca.density(*problem, "radial", **RUN), 3 * stats.norm.pdf(at) * stats.norm.sf(at) ** 2, 0.01
    )
    assert_agrees(
        ca.expectation(*problem, None, "radial", **RUN), 1 - stats.norm.sf(at) ** 3, 0.003
    )


def test_thresholds_that_rays_cannot_reach_get_a_line():
    found = ca.density(exponentials(5), ca.Linear([1] * 5), [-1, 0, 3], **SHORT)
    assert found.fibre.startswith("radial and ")
    assert_agrees(found, stats.gamma(5).pdf([-1, 0, 3]), 1e-10)


@pytest.mark.parametrize("shift", [0.0, 0.1])
def test_chi_square_in_500_dimensions(shift):
    at = np.array([440.0, 500.0, 580.0])
    truth = stats.ncx2(500, 500 * shift**2) if shift else stats.chi2(500)
    problem = ca.Normal(np.full(500, shift), np.eye(500)), lambda x: total(x * x), at
    assert_agrees(ca.density(*problem, paths=1000, seed=1), truth.pdf(at), 0.003)
    assert_agrees(
        ca.expectation(*problem, None, "radial", paths=1000, seed=1), truth.cdf(at), 0.003
    )


def test_chi_in_500_dimensions_from_a_callback():
    law = ca.Density(lambda x: -0.5 * total(x * x), lambda rng, n: rng.normal(size=(n, 500)), 500)
    found = ca.density(law, ca.Norm(), [21, 22.4], "radial", paths=100, seed=1)
    assert_agrees(found, stats.chi(500).pdf([21, 22.4]), 1e-9)


def test_far_tails_keep_their_relative_precision():
    at = np.array([1e-3, 40.0, 200.0])
    found = ca.density(exponentials(5), ca.Linear([1] * 5), at, paths=100, seed=1)
    np.testing.assert_allclose(found.value, stats.gamma(5).pdf(at), rtol=1e-11)
    found = ca.expectation(exponentials(5), ca.Linear([-1] * 5), -at, paths=100, seed=1)
    np.testing.assert_allclose(found.value, stats.gamma(5).sf(at), rtol=1e-11)


@pytest.mark.filterwarnings("ignore:.*a handful of samples")  # as the weights along x₂ deserve
@pytest.mark.parametrize("coordinate", [None, 0, 1])
def test_support_is_split_where_h_turns(coordinate):
    at = np.array([-0.5, 0.5, 3.0])
    problem = standard_normal(2), lambda x: x[:, 0] + x[:, 1] ** 2, at
    cdf = over_normal(lambda z: stats.norm.cdf(at - z * z))
    assert_agrees(ca.expectation(*problem, coordinate=coordinate, **RUN), cdf, 0.004)
    found = ca.density(*problem, coordinate=coordinate, paths=60_000, seed=3)
    assert_agrees(found, over_normal(lambda z: stats.norm.pdf(at - z * z)), 0.03)
    assert found.fibre == f"coordinate {coordinate or 0}"


def test_close_roots_are_both_found():
    at = np.array([1e-6, 1.0, 16.0])
    found = ca.density(standard_normal(1), lambda x: (first(x) - 0.3) ** 2, at, paths=10, seed=1)
    np.testing.assert_allclose(found.value, stats.ncx2(1, 0.09).pdf(at), rtol=1e-7)


def test_a_jump_in_h_adds_no_density():
    found = ca.density(
        standard_normal(1), lambda x: first(x) + (first(x) > 0.2), [0.1, 2], paths=10, seed=1
    )
    assert_agrees(found, stats.norm.pdf([0.1, 1]), 1e-8)


def test_root_search_where_there_is_no_inverse():
    def h(x):
        return x[:, 0] + x[:, 1] + np.exp(x[:, 1])

    truth = over_normal(lambda z: z * stats.norm.pdf(LEVELS - z - np.exp(z)))
    found = ca.sensitivity(standard_normal(2), h, LEVELS, lambda x: x[:, 1], coordinate=1, **RUN)
    assert_agrees(found, truth, 0.01)


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("df", [None, 0.7, 3.0])
@pytest.mark.parametrize("loc", [[0, 0], [1, 2]])
def test_frozen_scipy_laws(loc, df, mapping):
    shape, at = [[2, 0.5], [0.5, 1]], np.array([-2.0, 5.0])
    law = stats.multivariate_t(loc, shape, df) if df else stats.multivariate_normal(loc, shape)
    truth = stats.t(df, sum(loc), 2) if df else stats.norm(sum(loc), 2)
    problem = law, ca.Linear([1, 1]), at
    assert_agrees(ca.density(*problem, mapping, **SHORT), truth.pdf(at), 0.04)
    assert_agrees(ca.expectation(*problem, None, mapping, **SHORT), truth.cdf(at), 0.01)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_product_of_lognormals_is_homogeneous_of_degree_two(mapping):
    law = ca.Independent([stats.lognorm(0.5), stats.lognorm(1.2, scale=2)])
    problem, truth = (law, lambda x: x.prod(axis=1), LEVELS), stats.lognorm(1.3, scale=2)
    assert_agrees(ca.density(*problem, mapping, **SHORT), truth.pdf(LEVELS), 0.02)
    assert_agrees(ca.expectation(*problem, None, mapping, **SHORT), truth.cdf(LEVELS), 0.01)


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize(
    ("marginals", "truth"),
    [
        ([stats.cauchy(), stats.cauchy(1, 2)], stats.cauchy(1, 3)),
        ([stats.chi2(3), stats.expon(scale=2)], stats.chi2(5)),
        ([stats.norm(1, 2), stats.uniform()], None),
    ],
)
def test_mixed_and_called_back_marginals(marginals, truth, mapping):
    pdf = (
        truth.pdf(LEVELS) if truth else stats.norm.cdf(LEVELS, 1, 2) - stats.norm.cdf(LEVELS, 2, 2)
    )
    found = ca.density(ca.Independent(marginals), total, LEVELS, mapping, paths=7000, seed=3)
    assert_agrees(found, pdf, 0.03)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_support_known_only_through_logpdf(mapping):
    simplex = ca.Density(
        lambda x: np.where((x > 0).all(axis=1) & (total(x) < 1), 0, -np.inf),
        lambda rng, n: rng.dirichlet([1] * 4, n)[:, :3],
        3,
    )
    at = np.array([0.3, 0.9])
    assert_agrees(ca.density(simplex, total, at, mapping, **SHORT), 3 * at**2, 0.02)
    assert_agrees(ca.expectation(simplex, total, at, None, mapping, **SHORT), at**3, 0.01)


@pytest.mark.parametrize("distance", [6, 100, 1000])
@pytest.mark.parametrize("share", [0.3, 0.03])
def test_a_rare_distant_mode_is_not_missed(share, distance):
    def logpdf(x):
        near, far = stats.norm.logpdf(first(x)), stats.norm.logpdf(first(x), distance, 0.1)
        return np.logaddexp(np.log1p(-share) + near, np.log(share) + far)

    def sample(rng, n):
        return np.where(rng.random(n) < share, rng.normal(distance, 0.1, n), rng.normal(size=n))

    at = np.array([0.5, distance])
    found = ca.density(ca.Density(logpdf, sample, 1), first, at, "coordinate", paths=1000, seed=1)
    np.testing.assert_allclose(found.value, np.exp(logpdf(at[:, None])), rtol=1e-7)


def test_a_mapping_of_the_users():
    """h = x₁x₂ with x₁/x₂ held fixed; that change of variables has Jacobian 2x₁/x₂."""
    mapping = ca.Mapping(
        lambda x, t: x * np.sqrt(t / x.prod(axis=1))[:, None],
        lambda x: np.log(2 * x[:, 0] / x[:, 1]),
        lower=0,
    )
    problem = (
        ca.Independent([stats.lognorm(0.3), stats.lognorm(0.4)]),
        lambda x: x.prod(axis=1),
        LEVELS,
    )
    assert_agrees(ca.density(*problem, mapping, **SHORT), stats.lognorm(0.5).pdf(LEVELS), 0.01)
    assert_agrees(
        ca.expectation(*problem, None, mapping, **SHORT), stats.lognorm(0.5).cdf(LEVELS), 0.003
    )


def test_g_may_jump_and_have_components():
    def g(x):
        return np.stack([first(x) < 1, first(x), np.ones(len(x))], axis=1)

    found = ca.expectation(exponentials(2), total, [2.0], g, paths=2000, seed=1)
    truth = [1 - np.exp(-1) - np.exp(-2), stats.gamma(3).cdf(2), stats.gamma(2).cdf(2)]
    assert_agrees(found, [truth], 0.01)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_value_at_risk_contributions(mapping):
    mean, cov = np.array([0.1, -0.2, 0.3]), np.array([[1, 0.3, 0], [0.3, 2, -0.4], [0, -0.4, 1.5]])
    weights, at = np.array([1.0, 2.0, 0.5]), np.array([2.0, 6.0])
    truth = mean + np.outer(at - weights @ mean, cov @ weights) / (weights @ cov @ weights)
    law = ca.StudentT(mean, cov, 5)
    found = ca.conditional_expectation(law, ca.Linear(weights), at, lambda x: x, mapping, **RUN)
    assert_agrees(found, truth, 0.02)
    np.testing.assert_allclose(found.value @ weights, at)


def test_conditional_error_bars_match_the_spread_across_seeds():
    problem = exponentials(3), ca.Linear([1, 1, 1]), 3.0, lambda x: 10 + first(x), "coordinate"
    runs = [ca.conditional_expectation(*problem, paths=3000, seed=seed) for seed in range(150)]
    scores = [(run.value - 11) / run.stderr for run in runs]
    assert abs(np.mean(scores)) < 0.3
    assert 0.8 < np.std(scores) < 1.2
