"""Extreme and malformed input ends in a finite result, or in an error that names the argument."""

import dataclasses
import functools
import math
import operator
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca
from oracles.differences import GREEKS
from oracles.examples import CONTRACTS, CURVE, MODELS, VOL_CURVE

pytestmark = pytest.mark.filterwarnings("ignore::coarea.AccuracyWarning")

MODEL, BARRIER = MODELS["MultiAssetBlackScholes"], CONTRACTS["Barrier"]
A, B = ca.prices([0.5, 1.0])
FEW = {"paths": 16, "seed": 1, "threads": 1}

EXTREME = [0, -0.0, -1, 1, 2, 0.999999, 5e-324, 1e-300, 1e-15, 1e-8, 1e-3, 9.9, 100, 1e15, 1e308]
MALFORMED = [
    *(math.nan, math.inf, -math.inf, 10**400, -(2**63), 2**64, 1j, Decimal(1), Fraction(1, 3)),
    *(None, True, "", "1", b"1", object(), float, {}, {"a": 1}, {0.5}, CURVE, VOL_CURVE, A),
    *([], [[]], [None], ["1"], [math.nan], [0.5, math.inf], [1, 0.5], [[0.5, 1]], [1e308, 1e308]),
    *(np.array(0.5), np.array([]), np.array([0.5, 1]), np.ones((2, 2)), np.array(["a"])),
    *(np.float16(0.5), np.float32("nan"), np.True_, np.datetime64("2030-01-01")),
    *(np.timedelta64(1, "D"), np.ma.masked),
]


def fields(instance):
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


RUN = (
    FEW
    | dict.fromkeys(["which", "rtol", "atol", "executor", "today", "fixings"])
    | {"progress": False}
)
RUN |= dict.fromkeys(["method", "sampler", "normaliser"], "auto")
PILLARS = {"times": [0.5, 1.0]}
SURFACE = ca.VolSurface([1.0, 1.0], [90, 110], [0.23, 0.2])
OTHERS = [
    SURFACE,
    ca.Share(),
    ca.Cliquet(1.0, 4, local_floor=-0.05, local_cap=0.05),
    ca.TargetRedemption(100, 20, 1.0, 4),
    ca.LocalVolatility(100, 0.05, 0.3, steps_per_year=4),
    ca.MultiAssetLocalVolatility([100, 50], 0.05, [0.3, 0.2], -0.3, steps_per_year=4),
]
# Each public callable, with arguments that it accepts.
CALLS = {
    **{type(x): fields(x) for x in OTHERS},
    **{type(x): fields(x) for x in (*MODELS.values(), *CONTRACTS.values(), CURVE, VOL_CURVE)},
    ca.Curve.from_zero_rates: PILLARS | {"rates": [0.01, 0.02]},
    ca.Curve.from_discount_factors: PILLARS | {"factors": [0.99, 0.97]},
    ca.VolCurve.from_implied: PILLARS | {"vols": [0.2, 0.3]},
    ca.price: {"date": 1.0, "asset": 0},
    ca.prices: {"dates": [0.5, 1.0], "asset": 0},
    ca.average: {"statistics": [A, B], "weights": None},
    ca.geometric_average: {"statistics": [A, B], "weights": None},
    ca.maximum: {"statistics": [A, B]},
    ca.minimum: {"statistics": [A, B]},
    ca.pay: {"amount": A, "at": 1.0, "when": B > 100},
    ca.greeks: {"model": MODEL, "contract": BARRIER} | RUN,
    ca.ladder: {"model": MODEL, "contract": BARRIER, "spots": [90], "asset": 0} | RUN,
}
every_call = pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)


def price_it(thing, **options):
    """Takes whatever a public call returned all the way to Greeks."""
    model, contract = MODEL, BARRIER
    match thing:
        case ca.Greeks() | ca.GreeksTable():
            return thing
        case ca.Curve():
            model = ca.BlackScholes(100, thing, 0.3, thing)
        case ca.VolCurve():
            model = dataclasses.replace(MODEL, vol=thing)
        case ca.VolSurface():
            model = ca.LocalVolatility(100, 0.0, thing, steps_per_year=4)
        case ca.Model():
            model = thing
        case ca.Statistic():
            contract = ca.pay(thing, 100, thing > 90)
        case list():
            contract = ca.pay(ca.maximum([1, *thing]), 100)
        case _:
            contract = thing
    return ca.greeks(model, contract, which=GREEKS, **FEW, **options)


# Refusals of a pair that does not go together, which no one argument is to blame for.
PAIRS = (
    r"model and contract give a \w+ that overflows|each asset in the contract must be numbered"
    r"|fixings has no price of asset \d at time -"
)
# The other words by which a message may speak of an argument.
ALIASES = {"values": "rates|factors", "expiries": "vol"}  # a model speaks of its surface as vol


def is_accepted(call, *names):
    """Whether it gives finite numbers. Otherwise it must be refused for one of the arguments."""
    try:
        result = call()
    except (ValueError, TypeError) as error:
        message = str(error)
    else:
        for row in result if isinstance(result, ca.GreeksTable) else [result]:
            assert all(np.isfinite([row[name].value, row[name].stderr]).all() for name in row)
        return True
    # A message may speak of one item of an argument.
    words = "|".join(ALIASES.get(name, "") or name.removesuffix("s") + "s?" for name in names)
    assert re.search(rf"\b({words}|{'|'.join(names)})\b|{PAIRS}", message), message
    assert not re.search("incompatible|Unable to cast", message)  # the binding's own complaints
    return False


def test_a_refusal_that_names_no_argument_fails_the_check():
    def refuse():
        raise ValueError("the model cannot price this contract at spotless noon")

    with pytest.raises(AssertionError):
        is_accepted(refuse, "spot")


def test_every_model_and_contract_is_among_the_calls():
    public = (getattr(ca, name) for name in ca.__all__)
    named = [
        x for x in public if dataclasses.is_dataclass(x) and issubclass(x, ca.Model | ca.Contract)
    ]
    assert [x for x in named if x not in CALLS] == []


@every_call
def test_each_argument_with_each_bad_value(function):
    assert is_accepted(lambda: price_it(function(**CALLS[function])))
    failures, accepted = [], set()
    for name in CALLS[function]:
        for value in EXTREME + MALFORMED:
            arguments = CALLS[function] | {name: value}
            try:
                if is_accepted(lambda a=arguments: price_it(function(**a)), name):
                    accepted.add(name)
            except Exception as error:
                failures.append(f"{name}={value!r:.30}: {error!r:.150}")
    assert not failures, "\n".join(failures)
    # Some of these values are good ones for any number.
    assert {name for name, good in CALLS[function].items() if type(good) is float} <= accepted


numbers = st.sampled_from(EXTREME) | st.floats() | st.floats(0, 10) | st.integers(-2, 50)
anything = numbers | st.sampled_from(MALFORMED) | st.lists(numbers, max_size=4)


@every_call
@settings(max_examples=40)
@given(data=st.data())
def test_several_bad_arguments_at_once(function, data):
    names = st.sampled_from([name for name in CALLS[function] if name != "paths"])
    arguments = CALLS[function] | data.draw(
        st.dictionaries(names, anything, min_size=1, max_size=3)
    )
    is_accepted(lambda: price_it(function(**arguments)), *arguments)


@st.composite
def pushed_to_its_limits(draw, examples):
    """An example with each of its numbers changed, if the change is accepted."""
    example = draw(st.sampled_from(list(examples.values())))
    limits = st.sampled_from([1e-15, 1e-8, 1e-4, 0, -0.999, 0.999, 2, -4, 5, 10, 100, 1e4, 1e15])
    for name, value in fields(example).items():
        if isinstance(value, float | ca.Curve | ca.VolCurve) and draw(st.booleans()):
            try:
                example = dataclasses.replace(example, **{name: draw(limits)})
            except ValueError:
                continue
    return example


def test_extreme_models_with_extreme_contracts():
    outcomes = []

    @settings(max_examples=600)
    @given(
        pushed_to_its_limits(MODELS),
        pushed_to_its_limits(CONTRACTS),
        st.sampled_from(["auto", "auto", "cov", "cmc", "lr", "bump"]),
        st.sampled_from(["random", "sobol"]),
    )
    def check(model, contract, method, sampler):
        options = FEW | {"which": GREEKS, "method": method, "sampler": sampler}
        names = ["method"] * (method != "auto") + ["intensity"]
        accepted = is_accepted(lambda: ca.greeks(model, contract, **options), *names)
        if method == "auto":
            outcomes.append(accepted)

    check()
    assert np.mean(outcomes) > 0.8


def _combined(children):
    lists = st.lists(children, min_size=1, max_size=3)
    return st.one_of(
        *(lists.map(combine) for combine in (ca.maximum, ca.minimum, ca.average)),
        st.builds(operator.add, children, children | st.floats(-200, 200)),
        st.builds(operator.mul, children, st.sampled_from([-1, 0, 1e-3, 0.5, 2])),
    )


leaves = st.builds(ca.price, st.sampled_from([0, 1e-8, 0.5, 1]), st.integers(0, 1))
statistics = st.recursive(leaves, _combined, max_leaves=6)
signs = st.sampled_from([operator.lt, operator.le, operator.gt, operator.ge])
comparisons = st.builds(lambda s, sign, k: sign(s, k), statistics, signs, st.floats(-50, 200))


@settings(max_examples=200)
@given(statistics, st.lists(comparisons, min_size=1, max_size=3), st.sampled_from(["auto", "cov"]))
def test_any_tree_of_building_blocks(amount, conditions, method):
    contract = ca.pay(amount, 1.0, functools.reduce(operator.and_, conditions))
    assert is_accepted(lambda: price_it(contract, method=method), "method") or method != "auto"
