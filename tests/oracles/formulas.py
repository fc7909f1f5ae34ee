"""Random payoffs from the whole grammar, each spelled in NumPy and in two ways in coarea.

Statistics are near 100, levels come from a short list and parts are reused, so that repeats and
ties are common.
"""

import functools
import operator
from typing import NamedTuple

import numpy as np

import coarea as ca
from oracles.agreement import run_quietly
from oracles.simulation import simulate

# Equal volatilities and steps let gradients cancel exactly. Each has its prices' (date, asset).
MARKETS = {
    "one asset": (ca.BlackScholes(100, 0.03, 0.25), [(0.5, 0), (0.75, 0), (1.0, 0)]),
    "two independent": (
        ca.MultiAssetBlackScholes([100, 100], 0.03, 0.25, 0.0),
        [(0.5, 0), (0.5, 1), (1.0, 0), (1.0, 1)],
    ),
    "two opposed": (
        ca.MultiAssetBlackScholes([100, 95], 0.03, [0.35, 0.15], -0.6),
        [(0.25, 0), (1.0, 0), (1.0, 1)],
    ),
    "three assets": (
        ca.MultiAssetBlackScholes([100, 100, 100], 0.03, 0.25, 0.5),
        [(1.0, 0), (1.0, 1), (1.0, 2)],
    ),
}
MOST_ERRORS = 5
_LEVELS = (90.0, 100.0, 100.0, 110.0)
# What the reference cannot resolve: a chance of 1e-4 of a unit, over a typical move.
_FLOORS = {"price": 1e-4, "delta": 4e-6, "gamma": 2e-7, "vega": 4e-4, "rho": 4e-4, "theta": 1e-4}


class Formula(NamedTuple):
    """The method of a `Spelling` that makes it, and that method's arguments."""

    name: str
    parts: tuple

    def __repr__(self):
        return f"{self.name}({', '.join(map(repr, self.parts))})"


class Spelling:
    """The building blocks as they are."""

    price = staticmethod(ca.price)
    where = staticmethod(ca.where)
    log = staticmethod(ca.log)

    def __call__(self, formula):
        if not isinstance(formula, Formula):
            return formula
        return getattr(self, formula.name)(*map(self, formula.parts))

    def maximum(self, *parts):
        return ca.maximum(parts)

    def minimum(self, *parts):
        return ca.minimum(parts)

    def middle(self, *three):
        return ca.ranked(three)[1]

    def mean(self, a, b):
        return (a + b) / 2

    def mirror(self, a):
        return 200 - a

    def spread(self, a, b):
        return 100 + a - b

    def distance(self, a, b):
        return 90 + abs(a - b)

    def product(self, a, b):
        return a * b / 100

    def ratio(self, a, b):
        return 100 * a / self.maximum(b, 20.0)

    def growth(self, a, b):
        return 100 * a / b

    def square(self, a, b):
        return 90 + (a - b) ** 2 / 40

    def root(self, a):
        return 10 * self.maximum(a, 20.0) ** 0.5

    def logarithm(self, a):
        return 100 + 100 * self.log(self.maximum(a, 20.0) / 100)

    def masked(self, condition, a):
        return 100 + condition * (a - 100)

    def count(self, *conditions):
        return 80 + 10 * sum(conditions)

    def above(self, a, b):
        return a > b

    def reaches(self, a, b):
        return a >= b

    both = staticmethod(operator.and_)
    either = staticmethod(operator.or_)
    fails = staticmethod(operator.invert)


class Respelling(Spelling):
    """The same payoffs in other words."""

    def maximum(self, *parts):
        return functools.reduce(lambda a, b: ca.where(a > b, a, b), parts)

    def minimum(self, *parts):
        return -ca.maximum([-part for part in reversed(parts)])

    def middle(self, a, b, c):
        return a + b + c - ca.maximum([a, b, c]) - ca.minimum([a, b, c])

    def distance(self, a, b):
        return 90 + ca.maximum([a, b]) - ca.minimum([a, b])

    def square(self, a, b):
        return 90 + (a * a - 2 * a * b + b * b) / 40

    def where(self, condition, a, b):
        return b + condition * (a - b)

    def masked(self, condition, a):
        return ca.where(~condition, 100, a)

    def above(self, a, b):
        return b - a < 0

    def both(self, p, q):
        return p + q >= 2


class InNumPy(Spelling):
    where = staticmethod(np.where)
    log = staticmethod(np.log)

    def __init__(self, at):
        self.price = at

    def maximum(self, *parts):
        return functools.reduce(np.maximum, parts)

    def minimum(self, *parts):
        return functools.reduce(np.minimum, parts)

    def middle(self, a, b, c):
        return np.clip(a, np.minimum(b, c), np.maximum(b, c))

    # Rounding must not break a tie.
    def above(self, a, b):
        return a > b + 1e-9

    def reaches(self, a, b):
        return a > b - 1e-9


class _Drawing:
    def __init__(self, seed, fixings):
        self._rng = np.random.default_rng(seed)
        self._prices = [Formula("price", fixing) for fixing in fixings]
        self._drawn = []

    def _pick(self, options):
        return options[self._rng.integers(len(options))]

    def _made(self, shapes, depth):
        """A shape's letters stand for a statistic, a price, a level, either (x) or a condition."""
        makers = {
            "s": lambda: self.statistic(self._rng.integers(depth)),
            "p": lambda: self._pick(self._prices),
            "l": lambda: self._pick(_LEVELS),
            "x": lambda: makers[self._pick("sl")](),
            "c": lambda: self.condition(depth - 1),
        }
        name, letters = self._pick(shapes.split()).split(":")
        return Formula(name, tuple(makers[letter]() for letter in letters))

    def statistic(self, depth):
        if depth == 0:
            return self._pick(self._prices)
        if self._drawn and self._rng.random() < 0.2:
            return self._pick(self._drawn)
        shapes = (
            "maximum:sx maximum:ssx minimum:sx minimum:ssx middle:sss mean:ss mirror:s spread:ss "
            "distance:sx product:ss ratio:ss growth:pp square:sx root:s logarithm:s where:csx "
            "where:cxs masked:cs count:ccc"
        )
        self._drawn.append(self._made(shapes, depth))
        return self._drawn[-1]

    def condition(self, depth):
        if depth > 0 and self._rng.random() < 0.25:
            return self._made("both:cc either:cc fails:c", depth)
        other = self._pick(_LEVELS) if self._rng.random() < 0.6 else self.statistic(min(depth, 1))
        return Formula(self._pick(["above", "reaches"]), (self.statistic(depth), other))

    def payment(self):
        amount = self.statistic(self._rng.integers(3)) if self._rng.random() < 0.5 else 180.0
        return amount, self.condition(self._rng.integers(1, 4))


class Verdict(NamedTuple):
    #: Whether the payment's condition neither holds nor fails on 98% of the paths.
    ordinary: bool
    warned: bool
    comparisons: int
    #: The unwarned estimates that are more than `MOST_ERRORS` from the reference, or each other.
    misses: list[str]


def payment(market, seed):
    """The formulas of an amount and of its condition."""
    return _Drawing([seed, list(MARKETS).index(market)], MARKETS[market][1]).payment()


def contract(spelling, amount, condition):
    return ca.pay((spelling(amount) - 80) / 100, 1.0, spelling(condition))


def judge(market, seed, *, points=2**12, **options):
    """Holds both spellings against differences of a plain simulation's prices, and each other."""
    model, fixings = MARKETS[market]
    amount, condition = payment(market, seed)
    chances = []

    def payoff(at):
        for fixing in fixings:  # so that every seed shares one sample
            at(*fixing)
        due = InNumPy(at)(condition)
        chances.append(np.mean(due))
        return [(due * (InNumPy(at)(amount) - 80) / 100, 1.0)]

    known = simulate(model, payoff, points)
    options = {"which": list(_FLOORS), "paths": 2**12, "seed": seed, "threads": 1} | options
    runs = {
        type(spelling).__name__: run_quietly(
            model, contract(spelling, amount, condition), **options
        )
        for spelling in (Spelling(), Respelling())
    }
    misses, comparisons = [], 0
    for greek, floor in _FLOORS.items():
        found = {
            name: (g[greek].value, g[greek].stderr) for name, g in runs.items() if not g.warnings
        }
        found["NumPy"] = known[greek].value, known[greek].bound / 5 + floor
        for first, second in [("Spelling", "NumPy"), ("Respelling", "NumPy"), tuple(runs)]:
            if first not in found or second not in found:
                continue
            (a, a_error), (b, b_error) = found[first], found[second]
            errors = np.abs(a - b) / (np.hypot(a_error, b_error) + floor / 100)
            comparisons += errors.size
            if not np.all(errors <= MOST_ERRORS):
                misses.append(f"{greek}: {first} {a} ± {a_error}, {second} {b} ± {b_error}")
    return Verdict(
        bool(0.02 < chances[-1] < 0.98), bool(runs["Spelling"].warnings), comparisons, misses
    )
