"""Statistics that are functions of others: averages, extremes, ranks and logarithms."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import overload

from coarea import _core
from coarea._arrays import items, paired, reals
from coarea._pricing.contracts.payoff import Operand, Statistic, core_statistic, operand
from coarea._pricing.contracts.recipes import Built

_blocks = _core.contracts
_MAX_ITEMS = 1_000_000


def _statistics(statistics: object) -> tuple[Operand, ...]:
    return tuple(
        operand("statistics", item) for item in items("statistics", statistics, _MAX_ITEMS)
    )


def _averaged(function: Callable[..., object], statistics: object, weights: object) -> Statistic:
    statistics, weights = paired({"statistics": statistics, "weights": weights}).values()
    parts = _statistics(statistics)
    shares = None if weights is None else reals("weights", weights, _MAX_ITEMS)
    native = getattr(_blocks, function.__name__)(
        [core_statistic(part) for part in parts], shares or ()
    )
    return Statistic._of(native, function, parts, shares)


def average(statistics: Iterable[Operand], weights: Iterable[float] | None = None) -> Statistic:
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
    statistics: Iterable[Operand], weights: Iterable[float] | None = None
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


def maximum(statistics: Iterable[Operand]) -> Statistic:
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
    return Statistic._of(_blocks.maximum([core_statistic(part) for part in parts]), maximum, parts)


def minimum(statistics: Iterable[Operand]) -> Statistic:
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
    return Statistic._of(_blocks.minimum([core_statistic(part) for part in parts]), minimum, parts)


class _Ranks(Built, Sequence[Statistic]):
    """A block of its own, so that its items still share their parts when they are rebuilt."""

    def __len__(self) -> int:
        return len(self._native)

    @overload
    def __getitem__(self, rank: int) -> Statistic: ...
    @overload
    def __getitem__(self, rank: slice) -> list[Statistic]: ...
    def __getitem__(self, rank: int | slice) -> Statistic | list[Statistic]:
        if isinstance(rank, slice):
            return [self[i] for i in range(len(self))[rank]]
        if not -len(self) <= (rank := operator.index(rank)) < len(self):
            raise IndexError(f"a rank must be from {-len(self)} to {len(self) - 1}, got {rank}")
        return Statistic._of(self._native[rank], operator.getitem, self, rank)


def ranked(statistics: Iterable[Operand]) -> Sequence[Statistic]:
    """The statistics in ascending order: on each path, item 0 is the smallest and -1 the largest.

    Parameters
    ----------
    statistics : sequence of Statistic or float
        Up to 1,000.

    Examples
    --------
    The second worst of three assets:

    >>> import coarea as ca
    >>> middle = ca.ranked([ca.price(1.0, asset) for asset in range(3)])[1]
    >>> model = ca.MultiAssetBlackScholes([50, 100, 200], 0.0, vol=0.1, correlation=0.5)
    >>> round(ca.greeks(model, ca.pay(middle, at=1.0), which="price", seed=1).price.value)
    100
    """
    parts = _statistics(statistics)
    return _Ranks._of(_blocks.ranked([core_statistic(part) for part in parts]), ranked, parts)


def log(statistic: Operand) -> Statistic:
    """The natural logarithm.

    Parameters
    ----------
    statistic : Statistic or float
        One whose form shows that it is positive, such as a ratio or an average of prices. Give any
        other a floor with `maximum`.

    Examples
    --------
    A squared log-return, which is about the variance:

    >>> import coarea as ca
    >>> squared = ca.pay(ca.log(ca.price(1.0) / 100) ** 2, at=1.0)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.0, 0.2), squared, seed=1).price.value, 3)
    0.04
    """
    statistic = operand("statistic", statistic)
    return Statistic._of(_blocks.log(core_statistic(statistic)), log, statistic)
