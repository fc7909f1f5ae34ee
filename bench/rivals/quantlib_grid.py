"""QuantLib's finite differences on one asset: continuous barriers, and a Bermudan put."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import QuantLib as ql

import coarea as ca

TODAY = ql.Date(1, 1, 2026)
#: A year of 350 days puts 50 exercise dates on whole days.
_DAYS, _EXERCISES = 350, 50

#: Time steps, nodes and damping steps, the cheapest first.
SIZES = sorted(
    itertools.product(
        [round(10 * 2 ** (k / 2)) for k in range(24)],
        [round(25 * 2 ** (k / 2)) for k in range(16)],
        (0, 2),
    ),
    key=lambda size: (size[0] + size[2]) * (size[1] + 20),
)


@dataclass(frozen=True)
class Option:
    name: str
    model: ca.BlackScholes
    contract: Callable[[], ca.Contract]
    strike: float
    right: int
    #: QuantLib's kind and the level; none for the Bermudan.
    barrier: tuple[int, float] | None = None

    def _process(self, spot: float) -> Any:
        ql.Settings.instance().evaluationDate = TODAY
        days, scale = ql.Actual365Fixed(), 365 / _DAYS
        vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), self.model.vol * scale**0.5, days)
        return ql.BlackScholesProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            ql.YieldTermStructureHandle(ql.FlatForward(TODAY, self.model.rate * scale, days)),
            ql.BlackVolTermStructureHandle(vol),
        )

    def _instrument(self) -> Any:
        payoff = ql.PlainVanillaPayoff(self.right, self.strike)
        if self.barrier:
            return ql.BarrierOption(*self.barrier, 0, payoff, ql.EuropeanExercise(TODAY + _DAYS))
        dates = [TODAY + _DAYS * k // _EXERCISES for k in range(1, _EXERCISES + 1)]
        return ql.VanillaOption(payoff, ql.BermudanExercise(dates))

    def solver(self, size: tuple[int, int, int]) -> Callable[[], Any]:
        """It returns the price, delta and gamma. The instrument and the market are made once."""
        engine = ql.FdBlackScholesBarrierEngine if self.barrier else ql.FdBlackScholesVanillaEngine
        option, process = self._instrument(), self._process(self.model.spot)

        def solve() -> Any:
            option.setPricingEngine(engine(process, *size))
            return np.array([option.NPV(), option.delta(), option.gamma()])

        return solve

    def truth(self) -> Any:
        """A barrier's closed form, or else a far finer grid."""
        if not self.barrier:
            return self.solver((3000, 3000, 2))()
        option, prices, bump = self._instrument(), [], 1e-4 * self.model.spot
        for spot in self.model.spot + bump * np.array([-1, 0, 1]):
            option.setPricingEngine(ql.AnalyticBarrierEngine(self._process(spot)))
            prices.append(option.NPV())
        down, price, up = prices
        return np.array([price, (up - down) / (2 * bump), (up - 2 * price + down) / bump**2])


def _bermudan() -> ca.Contract:
    dates = np.arange(1, _EXERCISES) / _EXERCISES
    amounts = [40 - ca.price(date) for date in dates]
    return ca.cancellable(ca.European(40, 1.0, "put"), dates, amounts, by="holder")


_MODEL = ca.BlackScholes(100, 0.05, 0.3)
OPTIONS = (
    Option(
        "down-and-out call at 90%",
        _MODEL,
        lambda: ca.Barrier(100, 90, 1.0, "continuous", "down-and-out"),
        100,
        ql.Option.Call,
        (ql.Barrier.DownOut, 90),
    ),
    Option(
        "up-and-out call at 120%",
        _MODEL,
        lambda: ca.Barrier(100, 120, 1.0, "continuous"),
        100,
        ql.Option.Call,
        (ql.Barrier.UpOut, 120),
    ),
    Option("Bermudan put, 50 dates", ca.BlackScholes(36, 0.06, 0.2), _bermudan, 40, ql.Option.Put),
)
