"""Formulas and one-dimensional integrals."""

import numpy as np
from scipy import special, stats

from oracles.agreement import reference
from oracles.differences import differentiate

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


def gamma_mixture_digital(model, strike, maturity):
    """A variance gamma cash call: a normal probability, averaged over the clock."""
    log_clock, spacing = np.linspace(-60, 4, 2000, retstep=True)
    clock = np.exp(log_clock)

    def value(market):
        drift, shape, scale = market.gamma_clock(*market.steps([maturity])[0])
        moneyness = np.log(model.spot / strike) + market.log_spot[0] + drift
        given = special.ndtr((moneyness + model.skew * clock) / np.sqrt(market.variance(0, clock)))
        weights = stats.gamma.pdf(clock, shape, scale=scale) * clock * spacing
        # Less its limit at a stopped clock, the integrand vanishes at both ends.
        stopped = moneyness > 0
        return market.discount(maturity) * (stopped + weights @ (given - stopped))

    return reference(differentiate(value, model, maturity, step=1e-5), model, maturity, 1e-4)


def range_accrual(model, lower, upper, dates):
    """Under Black–Scholes: the mean over the dates of a normal probability."""

    def value(market):
        ends = np.array([end for _, end in market.steps(dates)])
        variance = market.variance(market.elapsed, ends)
        mean = market.log_spot[0] + market.carry(market.elapsed, ends) - variance / 2
        limits = (np.log([[lower / model.spot], [upper / model.spot]]) - mean) / np.sqrt(variance)
        return market.discount(dates[-1]) * np.diff(special.ndtr(limits), axis=0).mean()

    return reference(differentiate(value, model, dates[-1], step=1e-5), model, dates[-1], 1e-4)


def _bivariate_normal(a, b, correlation):
    """Plackett's integral over the correlation."""
    r = correlation * (_NODES + 1) / 2
    density = np.exp(-(a * a - 2 * r * a * b + b * b) / (2 * (1 - r * r))) / np.sqrt(1 - r * r)
    return special.ndtr(a) * special.ndtr(b) + correlation * (_WEIGHTS @ density) / (4 * np.pi)


def worst_of_digital(model, strikes, maturity):
    """Pays one if both assets end at or above their strikes."""

    def value(market):
        mean, covariance = market.normal_step(*market.steps([maturity])[0])
        deviations = np.sqrt(np.diag(covariance))
        limits = (np.log(np.divide(model.spot, strikes)) + market.log_spot + mean) / deviations
        correlation = covariance[0, 1] / deviations.prod()
        return market.discount(maturity) * _bivariate_normal(*limits, correlation)

    return reference(differentiate(value, model, maturity), model, maturity, 1e-5)


def cev_digital(model, strike, maturity, rtol):
    """A cash call under continuous CEV with elasticity below one: a noncentral chi-square."""
    power = 2 * (1 - model.elasticity)

    def value(market):
        step = market.steps([maturity])[0]
        growth = power * market.carry(*step)
        scale = 4 * growth / (power**2 * market.variance(*step) * np.expm1(growth))
        start = scale * np.exp(power * market.log_spot[0] + growth)
        end = scale * (strike / model.spot) ** power
        return market.discount(maturity) * stats.ncx2.cdf(start, 2 / power, end)

    return reference(differentiate(value, model, maturity, step=1e-3), model, maturity, rtol)
