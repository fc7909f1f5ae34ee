"""Running totals however they are written, and contracts that scale with the spot."""

import functools
import math

import numpy as np
import pytest
from scipy.special import ndtr

import coarea as ca
from oracles.agreement import assert_close

DATES = np.arange(1, 41) / 2
SPOT, RATE, DIVIDEND, VOL, STRIKE, TARGET = 110, 0.01, 0.04, 0.1, 102, 12


def target_note(style):
    """Pays each date's excess up to a target, and 100 once that is reached or at the end."""
    paid, left, alive, flows = 0 * ca.price(1), TARGET + 0 * ca.price(1), ca.price(0.5) >= 0, []
    for date in DATES:
        gain = ca.maximum([ca.price(date) - STRIKE, 0])
        if style in ("total", "strict"):
            ends = paid + gain > TARGET if style == "strict" else paid + gain >= TARGET
            flows.append(ca.pay(ca.where(ends, 100 + TARGET - paid, gain), date, alive))
            paid += gain
            alive = paid < TARGET
            continue
        if style == "chain":
            coupon, ends = ca.minimum([gain, TARGET - paid]), paid + gain >= TARGET
            paid += gain
        elif style == "left":
            coupon = ca.minimum([gain, left])
            left -= coupon
            ends = left <= 0
        else:
            coupon = ca.minimum([gain, TARGET - paid])
            if style == "where":
                coupon = ca.where(paid + gain >= TARGET, TARGET - paid, gain)
            paid += coupon
            ends = paid >= TARGET
        flows.append(ca.pay(coupon + 100 * ends, date, alive))
        alive &= ~ends
    return sum(flows) + ca.pay(100, DATES[-1], alive)


@functools.cache
def by_recursion(spot=SPOT, vol=VOL):
    """On cells of the log price, and nodes of what is left of the target."""
    edges = math.log(STRIKE) + 0.004 * np.arange(-450, 120)
    x, left = (edges[1:] + edges[:-1]) / 2, np.linspace(0, TARGET, 49)[:, None]
    edges[[0, -1]] = -20, 20
    gain = np.maximum(np.exp(x) - STRIKE, 0)
    ends = np.clip((edges[1:] - np.log(STRIKE + left)) / np.diff(edges), 0, 1)

    def step(start):
        centre = start[:, None] + (RATE - DIVIDEND - vol**2 / 2) / 2
        return math.exp(-RATE / 2) * np.diff(ndtr((edges - centre) / (vol * 0.5**0.5)))

    moves, values = step(x), np.full(ends.shape, 100.0)
    for _ in DATES:
        later = [np.interp(left[:, 0] - gain[j], left[:, 0], values[:, j]) for j in range(len(x))]
        paid = ends * (100 + left) + (1 - ends) * (gain + np.transpose(later))
        values = paid @ moves.T
    return (step(np.log([spot])) @ paid[-1]).item()


@pytest.mark.parametrize("style", ["total", "strict", "chain", "capped", "left", "where"])
def test_a_long_target_note_however_it_is_written(style):
    model, which = ca.BlackScholes(SPOT, RATE, VOL, DIVIDEND), ("price", "delta", "vega")
    g = ca.greeks(model, target_note(style), which=which, paths=4096, seed=1, threads=1)
    delta = (by_recursion(spot=SPOT + 0.1) - by_recursion(spot=SPOT - 0.1)) / 0.2
    vega = (by_recursion(vol=VOL + 1e-3) - by_recursion(vol=VOL - 1e-3)) / 2e-3
    assert_close(g.price, by_recursion(), rtol=1e-4, noise=0.002)
    assert_close(g.delta, delta, rtol=2e-3, noise=0.02)
    assert_close(g.vega, vega, atol=0.1, noise=0.15)


OPENING = ca.minimum(ca.prices([0.01, 0.02, 0.1]))
HESTON = ca.Heston(100, 0.03, 0.04, 1.5, 0.04, 0.5, -0.7)


@pytest.mark.parametrize("model", [ca.BlackScholes(100, 0.03, 0.2), HESTON])
@pytest.mark.parametrize("which", ["delta", "gamma", ("delta", "gamma", "vega")])
def test_a_contract_on_returns_has_no_delta_or_gamma_and_no_warning(model, which):
    call = ca.pay(ca.maximum([ca.price(1) / OPENING - 1, 0]), 1, ca.price(0.5) > 0.9 * OPENING)
    g = ca.greeks(model, call, which=which, paths=2048, seed=1, method="sampled")
    assert not g.warnings
    for name in g.keys() - {"vega"}:
        assert (g[name].value, g[name].stderr) == (0, 0)


def test_a_multiple_of_one_spot_has_the_other_spots_delta_as_its_cross_gamma():
    model = ca.MultiAssetBlackScholes([50, 100], 0.03, [0.2, 0.3], 0)
    rises = ca.price(1, 0) / ca.price(0.1, 0) > 1
    contract = ca.pay(ca.price(0.1, 0), 1, rises & (ca.price(1, 1) > 100))
    g = ca.greeks(model, contract, paths=2**13, seed=1)
    slope = math.exp(-0.027) * ndtr(0.05 * 0.9**0.5) * math.exp(-(0.05**2) / 2) / (30 * 2.506628)
    assert (g.gamma.value[0, 0], g.gamma.stderr[0, 0]) == (0, 0)
    assert_close(g.gamma[0, 1], slope)
    assert_close(g.delta[1], 50 * slope)


def test_gamma_where_a_little_of_the_reference_is_fixed():
    model = ca.BlackScholes(100, 0.03, 0.2)
    ratio = ca.price(1) / ca.average(ca.prices(np.arange(21) / 252))
    contract = ca.pay(100 * ratio, 1, ratio < 0.9)
    on_grid = ca.greeks(model, contract, which="gamma")
    g = ca.greeks(model, contract, which="gamma", method="sampled", paths=2**15, seed=1)
    assert on_grid.estimator == "whole paths"
    assert_close(g.gamma, on_grid.gamma.value, atol=4 * on_grid.gamma.stderr, noise=0.25)
