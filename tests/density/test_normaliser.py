"""The integral along each sample's fibre: by quadrature, in closed form, and by SciPy."""

import numpy as np
import pytest
from scipy import integrate, stats

import coarea as ca
from density.support import equicorrelated, standard_normal, total

SHAPE = equicorrelated(5, 0.4)


def normalisers(law, coordinate, closed_forms, count=2000):
    return np.array(law._native().normalisers(coordinate, closed_forms, 1, count))


@pytest.mark.parametrize("coordinate", [None, 0], ids=["radial", "coordinate"])
@pytest.mark.parametrize(
    "law",
    [
        standard_normal(1),
        standard_normal(500),
        ca.Normal(np.zeros(5), 1e-8 * equicorrelated(5, 0.999)),
        ca.StudentT(np.zeros(5), SHAPE, 0.5),
        ca.StudentT(np.zeros(5), SHAPE, 4),
        ca.Independent([stats.expon(scale=3), stats.gamma(0.3), stats.gamma(40)]),
        ca.Independent([stats.gamma(2.5)] * 3),
        ca.Independent([stats.lognorm(0.8, scale=5), stats.lognorm(0.1)]),
    ],
    ids=lambda law: f"{type(law).__name__}{law.dim}",
)
def test_quadrature_agrees_with_the_closed_form_on_each_sample(law, coordinate):
    by_quadrature, closed = (normalisers(law, coordinate, flag) for flag in (False, True))
    np.testing.assert_allclose(by_quadrature, closed, rtol=1e-8)
    assert not np.array_equal(by_quadrature, closed)


def test_hidden_edges_are_found_on_each_sample():
    cube = ca.Density(
        lambda x: np.where(((x > 0) & (x < 1)).all(axis=1), 0, -np.inf),
        lambda rng, n: rng.random((n, 3)),
        3,
    )
    longest = 1 / cube._native().draw(1, 2000).max(axis=1)
    np.testing.assert_allclose(normalisers(cube, None, False), longest**3 / 3, rtol=1e-8)
    np.testing.assert_allclose(normalisers(cube, 1, False), 1, rtol=1e-8)


MARGINALS = [
    stats.gamma(2, -1),
    stats.lognorm(0.5, -0.5),
    stats.norm(1, 2),
    stats.logistic(),
    stats.expon(-1),
]


@pytest.mark.parametrize(
    ("law", "logpdf"),
    [
        (ca.Normal(np.arange(5), SHAPE), stats.multivariate_normal(np.arange(5), SHAPE).logpdf),
        (ca.StudentT(np.ones(5), SHAPE, 3), stats.multivariate_t(np.ones(5), SHAPE, 3).logpdf),
        (
            ca.Independent(MARGINALS),
            lambda x: total(
                np.array([[law.logpdf(v) for law, v in zip(MARGINALS, x, strict=True)]])
            )[0],
        ),
    ],
    ids=["normal", "t", "independent"],
)
def test_rays_with_no_closed_form_agree_with_scipy(law, logpdf):
    for x, found in zip(law._native().draw(1, 3), normalisers(law, None, True, 3), strict=True):
        end = np.inf
        if isinstance(law, ca.Independent):
            end = min(
                (m.support()[0] / v for m, v in zip(MARGINALS, x, strict=True) if v < 0),
                default=end,
            )
        own = logpdf(x)
        truth = integrate.quad(
            lambda t, x=x, own=own: t**4 * np.exp(logpdf(t * x) - own), 0, end, epsrel=1e-10
        )[0]
        assert found == pytest.approx(truth, rel=1e-8)
