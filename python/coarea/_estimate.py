"""The one type that every estimator returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coarea._arguments import choice, flag, real
from coarea._entries import (
    Keys,
    entries_at,
    flat,
    frame_of,
    keys_at,
    laid_out,
    position_of,
    shaped_like,
)
from coarea._errors import Addend, Split, entries_of, joined, summed
from coarea._public import Public
from coarea._warnings import AccuracyWarning as AccuracyWarning
from coarea._warnings import warn as warn

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Estimate(metaclass=Public):
    """An estimate with its standard error. It can be multiplied or divided by a number.

    Parameters
    ----------
    value, stderr : float or ndarray
        Arrays, of one shape, where the quantity has several components. If assets have different
        numbers of buckets, each is an array of arrays, one for each asset. Indexing the estimate
        indexes both, and an asset's label or a trade's name serves as its position.
    degrees_of_freedom : float, default inf
        Of the Student t law behind `interval`.
    pathwise, boundary : Estimate, optional
        The two terms of the Liu–Hong decomposition, which add up to the value, where the method
        separates them.

    Examples
    --------
    >>> import coarea as ca
    >>> low, high = ca.Estimate(1.0, 0.1).interval(0.95)
    >>> round(low, 3), round(high, 3)
    (0.804, 1.196)
    """

    value: Any
    stderr: Any
    degrees_of_freedom: float = math.inf
    pathwise: Estimate | None = None
    boundary: Estimate | None = None
    _keys: Keys | None = field(default=None, kw_only=True)
    _split: Split | None = field(default=None, kw_only=True)

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to `__rmul__`

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The two-sided confidence interval at a `level` between 0 and 1."""
        from scipy.special import stdtrit

        level = real("level", level)
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, got {level!r}")
        width = -float(stdtrit(self.degrees_of_freedom, (1 - level) / 2)) * self.stderr
        return self.value - width, self.value + width

    def __float__(self) -> float:
        if np.ndim(self.value) > 0:
            raise TypeError(f"this estimate has shape {np.shape(self.value)}: index it first")
        return float(self.value)

    def __getitem__(self, index: Any) -> Estimate:
        """The components of an array-valued estimate."""
        if isinstance(index, tuple) and len(index) == 2 and np.ndim(self.value) == 1:
            return self[index[0]][index[1]]  # an asset, then one of its own buckets
        return self._at(position_of(index, self._keys, self.value))

    @property
    def ndim(self) -> int:
        """The number of axes. By this, pandas takes a single estimate for one value."""
        return int(np.ndim(self.value))

    def __iter__(self) -> Iterator[Estimate]:
        return map(self._at, range(len(self.value)))

    def _at(self, index: Any) -> Estimate:
        """By position alone."""
        value, stderr = self.value[index], self.stderr[index]
        if np.ndim(value) == 0:
            value, stderr = float(value), float(stderr)
        terms = tuple(None if x is None else x._at(index) for x in (self.pathwise, self.boundary))
        keys = keys_at(index, self._keys, self.value) if np.ndim(value) else None
        split = self._split and entries_of(self._split, entries_at(index, self.value))
        return Estimate(
            value, stderr, self.degrees_of_freedom, terms[0], terms[1], _keys=keys, _split=split
        )

    def __mul__(self, factor: float) -> Estimate:
        factor = real("an estimate's factor", factor)
        if not math.isfinite(factor):
            raise ValueError(f"an estimate's factor must be finite, got {factor!r}")
        return Estimate(
            self.value * factor,
            self.stderr * abs(factor),
            self.degrees_of_freedom,
            None if self.pathwise is None else self.pathwise * factor,
            None if self.boundary is None else self.boundary * factor,
            _keys=self._keys,
            _split=entries_of(self._split, slice(None), factor),
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Estimate:
        return self * (1 / real("an estimate's divisor", divisor))

    def __neg__(self) -> Estimate:
        return self * -1.0

    def sum_by(self, *levels: str) -> Estimate:
        """The sums of the entries that share their labels at these `levels`, or of all entries.

        The errors allow for the paths that the entries share, so they are often far smaller than
        those of the entries themselves.

        Parameters
        ----------
        *levels : str
            Those that label this estimate, such as "asset", "expiry", "strike" or "trade".

        Examples
        --------
        >>> import coarea as ca
        >>> smile = ca.VolSurface([0.5, 0.5, 1, 1], [90, 110, 90, 110], [0.2] * 4)
        >>> model, call = ca.LocalVolatility(100, 0.0, smile), ca.European(110, 1.0)
        >>> buckets = ca.greeks(model, call, which="vega_buckets", seed=1).vega_buckets
        >>> (buckets.sum_by("expiry") / 100).value.round(1) + 0
        array([0. , 0.4])
        """
        if not levels:
            return weighted_sum([Term(self, targets=0)])
        own, entries = self._keys or ((), ())
        if not own:
            raise ValueError(f"levels must be left out, as there are no labels, got {levels!r}")
        kept = sorted({own.index(choice("each level", level, own)) for level in levels})
        labels = [tuple(key[i] for i in kept) for key in entries]
        keys, like = laid_out(tuple(own[i] for i in kept), labels)
        place = {key: i for i, key in enumerate(keys[1])}
        return weighted_sum([Term(self, targets=[place[key] for key in labels])], like, keys)

    def to_frame(self, stderr: bool = False) -> pd.DataFrame:
        """A pandas table, labelled where the components are.

        Quotes are laid out expiry by strike, and a matrix asset by asset; these grids hold the
        values, or the standard errors if `stderr` is true. Anything else has a row for each
        component, with the columns ``value`` and ``stderr``.
        """
        frame: pd.DataFrame = frame_of(self.value, self.stderr, self._keys, flag("stderr", stderr))
        return frame

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        pairs = (self.value, other.value), (self.stderr, other.stderr)
        return all(
            np.shape(a) == np.shape(b) and np.array_equal(flat(a), flat(b)) for a, b in pairs
        )

    def __repr__(self) -> str:
        if np.ndim(self.value) == 0:
            return f"Estimate({self.value:.7g} ± {self.stderr:.2g})"
        return f"Estimate(value={self.value!r}, stderr={self.stderr!r})"


class Term(NamedTuple):
    """An estimate's part in a sum."""

    estimate: Estimate
    #: One for all its entries, or one for each, in flat order.
    weights: Any = 1.0
    #: Likewise, the entry of the sum that each goes to.
    targets: Any = 0


def _one_for_each(parts: Sequence[Any], sizes: Sequence[int], kind: type) -> Any:
    """Each part is one number, or as many as its size."""
    if all(isinstance(part, int | float) for part in parts):
        return np.repeat(np.array(parts, dtype=kind), sizes)
    spread = [np.full(n, x) if np.isscalar(x) else x for x, n in zip(parts, sizes, strict=True)]
    return np.concatenate(spread).astype(kind)


def weighted_sum(terms: Sequence[Term], like: Any = 0.0, keys: Keys | None = None) -> Estimate:
    """An estimate of the shape of `like`, whose errors allow for the paths that the terms share."""
    value, addends = np.zeros(flat(like).size), []
    alike: dict[object, list[Term]] = {}
    for term in terms:
        split = term.estimate._split
        alike.setdefault(split and tuple(split[1]), []).append(term)
    # Terms from the same streams are joined first, since a book may have very many.
    for group in alike.values():
        estimates, weights, targets = zip(*group, strict=True)
        stderrs = [flat(estimate.stderr) for estimate in estimates]
        sizes = [stderr.size for stderr in stderrs]
        addend = Addend(
            np.concatenate(stderrs),
            joined([estimate._split for estimate in estimates]),
            _one_for_each(weights, sizes, float),
            _one_for_each(targets, sizes, int),
        )
        values = np.concatenate([flat(estimate.value) for estimate in estimates])
        np.add.at(value, addend.targets, addend.weights * values)
        addends.append(addend)
    stderr, freedom, split = summed(addends, value.size)
    freedom = min([freedom, *(term.estimate.degrees_of_freedom for term in terms)])
    shaped = shaped_like(value, like), shaped_like(stderr, like)
    return Estimate(*shaped, freedom, _keys=keys, _split=split)
