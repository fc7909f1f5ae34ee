"""Plain simulation of any payoff on a few dates.

One sample of paths, from a slightly wider law, is weighted by each shifted market's density. The
payoff is evaluated once and never differentiated, so its jumps and kinks do no harm.
"""

import functools
import math
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, special
from scipy.stats import qmc

import coarea as ca
from oracles.agreement import reference
from oracles.differences import differentiate
from oracles.market import Market
from oracles.payoffs import cash_flows
from oracles.stored import stored

_REPLICATES = 16
_TYPICAL_VOL = 0.3


@functools.lru_cache(maxsize=4)
def _uniforms(dimension, points):
    seeds = range(_REPLICATES)
    draws = [qmc.Sobol(dimension, seed=seed).random(points) for seed in seeds]
    return np.ascontiguousarray(np.concatenate(draws).T) + 2.0**-31


def _inverted(characteristic, returns, lengths, size):
    """A joint density at the rows of `returns`, from its characteristic function on a grid."""
    widths = 18 * _TYPICAL_VOL * np.sqrt(lengths)
    axes = [2 * np.pi * fft.fftfreq(size, width / size) for width in widths]
    axes[-1] = np.abs(axes[-1][: size // 2 + 1])
    transform = characteristic([-u for u in np.meshgrid(*axes, indexing="ij", sparse=True)])
    density = fft.irfftn(transform) * np.prod(size / widths)
    places = returns / widths[:, None]
    inside = np.all((places > -0.6) & (places < 0.4), axis=0)
    order = 3 if size < 1000 else 1
    return inside * ndimage.map_coordinates(
        density, places % 1 * size, order=order, mode="grid-wrap"
    )


class SquareRoot(ca.CEV):
    """Asks for the diffusion's own density, not the log-Euler chain's. The elasticity is a half."""


class _OneAsset:
    """Draws logistic log-returns, whose tails are heavier than any model's."""

    def __init__(self, model, dates, points):
        self.dates = dates
        self.lengths = np.diff([0, *dates])
        uniforms = _uniforms(len(dates), points)
        self.returns = 0.7 * _TYPICAL_VOL * np.sqrt(self.lengths)[:, None] * special.logit(uniforms)
        self.log_prices = np.cumsum(self.returns, axis=0)[:, None]
        self.proposal = np.prod(uniforms * (1 - uniforms), axis=0)

    def density(self, market):
        steps = market.steps(self.dates)
        if isinstance(market.model, SquareRoot):
            return self._square_root(market, steps)
        if isinstance(market.model, ca.CEV):
            return self._log_euler(market, steps)

        def from_spot(u):
            return np.exp(1j * u * market.log_spot[0])

        if isinstance(market.model, ca.Heston):

            def joint(u):
                return market.heston_characteristic(u, steps) * from_spot(u[0])

            return _inverted(joint, self.returns, self.lengths, 64)

        def of_step(k, u):
            return market.characteristic(u[0], *steps[k]) * (from_spot(u[0]) if k == 0 else 1)

        return math.prod(
            _inverted(functools.partial(of_step, k), self.returns[[k]], self.lengths[[k]], 2**13)
            for k in range(len(steps))
        )

    def _square_root(self, market, steps):
        """Feller's noncentral chi-square, in the log-price."""
        density = 1
        path = np.exp([np.full(self.proposal.shape, market.log_spot[0]), *self.log_prices[:, 0]])
        for step, (before, after) in zip(steps, pairwise(path), strict=True):
            growth = market.carry(*step)
            scale = 4 * growth / (market.variance(*step) * np.expm1(growth))
            start, end = np.sqrt(scale * np.exp(growth) * before), np.sqrt(scale * after)
            density = (
                density * start * end * special.i1e(start * end) * np.exp(-((start - end) ** 2) / 2)
            )
        return density

    def _log_euler(self, market, steps):
        density = 1
        path = [market.log_spot[0], *self.log_prices[:, 0]]
        for step, (before, after) in zip(steps, pairwise(path), strict=True):
            variance = market.variance(*step) * np.exp(2 * (market.model.elasticity - 1) * before)
            surprise = after - before - market.carry(*step) + variance / 2
            density = density * np.exp(-(surprise**2) / (2 * variance)) / np.sqrt(variance)
        return density


class _SeveralAssets:
    """Draws from the model's own normal law, widened."""

    def __init__(self, model, dates, points):
        self.dates = dates
        base, assets = Market.of(model), len(model.spot)
        normals = special.ndtri(_uniforms(len(dates) * assets, points))
        self.proposal = np.exp(-np.sum(normals**2, axis=0) / 2)
        normals *= 1 + 1.5 / len(normals)
        laws = [base.normal_step(*step) for step in base.steps(dates)]
        self.returns = [
            mean[:, None] + np.linalg.cholesky(covariance) @ noise
            for (mean, covariance), noise in zip(laws, np.split(normals, len(dates)), strict=True)
        ]
        self.log_prices = np.cumsum(self.returns, axis=0)

    def density(self, market):
        squares = 0
        for k, step in enumerate(market.steps(self.dates)):
            mean, covariance = market.normal_step(*step)
            surprise = self.returns[k] - (mean + (k == 0) * market.log_spot)[:, None]
            whitened = np.linalg.inv(np.linalg.cholesky(covariance)) @ surprise
            squares = squares + np.einsum("ij,ij->j", whitened, whitened)
        return np.exp(-squares / 2)


class _Sample:
    def __init__(self, model, dates, points):
        kind = _SeveralAssets if isinstance(model, ca.MultiAssetBlackScholes) else _OneAsset
        self._paths = kind(model, dates, points)
        self._spots = np.atleast_1d(model.spot)
        self._prices = self._spots[:, None] * np.exp(self._paths.log_prices)
        self._weights = {}

    def at(self, date, asset=0):
        if date == 0:
            return np.full(self._prices.shape[-1], self._spots[asset])
        return self._prices[np.argmin(np.abs(np.subtract(self._paths.dates, date))), asset]

    def weights(self, market):
        """A row for each replicate, which sums to one."""
        if market not in self._weights:
            ratios = (self._paths.density(market) / self._paths.proposal).reshape(_REPLICATES, -1)
            self._weights[market] = ratios / ratios.sum(axis=1, keepdims=True)
        return self._weights[market]


_sample = functools.lru_cache(maxsize=2)(_Sample)


def _simulated_dates(model, payoff):
    read = set()

    def record(date, asset=0):
        read.add(round(date, 12))
        return np.ones(1)

    payoff(record)
    dates = sorted(read - {0}) or [1.0]
    if not isinstance(model, ca.CEV) or model.steps_per_year is None:
        return tuple(dates)
    finer = []
    for start, end in pairwise([0, *dates]):
        parts = math.ceil((end - start) * model.steps_per_year - 1e-9)
        finer += np.linspace(start, end, parts + 1)[1:].round(12).tolist()
    return tuple(finer)


@stored
def _simulated(model, payoff, points):
    if isinstance(payoff, ca.Contract):
        payoff = functools.partial(cash_flows, payoff)
    sample = _sample(model, _simulated_dates(model, payoff), points)
    amounts = {}
    for amount, date in payoff(sample.at):
        amounts[date] = amounts.get(date, np.zeros(_REPLICATES * points)) + amount

    def value(market):
        weights = sample.weights(market)
        return sum(
            market.discount(date) * np.einsum("ij,ij->i", weights, amount.reshape(weights.shape))
            for date, amount in amounts.items()
        )

    maturity = max(amounts)
    replicates = differentiate(value, model, maturity, step=1e-3)
    means = {name: np.mean(x, axis=-1) for name, x in replicates.items()}
    # Five standard errors, since they are estimated from few replicates.
    bounds = {
        name: 5 * np.std(x, axis=-1) / (_REPLICATES - 1) ** 0.5 for name, x in replicates.items()
    }
    return {"means": means, "bounds": bounds, "maturity": maturity}


def simulate(model, payoff, points=2**14, rtol=1e-4):
    """The Greeks of a named contract, or of a function like those in `payoffs`."""
    found = _simulated(model, payoff, points)
    return reference(found["means"], model, found["maturity"], rtol, found["bounds"])
