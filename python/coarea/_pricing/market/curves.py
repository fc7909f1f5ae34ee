"""Term structures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from coarea import _core
from coarea._arguments import choice, real
from coarea._arrays import axis_labels, paired
from coarea._dates import Time, pillars, spelled
from coarea._pricing.fields import Mirror, Reader, one_per_date
from coarea._pricing.valuation import Valuation


def _require_one_each(name: str, values: tuple[float, ...], times: tuple[Any, ...]) -> None:
    if len(values) != len(times):
        raise ValueError(f"{name} must be as many as the {len(times)} times, got {len(values)}")


def _by_pillar(times: Any, name: str, values: Any) -> tuple[tuple[Any, ...], tuple[float, ...]]:
    """A Series of values goes by its index: that of `times`, or the times themselves."""
    times, values = paired({"times": times, name: values}).values()
    when, numbers = pillars("times", times), one_per_date(name, values)
    index = axis_labels(values, 0) if len(getattr(values, "shape", ())) == 1 else None
    if index is None or axis_labels(times, 0) is not None or len(index) != len(when):
        return when, numbers
    try:
        by_time = dict(zip(pillars(name, index), numbers, strict=True))
    except (TypeError, ValueError):  # labels that are not times
        return when, numbers
    return when, tuple(map(by_time.__getitem__, when)) if by_time.keys() == set(when) else numbers


def _number(name: str, value: object, curve: str) -> float:
    if hasattr(value, "items") and len(getattr(value, "shape", ())) < 2:
        raise TypeError(
            f"{name} must be a real number or a curve, got a {type(value).__name__}. For values "
            f"by date or tenor, write {curve}(series.index, series)"
        )
    return real(name, value)


def _first_after_today(times: tuple[Any, ...]) -> int:
    """A first pillar at today says nothing, unless it is the only one."""
    return 1 if len(times) > 1 and times[0] == 0 else 0


def _past_pillars(given: tuple[Any, ...], years: tuple[float, ...]) -> int:
    """How many of the first pillars are not after today."""
    for i in range(1, len(years)):
        if not years[i] > years[i - 1]:
            raise ValueError(
                f"times must be sorted and distinct, got {spelled(given[i])} "
                f"after {spelled(given[i - 1])}"
            )
    if not years[-1] > 0:
        raise ValueError(f"times must reach beyond today, got {spelled(given[-1])} as the last")
    return sum(time <= 0 for time in years)


@dataclass(frozen=True)
class Curve(Mirror):
    """A term structure of continuously compounded rates or dividend yields.

    Forward rates are constant between pillars and after the last. Build one with
    `from_zero_rates` or `from_discount_factors`; a plain number serves as a flat curve.

    Parameters
    ----------
    times : sequence of float or date
        The pillars, increasing, in years, as tenors such as "3M", or as dates.
        The first may be today. Dates that have
        passed are dropped, and discount factors are then divided by today's.
    values : sequence of float
        A zero rate a year (0.03 for 3%) or a discount factor for each pillar.
    quote : {"zero_rates", "discount_factors"}
        Which of the two they are.

    Examples
    --------
    >>> import coarea as ca
    >>> rate = ca.Curve.from_discount_factors([0, 1, 2], [1, 0.97, 0.93])
    >>> round(ca.greeks(ca.BlackScholes(100, rate, 0.2), ca.pay(100, 2.0), seed=1).price.value, 6)
    93.0
    """

    times: tuple[Any, ...]
    values: tuple[float, ...]
    quote: Literal["zero_rates", "discount_factors"]

    _readers: ClassVar[dict[str, Reader]] = {
        "times": pillars,
        "values": one_per_date,
        "quote": lambda name, value: choice(name, value, ("zero_rates", "discount_factors")),
    }
    _per_row = ("times", "values")

    @classmethod
    def from_zero_rates(cls, times: Iterable[Time], rates: Iterable[float]) -> Curve:
        """From zero `rates` a year, by Actual/365, at increasing `times` in years or as dates."""
        return cls(*_by_pillar(times, "rates", rates), "zero_rates")

    @classmethod
    def from_discount_factors(cls, times: Iterable[Time], factors: Iterable[float]) -> Curve:
        """From discount `factors` at increasing `times` in years or as dates."""
        return cls(*_by_pillar(times, "factors", factors), "discount_factors")

    def _settle(self) -> None:
        _require_one_each(
            "rates" if self.quote == "zero_rates" else "factors", self.values, self.times
        )

    def _build(self, fields: dict[str, Any]) -> object:
        first = _first_after_today(self.times)
        times, values = self.times[first:], self.values[first:]
        if self.quote == "zero_rates":
            return _core.models.Curve.from_zero_rates(times, values)
        if first and not math.isclose(self.values[0], 1, rel_tol=1e-6):
            raise ValueError(f"factors must be 1 at time 0, got {self.values[0]!r}")
        return _core.models.Curve.from_discount_factors(times, values)

    def _on(self, valuation: Valuation) -> Self:
        if self._first_date is None:
            return self
        if valuation.today is None:
            raise self._needs_today()
        years = valuation.resolved(self.times)
        past, todays = _past_pillars(self.times, years), 1.0
        if past and self.quote == "discount_factors":
            if bad := [factor for factor in self.values if not 0 < factor < math.inf]:
                raise ValueError(f"factors must be finite and positive, got {bad[0]!r}")
            todays = math.exp(np.interp(0.0, years, np.log(self.values)))
        return replace(
            self, times=years[past:], values=tuple(x / todays for x in self.values[past:])
        )

    def _quoted(self) -> tuple[float, ...]:
        """The numbers in which a percentage could have been taken for a fraction."""
        return self.values if self.quote == "zero_rates" else ()


@dataclass(frozen=True)
class VolCurve(Mirror):
    """A term structure of implied volatility.

    Total variance is linear between pillars and after the last, and must increase. Vega shifts
    every pillar's implied volatility alike. A plain number serves as a flat curve.

    Parameters
    ----------
    times : sequence of float or date
        The pillars, increasing, in years or as dates. Today and dates that have passed are dropped.
    vols : sequence of float
        The implied volatility a year (0.2 for 20%) to each pillar.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.BlackScholes(100, 0.0, ca.VolCurve.from_implied([0.5, 1], [0.3, 0.25]))
    >>> round(ca.greeks(model, ca.European(100, 1.0), seed=1).price.value, 3)
    9.948
    """

    times: tuple[Any, ...]
    vols: tuple[float, ...]

    _readers: ClassVar[dict[str, Reader]] = {"times": pillars, "vols": one_per_date}
    _per_row = ("times", "vols")

    @classmethod
    def from_implied(cls, times: Iterable[Time], vols: Iterable[float]) -> VolCurve:
        """From implied `vols` a year at increasing `times` in years or as dates."""
        return cls(*_by_pillar(times, "vols", vols))

    def _settle(self) -> None:
        _require_one_each("vols", self.vols, self.times)

    def _build(self, fields: dict[str, Any]) -> object:
        first = _first_after_today(self.times)
        return _core.models.VolCurve.from_implied(self.times[first:], self.vols[first:])

    def _on(self, valuation: Valuation) -> Self:
        if self._first_date is None:
            return self
        if valuation.today is None:
            raise self._needs_today()
        years = valuation.resolved(self.times)
        past = _past_pillars(self.times, years)
        return replace(self, times=years[past:], vols=self.vols[past:])

    def _quoted(self) -> tuple[float, ...]:
        return self.vols


def read_rate(name: str, value: object) -> float | Curve:
    return value if isinstance(value, Curve) else _number(name, value, "Curve.from_zero_rates")


def read_vol(name: str, value: object) -> float | VolCurve:
    return value if isinstance(value, VolCurve) else _number(name, value, "VolCurve.from_implied")
