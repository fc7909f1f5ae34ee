"""A trade in a large model is the same trade in a model of the assets that it reads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coarea as ca

SPOTS = np.array([100.0, 50, 70, 80, 120, 30])
VOLS = [0.2, ca.VolCurve.from_implied([0.5, 1], [0.3, 0.28]), 0.25, 0.22, 0.35, 0.18]
YIELDS = [0.01, 0.02, ca.Curve.from_zero_rates([0.5, 2], [0.0, 0.03]), 0.0, 0.04, 0.01]
CORRELATION = 0.8 ** np.abs(np.subtract.outer(range(6), range(6)))
WHICH = ["price", "delta", "gamma", "vega", "theta", "correlation", "vega_buckets"]
WHICH += ["dividend_buckets"]


def market(assets):
    vols, yields = ([each[i] for i in assets] for each in (VOLS, YIELDS))
    return ca.MultiAssetBlackScholes(
        SPOTS[assets], 0.03, vols, CORRELATION[np.ix_(assets, assets)], yields
    )


def worst_of(assets, spots):
    returns = [ca.price(1, i) / spot for i, spot in zip(assets, spots, strict=True)]
    alive = ca.stays_between(0.6 * spots[-1], np.inf, 0, 0.5, assets[-1])
    return ca.pay(1, 1, (ca.minimum(returns) > 0.9) & alive)


@settings(max_examples=4)
@given(st.sets(st.integers(0, 5), min_size=2, max_size=3).map(sorted))
def test_a_trade_has_the_risk_of_its_own_assets_and_no_other(read):
    options = {"which": WHICH, "method": "sampled", "paths": 2048, "seed": 1}
    large = ca.greeks(market(list(range(6))), worst_of(read, SPOTS[read]), **options)
    own = ca.greeks(market(read), worst_of(range(len(read)), SPOTS[read]), **options)
    assert (large.price, large.theta) == (own.price, own.theta)
    for name in ("delta", "vega", "gamma", "correlation"):
        places = np.ix_(*[read] * own[name].value.ndim)
        for part in ("value", "stderr"):
            expected = np.zeros_like(large[name].value)
            expected[places] = getattr(own[name], part)
            assert np.array_equal(getattr(large[name], part), expected)
    for name in ("vega_buckets", "dividend_buckets"):
        for asset in range(6):
            row = large[name].value[asset]
            assert np.all(row == (own[name].value[read.index(asset)] if asset in read else 0))


def test_a_trade_on_one_asset_or_none_has_no_correlation_risk():
    model, which = market(list(range(6))), ["price", "correlation", "vega_buckets"]
    put = ca.greeks(model, ca.European(120, 1, "put", asset=4), which=which, seed=1)
    assert put.price.value == pytest.approx(16.6, abs=0.1)  # Black's
    bond = ca.greeks(model, ca.pay(1, 2) + ca.Share(asset=1), which=which, seed=1)
    assert bond.price.value == pytest.approx(np.exp(-0.06) + 50)
    assert not put.correlation.value.any()
    assert [len(row) for row in bond.vega_buckets.value] == [1, 2, 1, 1, 1, 1]
    assert list(ca.greeks(model, ca.pay(1, 2), which="correlation", seed=1)) == ["correlation"]


def test_fixings_and_messages_keep_the_models_own_assets():
    model = ca.MultiAssetBlackScholes({"A": 100, "time 1": 50, "asset 0": 70}, 0.0, 0.2, 0.5)
    trade = ca.pay(ca.price("2026-01-05", "asset 0"), "2026-06-01")
    closes = {"A": {"2026-01-05": 1.0}, "asset 0": {"2026-01-05": 68.0}}
    assert ca.greeks(model, trade, today="2026-02-02", fixings=closes).price.value == 68
    with pytest.raises(ValueError, match="no price of asset 'asset 0' at 2026-01-05"):
        ca.greeks(model, trade, today="2026-02-02")
    with pytest.raises(ValueError, match="no price of asset 'time 1' at 2026-01-05"):
        ca.greeks(model, ca.pay(ca.price("2026-01-05", "time 1"), 1), today="2026-02-02")
