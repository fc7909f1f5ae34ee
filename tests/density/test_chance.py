import numpy as np
import pytest
from scipy import optimize, stats

import coarea as ca
from coarea._paper.chance import chance_cells
from density.support import assert_agrees, equicorrelated, exponentials, over_normal, user_normal

METHODS = ["auto", "cov", "cmc"]
RUN = {"paths": 40_000, "seed": 5}
MEAN = np.array([0.5, -1.0, 0.25])
COV = np.array([[1, 0.3, 0], [0.3, 2, -0.4], [0, -0.4, 1.5]])


def gradient_of(function, at):
    at = np.asarray(at, dtype=float)
    steps = 1e-5 * np.eye(at.size).reshape(-1, *at.shape)
    return np.reshape([(function(at + s) - function(at - s)) / 2e-5 for s in steps], at.shape)


def test_both_tables_of_the_paper():
    cells = chance_cells(100_000, 1)
    assert len(cells) == 36
    for cell in cells:
        assert abs(cell.recomputed - cell.printed) <= 0.15 * cell.printed + 0.05, cell


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("df", [None, 4])
@pytest.mark.parametrize("bound", [-2.0, 0.0, 2.0, 5.0])  # 2 is the mean of weights @ X
def test_single_constraint(bound, df, method):
    weights = np.array([1.0, -1.0, 2.0])
    standard = stats.t(df) if df else stats.norm

    def probability(w, b):
        return standard.cdf((b - w @ MEAN) / np.sqrt(w @ COV @ w))

    law = ca.StudentT(MEAN, COV, df) if df else ca.Normal(MEAN, COV)
    found = ca.chance(law, weights, bound, method, **RUN)
    assert found.exact == (method == "auto")
    limit = 0 if found.exact else 0.02
    assert_agrees(found.probability, probability(weights, bound), limit)
    assert_agrees(
        found.bound_gradient, gradient_of(lambda b: probability(weights, b), bound), limit
    )
    assert_agrees(found.gradient, gradient_of(lambda w: probability(w, bound), weights), limit)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bound", [[1.5, 1.5, 1.5, 1.5], [-0.5, 0.0, 1.0, 2.0]])
def test_joint_constraint_on_equicorrelated_normals(bound, method):
    """Given the common factor the coordinates are independent."""
    rho, bound = 0.4, np.array(bound)

    def terms(factor):
        centre, spread = np.sqrt(rho) * factor, np.sqrt(1 - rho)
        cdf, pdf = stats.norm.cdf(bound, centre, spread), stats.norm.pdf(bound, centre, spread)
        on_face = cdf.prod() * pdf / cdf
        means = np.where(np.eye(4), bound, centre - spread**2 * pdf / cdf)
        return np.concatenate([[cdf.prod()], on_face, (-on_face[:, None] * means).ravel()])

    truth = over_normal(terms)
    found = ca.chance(
        ca.Normal(np.zeros(4), equicorrelated(4, rho)), np.eye(4), bound, method, **RUN
    )
    assert_agrees(found.probability, truth[0], 0.01)
    assert_agrees(found.bound_gradient, truth[1:5], 0.02)
    assert_agrees(found.gradient, truth[5:].reshape(4, 4), 0.025)


@pytest.mark.parametrize("method", METHODS)
def test_two_sided_constraint_on_a_t_law(method):
    weights = np.array([1.0, -1.0, 2.0])
    value = stats.t(3, weights @ MEAN, np.sqrt(weights @ COV @ weights))
    found = ca.chance(ca.StudentT(MEAN, COV, 3), [weights, -2 * weights], [7, -6], method, **RUN)
    assert_agrees(found.probability, value.cdf(7) - value.cdf(3), 0.005)
    assert_agrees(found.bound_gradient, [value.pdf(7), value.pdf(3) / 2], 0.015)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bound", [-1.0, 0.0, 2.0])
def test_difference_of_exponentials(bound, method):
    def probability(w, b):
        return (
            1 - w[0] / (w[0] - w[1]) * np.exp(-b / w[0])
            if b >= 0
            else w[1] / (w[1] - w[0]) * np.exp(-b / w[1])
        )

    weights = np.array([2.0, -1.0])
    found = ca.chance(exponentials(2), weights, bound, method, **RUN)
    assert_agrees(found.probability, probability(weights, bound), 0.01)
    assert_agrees(found.bound_gradient, np.exp(-bound / weights[int(bound < 0)]) / 3, 0.02)
    assert_agrees(found.gradient, gradient_of(lambda w: probability(w, bound), weights), 0.03)


@pytest.mark.parametrize("method", METHODS)
def test_joint_constraint_on_a_users_density(method):
    found = ca.chance(user_normal(), np.eye(2), [0, 1], method, paths=5000, seed=1)
    assert_agrees(found.probability, stats.norm.cdf(1) / 2, 0.02)
    assert_agrees(
        found.bound_gradient, [stats.norm.pdf(0) * stats.norm.cdf(1), stats.norm.pdf(1) / 2], 0.02
    )


def test_rows_that_are_certain_need_no_samples():
    found = ca.chance(ca.Normal(MEAN, COV), [[0, 0, 0], [1, 0, 0]], [1, 0.5])
    assert (found.exact, found.probability.value) == (True, 0.5)
    np.testing.assert_allclose(found.bound_gradient.value, [0, stats.norm.pdf(0)])
    assert ca.chance(exponentials(2), [1, 1], -1).probability == ca.Estimate(0, 0)
    assert ca.chance(exponentials(2), [-1, -1], 1).probability == ca.Estimate(1, 0)


@pytest.mark.parametrize(
    "law", [ca.StudentT(MEAN, COV, 5), exponentials(3)], ids=["t", "exponential"]
)
def test_the_jacobian_is_the_derivative_of_the_constraint(law):
    constraint = ca.chance_constraint(
        law, lambda x: [[x[0], 1, 1], [0, x[1] ** 2, 1]], lambda x: [4 + x[1], 3], 0.9, paths=3000
    )
    at = np.array([0.7, 1.1])
    np.testing.assert_allclose(constraint.jac(at)[0], gradient_of(constraint.fun, at), rtol=2e-3)


@pytest.mark.parametrize(("method", "tolerance"), [("auto", 1e-5), ("cov", 0.02), ("cmc", 0.04)])
def test_optimum_is_that_of_the_second_order_cone(method, tolerance):
    """Most c·x with P(x·X ≤ 1) ≥ 0.95, which is x·μ + z √(x·Σx) ≤ 1."""
    gain, z, precision = np.array([1.0, 0.5, 0.8]), stats.norm.ppf(0.95), np.linalg.inv(COV)

    # The optimum is along Σ⁻¹(c − λμ), where the multiplier λ gives that vector the length λz.
    def excess(multiplier):
        rest = gain - multiplier * MEAN
        return np.sqrt(rest @ precision @ rest) - multiplier * z

    direction = precision @ (gain - optimize.brentq(excess, 0, 10) * MEAN)
    truth = direction / (direction @ MEAN + z * np.sqrt(direction @ COV @ direction))
    constraint = ca.chance_constraint(ca.Normal(MEAN, COV), lambda x: x, 1, 0.95, method, **RUN)
    found = optimize.minimize(
        lambda x: -gain @ x,
        np.full(3, 0.3),
        jac=lambda x: -gain,
        constraints=constraint,
        method="SLSQP",
        tol=1e-10,
    )
    assert found.success
    np.testing.assert_allclose(found.x, truth, rtol=tolerance)


def test_trust_constr_takes_the_constraint_too():
    constraint = ca.chance_constraint(ca.Normal(MEAN, COV), [1, 0, 0], lambda x: x[0], 0.9)
    found = optimize.minimize(
        lambda x: x[0] ** 2, [2.0], constraints=constraint, method="trust-constr"
    )
    assert found.x[0] == pytest.approx(stats.norm.ppf(0.9, 0.5), abs=2e-3)
