"""The building blocks of contracts: statistics of the path, conditions on them, and payments."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from coarea import _core
from coarea._arguments import real
from coarea._arrays import items, reals
from coarea._dates import Time, time, times
from coarea._pricing.contracts.recipes import Built, operands
from coarea._pricing.valuation import Asset, asset_or_label, stand_in, stand_in_asset

_blocks = _core.contracts
_MAX_ITEMS = 1_000_000


def _operand(name: str, value: object) -> Statistic | float:
    if isinstance(value, Statistic):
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


def _native(value: Statistic | float) -> Any:
    return value._native if isinstance(value, Statistic) else _blocks.Statistic(value)


def _require_condition(name: str, value: object) -> None:
    if not isinstance(value, Condition):
        raise TypeError(f"{name} must be a Condition, such as price(1.0) >= 100, got {value!r}")


class Statistic(Built):
    """A number read off the path, made by `price`, `average`, `maximum`, `where` and the like.

    Statistics and numbers add, subtract, multiply and divide. Comparing two gives a `Condition`.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.price(1.0) / ca.price(0.5) - 1
    ((price(1.0, 0) / price(0.5, 0)) + -1.0)
    """

    def __add__(self, other: Statistic | float) -> Statistic:
        other = _operand("a term", other)
        return Statistic._of(_blocks.add(self._native, _native(other)), operator.add, self, other)

    __radd__ = __add__

    def __mul__(self, factor: Statistic | float) -> Statistic:
        if isinstance(factor, Statistic):
            native = _blocks.product(self._native, factor._native)
        else:
            factor = real("a statistic's factor", factor)
            native = _blocks.multiply(self._native, factor)
        return Statistic._of(native, operator.mul, self, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Statistic | float) -> Statistic:
        if isinstance(divisor, Statistic):
            native = _blocks.ratio(self._native, divisor._native)
        else:
            divisor = real("a statistic's divisor", divisor)
            native = _blocks.divide(self._native, divisor)
        return Statistic._of(native, operator.truediv, self, divisor)

    def __rtruediv__(self, other: float) -> Statistic:
        top = _operand("a numerator", other)
        return Statistic._of(_blocks.ratio(_native(top), self._native), operator.truediv, top, self)

    def __neg__(self) -> Statistic:
        return self * -1.0

    def __sub__(self, other: Statistic | float) -> Statistic:
        return self + -_operand("a term", other)

    def __rsub__(self, other: float) -> Statistic:
        return -self + other

    def _compare(self, sign: Callable[..., object], other: object) -> Condition:
        level = _operand("a threshold", other)
        native = _blocks.compare(self._native, sign.__name__, _native(level))
        return Condition._of(native, sign, self, level)

    def __ge__(self, other: Statistic | float) -> Condition:
        return self._compare(operator.ge, other)

    def __gt__(self, other: Statistic | float) -> Condition:
        return self._compare(operator.gt, other)

    def __le__(self, other: Statistic | float) -> Condition:
        return self._compare(operator.le, other)

    def __lt__(self, other: Statistic | float) -> Condition:
        return self._compare(operator.lt, other)


class Condition(Built):
    """An event on the path, made by comparing statistics or by `stays_between`.

    Conditions combine with ``&`` (and), ``|`` (or) and ``~`` (not). These bind more tightly than
    comparisons, so put each comparison in brackets.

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


def _statistics(statistics: object) -> tuple[Statistic | float, ...]:
    return tuple(
        _operand("statistics", item) for item in items("statistics", statistics, _MAX_ITEMS)
    )


def _averaged(function: Callable[..., object], statistics: object, weights: object) -> Statistic:
    parts = _statistics(statistics)
    shares = None if weights is None else reals("weights", weights, _MAX_ITEMS)
    native = getattr(_blocks, function.__name__)([_native(part) for part in parts], shares or ())
    return Statistic._of(native, function, parts, shares)


def average(
    statistics: Iterable[Statistic | float], weights: Iterable[float] | None = None
) -> Statistic:
    """The arithmetic average.

    Parameters
    ----------
    statistics : sequence of Statistic or float
    weights : sequence of float, optional
        Positive or 0, and scaled to sum to one. By default they are equal.

    Examples
    --------
    >>> import coarea as ca
    >>> basket = ca.average([ca.price(1.0, 0), ca.price(1.0, 1)], weights=[2, 1])
    """
    return _averaged(average, statistics, weights)


def geometric_average(
    statistics: Iterable[Statistic | float], weights: Iterable[float] | None = None
) -> Statistic:
    """The geometric average.

    Parameters
    ----------
    statistics : sequence of Statistic or float
        Positive numbers, prices, and their positive multiples, products and ratios.
    weights : sequence of float, optional
        Positive or 0, and scaled to sum to one. By default they are equal.

    Examples
    --------
    >>> import coarea as ca
    >>> mean = ca.geometric_average(ca.prices([0.25, 0.5, 0.75, 1.0]))
    """
    return _averaged(geometric_average, statistics, weights)


def maximum(statistics: Iterable[Statistic | float]) -> Statistic:
    """The largest of several statistics or numbers.

    Parameters
    ----------
    statistics : sequence of Statistic or float

    Examples
    --------
    >>> import coarea as ca
    >>> call = ca.pay(ca.maximum([ca.price(1.0) - 100, 0]), at=1.0)
    """
    parts = _statistics(statistics)
    return Statistic._of(_blocks.maximum([_native(part) for part in parts]), maximum, parts)


def minimum(statistics: Iterable[Statistic | float]) -> Statistic:
    """The smallest of several statistics or numbers.

    Parameters
    ----------
    statistics : sequence of Statistic or float

    Examples
    --------
    >>> import coarea as ca
    >>> worst = ca.minimum([ca.price(1.0, 0) / 100, ca.price(1.0, 1) / 50])
    """
    parts = _statistics(statistics)
    return Statistic._of(_blocks.minimum([_native(part) for part in parts]), minimum, parts)


def where(condition: Condition, then: Statistic | float, otherwise: Statistic | float) -> Statistic:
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
    then, otherwise = _operand("then", then), _operand("otherwise", otherwise)
    native = _blocks.where(condition._native, _native(then), _native(otherwise))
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


def pay(amount: Statistic | float, at: Time, when: Condition | None = None) -> Contract:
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
    amount, at = _operand("amount", amount), time("at", at)
    if when is not None:
        _require_condition("when", when)
    condition = _blocks.Condition() if when is None else when._native
    native = _blocks.pay(_native(amount), stand_in(at, _blocks.max_years), condition)
    return Contract._of(native, pay, amount, at, when)
