"""Heston's pricing equation, solved backwards between dates with no time steps.

The log-price is a Fourier series and the variance a Chebyshev one, so each period is one matrix
exponential for each frequency. Rates must be plain numbers.
"""

import functools

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, linalg

from oracles.agreement import Known

REACH, HIGHEST_VARIANCE, STRETCH = 5.0, 2.0, 5.0


class HestonGrid:
    """Values are arrays over (log-price, variance), given just before a date."""

    def __init__(self, model, size=2048, degree=16):
        self.model = model
        self.x = (fft.fftfreq(size) * 2 * REACH)[:, None]
        self.spacing = 2 * REACH / size
        self.price = model.spot * np.exp(self.x) * np.ones(degree + 1)
        self.u = 2 * np.pi * fft.rfftfreq(size, self.spacing)

        # The variance is scale × (exp(STRETCH (s + 1) / 2) − 1), at Chebyshev points s.
        s = -np.cos(np.pi * np.arange(degree + 1) / degree)
        scale = HIGHEST_VARIANCE / np.expm1(STRETCH)
        v = scale * np.expm1(STRETCH * (s + 1) / 2)
        to_series = np.linalg.inv(chebyshev.chebvander(s, degree))
        by_s = chebyshev.chebvander(s, degree - 1) @ chebyshev.chebder(to_series)
        self.by_v = by_s / ((v + scale) * STRETCH / 2)[:, None]
        today = 2 * np.log1p(model.v0 / scale) / STRETCH - 1
        self.at_v0 = chebyshev.chebvander(today, degree)[0] @ to_series

        iu = 1j * self.u[:, None]
        diffusion = model.vol_of_vol**2 / 2 * v
        drift = (
            model.kappa * (model.long_variance - v) + iu * model.correlation * model.vol_of_vol * v
        )
        diffusion[-1], drift[:, -1] = 0, drift[:, -1].real  # paths only leave the top
        growth = iu * (model.rate - model.dividend) + iu * (iu - 1) * v / 2 - model.rate
        self.generator = (
            diffusion[:, None] * (self.by_v @ self.by_v)
            + drift[:, :, None] * self.by_v
            + growth[:, :, None] * np.eye(degree + 1)
        )
        self._period = functools.cache(lambda length: linalg.expm(length * self.generator))

    def above(self, level):
        """The share of each cell of the log-price that is above a price."""
        return np.clip((self.x - np.log(level / self.model.spot)) / self.spacing + 0.5, 0, 1)

    def _transform(self, values, length):
        return np.einsum("uij,uj->ui", self._period(round(length, 12)), fft.rfft(values, axis=0))

    def earlier(self, values, length):
        return fft.irfft(self._transform(values, length), axis=0)

    def greeks(self, values, first_date, rtol):
        # One short period leaves the ringing of the jumps, which a second derivative would magnify.
        series = self._transform(values, first_date)
        series *= np.exp(-36 * (self.u[:, None] / self.u[-1]) ** 8)
        spot, iu = self.model.spot, 1j * self.u[:, None]

        def today(terms):
            return fft.irfft(terms, axis=0)[0] @ self.at_v0

        found = {
            "price": today(series),
            "delta": today(iu * series) / spot,
            "gamma": today(iu * (iu - 1) * series) / spot**2,
            "vega": today(series @ self.by_v.T) * 2 * np.sqrt(self.model.v0),
            "theta": -today(np.einsum("uij,uj->ui", self.generator, series)),
        }
        return {name: Known(x, rtol * abs(x), abs(x)) for name, x in found.items()}


def down_and_in_put(grid, strike, barrier, maturity, dates, rtol=0.003):
    put = np.maximum(strike - grid.price, 0)
    alive = grid.above(barrier)
    option = (1 - alive) * put
    for _ in range(dates - 1):
        put, option = (grid.earlier(x, maturity / dates) for x in (put, option))
        option = alive * option + (1 - alive) * put
    return grid.greeks(option, maturity / dates, rtol)


def autocallable(grid, note, rtol=0.003):
    """One asset and one call level, with no memory and the knock-in watched at maturity."""
    dates, (fixing,), (call,) = (
        note.monitoring,
        np.ravel(note.reference),
        np.ravel(note.call_levels),
    )
    called, earned, safe = (
        grid.above(level * fixing) for level in (call, note.coupon_level, note.knock_in)
    )
    value = safe + (1 - safe) * grid.price / fixing + note.coupon * earned
    for length in np.diff(dates)[::-1]:
        value = called + (1 - called) * grid.earlier(value, length) + note.coupon * earned
    return grid.greeks(note.notional * value, dates[0], rtol)
