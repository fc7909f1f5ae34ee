"""The page of a result."""

import dataclasses
import pickle
import sys
from html.parser import HTMLParser

import numpy as np
import pytest

import coarea as ca

HOSTILE = ["<script>alert(1)</script>", '"><img src=//x>$_$ &amp;\x1b']
TAGS = {
    *("html", "head", "meta", "title", "style", "body", "header", "footer", "section", "aside"),
    *("div", "h1", "h2", "p", "b", "small", "time", "ul", "li", "figure", "figcaption", "img"),
    *("table", "caption", "thead", "tbody", "tr", "th", "td"),
}


class Page(HTMLParser):
    """The text of a page, its tables' rows by section, and what it would load."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text, self.rows = set(), [], "", {}
        self._section, self._last, self._in_row = "", "", False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._last = tag
        self.sources += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append("")
            self._in_row = True

    def handle_endtag(self, tag):
        self._in_row &= tag != "tr"
        self._last = ""

    def handle_data(self, data):
        self.text += data
        if self._last == "h2":
            self._section = data
        elif self._in_row:
            self.rows[self._section][-1][-1] += data

    def row(self, section, name):
        return next(row[1:] for row in self.rows[section] if row[0] == name)


def number(cell):
    return float(cell.split()[0].replace(",", ""))


def surface(spot, count=5):
    moneyness = np.tile(np.linspace(0.8, 1.2, count), 2)
    expiries = np.repeat([0.5, 1.0], count)
    return ca.VolSurface(expiries, spot * moneyness, 0.2 - 0.1 * np.log(moneyness), errors=0.002)


@pytest.fixture(scope="module")
def put():
    model = ca.LocalVolatility(100, 0.03, surface(100, 41))
    which = ["price", "delta", "vega", "theta", "vega_buckets", "rho_buckets"]
    return ca.greeks(model, ca.European(95, 1.0, "put"), which=which, paths=8192, seed=1)


def test_a_trades_page_has_its_numbers_terms_and_fit(put):
    page = Page(put.to_html())
    for name in ("price", "delta", "vega", "theta"):
        value, error, *_ = page.row("Greeks", name)
        assert number(value) == pytest.approx(put[name].value, rel=1e-6, abs=put[name].stderr / 10)
        assert number(error) == pytest.approx(put[name].stderr, rel=0.06)
    unit, for_a_day = page.row("Greeks", "theta")[2:]
    assert (unit, number(for_a_day)) == ("per year", pytest.approx(put.theta.value / 365, rel=0.01))
    assert [page.row("Trade and market", x) for x in ("strike", "rate")] == [["95"], ["0.03"]]
    count, *_, inside = page.row("The fit against the quotes", "all")
    assert (count, inside) == ("82", "100%")
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"]


def test_a_map_of_many_strikes_adds_up(put):
    header, *rows, total = Page(put.to_html()).rows["Vega by quote"]
    cells = np.array([[number(cell or "0") for cell in row[1:-1]] for row in rows])
    assert cells.shape[1] <= 14
    assert cells.sum() == pytest.approx(put.vega.value / 100, abs=0.005)
    assert number(total[-1]) == pytest.approx(put.vega.value / 100, rel=0.01)
    assert abs(number(header[1 + cells[1].argmax()].strip("≤≥")) - 95) <= 2.5


def test_without_matplotlib_or_pandas_the_tables_stay(put, monkeypatch):
    whole = Page(put.to_html())
    for name in ("matplotlib", "pandas"):
        monkeypatch.setitem(sys.modules, name, None)
    bare = Page(pickle.loads(pickle.dumps(put)).to_html())
    assert (bare.rows, bare.sources) == (whole.rows, [])


def test_labels_names_and_warnings_stay_text():
    spots = dict(zip(HOSTILE, (100, 50), strict=True))
    model = ca.MultiAssetLocalVolatility(spots, 0.0, {x: surface(spots[x]) for x in spots}, 0.5)
    trades = {name: ca.European(spots[name], 1.0, asset=name) for name in HOSTILE}
    which = ["price", "delta", "gamma", "vega_buckets", "correlation", "dividend_buckets"]
    book = ca.greeks(model, trades, which=which, paths=4096, seed=1)
    warned = dataclasses.replace(book.rows[0], warnings=("</li><iframe>",))
    for page in (Page(book.to_html(HOSTILE[0])), Page(warned.to_html())):
        assert page.tags <= TAGS
        assert all(source.startswith("data:") for source in page.sources)
        assert HOSTILE[0] in page.text
        assert HOSTILE[1].replace("\x1b", r"\x1b") in page.text
    assert "</li><iframe>" in page.text


def test_a_book_has_each_trade_and_the_total():
    trades = {"call": ca.European(100, 1.0), "hedge": -0.5 * ca.Share()}
    book = ca.greeks(ca.BlackScholes(100, 0.0, 0.2), trades, which=["price", "delta"], seed=1)
    page = Page(book.to_html())
    deltas = [number(page.row("Greeks by trade", x)[1]) for x in ("call", "hedge", "total")]
    assert deltas == pytest.approx([0.5398, -0.5, 0.0398], abs=2e-4)
    assert "Share" in page.row("Trades", "hedge")[0]


def test_a_ladder_has_a_row_for_each_spot():
    ladder = ca.ladder(ca.BlackScholes(100, 0.0, 0.2), ca.European(100, 1.0), [90, 100], seed=1)
    assert number(Page(ladder.to_html()).row("Greeks by spot", "100")[0]) == pytest.approx(
        7.9656, abs=1e-3
    )


def test_a_result_that_knows_neither_trade_nor_market():
    vector = ca.Estimate(np.array([1.5, 2.5]), np.array([0.01, 0.02]))
    result = ca.Greeks({"price": ca.Estimate(3.0, 0.1), "delta": vector}, 100, "auto", "sobol", 1)
    page = Page(result.to_html())
    assert (list(page.rows), page.row("Greeks", "asset 1")) == (["Greeks"], ["2.500 ± 0.020"])
