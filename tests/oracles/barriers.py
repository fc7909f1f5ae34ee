"""Continuous barriers under Black–Scholes with constant parameters, by the method of images."""

import numpy as np
from scipy.special import ndtr

from oracles.agreement import reference
from oracles.differences import differentiate


class Diffusion:
    """A market's log-price from today until a maturity."""

    def __init__(self, market, maturity):
        ((start, end),) = market.steps([maturity])
        self.log_spot = np.log(market.model.spot) + market.log_spot[0]
        self.variance = market.variance(start, end)
        self.drift = market.carry(start, end) - self.variance / 2
        self.discount = market.discount(maturity)

    def value(self, units, cash, low, high, origin=None):
        """Of ``units × price + cash`` at maturity if the price is in a range, from any log-spot."""
        mean = (self.log_spot if origin is None else origin) + self.drift

        def chance(tilt):
            with np.errstate(divide="ignore"):
                below, above = (np.log([low, max(low, high)]) - mean - tilt) / self.variance**0.5
            return ndtr(above) - ndtr(below)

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
    """Every Greek of `value`, a function of a `Diffusion`."""
    values = differentiate(lambda market: value(Diffusion(market, maturity)), model, maturity)
    return reference(values, model, maturity, rtol=1e-4)
