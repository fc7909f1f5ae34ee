import numpy as np
import pytest
from scipy import stats

import coarea as ca
from density.support import assert_agrees, first, standard_normal

SPOT, STRIKE, BARRIER, RATE, VOL, DATES = 100.0, 100.0, 120.0, 0.05, 0.3, 10
TIMES = np.arange(1, DATES + 1) / DATES
DRIFT, STEP = (RATE - VOL**2 / 2) * TIMES, VOL / np.sqrt(DATES)
# Of the up-and-out call, by deterministic quadrature.
DELTA, VEGA = -0.01711717, -5.732479


def prices_from(normals):
    return SPOT * np.exp(DRIFT + STEP * normals.cumsum(axis=1))


def price_logpdf(prices):
    logs = np.log(np.where(prices > 0, prices, 1) / SPOT)
    steps = np.diff(logs - DRIFT, axis=1, prepend=0) / STEP
    return np.where((prices > 0).all(axis=1), -(0.5 * steps**2 + logs).sum(axis=1), -np.inf)


def slopes(prices, date):
    """Of each path's price at its date, in the spot and the volatility."""
    price = prices[np.arange(len(prices)), date]
    in_vol = (np.log(price / SPOT) - (RATE + VOL**2 / 2) * TIMES[date]) / VOL
    return np.stack([price / SPOT, price * in_vol], axis=1)


@pytest.mark.parametrize("variables", ["normals", "prices"])
def test_barrier_delta_and_vega(variables):
    if variables == "normals":
        law, prices, h = standard_normal(DATES), prices_from, lambda x: prices_from(x).max(axis=1)
    else:
        law = ca.Density(
            price_logpdf, lambda rng, n: prices_from(rng.normal(size=(n, DATES))), DATES
        )
        prices, h = np.asarray, ca.Max()

    def payoff(x):
        return np.exp(-RATE) * np.maximum(prices(x)[:, -1] - STRIKE, 0)

    def payoff_derivative(x):
        return np.exp(-RATE) * (prices(x)[:, -1:] > STRIKE) * slopes(prices(x), -1)

    condition = h, BARRIER, lambda x: slopes(prices(x), prices(x).argmax(axis=1))
    paths = 200_000 if variables == "normals" else 15_000
    found = ca.liu_hong(law, payoff, payoff_derivative, [condition], paths=paths, seed=1)
    assert_agrees(found[0], DELTA, 0.055 * np.sqrt(200_000 / paths))
    assert_agrees(found[1], VEGA, 0.03)
    np.testing.assert_allclose(found.pathwise.value + found.boundary.value, found.value)


def test_each_term_of_two_conditions():
    """E[exp(θX₁) 1{X₁ + 2θ ≤ 0.5} 1{θX₂ ≤ 1}] at θ = 1."""

    def second(x):
        return x[:, 1]

    conditions = [(first, -1.5, lambda x: np.full(len(x), 2.0)), (ca.Linear([0, 1]), 1, second)]
    found = ca.liu_hong(
        standard_normal(2),
        lambda x: np.exp(first(x)),
        lambda x: first(x) * np.exp(first(x)),
        conditions,
        ["coordinate", "auto"],
        paths=40_000,
        seed=2,
    )
    pdf, cdf, scale = stats.norm.pdf, stats.norm.cdf, np.exp(0.5)
    pathwise = scale * (cdf(-2.5) - pdf(-2.5)) * cdf(1)
    boundaries = -2 * scale * pdf(-2.5) * cdf(1), -scale * cdf(-2.5) * pdf(1)
    assert_agrees(found.pathwise, pathwise, 0.03)
    assert_agrees(found.boundaries[0], boundaries[0], 0.005)
    assert_agrees(found.boundaries[1], boundaries[1], 0.03)
    assert_agrees(found.boundary, sum(boundaries), 0.005)
    assert_agrees(found, pathwise + sum(boundaries), 0.01)
    assert found.stderr == pytest.approx(np.hypot(found.pathwise.stderr, found.boundary.stderr))


def test_a_condition_that_does_not_move_has_no_term():
    conditions = [(first, 0.0, None), (ca.Linear([0, 1]), 0.0, lambda x: np.ones(len(x)))]
    found = ca.liu_hong(standard_normal(2), None, None, conditions, paths=10_000, seed=1)
    assert found.boundaries[0].value == found.pathwise.value == 0
    assert_agrees(found, -0.5 * stats.norm.pdf(0), 0.011)
