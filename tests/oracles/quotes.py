"""Markets with smiles: three published ones, and two whose local volatility is known."""

import functools
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import special

import coarea as ca

FOLDER = Path(__file__).parents[2] / "examples" / "quotes"
PUBLISHED = ("sx5e_2010-03-01", "dax_2002-07-05", "spx_1995-10")


def published_market(name):
    """The arguments of `LocalVolatility`."""
    quotes = np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)
    if name.startswith("dax"):
        rates = np.loadtxt(FOLDER / f"{name}_rates.csv", delimiter=",", skiprows=1, usecols=(0, 2))
        return 4468.17, ca.Curve.from_zero_rates(*rates.T), ca.VolSurface(*quotes), 0.0
    spot, rate, dividend = (590, 0.06, 0.0262) if name.startswith("spx") else (2772.7, 0.0, 0.0)
    return spot, rate, ca.VolSurface(*quotes), dividend


@functools.cache
def published(name):
    with warnings.catch_warnings(action="ignore", category=ca.AccuracyWarning):
        return ca.LocalVolatility(*published_market(name))


def time_value(moneyness, deviation):
    """Black's option that is out of the money, on a forward of 1."""
    sign = np.where(moneyness > 0, 1, -1)
    d = deviation / 2 - moneyness / deviation
    return sign * (
        special.ndtr(sign * d) - np.exp(moneyness) * special.ndtr(sign * (d - deviation))
    )


def black_vega(moneyness, deviation):
    """The slope of that in the deviation."""
    return np.exp(-((deviation / 2 - moneyness / deviation) ** 2) / 2) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class KnownSmile:
    """Implied volatility as a formula in expiry and log-moneyness, which gives Dupire's."""

    spot: float = 100.0
    rate: float = 0.03
    dividend: float = 0.01
    vol_shift: float = 0.0

    def formula(self, expiry, moneyness):
        raise NotImplementedError

    def forward(self, time):
        return self.spot * np.exp((self.rate - self.dividend) * time)

    def shifted(self, vol_shift):
        return replace(self, vol_shift=vol_shift)

    def surface(
        self, expiries=(1 / 52, 1 / 24, 1 / 12, 1 / 6, 0.25, 0.5, 0.75, 1, 1.5, 2), count=13
    ):
        expiry, z = np.meshgrid(expiries, np.linspace(-3.5, 2.5, count), indexing="ij")
        moneyness = z * 0.25 * np.sqrt(expiry)
        vols = self.formula(expiry, moneyness) + self.vol_shift
        return ca.VolSurface(expiry, self.forward(expiry) * np.exp(moneyness), vols)

    def model(self):
        return ca.LocalVolatility(self.spot, self.rate, self.surface(), self.dividend)

    def local_vol(self, times, prices):
        """For a column of times and a row of prices. It is flat beyond five deviations."""
        x = np.linspace(-5, 4, 181) * 0.25 * np.sqrt(times)
        dx, dt = 2e-3 * np.sqrt(times), 1e-4 * times

        def variance(t, k):
            return (self.formula(t, k) + self.vol_shift) ** 2 * t

        below, w, above = (variance(times, x + move) for move in (-dx, 0, dx))
        slope, bend = (above - below) / (2 * dx), (above - 2 * w + below) / dx**2
        growth = (variance(times + dt, x) - variance(times - dt, x)) / (2 * dt)
        density = (1 - x * slope / (2 * w)) ** 2 - slope**2 * (1 / w + 1 / 4) / 4 + bend / 2
        wanted = np.log(prices / self.forward(times))
        return np.array(
            [np.interp(*row) for row in zip(wanted, x, np.sqrt(growth / density), strict=True)]
        )


@dataclass(frozen=True)
class ShiftedLognormal(KnownSmile):
    """Price over forward, plus a half, is lognormal with volatility 1/6."""

    def formula(self, expiry, moneyness):
        value = 1.5 * time_value(np.log((np.exp(moneyness) + 0.5) / 1.5), np.sqrt(expiry) / 6)
        deviation = np.sqrt(expiry) * 0.25 * np.exp(-moneyness / 6)
        for _ in range(5):
            found = time_value(moneyness, deviation)
            deviation += np.log(value / found) * found / black_vega(moneyness, deviation)
        return deviation / np.sqrt(expiry)


@dataclass(frozen=True)
class Ssvi(KnownSmile):
    """Gatheral and Jacquier's surface, with a steep skew."""

    vol: float = 0.22

    def formula(self, expiry, moneyness):
        total, rho = self.vol**2 * expiry, -0.7
        x = moneyness * 0.9 / np.sqrt(total + 0.004)
        return self.vol * np.sqrt((1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / 2)
