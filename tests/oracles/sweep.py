"""A seeded sweep over the awkward corners of Black–Scholes."""

import numpy as np

import coarea as ca

REGIMES = ("far from the money", "next to the barrier", "a week", "negative rates", "252 dates")
KINDS = ("asian digital", "up-and-out", "down-and-in", "double barrier", "touch")


def draw(regime, kind, seed=0):
    """A model and a contract. Distances are in standard deviations of the final log-price."""
    rng = np.random.default_rng([seed, REGIMES.index(regime), KINDS.index(kind)])
    rate = rng.uniform(-0.04, -0.005) if regime == "negative rates" else rng.uniform(0, 0.08)
    model = ca.BlackScholes(100, rate, rng.uniform(0.12, 0.45), rng.uniform(0, 0.04))
    maturity = 7 / 365 if regime == "a week" else rng.uniform(0.3, 2)
    dates = {"a week": 5, "252 dates": 252}.get(regime) or int(rng.integers(6, 40))

    def level(distance):
        return 100 * np.exp(distance * model.vol * np.sqrt(maturity))

    distances = {"far from the money": (2, 2.6), "next to the barrier": (0.002, 0.02)}
    away = rng.uniform(*distances.get(regime, (0.4, 1)))
    contracts = {
        "asian digital": ca.AsianDigital(level(0.7 * away), maturity, dates),
        "up-and-out": ca.Barrier(level(away - 1), level(away), maturity, dates),
        "down-and-in": ca.Barrier(
            level(-away / 2), level(-away), maturity, dates, "down-and-in", "put"
        ),
        "double barrier": ca.DoubleBarrier(
            level(away - 1), level(-2), level(away), maturity, dates
        ),
        "touch": ca.Touch(level(-away), maturity, dates, "down", paid="hit"),
    }
    return model, contracts[kind]
