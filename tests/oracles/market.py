"""A model's law, written out from its documented definition, under small shifts of its inputs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import coarea as ca


def _ramp(times, totals, time):
    """Linear between the origin and the pillars, and beyond both ends."""
    times, totals = np.r_[0, times], np.r_[0, totals]
    i = np.searchsorted(times[1:-1], time)
    return totals[i] + (totals[i + 1] - totals[i]) * (time - times[i]) / (times[i + 1] - times[i])


def _accrued(curve, start, end):
    if not isinstance(curve, ca.Curve):
        return curve * (end - start)
    zero_rates = curve.quote == "zero_rates"
    totals = np.multiply(curve.times, curve.values) if zero_rates else -np.log(curve.values)
    return _ramp(curve.times, totals, end) - _ramp(curve.times, totals, start)


def _of_asset(field, asset):
    return field[asset] if isinstance(field, tuple) else field


@dataclass(frozen=True)
class Market:
    """Times are on the calendar, where curves' pillars stay put and today is `elapsed`."""

    model: ca.Model
    spot_shift: tuple[float, ...]  # relative, for each asset
    vol_shift: tuple[float, ...]
    rate_shift: float = 0.0
    elapsed: float = 0.0
    stretch: float = 0.0

    @classmethod
    def of(cls, model):
        zeros = (0.0,) * np.size(model.spot)
        return cls(model, zeros, zeros)

    @property
    def log_spot(self):
        """Relative to the model's own spot."""
        return np.log1p(self.spot_shift)

    def steps(self, dates):
        return list(pairwise([self.elapsed, *(date * (1 + self.stretch) for date in dates)]))

    def discount(self, date):
        return np.exp(-self._interest(*self.steps([date])[0])) if date > 0 else 1.0

    def _interest(self, start, end):
        return _accrued(self.model.rate, start, end) + self.rate_shift * (end - start)

    def carry(self, start, end, asset=0):
        dividend = _of_asset(self.model.dividend, asset)
        return self._interest(start, end) - _accrued(dividend, start, end)

    def variance(self, start, end, asset=0):
        vol, shift = _of_asset(self.model.vol, asset), self.vol_shift[asset]
        if not isinstance(vol, ca.VolCurve):
            return (vol + shift) ** 2 * (end - start)
        totals = np.add(vol.vols, shift) ** 2 * vol.times
        return _ramp(vol.times, totals, end) - _ramp(vol.times, totals, start)

    def normal_step(self, start, end):
        """The mean and covariance of several Black–Scholes assets' log-returns."""
        assets = range(len(self.model.spot))
        curves = [_of_asset(self.model.vol, i) for i in assets]
        pillars = {t for curve in curves for t in getattr(curve, "times", ()) if start < t < end}
        pieces = pairwise([start, *sorted(pillars), end])
        deviations = np.sqrt([[self.variance(*piece, i) for i in assets] for piece in pieces])
        correlation = np.where(np.eye(len(assets)), 1.0, self.model.correlation)
        covariance = deviations.T @ deviations * correlation
        carry = np.array([self.carry(start, end, i) for i in assets])
        return carry - np.diag(covariance) / 2, covariance

    def gamma_clock(self, start, end):
        """A variance gamma step's drift, and its clock's shape and scale."""
        model, length = self.model, end - start
        nu = model.nu if isinstance(model, ca.VarianceGamma) else model.beta
        omega = np.log(1 - model.skew * nu - self.variance(0, 1) * nu / 2) / nu
        clock = (length / nu, nu) if isinstance(model, ca.VarianceGamma) else (nu, length / nu)
        return self.carry(start, end) + omega * length, *clock

    def characteristic(self, u, start, end):
        """E exp(iuY) of the log-return Y. Under Heston the step must start today."""
        model = self.model
        if isinstance(model, ca.Heston):
            return self.heston_characteristic([u], [(start, end)])
        if isinstance(model, ca.VarianceGamma | ca.FengLiuVarianceGamma):
            drift, shape, scale = self.gamma_clock(start, end)
            per_tick = 1j * u * model.skew - self.variance(0, 1) * u**2 / 2
            return np.exp(1j * u * drift - shape * np.log(1 - scale * per_tick))
        exponent = 1j * u * self.carry(start, end) - self.variance(start, end) * (u + 1j) * u / 2
        if isinstance(model, ca.Merton):
            jump = np.exp(1j * u * model.jump_mean - (model.jump_vol * u) ** 2 / 2) - 1
            compensator = np.expm1(model.jump_mean + model.jump_vol**2 / 2)
            exponent += model.intensity * (end - start) * (jump - 1j * u * compensator)
        return np.exp(exponent)

    def heston_characteristic(self, frequencies, steps):
        """The joint one of successive log-returns, by solving the Riccati equation backwards."""
        model = self.model
        xi2 = model.vol_of_vol**2
        constant = loading = 0
        for u, (start, end) in reversed(list(zip(frequencies, steps, strict=True))):
            b = model.kappa - 1j * u * model.correlation * model.vol_of_vol
            d = np.sqrt(b**2 + xi2 * u * (u + 1j))
            low, high = (b - d) / xi2, (b + d) / xi2
            g = (loading - low) / (loading - high)
            decayed = g * np.exp(-d * (end - start))
            integral = low * (end - start) - 2 / xi2 * np.log((1 - decayed) / (1 - g))
            constant = constant + model.kappa * model.long_variance * integral
            constant = constant + 1j * u * self.carry(start, end)
            loading = (low - high * decayed) / (1 - decayed)
        return np.exp(constant + loading * (np.sqrt(model.v0) + self.vol_shift[0]) ** 2)
