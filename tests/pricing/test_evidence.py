"""An error bar of 0 means that nothing random is left, and a warning that something is amiss."""

from math import inf

import pytest

import coarea as ca

SAMPLED = {"which": "price", "method": "sampled"}


@pytest.mark.filterwarnings("ignore:the tolerance was not met")
@pytest.mark.parametrize("seed", range(4))
def test_equal_replicates_do_not_stop_a_tolerance(seed):
    model, digital = ca.CEV(100, 0.05, 0.2, 1), ca.Digital(107.5, 0.1)
    price = ca.greeks(model, digital, rtol=1e-4, seed=seed, **SAMPLED).price
    assert abs(price.value - 0.1358462) < 4 * price.stderr < 4 * 1.4e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_kink_that_no_path_has_passed_does_not_stop_a_tolerance(seed):
    model = ca.BlackScholes(100, 0.03, 0.2, cash_dividends=[(5, 1)])
    put = ca.pay(ca.maximum([70 - ca.price(0.25), 0]), 0.25)
    price = ca.greeks(model, put, rtol=0.03, seed=seed, **SAMPLED).price
    assert abs(price.value - 0.000275) < 4 * price.stderr < 4 * 1e-5


def test_an_event_that_no_path_has_met_leaves_an_error_bar():
    model = ca.Merton(100, 0.03, 0.2, 0.1, 0, 0.01)
    far = ca.pay(ca.maximum([ca.price(0.5) / ca.price(0.25) - 2, 0]), 0.5)
    with pytest.warns(ca.AccuracyWarning, match="a handful of paths or none"):
        g = ca.greeks(model, far, paths=1024, seed=1)
    assert g.price.value == 0
    assert all(estimate.stderr > 0 for estimate in g.values())


def test_a_rare_part_casts_no_doubt_on_a_whole_that_it_hardly_moves():
    model = ca.MultiAssetBlackScholes([100] * 3, 0.04, 0.22, 0.6, 0.02)
    terms = {"coupon": 0.007, "coupon_level": 0.5, "knock_in": 0.5, "memory": False}
    note = ca.Autocallable([100] * 3, 3, 36, call_levels=([inf] * 5 + [1]) * 6, **terms)
    assert ca.greeks(model, note, method="sampled", paths=2**15, seed=1).warnings == ()
