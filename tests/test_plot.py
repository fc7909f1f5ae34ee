from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import coarea as ca

MODEL = ca.BlackScholes(100, 0.05, 0.3)
OPTION = ca.Barrier(100, 120, 1.0, 10)


def test_a_ladder_draws_values_in_spot_order_inside_their_band():
    table = ca.ladder(MODEL, OPTION, [110, 90, 100], paths=8192, seed=1)
    ax = ca.plot.ladder(table, "gamma", label="auto", ax=Figure().subplots())
    spots, values = ax.lines[0].get_data()
    assert list(spots) == [90, 100, 110]
    assert list(values) == list(table.gamma.value[[1, 2, 0]])
    band = ax.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == 90, 1]) == set(table[1].gamma.interval())


def test_convergence_draws_each_methods_errors():
    ax = ca.plot.convergence(
        MODEL, OPTION, "delta", paths=[4096, 65536], seed=1, ax=Figure().subplots()
    )
    errors = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert list(errors) == ["auto", "cov", "lr", "bump (bias not shown)"]
    assert errors["cov"][0] / errors["cov"][1] == pytest.approx(4, rel=0.15)
    assert np.all(np.less(errors["auto"], errors["cov"]))


def test_the_vega_map_puts_each_quote_in_its_cell_and_marks_noise():
    surface = ca.VolSurface([1, 1, 0.5, 0.5, 1], [110, 90, 100, 90, 100], [0.2] * 5)
    model = ca.MultiAssetLocalVolatility({"A": 100, "B": 100}, 0.0, [0.2, surface], 0.5)
    g = ca.greeks(model, ca.pay(ca.price(1, "B"), 1), which="vega_buckets", paths=8192, seed=1)
    values = np.array([np.zeros(1), np.array([500.0, -300.0, 1.0, 0.0, 200.0])], dtype=object)
    errors = np.array([np.zeros(1), np.array([2.0, 2.0, 2.0, 0.0, 2.0])], dtype=object)
    buckets = replace(g.vega_buckets, value=values, stderr=errors)
    ax = ca.plot.vega_map(
        replace(g, estimates={"vega_buckets": buckets}), "B", ax=Figure().subplots()
    )
    cells = ax.images[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(cells, [[0, 0.01, np.nan], [-3, 2, 5]])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["90", "100", "110"]
    assert ax.collections[0].get_offsets().tolist() == [[1, 0]]
    frame = buckets["B"].to_frame()
    assert (list(frame.index), list(frame.columns)) == ([0.5, 1], [90, 100, 110])
    np.testing.assert_array_equal(frame / 100, cells)


def test_a_position_names_a_labelled_asset_too():
    pair = ca.MultiAssetBlackScholes({"A": 100, "B": 50}, 0.05, 0.3, 0.5)
    table = ca.ladder(pair, ca.Digital(100, 1.0, asset="A"), [90, 100], which="gamma", seed=1)
    ax = ca.plot.ladder(table, "gamma[0,0]", ax=Figure().subplots())
    assert list(ax.lines[0].get_ydata()) == list(table.gamma[:, "A", "A"].value)


def test_plots_refuse_what_they_cannot_draw():
    table = ca.ladder(MODEL, ca.Digital(100, 1.0), [100], which="delta", seed=1)
    with pytest.raises(ValueError, match="greek must be one of delta"):
        ca.plot.ladder(table, "gamma")
    with pytest.raises(TypeError, match="table must come from"):
        ca.plot.ladder(table[0], "delta")
    with pytest.raises(TypeError, match="vega_buckets"):
        ca.plot.vega_map(table[0])
