"""Europeans and cash digitals under Heston, Merton and variance gamma, from an hour to decades.

Each keeps its accuracy where the log-price has no smooth density, which `fourier` needs.
"""

import numpy as np
from scipy import special, stats

import coarea as ca
from oracles.agreement import Known
from oracles.differences import differentiate
from oracles.market import Market


def _given_normal(option, strike, mean, variance):
    """The payoff's mean, in units of the spot for a European, if the log-return is normal."""
    sign = 1 if option.right == "call" else -1
    sd = np.sqrt(variance)
    cash = special.ndtr(sign * (mean - strike) / sd)
    if isinstance(option, ca.Digital):
        return cash
    asset = np.exp(mean + variance / 2 + special.log_ndtr(sign * ((mean - strike) / sd + sd)))
    return sign * (asset - np.exp(strike) * cash)


def _merton(market, option, strike, step):
    model = market.model
    expected = model.intensity * (step[1] - step[0])
    jumps = np.arange(int(expected + 12 * np.sqrt(expected)) + 40)
    variance = market.variance(*step)
    growth = np.expm1(model.jump_mean + model.jump_vol**2 / 2)
    mean = market.log_spot[0] + market.carry(*step) - variance / 2 - expected * growth
    values = _given_normal(
        option, strike, mean + jumps * model.jump_mean, variance + jumps * model.jump_vol**2
    )
    return stats.poisson.pmf(jumps, expected) @ values


def _variance_gamma(market, option, strike, step):
    """The trapezoid rule in the log of the clock. Its lowest node takes the mass that is left."""
    drift, shape, scale = market.gamma_clock(*step)
    logs = np.arange(-70, 7, 0.02)
    clock = scale * np.exp(logs)
    masses = 0.02 * np.exp(shape * logs - np.exp(logs) - special.gammaln(shape))
    masses[0] /= -np.expm1(-0.02 * shape)
    mean = market.log_spot[0] + drift + market.model.skew * clock
    return masses @ _given_normal(option, strike, mean, market.variance(0, 1) * clock)


def _frequencies(model, maturity, strike):
    """Gauss–Legendre panels, short enough for the integrand's turns, until it has died away."""
    market = Market.of(model)
    trials = 1.2 ** np.arange(80)
    alive = np.abs(market.characteristic(trials - 0.5j, 0, maturity)) > 1e-16
    gathered = (model.v0 + model.kappa * model.long_variance * maturity) / model.vol_of_vol
    turn = abs(strike - market.carry(0, maturity)) + min(gathered, deviation(model, maturity) * 9)
    edges = [0.0]
    while edges[-1] < 1.2 * trials[alive][-1]:
        edges.append(edges[-1] + min(0.5 + edges[-1] / 3, 12 / turn))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(edges)[:, None] / 2
    return (np.array(edges[:-1])[:, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _heston(market, option, strike, step, frequencies):
    """Lewis's integral, along Im u = −½."""
    u, weights = frequencies
    moneyness = market.log_spot[0] - strike
    terms = market.characteristic(u - 0.5j, *step) * np.exp((1j * u + 0.5) * moneyness) / np.pi
    if isinstance(option, ca.Digital):
        above = weights @ (terms / (0.5 + 1j * u)).real
        return above if option.right == "call" else 1 - above
    least = np.exp(strike) * (weights @ (terms.real / (u**2 + 0.25)))  # E min(price, strike)
    forward = np.exp(market.log_spot[0] + market.carry(*step))
    return (forward if option.right == "call" else np.exp(strike)) - least


def deviation(model, maturity):
    """Roughly that of the log-price."""
    if isinstance(model, ca.Heston):
        fading = -np.expm1(-model.kappa * maturity) / model.kappa
        return np.sqrt(model.v0 * fading + model.long_variance * (maturity - fading))
    if isinstance(model, ca.Merton):
        added = model.intensity * (model.jump_mean**2 + model.jump_vol**2)
    else:
        added = model.skew**2 * model.nu
    return np.sqrt((model.vol**2 + added) * maturity)


def one_date(model, option):
    """Every Greek as a `Known`, whose size is its magnitude and whose bound is its rounding."""
    maturity, spot = option.maturity, model.spot
    strike = np.log(option.strike / spot)
    scale = deviation(model, maturity)
    extra = ()
    if isinstance(model, ca.Heston):
        mean, extra = _heston, (_frequencies(model, maturity, strike),)
        scale = min(scale, (model.v0 + model.kappa * model.long_variance * maturity) / 8)
    elif isinstance(model, ca.Merton):
        mean, scale = _merton, max(model.vol, 1e-3) * np.sqrt(maturity)
    else:
        # Over a short time the density is infinite at the drift.
        drift = Market.of(model).gamma_clock(0, maturity)[0]
        mean, scale = _variance_gamma, min(scale, abs(strike - drift))
    unit = option.cash if isinstance(option, ca.Digital) else spot

    def value(market):
        (step,) = market.steps([maturity])
        return unit * market.discount(maturity) * mean(market, option, strike, step, *extra)

    step = min(3e-3 * scale, 1e-4)
    values = differentiate(value, model, maturity, step)
    rounding = 1e-14 * (unit if isinstance(model, ca.Heston) else abs(values["price"]))
    divisors = {"price": 1, "delta": step * spot, "gamma": (step * spot) ** 2}
    divisors |= {"theta": step * maturity, "theta_maturity": step * maturity}
    return {
        name: Known(x, 1e-4 * abs(x) + rounding / divisors.get(name, step), abs(x))
        for name, x in values.items()
    }
