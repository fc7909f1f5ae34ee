"""Term structures."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from coarea import _core
from coarea._arguments import choice
from coarea._pricing.fields import Mirror, Reader, one_per_date


@dataclass(frozen=True)
class Curve(Mirror):
    """A term structure of continuously compounded rates or dividend yields.

    Forward rates are constant between pillars and after the last. Build one with
    `from_zero_rates` or `from_discount_factors`; a plain number serves as a flat curve.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    quote: Literal["zero_rates", "discount_factors"]

    _readers: ClassVar[dict[str, Reader]] = {
        "times": one_per_date,
        "values": one_per_date,
        "quote": lambda name, value: choice(name, value, ("zero_rates", "discount_factors")),
    }

    @classmethod
    def from_zero_rates(cls, times: Iterable[float], rates: Iterable[float]) -> Curve:
        """From zero rates at increasing times in years."""
        return cls(one_per_date("times", times), one_per_date("rates", rates), "zero_rates")

    @classmethod
    def from_discount_factors(cls, times: Iterable[float], factors: Iterable[float]) -> Curve:
        """From discount factors at increasing times in years."""
        return cls(
            one_per_date("times", times), one_per_date("factors", factors), "discount_factors"
        )

    def _build(self, arguments: list[Any]) -> object:
        if self.quote == "zero_rates":
            return _core.models.Curve.from_zero_rates(self.times, self.values)
        return _core.models.Curve.from_discount_factors(self.times, self.values)


@dataclass(frozen=True)
class VolCurve(Mirror):
    """A term structure of implied volatility.

    Total variance is linear between pillars and after the last, and must increase. Vega shifts
    every pillar's implied volatility alike. A plain number serves as a flat curve.
    """

    times: tuple[float, ...]
    vols: tuple[float, ...]

    _readers: ClassVar[dict[str, Reader]] = {"times": one_per_date, "vols": one_per_date}

    @classmethod
    def from_implied(cls, times: Iterable[float], vols: Iterable[float]) -> VolCurve:
        """From implied volatilities at increasing times in years."""
        return cls(one_per_date("times", times), one_per_date("vols", vols))

    def _build(self, arguments: list[Any]) -> object:
        return _core.models.VolCurve.from_implied(self.times, self.vols)
