"""Bad input, and what the engine cannot treat without bias, get an error that says why."""

import itertools
import math
from dataclasses import replace

import pytest

import coarea as ca
from oracles.examples import CONTRACTS, MODELS

MODEL, PAIR, NOTE = (
    MODELS["BlackScholes"],
    MODELS["MultiAssetBlackScholes"],
    CONTRACTS["Autocallable"],
)
BARRIER = CONTRACTS["Barrier"]
A, B = ca.prices([0.5, 1.0])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("BlackScholes", {"spot": 0}, "spot must be.*positive.*got 0"),
        ("BlackScholes", {"spot": math.inf}, "spot.*got inf"),
        ("BlackScholes", {"vol": -0.2}, "vol must be.*positive.*got -0.2"),
        ("BlackScholes", {"rate": math.nan}, "rate.*got -?nan"),
        ("VarianceGamma", {"skew": 0.5, "nu": 2}, "nu.*drift correction"),
        ("FengLiuVarianceGamma", {"skew": 0.2}, "beta.*drift correction"),
        ("Merton", {"intensity": -1}, "intensity.*got -1"),
        ("Heston", {"correlation": 1.01}, "correlation.*-1.* 1.*got 1.01"),
        ("Heston", {"steps_per_year": 0}, "steps_per_year"),
        ("MultiAssetBlackScholes", {"correlation": -1.1}, "correlation.*-1 to 1"),
        ("MultiAssetBlackScholes", {"correlation": [[1, 0.5], [0.4, 1]]}, "correlation.*symmetric"),
        ("MultiAssetBlackScholes", {"vol": [0.2] * 3}, "vol.*number of spots"),
        ("MultiAssetBlackScholes", {"dividend": []}, "dividend.*each asset"),
        ("European", {"maturity": 101}, "maturity must be.*got 101"),
        ("European", {"right": "Call"}, "right.*'call', 'put', got 'Call'"),
        ("European", {"payment": 0.5}, "payment.*got 0.5"),
        ("Asian", {"monitoring": [0.5, 0.25]}, "monitoring.*sorted"),
        ("Autocallable", {"monitoring": [0.5, 0.5]}, "monitoring.*distinct"),
        ("Asian", {"monitoring": [math.nan, 0.5]}, "monitoring.*got -?nan"),
        ("Asian", {"monitoring": [0.5, 1.5]}, "monitoring.*maturity.*got 1.5"),
        ("Asian", {"monitoring": 2.5}, "monitoring.*whole number"),
        ("Asian", {"monitoring": 0, "past": ()}, "monitoring.*at least one date"),
        ("Asian", {"past": [100, -1]}, "past.*got -1"),
        ("Barrier", {"kind": "up-and-over"}, "kind.*'up-and-out'"),
        ("DoubleBarrier", {"lower": 140}, "upper.*above lower"),
        ("Touch", {"kind": "no-touch", "paid": "hit"}, "paid.*no-touch"),
        ("Autocallable", {"call_levels": [1, 1]}, "call_levels.*4 dates"),
        ("Autocallable", {"memory": False, "missed_coupons": 1}, "missed_coupons.*memory"),
        # Size limits
        ("Barrier", {"monitoring": 10**9}, "monitoring.*10000"),
        ("Barrier", {"monitoring": itertools.count(1)}, "monitoring.*10000"),
        ("Asian", {"past": itertools.repeat(100)}, "past.*10000"),
        ("Autocallable", {"monitoring": 10_001}, "monitoring.*10000"),
        ("MultiAssetBlackScholes", {"spot": [100] * 17}, "spot.*16"),
    ],
)
def test_a_bad_model_or_contract_is_refused_when_it_is_made(name, changes, message):
    with pytest.raises(ValueError, match=message):
        replace((MODELS | CONTRACTS)[name], **changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"which": "vanna"}, "which.*'delta'.*got 'vanna'"),
        ({"which": []}, "which.*at least one"),
        ({"method": "pathwise"}, "method.*'cov'.*got 'pathwise'"),
        ({"sampler": "halton"}, "sampler.*'sobol'"),
        ({"paths": 1}, "paths.*got 1"),
        ({"paths": 1000.5}, "paths.*whole number"),
        ({"paths": 1e15}, "paths.*10000000000"),
        ({"rtol": 0}, "rtol.*positive"),
        ({"atol": math.nan}, "atol"),
        ({"seed": -1}, "seed.*got -1"),
        ({"threads": 0}, "threads.*got 0"),
        ({"threads": 10**6}, "threads"),
        ({"method": "cmc"}, "'cmc' does not apply.*barrier.*'auto'"),
        ({"method": "lr", "normaliser": "quadrature"}, "normaliser.*'cov'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ca.greeks(MODEL, BARRIER, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ca.VolCurve.from_implied([0.5, 1], [0.4, 0.2]), "forward variance.*0.5 to 1"),
        (lambda: ca.Curve.from_zero_rates([1, 0.5], [0.1, 0.1]), "times.*sorted"),
        (lambda: ca.Curve.from_zero_rates([0.5, 1], [0.1]), "rates.*as many"),
        (lambda: ca.Curve.from_discount_factors([1], [0]), "factors.*positive"),
        (lambda: ca.pay(B, at=0.5), "at must be on or after"),
        (lambda: ca.pay(1, at=0.5, when=B > 100), "at must be on or after"),
        (lambda: ca.average([A, B], [1, -1]), "weights.*positive"),
        (lambda: ca.geometric_average([A + B]), "geometric average must be"),
        (lambda: ca.maximum([]), "statistics.*at least one"),
        (lambda: ca.maximum(itertools.repeat(A)), "statistics.*at most"),
        (lambda: A / 0, "divisor"),
        (lambda: ca.greeks(MODEL, ca.pay(ca.price(1, asset=1), 1)), "asset"),
        (lambda: ca.greeks(MODEL, replace(NOTE, reference=(100, 50))), "asset"),
        (lambda: ca.greeks(MODELS["CEV"], BARRIER, method="lr"), "method.*CEV"),
        (lambda: ca.greeks(MODEL, []), "contract.*at least one"),
        (lambda: ca.greeks(MODEL, itertools.repeat(BARRIER)), "contract.*at most"),
        (lambda: ca.ladder(MODEL, BARRIER, [100, -1]), "spot.*got -1"),
        (lambda: ca.ladder(PAIR, BARRIER, [100], asset=2), "asset.*got 2"),
        (lambda: ca.Estimate(1.0, 0.1).interval(95), "level.*got 95"),
    ],
)
def test_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ca.BlackScholes("100", 0.05, 0.3), "spot.*real number.*'100'"),
        (lambda: ca.BlackScholes(100, MODEL.vol, 0.3), "rate"),
        (lambda: replace(BARRIER, hit=1), "hit.*True or False"),
        (lambda: ca.greeks(BARRIER, MODEL), "model must be"),
        (lambda: ca.greeks(MODEL, [BARRIER, 1]), "contract must be"),
        (lambda: ca.greeks(MODEL, BARRIER, executor=4), "executor"),
        (lambda: ca.ladder(MODEL, BARRIER, [100], path=10), "path"),
        (lambda: ca.pay(1, 1.0, when=True), "when must be a Condition"),
        (lambda: 90 < A < 110, "no truth value"),
        (lambda: max(A, B), "coarea.maximum"),
        (lambda: A * "2", "factor"),
        (lambda: ca.where(True, A, B), "condition must be a Condition"),
        (lambda: ca.where(A > B, A, None), "otherwise must be a Statistic"),
        (ca.Contract, "coarea.pay"),
    ],
)
def test_bad_types(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize(
    "condition",
    [
        B > A,
        B - 0.5 * A > 50,
        ca.average([A, B]) < B,
        ca.maximum([A, 100 + A - B]) > 110,
        ca.maximum([A, B]) + A > 210,
    ],
    ids=repr,
)
def test_a_condition_that_it_cannot_treat_is_refused_with_the_reason(condition):
    with pytest.raises(ValueError, match="contract has a condition that"):
        ca.greeks(MODEL, ca.pay(1, 1.0, condition), method="cov")


def test_a_bad_trade_in_a_list_is_refused_before_any_is_run():
    with pytest.raises(ValueError, match="asset"):
        ca.greeks(MODEL, [BARRIER, ca.pay(ca.price(1.0, asset=1), 1.0)], paths=1e10)
