"""Two assets' joint law under their local volatilities, by finite differences, with no noise.

The model has spots of 100 and no rates. A complex step gives the derivative in the correlation.
"""

import numpy as np
from scipy import sparse

import coarea as ca

# The nodes' log-prices are SCALE × sinh(u), for u up to so many units on each side.
SCALE, BELOW, ABOVE = 0.2, 7, 5
UNIT, TINY = 0.5, 1e-20
#: The price of a node on every grid, so that a jump there has a smooth error.
LEVEL = 100 * np.exp(SCALE * np.sinh(-2 * UNIT))
QUARTERS = (0.25, 0.5, 0.75, 1.0)


def smile(vol, rho=-0.7):
    """Gatheral and Jacquier's surface, at expiries from a month to a year."""
    expiry, z = np.meshgrid(np.array([1, 3, 6, 9, 12]) / 12, np.linspace(-3, 2, 13), indexing="ij")
    moneyness = z * vol * np.sqrt(expiry)
    x = 0.9 * moneyness / np.sqrt(vol**2 * expiry + 0.004)
    vols = vol * np.sqrt((1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / 2)
    return ca.VolSurface(expiry, 100 * np.exp(moneyness), vols)


def contracts():
    first, second = ca.price(1.0, 0), ca.price(1.0, 1)
    worst = ca.minimum([first, second])
    lowest = ca.minimum([ca.price(date, asset) for date in QUARTERS for asset in (0, 1)])
    return {
        "worst-of put": ca.pay(100 - worst, 1.0, worst < 100),
        "exchange": ca.pay(first - second, 1.0, first > second),
        "digital": ca.pay(1, 1.0, worst > 100),
        "quarterly no-touch": ca.pay(1, 1.0, lowest > LEVEL),
    }


def _differences(prices):
    """Price times the slope up and the slope down, and half its square times the second derivative.

    The ends stay put.
    """
    down, up = np.diff(prices)[:-1] / prices[1:-1], np.diff(prices)[1:] / prices[1:-1]

    def matrix(below, above):
        below, above = np.pad(below, 1), np.pad(above, 1)
        return sparse.diags([below[1:], -below - above, above[:-1]], [-1, 0, 1])

    bend = matrix(1 / (down * (down + up)), 1 / (up * (down + up)))
    return matrix(0 * down, 1 / up), matrix(-1 / down, 0 * up), bend


def _solve(model, correlation, cells):
    prices = 100 * np.exp(
        SCALE * np.sinh(UNIT * np.arange(-BELOW * cells, ABOVE * cells + 1) / cells)
    )
    up, down, bend = _differences(prices)
    # The mixed derivative is taken along the diagonal that the prices follow.
    partners = (up, down) if correlation >= 0 else (down, up)
    mixed = (sparse.kron(up, partners[0]) + sparse.kron(down, partners[1])) / 2
    same, steps = sparse.identity(len(prices)), 32 * cells**2
    times = (np.arange(steps) + 0.5) / steps
    vols = np.stack([model.local_vol(times[:, None], prices, asset) for asset in (0, 1)], axis=1)

    def above(level):
        share = np.where(np.isclose(prices, level), 0.5, prices > level)
        return np.outer(share, share).ravel()

    masses = np.zeros((len(prices) ** 2, 2), complex)  # of all paths, and of those not touched
    masses[BELOW * cells * (len(prices) + 1)] = 1
    for step, now in enumerate(vols):
        if step == 0 or not np.allclose(now, vols[step - 1], rtol=1e-9):
            first, second = (sparse.diags(vol) for vol in now)
            generator = (
                sparse.kron(first @ first @ bend, same)
                + sparse.kron(same, second @ second @ bend)
                + (correlation + TINY * 1j) * sparse.kron(first, second) @ mixed
            ).T.tocsr() / steps
        masses += generator @ masses
        if (step + 1) % (steps // 4) == 0:
            masses[:, 1] *= above(LEVEL)
    return np.array(
        [
            masses[:, 0] @ np.maximum(100 - np.minimum.outer(prices, prices), 0).ravel(),
            masses[:, 0] @ np.maximum(np.subtract.outer(prices, prices), 0).ravel(),
            masses[:, 0] @ above(100),
            masses[:, 1].sum(),
        ]
    )


def solve(model, correlation, cells):
    """Prices and correlation risks, extrapolated from `cells` a unit and half that."""
    values = (4 * _solve(model, correlation, cells) - _solve(model, correlation, cells // 2)) / 3
    return {
        name: {"price": value.real, "correlation": value.imag / TINY}
        for name, value in zip(contracts(), values, strict=True)
    }
