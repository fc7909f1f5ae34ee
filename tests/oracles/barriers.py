"""Continuous barriers under Black–Scholes, by the method of images."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from oracles.agreement import reference
from oracles.differences import differentiate


class Diffusion:
    """A market's log-price over a period in which its parameters are constant."""

    def __init__(self, market, start, end, log_spot=None):
        today = np.log(market.model.spot) + market.log_spot[0]
        self.log_spot = today if log_spot is None else log_spot
        self.variance = market.variance(start, end)
        self.drift = market.carry(start, end) - self.variance / 2
        self.discount = np.exp(-market._interest(start, end))

    def value(self, units, cash, low, high, origin=None):
        """Of ``units × price + cash`` at maturity if the price is in a range, from any log-spot."""
        mean = (self.log_spot if origin is None else origin) + self.drift
        sd = self.variance**0.5

        def chance(tilt):
            with np.errstate(divide="ignore"):
                below, above = np.log([low, max(low, high)])
            return ndtr((above - mean - tilt) / sd) - ndtr((below - mean - tilt) / sd)

        forward = np.exp(mean + self.variance / 2)
        return self.discount * (units * forward * chance(self.variance) + cash * chance(0))

    def surviving(self, units, cash, low, high, lower, upper):
        """The same, if the price never leaves (lower, upper)."""
        walls = np.log([level for level in (lower, upper) if 0 < level < np.inf])
        shifts = 2 * np.ptp(walls) * np.arange(-4, 5) if len(walls) == 2 else [0]
        paid = units, cash, max(low, lower), min(high, upper)
        return sum(
            sign
            * np.exp(self.drift / self.variance * (image - self.log_spot))
            * self.value(*paid, image)
            for shift in shifts
            for sign, image in (
                (1, self.log_spot + shift),
                (-1, 2 * walls[0] - self.log_spot + shift),
            )
        )

    def paid_at_hit(self, barrier):
        gap = np.log(barrier) - self.log_spot
        speed = np.sqrt(self.drift**2 - 2 * np.log(self.discount) * self.variance)
        return sum(
            np.exp((gap * self.drift - sign * abs(gap) * speed) / self.variance)
            * ndtr((sign * speed - abs(gap)) / self.variance**0.5)
            for sign in (1, -1)
        )


def _vanilla(option):
    strike = option.strike
    return (1, -strike, strike, np.inf) if option.right == "call" else (-1, strike, 0, strike)


def barrier(option, law):
    walls = (0, option.barrier) if option.kind.startswith("up") else (option.barrier, np.inf)
    knock_out = law.surviving(*_vanilla(option), *walls)
    if option.kind.endswith("out"):
        return knock_out + option.rebate * law.paid_at_hit(option.barrier)
    rebate = law.surviving(0, option.rebate, 0, np.inf, *walls)
    return law.value(*_vanilla(option)) - knock_out + rebate


def double_barrier(option, law):
    knock_out = law.surviving(*_vanilla(option), option.lower, option.upper)
    return knock_out if option.kind == "knock-out" else law.value(*_vanilla(option)) - knock_out


def greeks(model, maturity, value):
    """Every Greek of `value`, a function of a `Diffusion` from today to maturity."""
    return _known(
        model, maturity, lambda market: value(Diffusion(market, *market.steps([maturity])[0]))
    )


def _known(model, maturity, value):
    return reference(differentiate(value, model, maturity), model, maturity, rtol=1e-4)


def down_and_out_call(model, option, start, end, pillars):
    """Every Greek, for a barrier watched from `start` to `end` and curves that bend at `pillars`.

    Backwards over the periods between all those dates, by quadrature on the killed density. A
    late payment needs a flat rate.
    """
    wall, lag = np.log(option.barrier), (option.payment or option.maturity) - option.maturity
    points, weights = np.polynomial.legendre.leggauss(80)
    # The value is smooth on each side of the barrier.
    grid = wall + np.r_[-0.75 * (points + 1), points + 1]
    weights = np.r_[0.75 * weights, weights]

    def value(market):
        first, last, expiry = (t * (1 + market.stretch) for t in (start, end, option.maturity))
        dates = sorted({market.elapsed, first or market.elapsed, last, expiry, *pillars})
        later = None
        for begin, finish in reversed(list(pairwise(dates))):
            law = Diffusion(market, begin, finish, None if begin == market.elapsed else grid)
            watched = first < (begin + finish) / 2 < last
            x = np.asarray(law.log_spot)[..., None]
            if later is None:
                paid = _vanilla(option)
                now = law.surviving(*paid, option.barrier, np.inf) if watched else law.value(*paid)
            else:
                density = np.exp(-((grid - x - law.drift) ** 2) / (2 * law.variance))
                if watched:
                    density *= -np.expm1(
                        -2 * np.abs(x - wall) * np.maximum(grid - wall, 0) / law.variance
                    )
                now = law.discount * density @ (weights * later) / np.sqrt(2 * np.pi * law.variance)
            if watched:
                alive = now + option.rebate * law.paid_at_hit(option.barrier)
                now = np.where(law.log_spot > wall, alive, option.rebate)
            later = now
        return later * np.exp(-market._interest(0, lag * (1 + market.stretch)))

    return _known(model, option.maturity + lag, value)
