"""The named contracts' term sheets in NumPy.

Each takes `at(date, asset=0)`, the simulated prices, and returns (amounts, pay date) pairs.
"""

import functools
from itertools import pairwise

import numpy as np

import coarea as ca


def schedule(monitoring, maturity):
    if isinstance(monitoring, int):
        return [maturity * (i / monitoring) for i in range(1, monitoring + 1)]
    return list(monitoring)


def dates_of(contract):
    return schedule(getattr(contract, "monitoring", 1), contract.maturity)


def pay_date(contract):
    return contract.payment or contract.maturity


def _fixings(contract, at):
    return [*getattr(contract, "past", ()), *map(at, dates_of(contract))]


def _average(contract, at):
    fixings = _fixings(contract, at)
    if contract.averaging == "geometric":
        return np.exp(sum(map(np.log, fixings)) / len(fixings))
    return sum(fixings) / len(fixings)


def _intrinsic(contract, price):
    return np.maximum((price - contract.strike) * (1 if contract.right == "call" else -1), 0)


def _in_the_money(contract, price):
    return price >= contract.strike if contract.right == "call" else price < contract.strike


def _watch(contract, at, beyond):
    """Whether the barrier was ever touched, and one unit paid at each first touch from today."""
    touched = np.bool_(contract.hit)
    at_hit = []
    for date in dates_of(contract):
        first = beyond(at(date)) & ~touched
        at_hit.append((first, date + pay_date(contract) - contract.maturity))
        touched = touched | first
    return touched, at_hit


def _beyond(barrier, direction):
    return lambda price: price >= barrier if direction.startswith("up") else price <= barrier


@functools.singledispatch
def cash_flows(contract, at):
    raise NotImplementedError(contract)


@cash_flows.register
def _european(option: ca.European, at):
    return [(_intrinsic(option, at(option.maturity)), pay_date(option))]


@cash_flows.register
def _digital(option: ca.Digital, at):
    last = _fixings(option, at)[-1]
    amount = option.cash * (last if option.pays == "asset" else 1)
    return [(amount * _in_the_money(option, last), pay_date(option))]


@cash_flows.register
def _asian(option: ca.Asian, at):
    return [(_intrinsic(option, _average(option, at)), pay_date(option))]


@cash_flows.register
def _asian_digital(option: ca.AsianDigital, at):
    return [(option.cash * _in_the_money(option, _average(option, at)), pay_date(option))]


@cash_flows.register
def _barrier(option: ca.Barrier, at):
    touched, at_hit = _watch(option, at, _beyond(option.barrier, option.kind))
    knocks_out = option.kind.endswith("out")
    alive = ~touched if knocks_out else touched
    at_expiry = [(~alive, pay_date(option))]
    rebates = at_hit if knocks_out and option.rebate_paid == "hit" else at_expiry
    exercise = (alive * _intrinsic(option, at(option.maturity)), pay_date(option))
    return [exercise, *((option.rebate * due, date) for due, date in rebates)]


@cash_flows.register
def _double_barrier(option: ca.DoubleBarrier, at):
    touched, _ = _watch(option, at, lambda price: (price <= option.lower) | (price >= option.upper))
    alive = ~touched if option.kind == "knock-out" else touched
    return [(alive * _intrinsic(option, at(option.maturity)), pay_date(option))]


@cash_flows.register
def _touch(option: ca.Touch, at):
    touched, at_hit = _watch(option, at, _beyond(option.barrier, option.direction))
    at_expiry = [(touched if option.kind == "one-touch" else ~touched, pay_date(option))]
    flows = at_hit if option.paid == "hit" else at_expiry
    return [(option.cash * due, date) for due, date in flows]


@cash_flows.register
def _range_accrual(note: ca.RangeAccrual, at):
    inside = [1.0 * ((x >= note.lower) & (x <= note.upper)) for x in _fixings(note, at)]
    return [(note.cash * sum(inside) / len(inside), pay_date(note))]


@cash_flows.register
def _autocallable(note: ca.Autocallable, at):
    def worst(date):
        return np.min([at(date, i) / fixing for i, fixing in enumerate(note.reference)], axis=0)

    dates = dates_of(note)
    flows = []
    calls, coupons, levels = (
        np.broadcast_to(x, len(dates)) for x in (note.call_levels, note.coupon, note.coupon_level)
    )
    alive, owed = np.True_, note.missed_coupons * coupons[0]
    for date, call, coupon, level in zip(dates, calls, coupons, levels, strict=True):
        called = worst(date) >= call
        coupon_due = called | (worst(date) >= level)
        paid = coupon_due * (coupon + owed) + called
        flows.append((alive * paid, note.maturity if date == dates[-1] else date))
        owed = np.where(coupon_due, 0, owed + coupon) if note.memory else 0
        alive = alive & ~called

    knocked_in = note.knocked_in
    watched = note.knock_in_monitoring
    for date in dates[-1:] if watched is None else schedule(watched, note.maturity):
        knocked_in = knocked_in | (worst(date) < note.knock_in)
    loss = knocked_in * np.maximum(1 - worst(dates[-1]) / note.strike, 0)
    flows.append(
        (alive * (1 - loss + np.where(knocked_in, 0, note.maturity_coupon)), note.maturity)
    )
    return [(note.notional * amount, date + note.payment_lag) for amount, date in flows]


@cash_flows.register
def _cliquet(note: ca.Cliquet, at):
    start = note.start or 0
    dates = note.monitoring
    if isinstance(dates, int):
        dates = np.linspace(start, note.maturity, dates + 1)[1:]
    path = [note.reference or at(start), *map(at, dates)]
    returns = [*note.past, *(after / before - 1 for before, after in pairwise(path))]
    total = sum(np.clip(x, note.local_floor, note.local_cap) for x in returns)
    return [(note.notional * np.clip(total, note.global_floor, note.global_cap), pay_date(note))]


@cash_flows.register
def _target_redemption(forward: ca.TargetRedemption, at):
    flows, gains = [], forward.accrued
    for date in dates_of(forward):
        gain = _intrinsic(forward, at(date))
        loss = np.abs(at(date) - forward.strike) - gain
        room = forward.target - gains
        last = {"full": gain, "capped": room, "nothing": 0}[forward.last_fixing]
        amount = (room > 0) * np.where(gain >= room, last, gain - forward.leverage * loss)
        flows.append((forward.notional * amount, date + forward.payment_lag))
        gains = gains + gain
    return flows
