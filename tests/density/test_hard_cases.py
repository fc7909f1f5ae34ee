"""Features that nodes step over, rare thresholds, and input that could be misread."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import coarea as ca
from density.support import assert_agrees, first, standard_normal, total

RUN = {"paths": 5000, "seed": 7, "threads": 1}
SHORT = {**RUN, "paths": 300}
pdf, cdf = stats.norm.pdf, stats.norm.cdf


def ones(x):
    return np.ones(len(x))


def window(low, high):
    return lambda x: (first(x) > low) & (first(x) < high)


def spiked(share, centre, width):
    def logpdf(x):
        spike = np.log(share / width) - 0.5 * ((first(x) - centre) / width) ** 2
        return np.logaddexp(np.log1p(-share) - 0.5 * first(x) ** 2, spike)

    def sample(rng, n):
        return np.where(rng.random(n) < share, rng.normal(centre, width, n), rng.normal(size=n))

    return ca.Density(logpdf, sample, 1)


@pytest.mark.parametrize(
    ("law", "truth"),
    [(standard_normal(2), stats.norm), (ca.Independent([stats.expon()] * 2), stats.expon)],
)
def test_a_narrow_window_in_g_is_found(law, truth):
    found = ca.expectation(law, ca.Linear([1, 0]), 2, window(0.65, 0.75), **SHORT)
    assert found.value == pytest.approx(truth.cdf(0.75) - truth.cdf(0.65), rel=2e-3)


def test_a_window_too_narrow_to_find_warns():
    with pytest.warns(ca.AccuracyWarning, match="feature of g"):
        ca.expectation(standard_normal(2), ca.Linear([1, 0]), 2, window(0.7, 0.702), **RUN)


def test_a_spike_in_the_density_is_found():
    law = spiked(0.1, 0.7, 0.01)
    assert_agrees(ca.density(law, first, -0.3, **SHORT), 0.9 * pdf(0.3), 1e-6)
    assert_agrees(ca.chance(law, [1], 0.3, "cmc", **SHORT).probability, 0.9 * cdf(0.3), 0.02)


def test_a_spike_too_narrow_to_find_warns():
    with pytest.warns(ca.AccuracyWarning) as caught:
        ca.density(spiked(0.1, 0.7, 1e-4), first, -0.3, coordinate=0, **SHORT)
    assert any("feature of the density" in str(one.message) for one in caught)


def dropping(size):
    return lambda x: first(x) - size * (first(x) > 0.3)


def test_two_roots_between_the_scans_nodes_are_found():
    found = ca.density(standard_normal(1), dropping(0.05), 0.28, **SHORT)
    assert_agrees(found, pdf(0.28) + pdf(0.33), 1e-6)


def test_roots_too_close_to_find_warn():
    with pytest.warns(ca.AccuracyWarning, match="roots of h were missed"):
        ca.density(standard_normal(1), dropping(0.0006), 0.2997, **{**RUN, "paths": 32_768})


def test_a_rare_product_of_normals():
    law = ca.Normal([78064, 0.0104], np.diag([11710, 0.00156]) ** 2)
    truth = integrate.quad(
        lambda z: pdf(z) * cdf(146.14 / (78064 + 11710 * z), 0.0104, 0.00156),
        -6.6,
        9,
        epsabs=0,
        points=[-5, -2],
    )[0]
    assert_agrees(ca.expectation(law, lambda x: x.prod(axis=1), 146.14, **RUN), truth, 0.01)


SHIFTED = stats.lognorm(1, 1)


@pytest.mark.parametrize(
    ("estimator", "law", "h", "level", "truth"),
    [
        (ca.density, standard_normal(30), ca.Max(), 6, 30 * pdf(6)),
        (ca.expectation, standard_normal(10), ca.Max(), -1, cdf(-1) ** 10),
        (
            ca.expectation,
            ca.StudentT(np.ones(4), np.eye(4), 5),
            ca.Linear([1] * 4),
            -200,
            stats.t.cdf(-102, 5),
        ),
        (ca.density, ca.Independent([SHIFTED] * 6), ca.Max(), 300, 6 * SHIFTED.pdf(300)),
        (ca.density, ca.Independent([stats.gamma(2, -1)] * 8), total, 50, stats.gamma.pdf(58, 16)),
        (
            ca.density,
            ca.Independent([stats.cauchy(), stats.cauchy(1, 2)]),
            total,
            1e6,
            stats.cauchy(1, 3).pdf(1e6),
        ),
    ],
    ids=["many regions", "corner", "t", "lognormals", "gammas", "called back"],
)
def test_rare_thresholds(estimator, law, h, level, truth):
    assert_agrees(estimator(law, h, level, **RUN), truth, 0.05)


def test_a_probability_near_one_keeps_its_complement():
    found = ca.expectation(standard_normal(5), ca.Max(), [0, 5.5], **RUN)
    assert_agrees(found[0], 0.5**5, 0.02)
    assert_agrees(ca.Estimate(1 - found.value[1], found.stderr[1]), 1 - cdf(5.5) ** 5, 0.03)


def test_a_component_that_no_sample_saw_warns():
    law, rare = standard_normal(2), (lambda x: x[:, 1], -4.5, None)
    with pytest.warns(ca.AccuracyWarning, match="boundary term.*was 0 at every sample"):
        ca.liu_hong(law, None, None, [(first, 0, ones), rare], **RUN)
    with pytest.warns(ca.AccuracyWarning, match="pathwise term.*or none"):
        ca.liu_hong(law, first, ones, [rare], **RUN)
    with pytest.warns(ca.AccuracyWarning, match="was 0 at every sample"):
        ca.sensitivity(law, first, 0, lambda x: np.c_[ones(x), x[:, 1] < -5], **RUN)


def test_a_parameter_that_moves_nothing_is_exactly_zero():
    condition = first, 0, lambda x: np.c_[ones(x), 0 * ones(x)]
    assert_agrees(
        ca.liu_hong(standard_normal(2), None, None, [condition], **RUN), [-pdf(0), 0], 1e-6
    )


def test_a_singular_law_has_a_density_of_h():
    law = ca.Normal([0, 1, 1], [[1, 0, 1], [0, 1, 1], [1, 1, 2]])
    assert_agrees(ca.density(law, ca.Linear([1, 1, 1]), 3, **SHORT), pdf(3, 2, 8**0.5), 1e-6)
    with pytest.raises(ValueError, match="mapping must be automatic for a singular law"):
        ca.density(law, total, 3, "radial")


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's new laws")
def test_a_discrete_marginal_is_refused():
    with pytest.raises(TypeError, match=r"marginals\[0\] must be a frozen continuous"):
        ca.Independent([stats.Binomial(n=10, p=0.3), stats.norm()])
    found = ca.chance(ca.Independent([stats.Normal(), stats.norm()]), [1, 1], 1, **RUN)
    assert_agrees(found.probability, cdf(0.5**0.5), 0.01)


MEAN = pd.Series({"a": 0.5, "b": -1.0, "c": 2.0})
COV = pd.DataFrame([[1, 0.3, 0], [0.3, 2, -0.4], [0, -0.4, 1.5]], MEAN.index, MEAN.index)
PLAIN = ca.Normal(MEAN.to_numpy(), COV.to_numpy())
SHUFFLED = ["c", "a", "b"]


def test_labels_are_matched():
    law = pickle.loads(pickle.dumps(ca.Normal(MEAN, COV.loc[SHUFFLED, SHUFFLED[::-1]])))
    weights = pd.DataFrame([[1.0, 2, 3], [0, 1, -1]], ["x", "y"], MEAN.index)
    expected = ca.chance(PLAIN, weights.to_numpy(), [5, -2], **RUN)
    found = ca.chance(law, weights[SHUFFLED], pd.Series({"y": -2, "x": 5}), **RUN)
    assert found.probability == expected.probability
    assert found.gradient == expected.gradient[:, [2, 0, 1]]
    assert found.bound_gradient == expected.bound_gradient[::-1]
    row = weights.loc["x", SHUFFLED]
    assert ca.chance(law, row, 5).probability == ca.chance(PLAIN, [1, 2, 3], 5).probability
    assert ca.density(law, ca.Linear(row), 5, **SHORT) == ca.density(
        PLAIN, ca.Linear([1, 2, 3]), 5, **SHORT
    )
    boxed = ca.chance(law, np.eye(3), (MEAN + [1, 2, 3])[SHUFFLED], **RUN)  # noqa: RUF005
    assert boxed.probability == ca.chance(PLAIN, np.eye(3), [1.5, 1, 5], **RUN).probability
    searched = ca.chance_constraint(law, row, lambda x: x[0], 0.9)
    assert searched.fun([5]) == ca.chance(PLAIN, [1, 2, 3], 5).probability.value


def test_labels_that_differ_are_refused_by_name():
    with pytest.raises(ValueError, match=r"weights must have the labels .* lacks 'c' and has 'd'"):
        ca.chance(ca.Normal(MEAN, COV), pd.Series({"a": 1, "b": 1, "d": 1}), 1)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_ordinary_arrays_are_read():
    data = np.random.default_rng(1).normal(size=(3, 50)).astype(np.float32)
    correlation = np.corrcoef(data, dtype=np.float32)
    truth = cdf(1 / np.sqrt(correlation.sum()))
    for cov in (correlation, np.matrix(correlation), pd.DataFrame(data.T).corr()):
        found = ca.chance(
            ca.Normal([Decimal(0)] * 3, cov), [1, 1, 1], Decimal(1), seed=np.random.SeedSequence(1)
        )
        assert found.probability.value == pytest.approx(truth, rel=1e-6)
