"""The products of examples/term_sheets.py, simulated in NumPy from their words alone.

An issuer's call follows a rule fitted by regression on other paths. No rule beats the best, so that
price is an upper bound. `python tests/oracles/term_sheets.py [NAMES]` remakes term_sheets.json.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np
from scipy import special, stats

STORED = Path(__file__).with_suffix(".json")
REPLICATES, KNOTS = 16, 12
#: The normals behind a stored value, and those that are in memory at once.
NORMALS, CHUNK = 2**27, 2**20


@dataclass(frozen=True)
class Product:
    #: From the prices by path, asset and step: the amounts by path and evenly spaced pay date.
    flows: Callable
    years: float
    steps: int
    vols: tuple
    rate: float = 0.04
    correlation: float = 0.5
    dividend: float = 0.02
    spot: float = 100
    #: Each asset's own rate, and its correlation with the exchange rate times that rate's vol.
    quanto: tuple | None = None
    decrement: float = 0
    #: A level that is watched continuously. `flows` then also takes whether it was touched.
    barrier: float | None = None
    #: The pay dates, counted from 0, on which the issuer may call at 100.
    calls: range = range(0)


def motions(product, sobol, rng, paths):
    """Sobol points set each motion at a few knots, and random bridges join them."""
    assets, steps = len(product.vols), product.steps
    knots = np.unique(np.linspace(0, steps, KNOTS + 1).round().astype(int))
    sizes, shapes = np.linalg.eigh(np.minimum.outer(knots[1:], knots[1:]))
    points = special.ndtri(sobol.random(paths) + 2.0**-32).reshape(paths, KNOTS, assets)
    wanted = points[:, : len(sizes)].swapaxes(1, 2) @ (shapes * sizes**0.5).T[::-1]
    walk = rng.standard_normal((paths, assets, steps)).cumsum(axis=2)
    hats = np.array([np.interp(range(1, steps + 1), knots, row) for row in np.eye(len(knots))[1:]])
    walk += np.tensordot(wanted - walk[..., knots[1:] - 1], hats, 1)
    sizes, shapes = np.linalg.eigh(product.correlation + (1 - product.correlation) * np.eye(assets))
    return (shapes * (sizes * product.years / steps) ** 0.5)[:, ::-1] @ walk


def simulate(product, sobol, rng, paths):
    """The discounted flows, and the prices and whether the barrier was touched on the pay dates."""
    vols, step = np.array(product.vols)[:, None], product.years / product.steps
    rates, covariances = np.array(product.quanto or [(product.rate, 0)]).T[..., None]
    drifts = rates - product.dividend - covariances * vols - vols**2 / 2
    logs = vols * motions(product, sobol, rng, paths) + drifts * step * np.arange(
        1, product.steps + 1
    )
    growth, left = np.exp(logs), product.spot
    if product.decrement:  # the linear equation's solution, with its integral by trapezoids
        taken = step * ((1 / growth).cumsum(axis=2) + (1 - 1 / growth) / 2)
        left = np.maximum(left - product.decrement * taken, 0)
    prices, touched = growth * left, np.zeros((paths, product.steps), bool)
    if product.barrier:
        start = np.log(product.spot / product.barrier)
        above = np.maximum(logs + start, 0)
        ends = above * np.insert(above[..., :-1], 0, start, axis=2)
        survival = -np.expm1(-2 * ends / (vols**2 * step))
        touched = survival.prod(axis=1).cumprod(axis=1) < rng.random((paths, 1))
    flows = product.flows(prices, touched[:, -1]) if product.barrier else product.flows(prices)
    count = flows.shape[1]
    return flows * discounts(product, count), every(prices, count), every(touched, count)


def discounts(product, count):
    return np.exp(-product.rate * product.years * np.arange(1, count + 1) / count)


def every(path, count):
    period = path.shape[-1] // count
    return path[..., period - 1 :: period]


def regressors(prices, touched):
    """Hinges in each ranked price, and a few products, apart for notes that have knocked in."""
    ranked = np.sort(prices, axis=1) / 100
    knots = np.linspace(0.5, 1.5, 11)
    hinges = np.maximum(knots - ranked[..., None], 0)
    columns = [np.ones((len(prices), 1)), hinges[:, :2].reshape(len(prices), -1)]
    columns += [np.minimum(prices / 100, 2) ** power for power in (1, 2)]
    columns += [hinges[:, 0, 3::2] * hinges[:, -1, 6:7]]
    plain = np.hstack(columns)
    return np.hstack([plain * ~touched[:, None], touched[:, None]])


def present_values(product, flows, prices, touched, rule):
    """It fits the dates that `rule` lacks."""
    value, par = np.zeros(len(flows)), 100 * discounts(product, flows.shape[1])
    for date in reversed(range(flows.shape[1])):
        if date in product.calls:
            x = regressors(prices[..., date], touched[:, date])
            if date not in rule:
                rule[date] = np.linalg.lstsq(x.T @ x, x.T @ value, rcond=1e-12)[0]
            value = np.where(x @ rule[date] > par[date], par[date], value)
        value += flows[:, date]
    return value


def price(product, normals=NORMALS, seed=0):
    """With its standard error."""
    rng, size = np.random.default_rng(seed), max(product.steps, 4 * KNOTS) * len(product.vols)
    paths = 2 ** round(np.log2(normals / size / REPLICATES))
    chunk = min(paths, 2 ** round(np.log2(CHUNK / size)))

    def replicate(paths):
        sobol = stats.qmc.Sobol(KNOTS * len(product.vols), seed=rng)
        parts = [simulate(product, sobol, rng, chunk) for _ in range(paths // chunk)]
        return [np.concatenate(part) for part in zip(*parts, strict=True)]

    rule = {}
    if product.calls:
        present_values(product, *replicate(8 * paths), rule)
    means = [present_values(product, *replicate(paths), rule).mean() for _ in range(REPLICATES)]
    return float(np.mean(means)), float(stats.sem(means))


def until(ends, amounts, final):
    """The amounts up to the first date on which it ends, and `final` if it never does."""
    ended = ends.cumsum(axis=1)
    flows = np.where(ended - ends == 0, amounts, 0.0)
    flows[:, -1] += final * (ended[:, -1] == 0)
    return flows


def worst(prices, count):
    return every(prices, count).min(axis=1)


def falls(level, barrier):
    return np.where(level[:, -1] < barrier, level[:, -1], 100)


def income(level, calls, coupons, final):
    return until(level >= calls, coupons + 100.0 * (level >= calls), final)


def snowball(level, calls, coupon, final):
    earned = 100 + coupon * np.arange(1, level.shape[1] + 1)
    return until(level >= calls, earned * (level >= calls), final)


def after(count, level, dates):
    return np.where(np.arange(1, dates + 1) >= count, level, inf)


def knocked(prices, hit, otherwise=100):
    return np.where(hit, np.minimum(prices[..., -1].min(axis=1), 100), otherwise)


def us_phoenix(s):
    return income(w := worst(s, 18), after(3, 100, 18), 18.15 / 12 * (w >= 50), falls(w, 50))


def us_fixed_coupon(s):
    return income(w := worst(s, 24), after(6, 95, 24), 10.5 / 12, falls(w, 60))


def us_one_star(s):
    w = worst(s, 36)
    final = np.where(s[..., -1].max(axis=1) >= 110, 100, falls(w, 60))
    return income(w, np.tile([inf, inf, 100], 12), 9.3 / 12 * (w >= 60), final)


def us_issuer_call(s):
    return income(w := worst(s, 12), inf, 8.5 / 12, falls(w, 70))


def us_issuer_call_quanto(s):
    return income(w := worst(s, 12), inf, 2.5 * (w >= 55), falls(w, 55))


def us_range_accrual(cell):
    """On a grid of log-prices, since a rule fitted on 168 dates loses too much."""
    x = cell * np.arange(-round(5 / cell), round(4 / cell))
    moves = cell * np.arange(-round(0.09 / cell), round(0.09 / cell) + 1)
    weights = stats.norm.pdf(moves, (0.04 - 0.02 - 0.2**2 / 2) / 252, 0.2 / 252**0.5) * cell
    accrues, repaid = (np.clip((x - np.log(level)) / cell + 0.5, 0, 1) for level in (0.75, 0.5))
    value = 100 * (repaid + (1 - repaid) * np.exp(x))
    for day in range(3780, 0, -1):
        if day % 21 == 0 and 252 <= day < 3780:
            value = np.minimum(value, 100)
        value += (7 + (day - 1) // 1260) / 252 * accrues * np.exp(-0.04 * (-day % 21) / 252)
        value = np.correlate(np.pad(value, len(moves) // 2, "edge"), weights) * np.exp(-0.04 / 252)
    return float(value[x == 0][0])


def us_dual_directional(s):
    w = worst(s, 1)
    return np.select([w >= 130, w >= 100, w >= 85], [130, w, 200 - w], w + 15)


def us_basket(s):
    basket = [0.4, 0.2, 0.2, 0.075, 0.075, 0.05] @ s
    last = basket[:, -1]
    return snowball(basket, [100, 100, inf], 10, np.where((last >= 100) & (last < 140), 140, last))


def us_daily_calls(s):
    return snowball(s[:, 0], after(252, 100, 1260), 14 / 252, falls(s[:, 0], 60))


def swiss(coupon):
    return lambda s, touched: income(worst(s, 6), inf, coupon / 4, knocked(s, touched))


def swiss_lookback(s):
    w = 100 * (s[..., 42:] / s[..., :42].min(axis=2, keepdims=True)).min(axis=1)
    return np.where(w.min(axis=1) <= 58.5, w[:, -1], np.maximum(w[:, -1], 100))[:, None]


def korea_monthly_income(s):
    w, calls = worst(s, 36), np.full(36, inf)
    calls[5::6] = 100, 95, 90, 85, 80, 75
    return income(w, calls, 0.71 * (w >= 50), knocked(s, s.min(axis=(1, 2)) < 50))


def korea_step_down(s):
    final = knocked(s, s.min(axis=(1, 2)) < 50, 100 + 3 * 19.2)
    return snowball(worst(s, 6), [90, 90, 85, 85, 80, 80], 9.6, final)


def china_snowball(s):
    final = knocked(s, s.min(axis=(1, 2)) < 75, 140)
    return snowball(worst(s, 24), after(3, 103, 24), 20 / 12, final)


def france_decrement(s):
    w = 100 * worst(s, 40) / s[:, 0, :15].mean(axis=1, keepdims=True)
    return snowball(w, after(4, 103 - np.arange(40), 40), 11 / 4, falls(w, 50))


def canada_decrement(s):
    w, fixed = worst(s, 7) / 5.2888, 100 + 10.4 * np.arange(1, 8)
    return until(w >= 100, (w >= 100) * (fixed + np.maximum(w - fixed, 0) / 20), falls(w, 80))


def uk_kick_out(s):
    return snowball(s[:, 0], [105, 100, 95, 90, 85, 80], 5.5, falls(s[:, 0], 65))


def uk_ten_shares(s):
    return snowball((s >= 100).sum(axis=1), 8, 16, falls(np.sort(s, axis=1)[:, 2], 50))


def japan_digital_coupon(s):
    w, final = worst(s, 20), knocked(s, s.min(axis=(1, 2)) <= 60)
    return income(w, 105 - np.arange(20), np.where(w >= 80, 6.25, 0.1) / 4, final)


def hong_kong_accumulator(s):
    buys = (np.maximum.accumulate(s[:, 0], axis=1) < 105) | (np.arange(244) < 20)
    return buys * np.where(s[:, 0] < 89.96, 2, 1) * (s[:, 0] - 89.96)


def japan_dual_currency(s):
    coupons = np.maximum(s[:, 0] - 101.85, 0) / 2
    coupons[:, :2] = 5
    total = np.minimum(coupons.cumsum(axis=1), 20)
    amounts = np.diff(total, prepend=0) + 100 * (total == 20)
    return until(total == 20, amounts, 100 / 95 * s[:, 0, -1])


def fx_target_forward(s):
    gains = 1.12 - s[:, 0]
    return 100 * until(gains.clip(0).cumsum(axis=1) >= 0.1, np.where(gains < 0, 2, 1) * gains, 0)


def variance_swap(s):
    returns = 100 * np.diff(np.log(s[:, 0] / 100), prepend=0)
    return (np.minimum((returns**2).sum(axis=1, keepdims=True), 2500) - 400) / 40


# fmt: off
PRODUCTS = {product.flows.__name__: product for product in [
    Product(us_phoenix, 1.5, 18, (0.5,)),
    Product(us_fixed_coupon, 2, 24, (0.3, 0.35, 0.4)),
    Product(us_one_star, 3, 36, (0.25, 0.3, 0.3, 0.35)),
    Product(us_issuer_call, 1, 12, (0.2, 0.22, 0.18), dividend=0, calls=range(5, 11)),
    Product(us_issuer_call_quanto, 3, 12, (0.18, 0.24, 0.2), correlation=0.7, calls=range(11),
            quanto=((0.04, 0), (0.04, 0), (0.02, -0.016))),
    Product(us_dual_directional, 2, 1, (0.18, 0.22, 0.24), correlation=0.7),
    Product(us_basket, 3, 3, (0.18, 0.21, 0.15, 0.14, 0.15, 0.24), correlation=0.6,
            quanto=tuple((rate, -0.018) for rate in (0.02, 0.005, 0.04, 0, 0.036, 0.03))),
    Product(us_daily_calls, 5, 1260, (0.35,), dividend=0.06),
    Product(swiss_lookback, 2, 504, (0.2, 0.22, 0.25), 0.01),
    Product(korea_monthly_income, 3, 756, (0.18, 0.2, 0.23), 0.03, 0.6,
            quanto=((0.04, -0.03), (0.02, -0.03), (0.005, -0.03))),
    Product(korea_step_down, 3, 756, (0.4, 0.5), 0.03),
    Product(china_snowball, 2, 504, (0.22,), 0.02, dividend=0.08),
    Product(france_decrement, 10, 520, (0.28,), 0.03, dividend=0, decrement=7),
    Product(canada_decrement, 7, 168, (0.18,), 0.03, dividend=0, spot=528.88, decrement=27),
    Product(uk_kick_out, 6, 6, (0.16,), dividend=0.035),
    Product(uk_ten_shares, 6, 6, tuple(np.linspace(0.2, 0.35, 10)), 0.04, 0.4, 0.04),
    Product(japan_digital_coupon, 5, 1260, (0.22, 0.18), 0.005, quanto=((0.005, 0), (0.04, 0.03))),
    Product(hong_kong_accumulator, 1, 244, (0.3,)),
    Product(japan_dual_currency, 30, 60, (0.1,), 0.01, dividend=0.045, spot=115),
    Product(fx_target_forward, 1, 12, (0.08,), spot=1.08),
    Product(variance_swap, 1, 252, (0.22,)),
]} | {
    "swiss_convertible": Product(
        swiss(7), 1.5, 156, (0.18, 0.2, 0.22, 0.25, 0.28), 0.01, barrier=60),
    "swiss_callable": Product(
        swiss(5.8), 1.5, 156, (0.17, 0.19, 0.21), 0.01, barrier=65, calls=range(1, 5)),
}
# fmt: on


def value_of(name, **options):
    """With its error."""
    if name == "us_range_accrual":
        fine, coarse = us_range_accrual(0.002), us_range_accrual(0.004)
        return fine, abs(fine - coarse)
    return price(PRODUCTS[name], **options)


if __name__ == "__main__":
    values = json.loads(STORED.read_text()) if STORED.exists() else {}
    for name in sys.argv[1:] or [*PRODUCTS, "us_range_accrual"]:
        values[name] = [round(number, 5) for number in value_of(name)]
        print(name, *values[name], flush=True)
    rows = (f'  "{name}": {value}' for name, value in sorted(values.items()))
    STORED.write_text("{\n" + ",\n".join(rows) + "\n}\n")
