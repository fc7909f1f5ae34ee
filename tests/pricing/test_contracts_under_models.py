"""Every Greek of every contract under every model, against plain simulation.

A new model inherits the whole suite from `EveryContract`; a new contract is a row of a table.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import assert_agrees
from oracles.simulation import SquareRoot, simulate

T = 0.9
DATES = (0.3, 0.6, 0.9)
RIGHTS = ("call", "put")
AVERAGES = ("arithmetic", "geometric")
STRIKES = {"call": 80, "put": 125}  # deep enough that every kind of barrier option has a value
BARRIERS = {"up-and-out": 125, "up-and-in": 103, "down-and-out": 80, "down-and-in": 92}
NOTE = ca.Autocallable(
    104, T, 3, call_levels=(1.05, 1.0, 0.95), coupon=0.03, coupon_level=0.85, knock_in=0.75
)

NAMED = {
    **{f"european {r}": ca.European(105, T, r) for r in RIGHTS},
    **{
        f"{pays} digital {r}": ca.Digital(122, T, 3, r, cash=2.5, pays=pays)
        for pays, r in product(("cash", "asset"), RIGHTS)
    },
    **{f"{a} asian {r}": ca.Asian(103, T, 3, r, averaging=a) for a, r in product(AVERAGES, RIGHTS)},
    **{
        f"{a} asian digital {r}": ca.AsianDigital(108, T, 3, r, cash=2.5, averaging=a)
        for a, r in product(AVERAGES, RIGHTS)
    },
    **{
        f"{kind} {r}": ca.Barrier(STRIKES[r], level, T, 3, kind, r, rebate=1.5)
        for (kind, level), r in product(BARRIERS.items(), RIGHTS)
    },
    "rebate at expiry": ca.Barrier(102, 120, T, 3, rebate=20, rebate_paid="expiry"),
    "no rebate": ca.Barrier(102, 92, T, 3, "down-and-out"),
    **{
        f"double {kind} {r}": ca.DoubleBarrier(STRIKES[r], 75, 140, T, 3, r, kind=kind)
        for kind, r in product(("knock-out", "knock-in"), RIGHTS)
    },
    **{
        f"{kind} {direction} at {paid}": ca.Touch(level, T, 3, direction, kind, 3.0, paid=paid)
        for direction, level in (("up", 118), ("down", 85))
        for kind, paid in (("one-touch", "hit"), ("one-touch", "expiry"), ("no-touch", "expiry"))
    },
    "range accrual": ca.RangeAccrual(92, 125, T, 3, cash=5),
    "one-sided range accrual": ca.RangeAccrual(92, math.inf, T, 3),
    "autocallable": NOTE,
    "autocallable without memory": replace(NOTE, memory=False, coupon=0.1, strike=0.9),
    "autocallable watched throughout": replace(NOTE, knock_in=0.85, knock_in_monitoring=3),
    "autocallable with a lock-out": replace(NOTE, call_levels=(math.inf, 0.8, 1.0), notional=1),
    "step-down note": replace(
        NOTE,
        reference=115,
        coupon=(0.02, 0.05, 0.09),
        coupon_level=(math.inf, 0.9, 0.8),
        maturity_coupon=0.1,
    ),
    "cliquet": ca.Cliquet(
        T, 3, local_floor=-0.1, local_cap=0.15, global_floor=0, global_cap=0.3, past=(0.2, -0.1)
    ),
    **{
        f"target redemption, {last}": ca.TargetRedemption(
            strike, 30, T, 3, right, leverage=leverage, last_fixing=last, accrued=5
        )
        for last, strike, right, leverage in (
            ("full", 95, "call", 2),
            ("capped", 105, "put", 1),
            ("nothing", 105, "call", 0),
        )
    },
}

# Users' own: each from the building blocks, then as (amounts, pay date) pairs in NumPy.
A, B, C = ca.prices(DATES)
OWN = {
    "gap": (ca.pay(C - 100, T, C >= 112), lambda a, b, c: [((c - 100) * (c >= 112), T)]),
    "forward": (ca.pay(C - 90, T), lambda a, b, c: [(c - 90, T)]),
    "weighted asian": (
        ca.pay(C, T, ca.average([A, B, C], [3, 2, 1]) < 96),
        lambda a, b, c: [(c * ((3 * a + 2 * b + c) / 6 < 96), T)],
    ),
    "weighted geometric": (
        ca.pay(B, T, ca.geometric_average([A, 2 * C, 50], [1, 2, 1]) > 122),
        lambda a, b, c: [(b * ((a * (2 * c) ** 2 * 50) ** 0.25 > 122), T)],
    ),
    "fixed lookback": (
        ca.pay(ca.maximum([A, B, C]) - 105, T, ca.maximum([A, B, C]) > 105),
        lambda a, b, c: [(np.maximum(np.max([a, b, c], axis=0) - 105, 0), T)],
    ),
    "floating lookback": (
        ca.pay(C - ca.minimum([95, A, B, C]), T),
        lambda a, b, c: [(c - np.minimum(np.min([a, b, c], axis=0), 95), T)],
    ),
    "range with a barrier": (
        ca.pay(ca.maximum([A, B, C]) - ca.minimum([A, B, C]), T, ca.minimum([A, B, C]) > 88),
        lambda a, b, c: [(np.ptp([a, b, c], axis=0) * (np.min([a, b, c], axis=0) > 88), T)],
    ),
    "calendar spread option": (
        ca.pay(ca.maximum([C - 0.5 * A - 52, 0]), T),
        lambda a, b, c: [(np.maximum(c - 0.5 * a - 52, 0), T)],
    ),
    "collar on an average": (
        ca.pay(ca.minimum([ca.maximum([ca.average([A, B, C]), 97]), 125]) - 97, T),
        lambda a, b, c: [(np.clip((a + b + c) / 3, 97, 125) - 97, T)],
    ),
    "asian with a barrier": (
        ca.pay((A + B + C) / 3 - 95, T, (A + B + C > 285) & (ca.maximum([A, B, C]) < 125)),
        lambda a, b, c: [(np.maximum((a + b + c) / 3 - 95, 0) * (np.max([a, b, c], 0) < 125), T)],
    ),
    "nested extremes": (
        ca.pay(1, T, ca.maximum([ca.minimum([A, C]), 0.9 * B]) >= 104),
        lambda a, b, c: [(np.maximum(np.minimum(a, c), 0.9 * b) >= 104, T)],
    ),
    "falling condition": (
        ca.pay(A, T, (200 - B - C > 5) & (A > 90)),
        lambda a, b, c: [(a * (200 - b - c > 5) * (a > 90), T)],
    ),
    "forward start, knocked out": (
        ca.pay(C - 1.05 * A, T, (C / A > 1.05) & (A < 120)),
        lambda a, b, c: [(np.maximum(c - 1.05 * a, 0) * (a < 120), T)],
    ),
    "spread digital": (ca.pay(1, T, C - B / 3 > 92), lambda a, b, c: [(c - b / 3 > 92, T)]),
    "accumulator": (
        ca.pay(ca.where(A < 95, 2, 1) * (A - 95), 0.3, A < 115)
        + ca.pay(ca.where(C < 95, 2, 1) * (C - 95), T, ~((A >= 115) | (B >= 115) | (C >= 115))),
        lambda a, b, c: [
            (np.where(a < 95, 2, 1) * (a - 95) * (a < 115), 0.3),
            (np.where(c < 95, 2, 1) * (c - 95) * (np.max([a, b, c], axis=0) < 115), T),
        ],
    ),
    "portfolio": (
        ca.pay(A, 0.3, A > 110) - 2 * ca.European(95, 0.6, "put") + 30 * ca.Digital(110, T),
        lambda a, b, c: [
            (a * (a > 110), 0.3),
            (-2 * np.maximum(95 - b, 0), 0.6),
            (30 * (c >= 110), T),
        ],
    ),
}


def written_out(name):
    """The contract, and what `simulate` takes for it."""
    if name in NAMED:
        return NAMED[name], NAMED[name]
    contract, payoff = OWN[name]
    # The Digital adds no value. It gives every contract three steps, which some models depend on.
    return contract + ca.Digital(100, T, 3, cash=0), lambda at: payoff(*map(at, DATES))


class EveryContract:
    model: ca.Model
    points = 2**14
    rtol = 1e-4
    method = "auto"
    resolution = 0.1

    def known(self, payoff):
        return simulate(self.model, payoff, self.points, self.rtol)

    @pytest.mark.parametrize("name", [*NAMED, *OWN])
    def test_every_greek(self, name):
        contract, payoff = written_out(name)
        assert_agrees(
            self.model,
            contract,
            self.known(payoff),
            paths=2**13,
            sampler="sobol",
            method=self.method,
            resolution=self.resolution,
        )


class TestBlackScholes(EveryContract):
    model = ca.BlackScholes(100, 0.06, 0.28, dividend=0.02)


class TestTermStructures(EveryContract):
    model = ca.BlackScholes(
        100,
        rate=ca.Curve.from_zero_rates([0.2, 0.5, 2.0], [0.09, 0.06, 0.01]),
        vol=ca.VolCurve.from_implied([0.15, 0.45, 0.8], [0.35, 0.28, 0.27]),
        dividend=ca.Curve.from_discount_factors([0.4, 0.7], [0.999, 0.98]),
    )


class TestCorrelatedAssets(EveryContract):
    model = ca.MultiAssetBlackScholes([100, 50], 0.06, [0.28, 0.2], -0.4, dividend=[0.02, 0.0])

    def known(self, payoff):
        """These contracts are on the first asset, so the second has no Greeks."""
        known = simulate(TestBlackScholes.model, payoff)
        for name, first in {"delta": [1, 0], "vega": [1, 0], "gamma": [[1, 0], [0, 0]]}.items():
            known[name] = known[name]._replace(value=known[name].value * np.array(first))
        return known


class TestVarianceGamma(EveryContract):
    model = ca.VarianceGamma(100, 0.06, 0.25, skew=-0.3, nu=0.1, dividend=0.02)
    points = 2**15


class TestFengLiuVarianceGamma(EveryContract):
    model = ca.FengLiuVarianceGamma(100, 0.06, 0.25, skew=-0.1, beta=4, dividend=0.02)
    points = 2**15


class TestMerton(EveryContract):
    model = ca.Merton(100, 0.06, 0.22, intensity=1.5, jump_mean=-0.1, jump_vol=0.12, dividend=0.02)


class TestHeston(EveryContract):
    model = ca.Heston(100, 0.06, 0.09, 2.0, 0.06, vol_of_vol=0.4, correlation=-0.6, dividend=0.02)
    points = 2**15
    rtol = 3e-3  # the reference has no time steps, and so none of their bias


FLAT_QUOTES = ca.VolSurface(*np.meshgrid([0.25, 0.5, 1.0], [70, 85, 100, 115, 135]), [0.28] * 15)


class TestLocalVolatility(EveryContract):
    model = ca.LocalVolatility(100, 0.06, FLAT_QUOTES, dividend=0.02)
    resolution = 0.3  # theta_maturity is noisy where steps end at the quotes' expiries

    def known(self, payoff):
        return simulate(TestBlackScholes.model, payoff)


class TestSeveralLocalVolatilities(TestCorrelatedAssets):
    model = ca.MultiAssetLocalVolatility([100, 50], 0.06, [FLAT_QUOTES, 0.2], -0.4, [0.02, 0.0])
    resolution = 0.3

    @pytest.mark.parametrize("name", [*NAMED, *OWN][::6])
    def test_every_greek(self, name):
        super().test_every_greek(name)


class TestCEV(EveryContract):
    model = SquareRoot(100, 0.06, 0.28, elasticity=0.5, dividend=0.02)
    rtol = 1e-3  # the reference has no time steps


class TestLogEulerCEV(EveryContract):
    method = "cov"
    model = ca.CEV(100, 0.06, 0.28, elasticity=0.5, dividend=0.02, steps_per_year=3)
    beyond_one_fibre = ("cliquet", "target", "forward start", "spread digital")

    @pytest.mark.parametrize("name", [*NAMED, *OWN])
    def test_every_greek(self, name):
        if not name.startswith(self.beyond_one_fibre):
            return super().test_every_greek(name)
        with pytest.raises(ValueError, match="method must be 'auto'"):
            ca.greeks(self.model, written_out(name)[0], method=self.method)
