"""Every Greek of a smooth valuation, by central differences."""

import functools
from dataclasses import replace

import numpy as np

import coarea as ca
from oracles.market import Market

GREEKS = ("price", "delta", "gamma", "vega", "rho", "theta", "theta_maturity")


def differentiate(value, model, maturity, step=1e-4):
    """`value` maps a `Market` to a price, or to an array, whose axis then comes last."""
    value = functools.cache(value)
    base = Market.of(model)
    spots = np.atleast_1d(model.spot)
    units = step * np.eye(len(spots))

    def at(**shifts):
        return value(replace(base, **{k: tuple(v) if np.ndim(v) else v for k, v in shifts.items()}))

    def slope(name, shift=step):
        return (at(**{name: shift}) - at(**{name: -shift})) / (2 * step)

    def curvature(i, j):
        together, apart = units[i] + units[j], units[i] - units[j]
        scale = 2 if i == j else 1  # so that the diagonal reuses delta's valuations
        plus, minus = (
            at(spot_shift=d / scale) + at(spot_shift=-d / scale) for d in (together, apart)
        )
        return (plus - minus) * (scale / (2 * step)) ** 2 / (spots[i] * spots[j])

    assets = range(len(spots))
    delta = np.array([slope("spot_shift", units[i]) / spots[i] for i in assets])
    gamma = np.array([[curvature(i, j) for j in assets] for i in assets])
    vega = np.array([slope("vol_shift", units[i]) for i in assets])
    if not isinstance(model, ca.MultiAssetBlackScholes):
        delta, gamma, vega = delta[0], gamma[0, 0], vega[0]
    theta = slope("elapsed", step * maturity) / maturity
    values = (at(), delta, gamma, vega, slope("rate_shift"), theta, -slope("stretch") / maturity)
    return dict(zip(GREEKS, values, strict=True))
