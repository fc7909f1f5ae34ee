"""Laws and checks that the tests of the engine for any density share."""

import numpy as np
from scipy import integrate, stats

import coarea as ca


def assert_agrees(estimate, truth, largest_error):
    """Within 4 standard errors, each at most `largest_error` of the largest true value."""
    truth = np.asarray(truth, dtype=float)
    assert np.shape(estimate.value) == truth.shape
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.stderr + 1e-9 * np.abs(truth))
    assert np.all(estimate.stderr <= largest_error * np.abs(truth).max())


def standard_normal(dim):
    return ca.Normal(np.zeros(dim), np.eye(dim))


def exponentials(dim):
    return ca.Independent([stats.expon()] * dim)


def equicorrelated(dim, correlation):
    return np.full((dim, dim), correlation) + (1 - correlation) * np.eye(dim)


def over_normal(function):
    """E[function(Z)] for a standard normal Z, by deterministic quadrature."""
    return integrate.quad_vec(lambda z: stats.norm.pdf(z) * function(z), -9, 9, epsrel=1e-9)[0]


def total(x):
    return x.sum(axis=1)


def first(x):
    return x[:, 0]


def normal_logpdf(x):
    return -0.5 * (x * x).sum(axis=1)


def normal_pairs(rng, n):
    return rng.standard_normal((n, 2))


def user_normal():
    return ca.Density(normal_logpdf, normal_pairs, 2)
