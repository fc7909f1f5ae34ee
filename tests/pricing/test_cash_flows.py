"""Expected amounts and chances of the last payment, by pay date."""

import numpy as np
import pytest
from scipy.stats import norm

import coarea as ca

BY_DATE = ["price", "cash_flows", "last_payment"]
MODEL = ca.BlackScholes(100, 0.04, 0.25)


def test_a_notes_flows_and_calls_agree_with_a_plain_simulation():
    vols, dates, paths = np.array([0.2, 0.3]), np.arange(1, 5) / 2, 200_000
    normals = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (paths, 4))
    worst = np.exp(np.cumsum((0.04 - vols**2 / 2) / 2 + vols * normals * 0.5**0.5, 1)).min(2)
    called = np.c_[worst[:, :3] >= 1, np.ones(paths, bool)]
    ends = np.arange(4) == called.argmax(1)[:, None]
    alive = np.arange(4) <= called.argmax(1)[:, None]
    paid = 3 * (alive & (worst >= 0.7)) + 100 * ends * np.where(worst < 0.6, worst, 1)

    model = ca.MultiAssetBlackScholes([100, 50], 0.04, vols, 0.5)
    terms = {"call_levels": 1, "coupon": 0.03, "coupon_level": 0.7, "knock_in": 0.6}
    note = ca.Autocallable([100, 50], 2, 4, memory=False, **terms)
    g = ca.greeks(model, note, which=BY_DATE, paths=2**15, seed=1)
    for estimate, samples in ((g.cash_flows, paid), (g.last_payment, ends)):
        noise = samples.std(0) / paths**0.5
        assert np.all(estimate.stderr < 2 * noise)
        assert np.all(abs(estimate.value - samples.mean(0)) < 4 * np.hypot(noise, estimate.stderr))
    assert g.last_payment.value.sum() == pytest.approx(1)
    errors = g.cash_flows.stderr.sum() + g.price.stderr
    assert abs(g.cash_flows.value @ np.exp(-0.04 * dates) - g.price.value) < 4 * errors < 0.5


def test_flows_that_cancel_are_no_payment_and_paid_ones_are_gone():
    high = ca.price(1) > 110
    trade = ca.pay(5, -0.5) + ca.pay(0.3, 0.5) + ca.pay(0.3, 1.5) - ca.pay(0.1 + 0.2, 1.5, high)
    g = ca.greeks(MODEL, trade, which=BY_DATE, seed=1)
    chance = norm.cdf((np.log(100 / 110) + 0.04) / 0.25 - 0.125)
    assert list(g.cash_flows.to_frame().index) == [0.5, 1.5]
    assert g.cash_flows.value == pytest.approx([0.3, 0.3 * (1 - chance)], abs=2e-4)
    assert g.last_payment.value == pytest.approx([chance, 1 - chance], abs=5e-4)


def test_a_trade_that_has_paid_everything_has_no_dates():
    g = ca.greeks(MODEL, ca.pay(5, -0.5), which=BY_DATE, seed=1)
    assert g.cash_flows.value.size == g.last_payment.value.size == 0


def test_a_payment_at_a_hit_discounts_to_the_price_but_has_no_last_date():
    touch = ca.Touch(120, 1, "continuous", paid="hit")
    g = ca.greeks(MODEL, touch, which=BY_DATE[:2], paths=2**14, seed=1)
    dates = g.cash_flows.to_frame().index.to_numpy(float)
    assert g.cash_flows.value @ np.exp(-0.04 * dates) == pytest.approx(g.price.value, abs=3e-3)
    with pytest.raises(ValueError, match="last_payment: the contract pays at the moment of a hit"):
        ca.greeks(MODEL, touch, which="last_payment")
