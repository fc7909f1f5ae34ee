"""Pickles made by each release must keep loading. Run this file to store those of a new one."""

import pickle
import pickletools
import tomllib
from pathlib import Path

import numpy as np
import pytest

import coarea as ca

STORED = Path(__file__).parent / "stored"


def descriptions():
    rate = ca.Curve.from_discount_factors([1, 2], [0.97, 0.93])
    vol = ca.VolCurve.from_implied([1, 2], [0.3, 0.28])
    path = ca.prices([0.5, 1.0])
    amount = ca.average(path, [1, 2]) - ca.geometric_average(path) / 2 + ca.maximum(path)
    own = ca.pay(amount, 1.0, (ca.minimum(path) > 80) & (path[0] <= 130))
    terms = {"call_levels": 1, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
    stepped = {"coupon": [0.02, 0.03], "maturity_coupon": 0.1}
    surface = ca.VolSurface([0.5] * 3 + [1] * 3, [90, 100, 110] * 2, [0.24, 0.21, 0.19] * 2)
    either = (path[0] * path[1] > 1e4) | ~(path[1] >= 90)
    return [
        ca.BlackScholes(100, rate, vol, 0.01),
        ca.MultiAssetBlackScholes([100, 50], 0.03, [0.2, vol], -0.4),
        ca.VarianceGamma(100, 0.05, 0.2, -0.1, 0.2),
        ca.FengLiuVarianceGamma(100, 0.05, 0.2, -0.2, 10),
        ca.Merton(100, 0.05, 0.2, 1, -0.1, 0.1),
        ca.Heston(100, 0.05, 0.04, 2, 0.05, 0.3, -0.6, steps_per_year=32),
        ca.CEV(100, 0.05, 0.3, 0.5, steps_per_year=12),
        ca.Digital(100, 1, pays="asset"),
        ca.Asian(100, 1, [0.5, 1], past=[99], averaging="geometric"),
        ca.AsianDigital(100, 1, 4, "put"),
        ca.Barrier(100, 90, 1, 4, "down-and-in", rebate=1),
        ca.DoubleBarrier(100, 80, 120, 1, 4),
        ca.Touch(120, 1, 4, paid="hit"),
        ca.RangeAccrual(90, 110, 1, 4),
        ca.Autocallable([100, 50], 1, 4, **terms),
        2 * own - ca.European(100, 1, payment=1.1),
        ca.Normal([0, 1], np.eye(2)),
        ca.StudentT([0, 1], np.eye(2), 4),
        ca.Linear([1, 2]),
        ca.Max(),
        ca.Min(),
        ca.Norm(),
        surface,
        ca.LocalVolatility(100, rate, surface, cash_dividends=[(0.4, 1.5)]),
        ca.MultiAssetLocalVolatility({"A": 100, "B": 50}, 0.03, {"A": surface, "B": vol}, 0.4),
        ca.BlackScholes(100, 0.05, 0.3, cash_dividends=[("2026-06-01", 2)]),
        ca.Heston(100, 0.05, 0.04, 2, 0.05, 0.3, -0.6),
        ca.Cliquet(1, 4, local_cap=0.05),
        ca.TargetRedemption(100, 20, 1, 4),
        ca.Autocallable(100, "2027-01-04", ["2026-07-06", "2027-01-04"], **terms | stepped),
        ca.Barrier(100, 90, 1, ca.Continuous(0.2, 0.8), "down-and-out"),
        ca.pay(ca.where(either, path[1] / path[0], 1), 1.0, ca.stays_between(70, 150, 0, 1)),
        ca.VolSurface([1] * 3, [90, 100, 110], [0.24, 0.21, 0.19], errors=[0.01, 0.005, 0.01]),
        ca.BlackScholes(100, 0.05, 0.3, quanto=ca.Quanto(0.01, 0.1, -0.3), decrement=2),
        ca.cancellable(ca.European(100, 1, "put", asset="B"), [0.5], 100 - path[0], by="holder"),
        ca.Autocallable([ca.average(ca.prices([0.05, 0.1]))], 1, 4, **terms),
        ca.Autocallable({"A": 100, "B": 50}, 1, 4, issuer_calls=[0.5], **terms) - ca.Share("A"),
        ca.pay(abs(ca.log(ca.ranked(path)[0])) ** 2 + (path[1] > 100), 1.0),
    ]


def results():
    model, law = ca.BlackScholes(100, 0.05, 0.3), ca.Normal([0, 1], np.eye(2))
    buckets = ["vega_buckets", "rho_buckets", "dividend_buckets"]
    return [
        ca.greeks(model, ca.Digital(100, 1, 4), method="cov", seed=1),
        ca.ladder(model, ca.Digital(100, 1), [90, 110], seed=1),
        ca.density(law, ca.Max(), [0.5, 1.5], seed=1),
        ca.chance(law, np.eye(2), [1, 2], seed=1),
        ca.liu_hong(law, ca.Max(), None, [(ca.Norm(), 2.0, ca.Min())], paths=10_000, seed=1),
        ca.greeks(descriptions()[23], ca.European(100, 1), which=buckets, paths=4096, seed=1),
        ca.greeks(model, [ca.Digital(100, 1), ca.Asian(100, 1, 4)], paths=4096, seed=1),
        ca.greeks(model, {"barrier": ca.Barrier(100, 120, 1, 4), "hedge": ca.Share()}, seed=1),
        ca.quantile(law, ca.Max(), 0.95, paths=4096, seed=1),
    ]


@pytest.mark.parametrize("file", sorted(STORED.glob("*.pickle")), ids=lambda file: file.stem)
def test_a_releases_pickles_load_whole(file):
    described, computed, printed = pickle.loads(file.read_bytes())
    assert list(map(repr, described)) == list(map(repr, descriptions()[: len(described)]))
    assert list(map(repr, computed)) == printed
    own = ca.greeks(described[0], described[15], paths=4096, seed=1)
    assert own == ca.greeks(descriptions()[0], descriptions()[15], paths=4096, seed=1)


def test_the_oldest_numpy_allowed_can_load_them():
    """They name numpy._core, which came with 1.26.1."""
    project = tomllib.loads((STORED.parents[1] / "pyproject.toml").read_text())["project"]
    (floor,) = (x.partition(">=")[2] for x in project["dependencies"] if x.startswith("numpy"))
    assert b"numpy._core" in (STORED / "0.2.0.pickle").read_bytes()
    assert tuple(map(int, floor.split("."))) >= (1, 26, 1)


def test_a_pickle_names_nothing_private():
    operations = pickletools.genops(pickle.dumps([descriptions(), results()]))
    assert [name for _, name, _ in operations if str(name).startswith("coarea.")] == []


if __name__ == "__main__":
    made = results()
    contents = descriptions(), made, list(map(repr, made))
    (STORED / f"{ca.__version__}.pickle").write_bytes(pickle.dumps(contents))
