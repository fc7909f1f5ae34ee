"""Input that must be refused, and estimates that must come with a warning."""

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from density.support import (
    assert_agrees,
    exponentials,
    first,
    normal_logpdf,
    normal_pairs,
    standard_normal,
    total,
)

LAW = standard_normal(2)
RUN = {"paths": 2000, "seed": 1}


def with_logpdf(logpdf):
    return ca.density(ca.Density(logpdf, normal_pairs, 2), total, 1, "radial", **RUN)


def with_sampler(sample):
    return ca.density(ca.Density(normal_logpdf, sample, 2), total, 1, **RUN)


def scale_to(x, t):
    return x * (t / total(x))[:, None]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: ca.Normal([0, 0], [[1, 2], [2, 1]]), "cov must be positive .* eigenvalue of -1"),
        (lambda: ca.Normal([0, 0], np.zeros((2, 2))), "largest variance in cov must be"),
        (lambda: ca.StudentT([0, 0], [[1, 0], [0.5, 1]], 3), "shape must be symmetric"),
        (
            lambda: ca.Normal([0, 0, 0], np.eye(2)),
            r"cov must have shape \(3, 3\), got shape \(2, 2\)",
        ),
        (lambda: ca.Normal([0, np.nan], np.eye(2)), "mean must be .* got nan"),
        (lambda: ca.Normal(range(10**12), 1), "mean must have from 1 to 1000 entries"),
        (lambda: ca.StudentT(0, 1, 0), "df must be from 0.25"),
        (lambda: ca.Independent([]), "marginals must be from 1"),
        (lambda: ca.Independent([stats.gamma(-1)]), r"marginals\[0\].*shape must be"),
        (lambda: ca.Independent([stats.beta(-1, 1)]), r"marginals\[0\] must have valid parameters"),
        (lambda: ca.Linear([0, 0]), "weights must be at least"),
        (lambda: ca.density(LAW, ca.Linear([1, 1, 1]), 1), "weights must be 2"),
        (lambda: ca.density(LAW, lambda x: x, 1), r"h must return shape \(256,\)"),
        (lambda: ca.density(LAW, lambda x: np.log(first(x)), 1), "h must be finite"),
        (lambda: ca.density(LAW, total, [1, np.inf]), "at must be finite, got inf"),
        (lambda: ca.density(LAW, total, np.ones(1001)), "at must have .* 1000 entries"),
        (lambda: ca.density(LAW, total, 1, "polar"), "mapping must be one of"),
        (lambda: ca.density(LAW, total, 1, coordinate=2), "coordinate must be from 0 to 1, got 2"),
        (lambda: ca.density(LAW, lambda x: total(x) + 1, 2, "radial"), "h must be homogeneous"),
        (
            lambda: ca.density(LAW, lambda x: x[:, 0] / x[:, 1], 2, "radial"),
            "h must be homogeneous",
        ),
        (
            lambda: ca.density(LAW, lambda x: np.minimum(total(x), 500), 900, "radial"),
            "homogeneous",
        ),
        (lambda: ca.density(LAW, ca.Max(), [1, 0], "radial"), "non-zero for the radial mapping"),
        (
            lambda: ca.expectation(LAW, ca.Max(), 0, None, "radial"),
            "non-zero for the radial mapping",
        ),
        (lambda: ca.density(LAW, ca.Max(), 1, "coordinate"), "flat along any one coordinate"),
        (lambda: ca.density(LAW, ca.Linear([1, 0]), 1, coordinate=1), "flat along coordinate 1"),
        (lambda: ca.sensitivity(LAW, total, 1, lambda x: np.log(first(x))), "g must be finite"),
        (lambda: ca.sensitivity(LAW, total, 1, lambda x: 1.0), "g must return shape"),
        (lambda: ca.conditional_expectation(LAW, ca.Norm(), -1, first), "at must be a value where"),
        (lambda: with_logpdf(lambda x: np.full(len(x), np.nan)), "logpdf must be finite .* NaN"),
        (
            lambda: with_logpdf(lambda x: np.where(first(x) > 5, np.nan, normal_logpdf(x))),
            "logpdf must return numbers .* NaN",
        ),
        (
            lambda: with_logpdf(lambda x: np.where(first(x) > 0, 0, -np.inf)),
            "logpdf must be finite",
        ),
        (lambda: with_sampler(lambda rng, n: rng.random((2, n))), "sample must return shape"),
        (lambda: with_sampler(lambda rng, n: np.ones((n, 2))), "spread of the law's coordinate 0"),
        (
            lambda: ca.density(LAW, total, 1, ca.Mapping(lambda x, t: x, first)),
            r"h\(move\(x, t\)\) must be t",
        ),
        (lambda: ca.Mapping(scale_to, first, 1, 0), "upper must be above lower"),
        (lambda: ca.chance(LAW, [1, 1, 1], 1), "each row of weights must be 2"),
        (lambda: ca.chance(LAW, np.eye(2), [1, 1, 1]), "bound must have one entry for each row"),
        (lambda: ca.chance(LAW, [0, 0], 0), "bound must be non-zero"),
        (lambda: ca.chance(LAW, [1, 1], 1, "lr"), "method must be one of"),
        (lambda: ca.chance_constraint(LAW, [1, 1], 1, 1.0), "level must be between 0 and 1"),
        (lambda: ca.liu_hong(LAW, first, first, [(total, 1, lambda x: x)]), "must have one shape"),
        (
            lambda: ca.liu_hong(LAW, first, first, [(total, 1)]),
            r"conditions\[0\] must be \(h, level",
        ),
    ],
)
def test_bad_values(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: ca.density("normal", total, 1), "law must be"),
        (lambda: ca.density(LAW, ca.Max, 1), "h must be a function"),
        (lambda: ca.density(LAW, lambda x: None, 1), "h must return an array"),
        (lambda: ca.density(LAW, total, "1"), "at must hold real numbers"),
        (lambda: ca.Independent([stats.poisson(3)]), "must be a frozen continuous SciPy law"),
        (lambda: ca.Independent([stats.gamma]), "must be a frozen continuous SciPy law"),
        (lambda: ca.Independent([stats.norm([0, 1])]), "loc of marginals"),
        (lambda: ca.Density(None, normal_pairs, 2), "logpdf must be a function"),
    ],
)
def test_bad_types(action, message):
    with pytest.raises(TypeError, match=message):
        action()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: with_logpdf(lambda x: 9 * normal_logpdf(x)), "samples do not follow the density"),
        (
            lambda: ca.density(
                exponentials(2), total, 1, ca.Mapping(scale_to, lambda x: 0 * first(x), 0), **RUN
            ),
            "samples do not follow the density",
        ),
        (
            lambda: ca.expectation(
                LAW, total, 1, lambda x: np.sin(1e6 * first(x)), paths=4, seed=1
            ),
            "quadrature did not converge",
        ),
        (
            lambda: ca.expectation(stats.cauchy(), first, 1, first, paths=4, seed=1),
            "did not converge",
        ),
        (lambda: ca.density(LAW, total, 12, coordinate=0, **RUN), "a handful of samples"),
        (
            lambda: ca.density(standard_normal(20), ca.Max(), -1, "radial", **RUN),
            "no fibre reached",
        ),
        (
            lambda: ca.density(
                LAW, lambda x: np.sin(3000 * first(x)) + x[:, 1], 0, coordinate=0, paths=50, seed=1
            ),
            "roots of h were missed",
        ),
        (
            lambda: ca.density(standard_normal(1), lambda x: (first(x) - 1) ** 3, 0, **RUN),
            "had no slope",
        ),
        (
            lambda: ca.density(LAW, lambda x: np.maximum(total(x), 1), 1, **RUN),
            "positive probability",
        ),
        (
            lambda: ca.density(
                LAW,
                lambda x: np.maximum(first(x), x[:, 1] - 4.5),
                -2,
                coordinate=0,
                paths=50_000,
                seed=1,
            ),
            "h is flat along part",
        ),
        (
            lambda: ca.chance(standard_normal(30), np.ones(30), 25, "cmc", **RUN),
            "few or no samples",
        ),
    ],
)
def test_doubtful_estimates_warn_at_the_callers_line(action, message):
    with pytest.warns(ca.AccuracyWarning) as caught:
        action()
    assert any(message in str(warning.message) for warning in caught)
    assert {warning.filename for warning in caught} == {__file__}


def test_values_that_h_cannot_take_do_not_warn():
    found = ca.density(
        ca.Independent([stats.uniform()] * 2), ca.Linear([1, 1]), [-1, 0, 2, 3], **RUN
    )
    assert not found.value.any()


def test_overflow_far_in_a_tail_is_not_an_error():
    def logpdf(x):
        return total(np.log(np.exp(-x) / (1 + np.exp(-x)) ** 2))

    law = ca.Density(logpdf, lambda rng, n: rng.logistic(size=(n, 2)), 2)
    truth = 2 * stats.logistic.pdf(1) * stats.logistic.cdf(1)
    assert_agrees(ca.density(law, ca.Max(), 1, "radial", **RUN), truth, 0.03)


def test_auto_avoids_fibres_on_which_logpdf_is_undefined():
    law = ca.Density(lambda x: total(np.log(x) - x), lambda rng, n: rng.gamma(2, size=(n, 2)), 2)
    truth = 2 * stats.gamma(2).pdf(2) * stats.gamma(2).cdf(2)
    assert_agrees(ca.density(law, ca.Max(), 2, **RUN), truth, 0.01)
