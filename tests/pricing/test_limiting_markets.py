"""Volatilities of 0 and singular correlations."""

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from oracles.agreement import run_quietly, score
from oracles.one_date import one_date

STILL = ca.BlackScholes(100, 0.03, 0)
DISCOUNT = np.exp(-0.03)


def worst_above(level, assets):
    return ca.pay(1, 1.0, ca.minimum([ca.price(1.0, i) for i in range(assets)]) >= level)


@pytest.mark.parametrize(
    ("contract", "price", "delta"),
    [
        (ca.European(100, 1), 100 - 100 * DISCOUNT, 1),
        (ca.Digital(110, 1), 0, 0),
        (ca.Barrier(100, 120, 1, 12), 100 - 100 * DISCOUNT, 1),
        (ca.Barrier(100, 102, 1, 12), 0, 0),
        (ca.Touch(102, 1, 4, paid="hit"), np.exp(-0.03 * 0.75), 0),
    ],
)
def test_no_volatility(contract, price, delta):
    g = ca.greeks(STILL, contract, paths=2048, seed=1)
    assert (g.price.value, g.delta.value, g.gamma.value) == pytest.approx(
        (price, delta, 0), abs=1e-7
    )


def test_a_certain_price_on_a_boundary_warns():
    with pytest.warns(ca.AccuracyWarning, match="no volatility lies on a condition's boundary"):
        ca.greeks(ca.BlackScholes(100, 0, 0), ca.Digital(100, 1), seed=1)


def test_jumps_with_no_volatility():
    model, call = ca.Merton(100, 0.03, 0, 1, -0.1, 0.1), ca.European(100, 1)
    known = one_date(ca.Merton(100, 0.03, 1e-6, 1, -0.1, 0.1), call)
    g = ca.greeks(model, call, which=["price", "delta", "gamma", "theta"], seed=1)
    assert all(score(g[name], known[name]) < 4 for name in g)


def test_one_asset_of_two_has_no_volatility():
    g = ca.greeks(
        ca.MultiAssetBlackScholes([100, 100], 0.03, [0.2, 0], 0.5), worst_above(90, 2), seed=1
    )
    alone = ca.greeks(ca.BlackScholes(100, 0.03, 0.2), ca.Digital(90, 1), seed=1)
    assert g.price.value == pytest.approx(alone.price.value)
    assert g.delta.value == pytest.approx([alone.delta.value, 0])


def test_a_correlation_of_one():
    model = ca.MultiAssetBlackScholes([100, 100], 0.03, [0.2, 0.3], 1)
    g = ca.greeks(model, worst_above(90, 2), seed=1)
    alone = ca.greeks(ca.BlackScholes(100, 0.03, 0.3), ca.Digital(90, 1), seed=1)
    for name in ("price", "rho", "theta"):
        assert g[name].value == pytest.approx(alone[name].value, rel=1e-5)
    assert g.delta.value == pytest.approx([0, alone.delta.value], rel=1e-6)
    assert abs(g.gamma.value[1, 1] - alone.gamma.value) <= 4 * g.gamma.stderr[1, 1]


def test_identical_assets_have_no_gamma_of_their_own():
    with pytest.warns(ca.AccuracyWarning, match="gamma is infinite"):
        g = ca.greeks(
            ca.MultiAssetBlackScholes([100] * 2, 0.03, 0.2, 1), worst_above(90, 2), seed=1
        )
    alone = ca.greeks(ca.BlackScholes(100, 0.03, 0.2), ca.Digital(90, 1), seed=1)
    assert g.price.value == pytest.approx(alone.price.value, rel=1e-4)
    assert g.delta.value.sum() == pytest.approx(alone.delta.value, rel=1e-4)


def test_a_correlation_of_minus_one_has_a_price_and_warns_of_its_greeks():
    vols = np.array([0.2, 0.3])
    model = ca.MultiAssetBlackScholes([100, 100], 0.03, vols, -1)
    margins = (np.log(100 / 90) + 0.03 - vols**2 / 2) / vols
    price = ca.greeks(model, worst_above(90, 2), which="price", seed=1).price
    assert (
        abs(price.value - DISCOUNT * (stats.norm.cdf(margins).sum() - 1))
        <= 4 * price.stderr
        < 0.002
    )
    assert "singular" in run_quietly(model, worst_above(90, 2), paths=4096, seed=1).warnings[-1]


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_three_assets_on_two_factors(precision):
    loadings = np.array([[1, 0], [0.6, 0.8], [-0.2, np.sqrt(0.96)]])
    vols = np.array([0.2, 0.3, 0.25])

    def value(spots):
        margins = (np.log(spots / 90) + 0.03 - vols**2 / 2) / vols
        first = np.linspace(-margins[0], 9, 20001)
        second = ((margins[1:] + np.outer(first, loadings[1:, 0])) / loadings[1:, 1]).min(axis=1)
        return DISCOUNT * np.trapezoid(stats.norm.pdf(first) * stats.norm.cdf(second), first)

    correlation = loadings.astype(precision) @ loadings.astype(precision).T
    model = ca.MultiAssetBlackScholes([100] * 3, 0.03, vols, correlation)
    g = ca.greeks(model, worst_above(90, 3), which=["price", "delta"], paths=2**14, seed=1)
    delta = [(value(100 + move) - value(100 - move)) / 0.02 for move in 0.01 * np.eye(3)]
    assert abs(g.price.value - value(np.full(3, 100))) <= 4 * g.price.stderr < 1e-3
    assert np.all(abs(g.delta.value - delta) <= 4 * g.delta.stderr + 1e-6)
    assert np.all(g.delta.stderr < 1e-4)


def test_an_invalid_correlation_is_refused_with_its_least_eigenvalue():
    with pytest.raises(ValueError, match=r"positive semi-definite.*least eigenvalue of -0\.[12]"):
        ca.MultiAssetBlackScholes([100] * 3, 0.03, 0.2, -0.6)
