"""The building blocks of contracts: statistics of the path, conditions on them, and payments."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, NoReturn, Self

from coarea import _core
from coarea._arguments import real
from coarea._arrays import items, reals
from coarea._dates import Time, time, times
from coarea._pricing.valuation import asset_or_label, stand_in

_blocks = _core.contracts
_MAX_ITEMS = 1_000_000


class _Built:
    """A core object with the public call that made it, which is how it prints and pickles."""

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to these operators
    _native: Any
    _recipe: tuple[Callable[..., object], tuple[Any, ...]]

    def __init__(self) -> None:
        raise TypeError(f"a {type(self).__name__} is not made directly: see coarea.pay")

    @classmethod
    def _of(cls, native: object, function: Callable[..., object], *arguments: object) -> Self:
        built = object.__new__(cls)
        built._recipe = (function, arguments)
        if native is not None:
            built._native = native
        return built

    # A chain such as a + b + c is kept flat, so that a long one needs no deep recursion.
    def _operands(self, function: Callable[..., object]) -> tuple[object, ...]:
        maker, arguments = vars(self).get("_recipe", (None, None))
        return arguments[1] if maker is functools.reduce and arguments[0] is function else (self,)

    def _chained(self, function: Callable[..., object], other: object) -> tuple[Any, ...]:
        return functools.reduce, function, (*self._operands(function), other)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return getattr(self, "_recipe", None) or super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        function, arguments = self._recipe
        if function is functools.reduce:
            function, arguments = arguments
        sign = _SIGNS.get(function)
        shown = [_abridged(argument) for argument in arguments[:6]] + ["…"] * (len(arguments) > 6)
        return (
            f"({f' {sign} '.join(shown)})" if sign else f"{function.__name__}({', '.join(shown)})"
        )


_SIGNS: dict[object, str] = {
    operator.add: "+",
    operator.mul: "*",
    operator.truediv: "/",
    operator.and_: "&",
    operator.ge: ">=",
    operator.gt: ">",
    operator.le: "<=",
    operator.lt: "<",
}


def _abridged(value: object) -> str:
    if isinstance(value, tuple) and len(value) > 3:
        return f"({value[0]!r}, …, {value[-1]!r})"
    return repr(value)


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


class Statistic(_Built):
    """A number read off the path, made by `price`, `average`, `maximum` and the like.

    Statistics add, subtract and scale by numbers. Comparing one gives a `Condition`.
    """

    def __add__(self, other: Statistic | float) -> Statistic:
        other = _operand("a term", other)
        return Statistic._of(
            _blocks.add(self._native, _native(other)), *self._chained(operator.add, other)
        )

    __radd__ = __add__

    def __mul__(self, factor: float) -> Statistic:
        factor = real("a statistic's factor", factor)
        return Statistic._of(_blocks.multiply(self._native, factor), operator.mul, self, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Statistic:
        divisor = real("a statistic's divisor", divisor)
        return Statistic._of(_blocks.divide(self._native, divisor), operator.truediv, self, divisor)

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


class Condition(_Built):
    """An event on the path, made by comparing a `Statistic`. Join several with ``&``."""

    def __and__(self, other: Condition) -> Condition:
        if not isinstance(other, Condition):
            return NotImplemented
        return Condition._of(
            _blocks.both(self._native, other._native), *self._chained(operator.and_, other)
        )

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a Condition has no truth value: write (x > a) & (x < b), and use coarea.maximum "
            "and coarea.minimum in place of max and min"
        )


class Contract(_Built):
    """A sum of cash flows: a named contract, or one made by `pay`.

    Contracts add, subtract and scale by numbers, so ``sum`` of several is their portfolio.
    """

    # A sum is put together when first used, so that adding n contracts takes linear time.
    @functools.cached_property
    def _native(self) -> Any:
        parts: tuple[Any, ...] = self._operands(operator.add)
        return _blocks.total([part._native for part in parts])

    def __add__(self, other: Contract) -> Contract:
        if not isinstance(other, Contract):
            return NotImplemented
        _ = other._native  # built now, so that a deep sum needs no recursion later
        return Contract._of(None, *self._chained(operator.add, other))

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


def price(date: Time, asset: int | str = 0) -> Statistic:
    """An asset's price on a date. Time 0 is a fixing already made, at today's spot."""
    date, asset = time("date", date), asset_or_label(asset)
    return Statistic._of(_blocks.price(stand_in(date, 0.0), stand_in(asset, 0)), price, date, asset)


def prices(dates: Iterable[Time], asset: int | str = 0) -> list[Statistic]:
    """An asset's price on each of several dates."""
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
    """The arithmetic average. Weights are positive, and are scaled to sum to one."""
    return _averaged(average, statistics, weights)


def geometric_average(
    statistics: Iterable[Statistic | float], weights: Iterable[float] | None = None
) -> Statistic:
    """The geometric average of prices, positive multiples of them and positive numbers."""
    return _averaged(geometric_average, statistics, weights)


def maximum(statistics: Iterable[Statistic | float]) -> Statistic:
    """The largest of several statistics or numbers."""
    parts = _statistics(statistics)
    return Statistic._of(_blocks.maximum([_native(part) for part in parts]), maximum, parts)


def minimum(statistics: Iterable[Statistic | float]) -> Statistic:
    """The smallest of several statistics or numbers."""
    parts = _statistics(statistics)
    return Statistic._of(_blocks.minimum([_native(part) for part in parts]), minimum, parts)


def pay(amount: Statistic | float, at: Time, when: Condition | None = None) -> Contract:
    """A contract of one cash flow.

    Parameters
    ----------
    amount : Statistic or float
    at : float
        The pay date in years, on or after the last price that the amount or condition reads.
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
    if when is not None and not isinstance(when, Condition):
        raise TypeError(f"when must be a Condition, such as price(1.0) >= 100, got {when!r}")
    condition = _blocks.Condition() if when is None else when._native
    native = _blocks.pay(_native(amount), stand_in(at, _blocks.max_years), condition)
    return Contract._of(native, pay, amount, at, when)
