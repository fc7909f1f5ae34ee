"""A sum of contracts is as precise as its parts."""

import numpy as np
import pytest

import coarea as ca
from oracles.differences import GREEKS

PLAIN = ca.BlackScholes(100, 0.05, 0.3)
BARRIER, HOUR = ca.Barrier(100, 120, 1.0, 12), ca.Digital(100, 1 / (365 * 24))


@pytest.mark.parametrize(
    ("model", "parts"),
    [
        (PLAIN, [BARRIER, HOUR]),
        (PLAIN, [BARRIER, 100 * ca.Digital(105, 0.4), ca.Asian(100, 3, 12)]),
        (PLAIN, [ca.RangeAccrual(90, 115, 1.0, 12), HOUR]),
        (ca.Heston(100, 0.03, 0.04, 2, 0.04, 0.3, -0.7), [BARRIER, HOUR]),
        (ca.Merton(100, 0.03, 0.2, 1, -0.1, 0.1), [BARRIER, ca.European(95, 1 / 365, "put")]),
    ],
)
def test_the_error_is_that_of_the_parts(model, parts):
    options = {"paths": 2**14, "method": "sampled"}
    whole = ca.greeks(model, sum(parts[1:], parts[0]), seed=1, **options)
    alone = [ca.greeks(model, part, seed=2 + i, **options) for i, part in enumerate(parts)]
    for name in whole:
        combined = np.linalg.norm([g[name].stderr for g in alone])
        assert whole[name].stderr <= 2 * combined
        gap = whole[name].value - sum(g[name].value for g in alone)
        assert abs(gap) <= 4 * np.hypot(combined, whole[name].stderr)


def test_every_part_stretches_with_the_last_pay_date():
    early, late = ca.Digital(100, 0.25), ca.European(100, 2.0)
    whole, first, second = (
        ca.greeks(PLAIN, c, which=GREEKS, seed=1) for c in (early + late, early, late)
    )
    expected = first.theta_maturity.value * 0.25 / 2 + second.theta_maturity.value
    assert whole.theta_maturity.value == pytest.approx(expected, rel=1e-10)


def test_buckets_add_up_over_the_parts():
    model = ca.BlackScholes(100, 0.05, ca.VolCurve.from_implied([0.1, 0.5, 1], [0.3, 0.28, 0.27]))
    g = ca.greeks(model, BARRIER + HOUR, which=["vega", "vega_buckets"], paths=4096, seed=1)
    assert g.vega_buckets.value.sum() == pytest.approx(g.vega.value, rel=1e-9)


def test_the_recorded_options_reproduce_a_sum():
    g = ca.greeks(PLAIN, BARRIER + HOUR, which="price", rtol=0.002, seed=1, threads=2)
    again = {"paths": g.paths, "sampler": g.sampler, "seed": g.seed, "threads": 1}
    assert ca.greeks(PLAIN, BARRIER + HOUR, which="price", **again) == g


def test_a_part_that_has_been_paid_is_left_out():
    paid = ca.pay(ca.price(-0.5), -0.5)
    live = ca.Digital(100, 0.25) + ca.European(100, 2.0)
    with_past, without = (ca.greeks(PLAIN, c, which="price", seed=1) for c in (paid + live, live))
    assert with_past.price.value == pytest.approx(without.price.value)
