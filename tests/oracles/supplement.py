"""The change-of-variables estimators in the supplement to Feng and Liu's paper, with its misprints
corrected. Each function returns one sample for each path.
"""

import numpy as np

import coarea as ca


class _Paths:
    def __init__(self, model, maturity, dates, count, rng):
        self.model, self.maturity = model, maturity
        tau, shape, vol = maturity / dates, (count, dates), model.vol
        if isinstance(model, ca.BlackScholes):
            clock, skew = np.full(shape, tau), 0
            drift, drift_by_vol = model.rate - vol**2 / 2, -vol
        else:
            clock, skew = rng.gamma(model.beta, tau / model.beta, shape), model.skew
            gamma = 1 - skew * model.beta - vol**2 * model.beta / 2
            drift, drift_by_vol = model.rate + np.log(gamma) / model.beta, -vol / gamma
        times = tau * np.arange(1, dates + 1)
        self.mean = drift * times + skew * np.cumsum(clock, axis=1)
        self.mean_by_vol = drift_by_vol * times
        self.first_deviation = vol * np.sqrt(clock[:, 0])
        noise = np.cumsum(vol * np.sqrt(clock) * rng.standard_normal(shape), axis=1)
        self.prices = model.spot * np.exp(self.mean + noise)

    def crossing(self, statistic, level):
        """Each path scaled until its statistic is at the level; its weight; and gamma's factor."""
        scaled = self.prices * (level / statistic)[:, None]
        z = (np.log(scaled[:, 0] / self.model.spot) - self.mean[:, 0]) / self.first_deviation
        weight = np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * self.first_deviation)
        return scaled, weight, z / self.first_deviation - 1

    def log_slopes(self, prices):
        growth = np.log(prices / self.model.spot)
        return {
            "delta": np.full_like(prices, 1 / self.model.spot),
            "vega": (growth - self.mean) / self.model.vol + self.mean_by_vol,
            "theta_maturity": -(growth + self.mean) / (2 * self.maturity),
        }


def _digital(paths, strike, weights):
    statistic = paths.prices @ weights
    scaled, weight, factor = paths.crossing(statistic, strike)
    slopes = paths.log_slopes(scaled)
    boundary = {name: weight * ((scaled * s) @ weights) / strike for name, s in slopes.items()}
    return statistic >= strike, dict.fromkeys(boundary, 0), boundary, weight * factor


def _barrier(paths, strike, barrier):
    final, highest = paths.prices[:, -1], paths.prices.max(axis=1)
    paid = (final >= strike) & (highest <= barrier)
    pathwise = {n: paid * final * s[:, -1] for n, s in paths.log_slopes(paths.prices).items()}
    scaled, weight, factor = paths.crossing(highest, barrier)
    lost = np.maximum(scaled[:, -1] - strike, 0)
    peak = np.arange(len(final)), paths.prices.argmax(axis=1)
    boundary = {name: -weight * lost * s[peak] for name, s in paths.log_slopes(scaled).items()}
    at_strike, strike_weight, _ = paths.crossing(final, strike)
    gamma = strike * strike_weight * (at_strike.max(axis=1) <= barrier)
    gamma -= weight * (scaled[:, -1] * (lost > 0) + lost * factor)
    return paid * (final - strike), pathwise, boundary, gamma


def samples(model, option, count, seed):
    """By Greek, and by (Greek, "pathwise" or "boundary") for the Liu–Hong terms."""
    dates = option.monitoring
    paths = _Paths(model, option.maturity, dates, count, np.random.default_rng(seed))
    if isinstance(option, ca.Barrier):
        payoff, pathwise, boundary, gamma = _barrier(paths, option.strike, option.barrier)
    else:
        weights = np.eye(dates)[-1] if isinstance(option, ca.Digital) else np.full(dates, 1 / dates)
        payoff, pathwise, boundary, gamma = _digital(paths, option.strike, weights)
    pathwise["theta_maturity"] += model.rate * payoff
    found = {"price": payoff, "gamma": gamma / model.spot**2}
    for name in boundary:
        found[name] = pathwise[name] + boundary[name]
        found[name, "pathwise"], found[name, "boundary"] = pathwise[name], boundary[name]
    discount = np.exp(-model.rate * option.maturity)
    return {key: np.full(count, discount) * sample for key, sample in found.items()}
