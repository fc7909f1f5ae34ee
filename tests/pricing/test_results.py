"""How results read, print and convert; lists of trades and spot ladders."""

import json
from dataclasses import FrozenInstanceError, replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from oracles.examples import CONTRACTS, MODELS

MODEL, PAIR = ca.BlackScholes(100, 0.05, 0.3), MODELS["MultiAssetBlackScholes"]
BARRIER = CONTRACTS["Barrier"]
DEFAULT_GREEKS = ["price", "delta", "gamma", "vega", "rho", "theta"]
OPTIONS = {"paths": 8192, "seed": 7}


@pytest.fixture(scope="module")
def g():
    return ca.greeks(MODEL, BARRIER, **OPTIONS)


def html_cells(result):
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


class TestGreeks:
    def test_by_attribute_and_by_key(self, g):
        assert list(g) == DEFAULT_GREEKS
        assert all(getattr(g, name) is g[name] for name in g)
        assert float(g.price) == g.price.value

    def test_a_greek_that_was_not_requested_points_to_which(self, g):
        with pytest.raises(AttributeError, match=r"theta_maturity.*which"):
            _ = g.theta_maturity
        with pytest.raises(KeyError, match=r"vanna.*which"):
            g["vanna"]

    def test_it_is_frozen(self, g):
        with pytest.raises(FrozenInstanceError):
            g.seed = 1

    @pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
    def test_an_interval_is_students(self, g, level):
        law = stats.t(g.vega.degrees_of_freedom, g.vega.value, g.vega.stderr)
        assert g.vega.interval(level) == pytest.approx(law.interval(level))

    def test_it_prints_each_greek_and_how_it_was_run(self, g):
        header, *rows, footer = str(g).splitlines()
        assert header.split() == ["value", "stderr"]
        for row, name in zip(rows, g, strict=True):
            label, value, stderr = row.split()
            assert label == name
            assert float(value) == pytest.approx(g[name].value, rel=1e-6)
            assert float(stderr) == pytest.approx(g[name].stderr, rel=0.05)
        assert footer == f"8,192 paths, method auto, sampler {g.sampler}, seed 7"

    def test_a_notebook_shows_the_same_table(self, g):
        printed = [line.split() for line in str(g).splitlines()[1:-1]]
        assert html_cells(g) == [["", "value", "stderr"], *printed]

    def test_warnings_are_printed_and_escaped(self, g):
        warned = replace(g, warnings=("a < b",))
        assert str(warned).endswith("warning: a < b")
        assert "a &lt; b" in warned._repr_html_()

    def test_to_dict_is_plain_json(self, g):
        plain = g.to_dict()
        assert json.loads(json.dumps(plain)) == plain
        assert plain["gamma"] == {"value": g.gamma.value, "stderr": g.gamma.stderr}

    def test_to_frame(self, g):
        assert g.to_frame().to_dict("index") == {name: g.to_dict()[name] for name in g}

    def test_cov_shows_its_two_terms_everywhere(self):
        g = ca.greeks(MODEL, BARRIER, method="cov", **OPTIONS)
        boundary = g.delta.boundary.value
        assert html_cells(g)[0] == ["", "value", "stderr", "pathwise", "boundary"]
        assert f"{boundary:.6g}" in str(g)
        assert g.to_dict()["delta"]["boundary"]["value"] == boundary
        assert g.to_frame().loc["delta", "boundary"] == boundary

    def test_several_assets_have_a_row_for_each_component(self):
        note = replace(CONTRACTS["Autocallable"], reference=(100, 50))
        g = ca.greeks(PAIR, note, which=["delta", "gamma"], **OPTIONS)
        frame = g.to_frame()
        assert list(frame.index) == [
            "delta[0]",
            "delta[1]",
            "gamma[0,0]",
            "gamma[0,1]",
            "gamma[1,1]",
        ]
        assert list(frame["value"]) == [*g.delta.value, *g.gamma.value[np.triu_indices(2)]]
        assert json.loads(json.dumps(g.to_dict()))["gamma"]["value"] == g.gamma.value.tolist()
        with pytest.raises(TypeError, match="shape"):
            float(g.delta)


class TestLists:
    def test_each_row_is_that_trade_on_the_common_seed(self):
        table = ca.greeks(MODEL, iter(CONTRACTS.values()), paths=8192)
        options = {"paths": 8192, "seed": table[0].seed}
        assert list(table) == [ca.greeks(MODEL, trade, **options) for trade in CONTRACTS.values()]

    def test_columns_and_conversions(self):
        table = ca.greeks(MODEL, [BARRIER, CONTRACTS["Touch"]], **OPTIONS)
        assert list(table.delta.value) == [row.delta.value for row in table]
        assert table["delta"] == table.delta
        frame = table.to_frame()
        assert (frame.index.name, list(frame.index)) == ("trade", [0, 1])
        assert list(frame["vega_stderr"]) == list(table.vega.stderr)
        assert table.to_dict() == {0: table[0].to_dict(), 1: table[1].to_dict()}
        assert (
            html_cells(table)[0] == str(table).splitlines()[0].split() == ["trade", *DEFAULT_GREEKS]
        )

    def test_close_trades_differ_by_far_less_than_their_noise(self):
        trades = [BARRIER, replace(BARRIER, strike=100.001)]
        price = ca.greeks(MODEL, trades, sampler="random", **OPTIONS).price
        assert 0 < price.value[0] - price.value[1] < price.stderr[0] / 10


class TestLadders:
    def test_each_row_is_the_trade_at_that_spot(self):
        table = ca.ladder(MODEL, BARRIER, np.array([90, 110]), **OPTIONS)
        moved = [replace(MODEL, spot=spot) for spot in (90, 110)]
        assert list(table) == [ca.greeks(model, BARRIER, **OPTIONS) for model in moved]
        assert table.spots == tuple(table.to_dict()) == tuple(table.to_frame().index) == (90, 110)

    def test_one_asset_of_several_moves(self):
        note = replace(CONTRACTS["Autocallable"], reference=(100, 50))
        table = ca.ladder(PAIR, note, [45], asset=1, **OPTIONS)
        assert table[0] == ca.greeks(replace(PAIR, spot=(100, 45)), note, **OPTIONS)
        assert table.gamma.value.shape == (1, 2, 2)

    @pytest.mark.parametrize("model", ["BlackScholes", "Heston", "CEV"])
    def test_the_slope_of_the_prices_is_delta(self, model):
        """Only common random numbers make so small a step usable."""
        options = {"which": ["price", "delta"], "paths": 2**14, "seed": 1, "sampler": "random"}
        if model == "CEV":
            options["method"] = "cov"  # own fibres take the price and delta from different paths
        table = ca.ladder(MODELS[model], CONTRACTS["Asian"], [109.999, 110, 110.001], **options)
        slope = (table.price.value[2] - table.price.value[0]) / 0.002
        assert slope == pytest.approx(table[1].delta.value, rel=2e-3)
