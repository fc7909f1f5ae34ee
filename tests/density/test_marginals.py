"""Bounded marginals, constants, and SciPy's less usual laws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import coarea as ca
from density.support import assert_agrees, first, total

RUN = {"paths": 4096, "seed": 1, "threads": 1}
BOUNDED = {
    "triangular": [stats.triang(c, 2, 3) for c in (0, 0.3, 1)],
    "beta": [stats.beta(a, 6 - a, 2, 3) for a in (1.7, 3, 4.2)],
    "mixed": [stats.truncnorm(-1, 2, 3, 1), stats.trapezoid(0.2, 0.5, 2, 3), stats.uniform(2, 3)],
}


def over(law, function):
    """E[function(X)], by the midpoint rule."""
    x = np.linspace(*law.support(), 40_001)
    x = (x[1:] + x[:-1]) / 2
    return function(x) @ law.pdf(x) * (x[1] - x[0])


@pytest.mark.parametrize("kind", BOUNDED)
@pytest.mark.parametrize("constant", [False, True])
def test_a_small_network_and_its_gradients(kind, constant):
    # The first activity is followed by the other two, side by side, and then by a fixed wait.
    start, left, right = BOUNDED[kind]
    rows = np.array([[1, 1, 0, 1], [1, 0, 1, 1]])[:, : 3 + constant]
    law = ca.Independent([start, left, right, 1.5][: 3 + constant])
    found = ca.chance(law, rows, np.array([7, 7.5]) + 1.5 * constant, **RUN)
    assert_agrees(
        found.probability, over(start, lambda x: left.cdf(7 - x) * right.cdf(7.5 - x)), 1e-3
    )

    def on_left(x):
        return left.pdf(7 - x) * right.cdf(7.5 - x)

    slope = over(start, on_left)
    assert_agrees(found.bound_gradient[0], slope, 3e-3)
    grid = np.linspace(2, 5, 3001)
    partial_mean = integrate.cumulative_trapezoid(grid * right.pdf(grid), grid, initial=0)
    weights = [
        over(start, lambda x: x * on_left(x)),
        over(start, lambda x: (7 - x) * on_left(x)),
        over(start, lambda x: left.pdf(7 - x) * np.interp(7.5 - x, grid, partial_mean)),
        1.5 * slope,
    ]
    assert_agrees(found.gradient[0], -np.array(weights[: 3 + constant]), 5e-3)


@pytest.mark.parametrize("mapping", ["auto", "radial", "coordinate"])
def test_a_sum_of_triangles_is_a_sum_of_twice_as_many_uniforms(mapping):
    law, truth = ca.Independent([stats.triang(0.5, 1, 2)] * 4), stats.irwinhall(8, loc=4)
    at = [6.5, 8, 9]
    assert_agrees(ca.expectation(law, total, at, mapping=mapping, **RUN), truth.cdf(at), 0.004)
    assert_agrees(ca.density(law, total, at, mapping, **RUN), truth.pdf(at), 0.01)


def test_rays_still_serve_a_rare_constraint_and_rows_with_no_cut():
    found = ca.chance(ca.Independent([stats.uniform()] * 6), np.ones(6), 1, **RUN)
    assert_agrees(found.probability, 1 / 720, 0.1)
    pairs = 1 - np.eye(3)
    assert_agrees(
        ca.chance(ca.Independent([stats.uniform()] * 3), pairs, 1, **RUN).probability, 0.25, 0.01
    )


def test_an_optimiser_sees_the_slope_of_a_networks_estimate():
    law = ca.Independent([*BOUNDED["triangular"], 1])
    rows = [[1, 1, 0, 1], [1, 0, 1, 1]]
    constraint = ca.chance_constraint(law, rows, lambda x: x, 0.9, paths=1024, seed=1)
    x, step = np.array([8.5, 9.5]), np.array([1e-6, 0])
    difference = (constraint.fun(x + step) - constraint.fun(x - step)) / 2e-6
    assert constraint.jac(x)[0, 0] == pytest.approx(difference, rel=1e-5)
    assert difference > 0.05


@pytest.mark.parametrize("law", [stats.norm(1, 2), stats.gamma(3)])
def test_a_constant_is_a_marginal(law):
    joint = ca.Independent({"fixed": 4, "random": law})
    assert_agrees(ca.density(joint, total, 6, **RUN), law.pdf(2), 1e-6)
    found = ca.quantile(joint, ca.Linear([2, 1]), 0.9, lambda x: x, **RUN)
    assert_agrees(found, 8 + law.ppf(0.9), 1e-6)
    assert_agrees(found.gradient, [4, law.ppf(0.9)], 1e-6)
    assert_agrees(ca.chance(joint, [1, 1], 6, **RUN).probability, law.cdf(2), 1e-3)
    assert ca.chance(joint, [1, 0], 3).probability.value == 0


@pytest.mark.parametrize(
    ("marginals", "message"),
    [
        ([1, 2], "marginals must hold a random one"),
        ([stats.norm(), np.inf], r"marginals\[1\]: a constant must be"),
        ([stats.triang(1.5)], r"marginals\[0\]: a triangular law's mode"),
        ([stats.vonmises(2, scale=3)], r"marginals\[0\] must have a scale of 1"),
    ],
)
def test_a_bad_marginal_is_refused(marginals, message):
    with pytest.raises(ValueError, match=message):
        ca.Independent(marginals)


@settings(max_examples=6)
@given(st.floats(0, 1), st.floats(0.5, 8), st.floats(0.05, 0.95))
def test_draws_follow_their_marginal(mode, shape, share):
    # The indicator is of the other coordinate, so the second is only ever drawn.
    for law in stats.triang(mode, 1, 3), stats.beta(shape, 2.5, 1, 3):
        joint = ca.Independent([stats.norm(), law])
        mean = ca.conditional_expectation(
            joint, first, 0, lambda x: x[:, 1] + 2, coordinate=0, **RUN
        )
        assert_agrees(mean, law.mean() + 2, 1e-3)
        assert_agrees(ca.quantile(law, first, share, paths=64, seed=1), law.ppf(share), 1e-4)


def test_a_quantile_counts_the_rare_values_of_the_other_sign():
    law = stats.beta(8, 2.5, -1, 3)
    assert_agrees(ca.quantile(law, first, 0.05, paths=64, seed=1), law.ppf(0.05), 1e-6)


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="needs SciPy 1.15")
def test_scipys_transformed_laws_are_read():
    normal = stats.Normal()
    half = stats.truncate(normal, lb=0)
    for law, twin in [
        (half, stats.halfnorm()),
        (stats.abs(normal), stats.halfnorm()),
        (stats.exp(normal), stats.lognorm(1)),
        (2 * normal + 1, stats.norm(1, 2)),
        (stats.Mixture([half, half]), stats.halfnorm()),
    ]:
        found = ca.density(ca.Independent([law]), ca.Linear([1]), 0.7, paths=64, seed=1)
        assert_agrees(found, twin.pdf(0.7), 1e-6)


@pytest.mark.parametrize("loc", [0, 2])
def test_a_von_mises_angle_has_one_turn(loc):
    angle, noise = stats.vonmises(2, loc), stats.norm(0, 0.5)
    truth = integrate.quad(lambda x: angle.pdf(x) * noise.pdf(0.5 - x), -np.pi, np.pi)[0]
    assert loc != 0 or truth == pytest.approx(0.36293, abs=1e-5)
    found = ca.density(ca.Independent([angle, noise]), ca.Linear([1, 1]), 0.5, paths=8192, seed=1)
    assert_agrees(found, truth, 0.02 if loc else 0.005)


def test_a_t_law_with_infinite_freedom_is_normal():
    found = ca.chance(ca.StudentT([0, 1], np.eye(2), np.inf), [3, 4], 9)
    assert found.probability.value == pytest.approx(stats.norm.cdf(1), rel=1e-12)
