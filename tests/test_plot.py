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


def test_plots_refuse_what_they_cannot_draw():
    table = ca.ladder(MODEL, ca.Digital(100, 1.0), [100], which="delta", seed=1)
    with pytest.raises(ValueError, match="greek must be one of delta"):
        ca.plot.ladder(table, "gamma")
    with pytest.raises(TypeError, match="table must come from"):
        ca.plot.ladder(table[0], "delta")
