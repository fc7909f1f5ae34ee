"""The building blocks of contracts: statistics of the path, conditions on them, and payments."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, NoReturn, TypeAlias

from coarea import _core
from coarea._arguments import real
from coarea._dates import Time, time, times
from coarea._pricing.contracts.recipes import Built, operands
from coarea._pricing.valuation import Asset, asset_or_label, stand_in, stand_in_asset

_blocks = _core.contracts


#: A condition counts as 1 where it holds, and 0 where it does not.
Operand: TypeAlias = "_Quantity | float"


def operand(name: str, value: object) -> Operand:
    if isinstance(value, _Quantity):
        return value
    try:
        number = real(name, value)
    except TypeError:
        raise TypeError(f"{name} must be a Statistic or a number, got {value!r}") from None
    if not abs(number) <= _blocks.max_amount:
        raise ValueError(
            f"{name} must be from -{_blocks.max_amount:g} to {_blocks.max_amount:g}, got {value!r}"
        )
    return number


def core_statistic(value: Operand) -> Any:
    if isinstance(value, Condition):
        return _blocks.counted(value._native)
    return value._native if isinstance(value, _Quantity) else _blocks.Statistic(value)


def _require_condition(name: str, value: object) -> None:
    if not isinstance(value, Condition):
        raise TypeError(f"{name} must be a Condition, such as price(1.0) >= 100, got {value!r}")


class _Quantity(Built):
    """The arithmetic that statistics and conditions share."""

    def __add__(self, other: Operand) -> Statistic:
        other = operand("a term", other)
        return Statistic._of(
            _blocks.add(core_statistic(self), core_statistic(other)), operator.add, self, other
        )

    __radd__ = __add__

    def __mul__(self, factor: Operand) -> Statistic:
        if isinstance(factor, _Quantity):
            native = _blocks.product(core_statistic(self), core_statistic(factor))
        else:
            factor = real("a statistic's factor", factor)
            native = _blocks.multiply(core_statistic(self), factor)
        return Statistic._of(native, operator.mul, self, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Operand) -> Statistic:
        if isinstance(divisor, _Quantity):
            native = _blocks.ratio(core_statistic(self), core_statistic(divisor))
        else:
            divisor = real("a statistic's divisor", divisor)
            native = _blocks.divide(core_statistic(self), divisor)
        return Statistic._of(native, operator.truediv, self, divisor)

    def __rtruediv__(self, other: float) -> Statistic:
        top = operand("a numerator", other)
        return Statistic._of(
            _blocks.ratio(core_statistic(top), core_statistic(self)), operator.truediv, top, self
        )

    def __neg__(self) -> Statistic:
        return self * -1.0

    def __sub__(self, other: Operand) -> Statistic:
        return self + -operand("a term", other)

    def __rsub__(self, other: float) -> Statistic:
        return -self + other


class Statistic(_Quantity):
    """A number read off the path, made by `price`, `average`, `maximum`, `where` and the like.

    Statistics, numbers and conditions add, subtract, multiply and divide. A statistic also takes
    ``abs``, and ``**`` a number from -100 to 100; unless that is whole, one that can be negative
    is refused. Comparing two gives a `Condition`.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.price(1.0) / ca.price(0.5) - 1
    ((price(1.0, 0) / price(0.5, 0)) + -1.0)
    """

    def __abs__(self) -> Statistic:
        return Statistic._of(_blocks.absolute(self._native), abs, self)

    def __pow__(self, exponent: float) -> Statistic:
        exponent = real("exponent", exponent)
        return Statistic._of(_blocks.power(self._native, exponent), operator.pow, self, exponent)

    def _compare(self, sign: Callable[..., object], other: object) -> Condition:
        level = operand("a threshold", other)
        native = _blocks.compare(self._native, sign.__name__, core_statistic(level))
        return Condition._of(native, sign, self, level)

    def __ge__(self, other: Operand) -> Condition:
        return self._compare(operator.ge, other)

    def __gt__(self, other: Operand) -> Condition:
        return self._compare(operator.gt, other)

    def __le__(self, other: Operand) -> Condition:
        return self._compare(operator.le, other)

    def __lt__(self, other: Operand) -> Condition:
        return self._compare(operator.lt, other)


class Condition(_Quantity):
    """An event on the path, made by comparing statistics or by `stays_between`.

    Conditions combine with ``&`` (and), ``|`` (or) and ``~`` (not). These bind more tightly than
    comparisons, so put each comparison in brackets. In arithmetic a condition counts as 1 where it
    holds and 0 where it does not, so ``sum(conditions) >= 8`` says that eight of them hold.

    Examples
    --------
    >>> import coarea as ca
    >>> (ca.price(0.5) > 110) | ~(ca.price(1.0) >= 90)
    ((price(0.5, 0) > 110.0) | ~(price(1.0, 0) >= 90.0))
    """

    def __and__(self, other: Condition) -> Condition:
        if not isinstance(other, Condition):
            return NotImplemented
        return Condition._of(_blocks.both(self._native, other._native), operator.and_, self, other)

    def __or__(self, other: Condition) -> Condition:
        if not isinstance(other, Condition):
            return NotImplemented
        return Condition._of(_blocks.either(self._native, other._native), operator.or_, self, other)

    def __invert__(self) -> Condition:
        return Condition._of(_blocks.negate(self._native), operator.invert, self)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a Condition has no truth value: write (x > a) & (x < b), use | and ~ for or and not, "
            "and use coarea.where, coarea.maximum and coarea.minimum in place of if, max and min"
        )


class Contract(Built):
    """A sum of cash flows: a named contract, or one made by `pay`.

    Contracts add, subtract and scale by numbers, so ``sum`` of several is their portfolio.

    Examples
    --------
    >>> import coarea as ca
    >>> spread = ca.European(100, 1.0) - ca.European(110, 1.0)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), spread, seed=1).price.value, 2)
    4.21
    """

    # A sum is put together when first used, so that adding n contracts takes linear time.
    @functools.cached_property
    def _native(self) -> Any:
        return _blocks.total([part._native for part in operands(self, operator.add)])

    def __add__(self, other: Contract) -> Contract:
        if not isinstance(other, Contract):
            return NotImplemented
        _ = other._native  # built now, so that a deep sum needs no recursion later
        return Contract._of(None, operator.add, self, other)

    def __radd__(self, zero: int) -> Contract:
        return self if isinstance(zero, int) and zero == 0 else NotImplemented

    def __mul__(self, factor: float) -> Contract:
        factor = real("a contract's factor", factor)
        return Contract._of(_blocks.scale(self._native, factor), operator.mul, self, factor)

    __rmul__ = __mul__

    def __neg__(self) -> Contract:
        return self * -1.0

    def __sub__(self, other: Contract) -> Contract:
        return self + -other if isinstance(other, Contract) else NotImplemented


def price(date: Time, asset: Asset = None) -> Statistic:
    """An asset's price on a date.

    Parameters
    ----------
    date : float or date
        In years, or a date. A past price comes from the ``fixings``. Today's is a fixing already
        made: at the spot, unless the fixings have it.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.price(1.0, asset=2)
    price(1.0, 2)
    """
    date, asset = time("date", date), asset_or_label(asset)
    native = _blocks.price(stand_in(date, -_blocks.max_years), stand_in_asset(asset))
    return Statistic._of(native, price, date, asset)


def prices(dates: Iterable[Time], asset: Asset = None) -> list[Statistic]:
    """An asset's price on each of several dates.

    Parameters
    ----------
    dates : sequence of float or date
        In years, or dates.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.prices([0.5, 1.0])
    [price(0.5, 0), price(1.0, 0)]
    """
    return [price(date, asset) for date in times("dates", dates)]


def where(condition: Condition, then: Operand, otherwise: Operand) -> Statistic:
    """One statistic where a condition holds, and another where it does not.

    Parameters
    ----------
    condition : Condition
    then, otherwise : Statistic or float

    Examples
    --------
    A coupon of 5 above 100, and of 1 below:

    >>> import coarea as ca
    >>> coupon = ca.pay(ca.where(ca.price(1.0) >= 100, 5, 1), at=1.0)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), coupon, seed=1).price.value, 2)
    2.88
    """
    _require_condition("condition", condition)
    then, otherwise = operand("then", then), operand("otherwise", otherwise)
    native = _blocks.where(condition._native, core_statistic(then), core_statistic(otherwise))
    return Statistic._of(native, where, condition, then, otherwise)


def stays_between(
    lower: float, upper: float, start: Time, end: Time, asset: Asset = None
) -> Condition:
    """The condition that a price touches neither bound at any instant of a window.

    Parameters
    ----------
    lower, upper : float
        Prices. 0 and ``math.inf`` stand for no bound.
    start, end : float or date
        In years, or dates. What has passed is judged from the ``fixings`` and today's spot.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    A double no-touch:

    >>> import coarea as ca
    >>> ca.pay(1, at=1.0, when=ca.stays_between(80, 125, 0, 1.0))
    pay(1.0, 1.0, stays_between(80.0, 125.0, 0.0, 1.0, 0))
    """
    lower, upper = real("lower", lower), real("upper", upper)
    start, end, asset = time("start", start), time("end", end), asset_or_label(asset)
    first = stand_in(start, -_blocks.max_years)
    native = _blocks.stays_between(lower, upper, first, stand_in(end, first), stand_in_asset(asset))
    return Condition._of(native, stays_between, lower, upper, start, end, asset)


def pay(amount: Operand, at: Time, when: Condition | None = None) -> Contract:
    """A contract of one cash flow.

    Parameters
    ----------
    amount : Statistic or float
    at : float or date
        In years, or a date: on or after the last price that the amount or condition reads.
    when : Condition, optional
        By default the amount is always paid.

    Examples
    --------
    A gap option, triggered at 110 and struck at 100:

    >>> import coarea as ca
    >>> final = ca.price(1.0)
    >>> gap = ca.pay(final - 100, at=1.0, when=final >= 110)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.05, 0.3), gap, seed=1).price.value, 3)
    13.651
    """
    amount, at = operand("amount", amount), time("at", at)
    if when is not None:
        _require_condition("when", when)
    condition = _blocks.Condition() if when is None else when._native
    native = _blocks.pay(core_statistic(amount), stand_in(at, _blocks.max_years), condition)
    return Contract._of(native, pay, amount, at, when)
