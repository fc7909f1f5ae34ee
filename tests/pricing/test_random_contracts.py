"""Seeded random trees of building blocks, each built both in coarea and in NumPy."""

import functools
import operator

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import misses, run_quietly
from oracles.simulation import simulate

# Each model with the (date, asset) of the prices that a contract may read.
MARKETS = {
    "one asset": (ca.BlackScholes(100, 0.04, 0.3, 0.01), [(0.3, 0), (0.6, 0), (1.0, 0)]),
    "jumps": (ca.Merton(100, 0.04, 0.2, 1.5, -0.1, 0.1), [(0.3, 0), (0.6, 0), (1.0, 0)]),
    "two assets": (
        ca.MultiAssetBlackScholes([100, 100], 0.04, [0.3, 0.2], -0.4),
        [(0.5, 0), (0.5, 1), (1.0, 0), (1.0, 1)],
    ),
}


class InNumPy:
    def __init__(self, at):
        self.price = at

    def maximum(self, parts):
        return functools.reduce(np.maximum, parts)

    def minimum(self, parts):
        return functools.reduce(np.minimum, parts)

    where = staticmethod(np.where)

    def average(self, parts, weights):
        return sum(map(operator.mul, parts, weights)) / sum(weights)

    def geometric_average(self, parts, weights):
        return np.exp(self.average(map(np.log, parts), weights))


def statistic(blocks, rng, fixings, depth, rising):
    """It is near 100. If `rising`, it rises with every price, as the shared fibre needs."""

    def price():
        return rng.uniform(0.9, 1.1) * blocks.price(*fixings[rng.integers(len(fixings))])

    def part():
        return statistic(blocks, rng, fixings, depth - 1, rising)

    weights = rng.uniform(0.2, 1, size=2)
    shapes = [
        price,
        lambda: blocks.geometric_average([price(), price()], weights),
        lambda: blocks.average([price(), shapes[rng.integers(2)]()], weights),
        lambda: blocks.maximum([part(), part()]),
        lambda: blocks.minimum([part(), part(), 140]),
        lambda: blocks.maximum([part(), 80]),
        lambda: 2 * part() - 100,
        lambda: 200 - part(),
        lambda: blocks.average([part(), part()], weights),
        lambda: 100 + part() - part(),
    ]
    return shapes[rng.integers(2 if depth == 0 else 7 if rising else 10)]()


def cash_flows(blocks, seed, fixings):
    rng = np.random.default_rng(seed)

    def comparison():
        side = rng.choice([-1, 1])
        level = 100 - side * rng.uniform(0, 25)
        return side * statistic(blocks, rng, fixings, 2, rising=True) > side * level

    return [
        (statistic(blocks, rng, fixings, 2, rising=False) - 80, comparison() & comparison())
        for _ in range(2)
    ]


def any_statistic(blocks, rng, fixings, depth):
    """From the whole grammar. It is positive and near 100, and may be flat on many paths."""
    if depth == 0:
        return statistic(blocks, rng, fixings, 0, rising=True)

    def part():
        return any_statistic(blocks, rng, fixings, rng.integers(depth))

    shapes = [
        lambda: part() * part() / 100,
        lambda: 100 * part() / part(),
        lambda: 20_000 / (part() + part()),
        lambda: blocks.maximum([part(), part(), 90]),
        lambda: blocks.minimum([part(), 115]),
        lambda: blocks.maximum([100 + part() - part(), 60]),
        lambda: blocks.where(any_condition(blocks, rng, fixings, depth - 1), part(), part()),
        lambda: blocks.where(any_condition(blocks, rng, fixings, depth - 1), 120, part()),
    ]
    return shapes[rng.integers(len(shapes))]()


def any_condition(blocks, rng, fixings, depth):
    def value():
        return any_statistic(blocks, rng, fixings, depth)

    def part():
        return any_condition(blocks, rng, fixings, depth - 1)

    shapes = [
        lambda: value() >= rng.uniform(85, 112),
        lambda: value() < value() + rng.uniform(-5, 5),
        lambda: ~(value() > rng.uniform(85, 112)),
        lambda: part() | part(),
        lambda: part() & ~part(),
    ]
    return shapes[rng.integers(3 if depth == 0 else 5)]()


def any_cash_flows(blocks, seed, fixings):
    rng = np.random.default_rng(seed)
    shared = any_condition(blocks, rng, fixings, 1)
    return [
        (
            any_statistic(blocks, rng, fixings, 2) - 80,
            shared | any_condition(blocks, rng, fixings, 2),
        ),
        (any_statistic(blocks, rng, fixings, 1) - 80, ~shared),
    ]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("flows", [cash_flows, any_cash_flows])
def test_every_greek_against_simulation(flows, market, seed):
    model, fixings = MARKETS[market]

    def payoff(at):
        for fixing in fixings:  # so that every seed shares one sample
            at(*fixing)
        return [(amount * due, 1.0) for amount, due in flows(InNumPy(at), seed, fixings)]

    contract = sum(ca.pay(amount, 1.0, due) for amount, due in flows(ca, seed, fixings))
    known = simulate(model, payoff)
    g = run_quietly(model, contract, which=list(known), paths=2**15, seed=1)
    assert not misses(model, contract, known, g)
    # Random terms leave some Greeks near zero, so the noise is judged on the whole.
    noise = [np.ravel((4 * g[name].stderr + k.bound) / k.size) for name, k in known.items()]
    assert np.median(np.concatenate(noise)) < 0.1
