"""Barriers that are watched at every instant."""

import functools
import math
import operator

import pytest
import QuantLib as ql
from scipy.special import ive

import coarea as ca
from oracles import barriers
from oracles.agreement import Known, assert_agrees
from oracles.heston_grid import HestonGrid

MODEL = ca.BlackScholes(100, 0.08, 0.25, 0.04)
CURVES = ca.BlackScholes(
    100,
    rate=ca.Curve.from_zero_rates([0.25, 2.0], [0.15, 0.03]),
    vol=ca.VolCurve.from_implied([0.5, 2.0], [0.15, 0.3]),
    dividend=ca.Curve.from_zero_rates([0.25, 2.0], [0.0, 0.08]),
)
FINAL = ca.price(1.0)


@pytest.mark.parametrize("distance", [0.1, 0.001])
@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("kind", ["up-and-out", "up-and-in", "down-and-out", "down-and-in"])
def test_every_greek_of_the_eight_barriers_with_rebates(kind, right, distance):
    level = 100 * (1 + distance if kind.startswith("up") else 1 - distance)
    option = ca.Barrier(97, level, 0.75, "continuous", kind, right, rebate=3)
    known = barriers.greeks(MODEL, 0.75, functools.partial(barriers.barrier, option))
    assert_agrees(MODEL, option, known, resolution=0.02)


@pytest.mark.parametrize(("kind", "lower"), [("knock-out", 99.9), ("knock-in", 80)])
def test_every_greek_of_a_double_barrier(kind, lower):
    option = ca.DoubleBarrier(100, lower, 135, 0.75, "continuous", kind=kind)
    known = barriers.greeks(MODEL, 0.75, functools.partial(barriers.double_barrier, option))
    assert_agrees(MODEL, option, known, resolution=0.02)


@pytest.mark.parametrize("maturity", [1 / 365, 0.5, 5])
def test_a_payment_at_the_hit_is_discounted_from_the_hit(maturity):
    touch = ca.Touch(99.9, maturity, "continuous", "down", paid="hit")
    known = barriers.greeks(MODEL, maturity, lambda law: law.paid_at_hit(99.9))
    known["price"] = known["price"]._replace(bound=1e-6)
    assert_agrees(MODEL, touch, known, resolution=0.05)


@pytest.mark.parametrize(
    ("model", "start", "end", "payment"),
    [(MODEL, 0.3, 0.7, None), (MODEL, 0, 0.4, 1.25), (CURVES, 0, 1, None), (CURVES, 0.4, 1, None)],
)
def test_windows_late_payments_and_curves(model, start, end, payment):
    watch = ca.Continuous(start, end)
    option = ca.Barrier(100, 92, 1.0, watch, "down-and-out", rebate=10, payment=payment)
    pillars = (0.25, 0.5) if model is CURVES else ()
    known = barriers.down_and_out_call(model, option, start, end, pillars)
    assert_agrees(model, option, known, resolution=0.03)


def test_a_date_on_a_pillar_warns_of_theta_maturity_alone():
    trade = ca.pay(ca.price(0.5), 1, ca.stays_between(80, math.inf, 0, 1))
    assert not ca.greeks(CURVES, trade, paths=4096, seed=1).warnings
    with pytest.warns(ca.AccuracyWarning, match="theta_maturity.*pillar"):
        ca.greeks(CURVES, trade, which="theta_maturity", paths=4096, seed=1, method="sampled")


def test_any_function_of_overlapping_conditions():
    floor, cap = ca.stays_between(80, math.inf, 0, 1), ca.stays_between(0, 130, 0, 1)
    implied = ca.stays_between(70, 140, 0.2, 0.6)
    amount = ca.where(floor & cap & implied, FINAL, ca.where(floor | cap, 20, 50))

    def value(law):
        whole = 0, math.inf
        low, high, both = (
            law.surviving(0, 1, *whole, *walls) for walls in ((80, math.inf), (0, 130), (80, 130))
        )
        one, neither = low + high - 2 * both, law.discount - low - high + both
        return law.surviving(1, 0, *whole, 80, 130) + 20 * one + 50 * neither

    assert_agrees(MODEL, ca.pay(amount, 1), barriers.greeks(MODEL, 1, value))


def test_a_chain_of_windows_is_one_long_window():
    weeks = [ca.stays_between(85, math.inf, i / 20, (i + 1) / 20) for i in range(20)]
    known = barriers.greeks(MODEL, 1, lambda law: law.surviving(0, 1, 0, math.inf, 85, math.inf))
    assert_agrees(MODEL, ca.pay(1, 1, functools.reduce(operator.and_, weeks)), known)


def test_a_note_with_a_continuous_knock_in_is_a_bond_less_a_down_and_in_put():
    terms = {"call_levels": math.inf, "coupon": 0, "coupon_level": 1, "knock_in": 0.8}
    note = ca.Autocallable(
        100, 1, 1, knock_in_monitoring="continuous", maturity_coupon=0.1, **terms
    )
    put = ca.Barrier(100, 80, 1, "continuous", "down-and-in", "put", rebate=-10)
    known = barriers.greeks(MODEL, 1, lambda law: 100 * law.discount - barriers.barrier(put, law))
    assert_agrees(MODEL, note, known, resolution=0.02)


def test_a_correlated_pair_against_the_law_of_a_wedge():
    """With correlation 1/2 and no drift, the quadrant is a wedge of 120 degrees."""
    model = ca.MultiAssetBlackScholes([100, 100], 0.045, 0.3, 0.5)
    distance, angle = math.log(100 / 85) / 0.3, 2 * math.pi / 3
    radius = distance / math.sin(angle / 2)
    # Iyengar, 1985.
    chance = (
        (2 / math.pi) ** 0.5
        * radius
        * sum(
            math.sin(n * math.pi / 2) / n * ive((n * math.pi / angle + side) / 2, radius**2 / 4)
            for n in range(1, 40, 2)
            for side in (1, -1)
        )
    )
    stays = ca.stays_between(85, math.inf, 0, 1, 0) & ca.stays_between(85, math.inf, 0, 1, 1)
    price = math.exp(-0.045) * chance
    known = {"price": Known(price, 3e-3 * price, price)}
    assert_agrees(model, ca.pay(1, 1, stays), known, resolution=0.01)


def heston_by_finite_differences(model, option):
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2025)
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, x, ql.Actual360()))
        for x in (model.rate, model.dividend)
    )
    dynamics = model.v0, model.kappa, model.long_variance, model.vol_of_vol, model.correlation
    process = ql.HestonProcess(
        rate, dividend, ql.QuoteHandle(ql.SimpleQuote(model.spot)), *dynamics
    )
    solved = ql.BarrierOption(
        {"down-and-out": ql.Barrier.DownOut, "up-and-out": ql.Barrier.UpOut}[option.kind],
        option.barrier,
        option.rebate,
        ql.PlainVanillaPayoff(getattr(ql.Option, option.right.title()), option.strike),
        ql.EuropeanExercise(today + round(360 * option.maturity)),
    )
    solved.setPricingEngine(ql.FdHestonBarrierEngine(ql.HestonModel(process), 60, 200, 50, 2))
    return solved


HESTON = ca.Heston(100, 0.05, 0.04, 2.0, 0.05, 0.4, -0.6, dividend=0.01)


def test_a_heston_down_and_out_against_finite_differences():
    option = ca.Barrier(100, 90, 1.0, "continuous", "down-and-out", rebate=3)
    solved = heston_by_finite_differences(HESTON, option)
    price, delta = solved.NPV(), solved.delta()
    known = {"price": Known(price, 3e-3 * price, price), "delta": Known(delta, 5e-3, 1)}
    assert_agrees(HESTON, option, known, resolution=0.03, paths=2**16)


def test_a_heston_up_and_out_against_the_limit_of_the_pricing_equation():
    """QuantLib's grid converges slowly where the payoff jumps: it is 3% high at 800 prices."""
    grid = HestonGrid(HESTON, size=4096)
    alive = 1 - grid.above(125)

    def watched_on(dates):
        value = alive * (grid.price - 100).clip(min=0)
        for _ in range(dates - 1):
            value = alive * grid.earlier(value, 1 / dates)
        return grid.greeks(value, 1 / dates, 0)["price"].value

    # The price is a series in 1 / √dates.
    price = (8 * watched_on(256) - 6 * watched_on(64) + watched_on(16)) / 3
    option = ca.Barrier(100, 125, 1.0, "continuous")
    known = {"price": Known(price, 5e-3 * price, price)}
    assert_agrees(HESTON, option, known, resolution=0.02, paths=2**18)


@pytest.mark.parametrize(("paid", "price"), [("hit", 1), ("expiry", math.exp(-0.08))])
def test_a_spot_beyond_the_barrier_is_a_hit_today(paid, price):
    g = ca.greeks(MODEL, ca.Touch(100, 1.0, "continuous", paid=paid), paths=64)
    assert (g.price.value, g.delta.value) == pytest.approx((price, 0))


def test_the_past_of_a_window_is_judged_from_the_fixings():
    def price(watch, **options):
        touch = ca.Touch(110, 1.0, watch, kind="no-touch")
        return ca.greeks(MODEL, touch, which="price", paths=2048, seed=1, **options).price.value

    fixings = {-0.5: 111, -0.2: 104}
    assert price(ca.Continuous(-0.6), fixings=fixings) == 0
    assert price(ca.Continuous(-0.4), fixings=fixings) == price("continuous") > 0
    assert price(ca.Continuous(-0.4, -0.1), fixings=fixings) == pytest.approx(math.exp(-0.08))
    with pytest.warns(ca.AccuracyWarning, match=r"time -0.5.* counts as a hit"):
        assert price("continuous", fixings=fixings) == 0
    with pytest.raises(ValueError, match=r"no price of asset 0 at time -0.4"):
        price(ca.Continuous(-0.4))


def test_a_past_hit_is_still_paid_if_its_lag_has_not_run_out():
    touch = ca.Touch(110, 1.0, ca.Continuous(-1), paid="hit", payment=1.25)
    for hit, price in ((-0.1, math.exp(-0.08 * 0.15)), (-0.3, 0)):
        g = ca.greeks(MODEL, touch, which="price", paths=64, fixings={hit: 112})
        assert g.price.value == pytest.approx(price)


TANGLE = [ca.stays_between(70 + i, math.inf, i / 10, 1) for i in range(9)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ca.Asian(100, 1.0, "continuous"), "monitoring.*only barriers"),
        (lambda: ca.Touch(110, 1.0, ca.Continuous(0.5, 1.5)), "monitoring.*maturity.*got 1.5"),
        (lambda: ca.Touch(110, 1.0, ca.Continuous(0.5, 0.2)), "monitoring.*ends after"),
        (lambda: ca.stays_between(110, 90, 0, 1), "upper.*above lower"),
        (lambda: ca.pay(1, 0.5, TANGLE[0]), "at must be on or after"),
        (lambda: ca.greeks(MODEL, ca.pay(1, 1, TANGLE[0]), method="cov"), "method.*continuously"),
        (
            lambda: ca.greeks(MODEL, ca.pay(sum(ca.where(x, 1, 0) for x in TANGLE), 1)),
            "too many continuous conditions",
        ),
        (
            lambda: ca.greeks(ca.Merton(100, 0, 0.2, 1, 0, 0.1), ca.Touch(110, 1, "continuous")),
            "monitoring.*jumps",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
