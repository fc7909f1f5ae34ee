"""Deterministic quadrature over many dates: the log-price's density is carried as a Fourier series.

It serves models with independent steps, and Heston for a single date. An Asian's density is
interpolated, so its steps must have a smooth density, which a fine variance gamma grid's have not.
"""

import functools

import numpy as np
from scipy import fft, ndimage

import coarea as ca
from oracles.agreement import reference
from oracles.differences import differentiate
from oracles.market import Market
from oracles.payoffs import dates_of, pay_date
from oracles.stored import stored


class _Grid:
    """Periodic on ±reach, in the log of the price over the model's spot."""

    def __init__(self, reach, size):
        self.reach, self.spacing = reach, 2 * reach / size
        self.x = fft.fftfreq(size) * 2 * reach
        self.u = 2 * np.pi * fft.rfftfreq(size, self.spacing)
        # It matters only where a step is nearly an atom, as under variance gamma on daily dates.
        self.filter = np.exp(-36 * (self.u / self.u[-1]) ** 16)

    def values(self, transform):
        return fft.irfft(transform) / self.spacing

    def transform(self, values):
        return fft.rfft(values) * self.spacing

    def window(self, low, high, power=0):
        """The exact transform of exp(power × x) between two limits."""
        low, high = np.clip([low, max(low, high)], -self.reach, self.reach)
        rate = power - 1j * self.u
        rate[rate == 0] = 1e-100
        return np.exp(rate * low) * np.expm1(rate * (high - low)) / rate

    def integral(self, density, function):
        terms = (density * function.conj()).real
        return (2 * terms.sum() - terms[0]) / (2 * self.reach)

    def kernels(self, market, dates):
        """Each step's transform. The first starts from the shifted spot."""
        steps = market.steps(dates)
        kernels = [market.characteristic(-self.u, *step) * self.filter for step in steps]
        kernels[0] *= np.exp(-1j * self.u * market.log_spot[0])
        return kernels


def _payoff(grid, option, spot, low=-np.inf, high=np.inf):
    strike = np.log(option.strike / spot)
    limits = (max(low, strike), high) if option.right == "call" else (low, min(high, strike))
    cash, asset = grid.window(*limits), spot * grid.window(*limits, power=1)
    if isinstance(option, ca.Digital | ca.AsianDigital):
        return option.cash * (asset if getattr(option, "pays", "") == "asset" else cash)
    return (asset - option.strike * cash) * (1 if option.right == "call" else -1)


def _corridor(option, spot):
    if isinstance(option, ca.DoubleBarrier):
        return np.log(option.lower / spot), np.log(option.upper / spot)
    up = getattr(option, "direction", option.kind).startswith("up")
    level = np.log(option.barrier / spot)
    return (-np.inf, level) if up else (level, np.inf)


def _terminal(grid, option, market):
    density = functools.reduce(np.multiply, grid.kernels(market, dates_of(option)))
    expected = grid.integral(density, _payoff(grid, option, market.model.spot))
    return market.discount(pay_date(option)) * expected


def _watched(grid, option, market):
    """A touch, or a barrier option. A knock-out's rebate is paid at the hit."""
    spot, dates = market.model.spot, dates_of(option)
    corridor = _corridor(option, spot)
    window = grid.window(*corridor)
    mask = grid.values(window)
    density, *kernels = grid.kernels(market, dates)
    survival = [1, grid.integral(density, window)]
    for kernel in kernels:
        density = kernel * grid.transform(mask * grid.values(density))
        survival.append(grid.integral(density, window))
    discount = market.discount(pay_date(option))
    at_hit = -np.diff(survival) @ [market.discount(date) for date in dates]
    if not isinstance(option, ca.Touch):
        out = discount * grid.integral(density, _payoff(grid, option, spot, *corridor))
        rebate = getattr(option, "rebate", 0)
        if option.kind.endswith("out"):
            return out + rebate * at_hit
        return _terminal(grid, option, market) - out + rebate * discount * survival[-1]
    if option.paid == "hit":
        return option.cash * at_hit
    return (
        option.cash * discount * (survival[-1] if option.kind == "no-touch" else 1 - survival[-1])
    )


def _averaged(grid, option, market):
    """From the last step backwards: a return R takes an average A of n to R (1 + nA) / (n + 1)."""
    density, *kernels = reversed(grid.kernels(market, dates_of(option)))
    for n, kernel in enumerate(kernels, start=1):
        grown = (n + 1) * np.exp(grid.x)
        before = np.log(np.maximum(grown - 1, 1e-300) / n)
        inside = np.abs(before) < grid.reach
        places = [before[inside] / grid.spacing]
        values = np.zeros_like(grid.x)
        values[inside] = ndimage.map_coordinates(
            grid.values(density), places, order=5, mode="grid-wrap"
        ) * (grown[inside] / (grown[inside] - 1))
        density = kernel * grid.transform(values)
    expected = grid.integral(density, _payoff(grid, option, market.model.spot))
    return market.discount(pay_date(option)) * expected


def quadrature(model, option, size=2**11, rtol=2e-5, reach=4.0):
    """The Greeks of a fresh European, digital, arithmetic Asian, barrier or touch.

    A tail beyond `reach` wraps round to the other end, where a call's payoff magnifies it.
    """
    return reference(_integrated(model, option, size, reach), model, option.maturity, rtol)


@stored
def _integrated(model, option, size, reach):
    maturity = option.maturity
    if isinstance(model, ca.BlackScholes):
        market = Market.of(model)
        reach = 9 * market.variance(0, maturity) ** 0.5 + abs(market.carry(0, maturity))
    if isinstance(option, ca.European | ca.Digital):
        value = _terminal
    else:
        value = _averaged if isinstance(option, ca.Asian | ca.AsianDigital) else _watched
    valuation = functools.partial(value, _Grid(reach, size), option)
    return differentiate(valuation, model, pay_date(option), step=2e-5 * min(reach, 2))
