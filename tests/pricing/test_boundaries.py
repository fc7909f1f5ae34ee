"""Boundaries that are hard to meet: parallel to a fibre, repeated, tied, or in many pieces."""

import functools
import math
import operator

import numpy as np
import pytest
from scipy import integrate, stats

import coarea as ca
from oracles import formulas
from oracles.agreement import Known, assert_agrees, run_quietly
from oracles.coverage import coverage
from oracles.simulation import simulate

RATE, VOL = 0.03, 0.25
ONE = ca.BlackScholes(100, RATE, VOL)
p = ca.price
either_method = pytest.mark.parametrize("method", ["auto", "sampled"])


def assets(count, correlation):
    return ca.MultiAssetBlackScholes([100] * count, RATE, VOL, correlation)


def digital(condition):
    return ca.pay(1, 1, condition)


def returns(asset):
    return p(1, asset) / 100 - 1


# Each value is a difference of closed forms in the normal or the bivariate normal law.
KNOWN = {
    "parallel to the fibre": (
        ONE,
        ca.maximum([p(1) - 110, 90 - p(0.5)]) <= 0,
        {"delta": 0.003248, "gamma": -0.000876, "vega": -1.0463},
    ),
    "opposite pieces": (
        assets(2, 0.0),
        ca.maximum([returns(0), -returns(0), returns(1)]) > 0.2,
        {"vega": [1.353, None]},
    ),
    "a return and a price": (
        ONE,
        ca.minimum([p(0.5) / p(0.75), p(1) / 100]) > 0.878,
        {"vega": -1.699},
    ),
    "a repeated price": (
        assets(2, 0.5),
        ca.minimum([p(1, 0), p(1, 1), p(1, 1)]) > 90,
        {"delta": [0.008449, 0.008449]},
    ),
    "a price and its multiple": (
        assets(2, 0.5),
        ca.minimum([1.1 * p(1, 1), p(1, 0), p(1, 1)]) > 90,
        {"delta": [0.008449, 0.008449]},
    ),
    "the edge of a tie": (
        ONE,
        ca.maximum([p(1), 100]) > ca.where(p(1) > 110, 0, 100) * p(1) / 100,
        {"delta": -0.001113},
    ),
}


@either_method
@pytest.mark.parametrize("name", KNOWN)
def test_against_closed_forms(name, method):
    model, condition, values = KNOWN[name]
    g = ca.greeks(model, digital(condition), paths=2**14, seed=1, method=method)
    for greek, expected in values.items():
        found = zip(*map(np.atleast_1d, (g[greek].value, g[greek].stderr, expected)), strict=True)
        for value, error, right in found:
            if right is not None:
                assert abs(value - right) < 4 * error + 6e-4 * abs(right)
                assert error < 0.02 * abs(right)


@either_method
@pytest.mark.parametrize(
    ("sign", "chance"), [(operator.gt, 0), (operator.ge, 1), (operator.lt, 0), (operator.le, 1)]
)
@pytest.mark.parametrize(
    "zero",
    [
        ca.where(p(1) > 110, p(1) - p(1), 0),
        ca.average([ca.where(p(i / 9) > 110, p(1) - p(1), 0) for i in range(1, 10)]),
        ca.maximum([p(1), p(0.5)]) + ca.minimum([p(1), p(0.5)]) - p(1) - p(0.5),
    ],
    ids=["one choice", "many choices", "extremes"],
)
def test_a_tie_is_decided_by_strictness(zero, sign, chance, method):
    g = run_quietly(ONE, digital(sign(zero, 0)), paths=1024, seed=1, method=method)
    assert g.price.value == pytest.approx(chance * math.exp(-RATE), abs=1e-9)
    assert g.delta.value == pytest.approx(0, abs=4 * g.delta.stderr + 1e-9)


def padded(parts):
    """A maximum with so many repeats that its comparison is not taken piece by piece."""
    return ca.maximum(parts * 10)


@pytest.mark.parametrize("largest", [ca.maximum, padded])
@pytest.mark.parametrize("otherwise", [-5, 0, 5])
def test_a_root_on_an_inner_jump(otherwise, largest):
    contract = digital(largest([ca.where(p(1) > 100, p(1) - 100, otherwise)]) > 0)
    slope = math.exp(-RATE) * stats.norm.pdf(RATE / VOL - VOL / 2) / (100 * VOL)
    known = {"delta": Known(slope * (otherwise <= 0), 1e-9, slope)}
    assert_agrees(ONE, contract, known, paths=2048, resolution=0.02, method="sampled")


def test_a_root_is_kept_clear_of_an_inner_jump_whatever_its_level():
    mean = (p(1) + p(0.5)) / 2
    options = {"which": "delta", "paths": 256, "seed": 1, "method": "sampled"}
    plain = ca.greeks(ONE, digital(mean > 100), **options).delta
    # Near 130.9, two thresholds' moves are in the ratio of their statistics' sizes.
    for level in (0, 130.905, 130.92):
        passes = padded([ca.where(mean > 100, mean - 100 + level, level - 5)]) > level
        g = ca.greeks(ONE, digital((p(1) > 1) & passes), **options)
        assert g.delta.value == pytest.approx(plain.value, rel=0.05)


def test_a_rare_side_of_a_condition_is_not_tilted_out_of_reach():
    b = p(0.5, 1)
    contract = ca.pay(p(0.5, 0), 1, 90 + (b - 90) ** 2 / 40 > ca.maximum([b, 110]))
    ends = np.array([90 - 800**0.5, 130])
    below, within = stats.norm.cdf(np.log(ends / 100), (RATE - VOL**2 / 2) / 2, VOL * 0.5**0.5)
    delta = ca.greeks(assets(2, 0.0), contract, paths=2**16, seed=1, method="sampled").delta
    expected = math.exp(-RATE / 2) * (below + 1 - within)
    assert abs(delta.value[0] - expected) < 4 * delta.stderr[0] < 0.02 * expected


def quartic(a, b):
    return (b - 100 * b / a) ** 2 >= (b - a) ** 2


@pytest.mark.parametrize(
    ("model", "condition"),
    [
        (ONE, lambda at, top: top([at(1) - 110, 90 - at(0.5)]) <= 0),
        (ONE, lambda at, top: top([1000 * (at(0.5) - 110), at(1) / at(0.5) - 1.1]) > 0),
        (ONE, lambda at, top: top([at(1), at(0.5)]) - at(1) > 0),
        (
            assets(2, 0.0),
            lambda at, top: top([at(1, 0), 200 - at(1, 0), at(1, 1)]) > 120,
        ),
        (assets(2, 0.5), lambda at, top: (at(1, 0) - 100) ** 2 + (at(1, 1) - 100) ** 2 < 900),
        (assets(2, -0.6), lambda at, top: quartic(at(1, 0), at(1, 1))),
    ],
    ids=["parallel", "unlike scales", "a tied region", "opposite", "a circle", "near roots"],
)
def test_fibres_share_a_boundary_that_none_crosses_alone(model, condition):
    largest = functools.partial(functools.reduce, np.maximum)
    known = simulate(model, lambda at: [(1.0 * condition(at, largest), 1.0)])
    contract = digital(condition(p, padded))
    known = {name: known[name] for name in ("delta", "vega", "rho")}
    assert_agrees(model, contract, known, paths=2**12, resolution=0.25, method="sampled")


@either_method
@pytest.mark.parametrize(
    ("amount", "options"),
    [
        (ca.maximum([p(0.5) - 100, 0]), [(1, 100, "call")]),
        (abs(p(0.5) - 100), [(1, 100, "call"), (1, 100, "put")]),
        (ca.minimum([ca.maximum([p(0.5) - 90, 0]), 20]), [(1, 90, "call"), (-1, 110, "call")]),
        ((p(0.5) < 100) * (200 - 2 * p(0.5)), [(2, 100, "put")]),
    ],
    ids=["call", "straddle", "spread", "put"],
)
def test_a_broken_line_in_one_price_is_exact(amount, options, method):
    model = ca.BlackScholes(100, 0.05, 0.2, 0.02)
    g = ca.greeks(model, ca.pay(amount, 0.5), paths=256, seed=1, method=method)

    def black(strike, right):
        sign, forward, sd = (1 if right == "call" else -1), 100 * math.exp(0.015), 0.2 * 0.5**0.5
        d = math.log(forward / strike) / sd
        asset = forward * stats.norm.cdf(sign * (d + sd / 2))
        cash = stats.norm.cdf(sign * (d - sd / 2))
        return sign * math.exp(-0.025) * np.array([asset - strike * cash, asset / 100])

    expected = sum(weight * black(strike, right) for weight, strike, right in options)
    assert [g.price.value, g.delta.value] == pytest.approx(expected, rel=1e-9)
    assert g.price.stderr < 1e-9


def test_intervals_cover_the_vega_of_best_less_worst():
    def chance(vol):
        """Given the common factor the assets are independent, so each in turn is the worst."""
        factor, weights = np.polynomial.hermite_e.hermegauss(24)
        x = np.linspace(3, 6, 1501)[:, None]
        laws = [
            stats.norm(math.log(100) + RATE - v * v / 2 + v * 0.5**0.5 * factor, v * 0.5**0.5)
            for v in (vol, VOL, VOL)
        ]
        near = [law.cdf(np.log(np.exp(x) + 25)) - law.cdf(x) for law in laws]
        within = sum(law.pdf(x) * near[i - 1] * near[i - 2] for i, law in enumerate(laws))
        return 1 - integrate.trapezoid(within, x[:, 0], axis=0) @ weights / weights.sum()

    vega = math.exp(-RATE) * (chance(VOL + 1e-4) - chance(VOL - 1e-4)) / 2e-4
    assert vega == pytest.approx(0.7190, abs=1e-4)
    final = [p(1, asset) for asset in range(3)]
    contract = digital(ca.maximum(final) - ca.minimum(final) > 25)
    known = {"vega": Known(np.full(3, vega), 1e-5, vega)}
    options = {"paths": 1024, "threads": 1, "method": "sampled"}
    shares, missed = coverage(assets(3, 0.5), contract, known, 200, **options)
    assert not missed, shares


def drawdown(path, peaks):
    return ca.minimum([price / peak for price, peak in zip(path, peaks, strict=True)]) < 0.8


def test_a_drawdown_on_many_dates():
    dates = 30
    path = ca.prices(np.arange(1, dates + 1) / dates)
    running = [path[0]]
    for price in path[1:]:
        running.append(ca.maximum([running[-1], price]))
    listed = [ca.maximum(path[: i + 1]) for i in range(dates)]

    normals = np.random.default_rng(1).standard_normal((2**16, dates))

    def hits(vol):
        logs = np.cumsum(vol * normals / dates**0.5 + (RATE - vol**2 / 2) / dates, axis=1)
        return np.min(logs - np.maximum.accumulate(logs, axis=1), axis=1) < math.log(0.8)

    slopes = math.exp(-RATE) * (1.0 * hits(VOL + 0.01) - hits(VOL - 0.01)) / 0.02
    known = {"vega": Known(slopes.mean(), 4 * stats.sem(slopes), slopes.mean())}
    for peaks in (running, listed):
        assert_agrees(ONE, digital(drawdown(path, peaks)), known, paths=2**12, resolution=0.15)


@either_method
@pytest.mark.parametrize("market", formulas.MARKETS)
def test_random_payoffs_against_a_simulation_and_their_respellings(market, method):
    verdicts = {seed: formulas.judge(market, seed, method=method) for seed in range(8)}
    assert not {seed: verdict.misses for seed, verdict in verdicts.items() if verdict.misses}
    assert sum(verdict.ordinary and not verdict.warned for verdict in verdicts.values()) >= 4
