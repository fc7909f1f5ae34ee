"""The command's files: quotes and fixings in, and a page out."""

import json
from pathlib import Path

import pytest

import coarea as ca
from coarea import _cli
from coarea._cli import main

CHAIN = Path(__file__).parents[2] / "examples" / "quotes" / "made_up_chain.csv"
RUN = {"which": "price", "paths": 4096, "seed": 1}
PUT = "greeks --contract european --right put --maturity 0.5 --which price --paths 4096 --seed 1"
FLAT = f"{PUT} --strike 100 --spot 100 --vol 0.2"
GRID = "Vols\n\n;90%;100%;110%\n3M;24,5;21;19\n1Y;23,5;21,5;20\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.csv").write_text(GRID)
    Path("chain.csv").write_bytes(CHAIN.read_bytes())
    Path("closes.csv").write_text(
        "Date;Close;Adj Close\n02/03/2026;101,5;99\n03/03/2026;102;99,5\n"
    )


@pytest.fixture
def price(capsys):
    def run(arguments):
        assert main([*arguments.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["price"]["value"]

    return run


def test_a_chain_gives_the_surface_and_the_dividend(price):
    chain = ca.OptionChain(CHAIN, 2500, 0.035, "2026-01-15")
    model = ca.LocalVolatility(2500, 0.035, chain.surface, chain.dividend)
    expected = ca.greeks(model, ca.European(2400, 0.5, "put"), **RUN).price.value
    market = "--quotes chain.csv --spot 2500 --rate 0.035 --today 2026-01-15"
    assert price(f"{PUT} --strike 2400 {market} --html page.html") == expected
    assert "1 in arbitrage with their neighbours" in Path("page.html").read_text()


def test_each_asset_has_its_own_grid(price):
    vols = [ca.VolSurface.from_frame(ca.read_table("grid.csv"), spot=x) for x in (100, 50)]
    assert vols[1].strikes[:3] + vols[1].vols[:3] == (45, 50, 55, 0.245, 0.21, 0.19)
    model = ca.MultiAssetLocalVolatility({"A": 100, "B": 50}, 0.02, vols, 0.5)
    expected = ca.greeks(model, ca.European(50, 0.5, "put", asset="B"), **RUN).price.value
    market = "--quotes grid.csv,grid.csv --assets A,B --spot 100,50 --rate 0.02 --correlation 0.5"
    assert price(f"{PUT} --strike 50 --asset B {market}") == expected


@pytest.mark.parametrize(("column", "fixing"), [([], 101.5), (["--read", "close=Adj Close"], 99)])
def test_a_history_takes_its_settings(column, fixing, capsys):
    arguments = (
        "greeks --contract asian --strike 0.5 --monitoring 2026-03-02, --maturity 2026-06-30 "
        "--json --spot 100 --rate 0 --vol 0.2 --today 2026-03-05 --which price --fixings closes.csv"
    )
    assert main([*arguments.split(), *column]) == 2
    assert "Give it as --read dayfirst=VALUE" in capsys.readouterr().err
    assert main([*arguments.split(), *column, "--read", "dayfirst=true"]) == 0
    assert json.loads(capsys.readouterr().out)["price"]["value"] == pytest.approx(fixing - 0.5)


def test_a_file_of_adjusted_closes_alone_is_read_with_a_warning(capsys):
    Path("adjusted.csv").write_text("Date,Adj Close\n2026-03-02,99\n")
    arguments = (
        "greeks --contract asian --strike 0.5 --monitoring 2026-03-02, --maturity 2026-06-30 "
        "--json --spot 100 --rate 0 --vol 0.2 --today 2026-03-05 --fixings adjusted.csv"
    )
    assert main(arguments.split()) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["price"]["value"] == pytest.approx(98.5)
    assert "only adjusted closes" in printed.err


def test_a_quanto_and_a_decrement_reach_the_model(monkeypatch):
    models = []

    def record(model, contract, **options):
        models.append(model)
        raise KeyboardInterrupt

    monkeypatch.setattr(_cli, "greeks", record)
    main(f"{FLAT} --rate 0 --quanto -0.01,0.1,-0.3 --decrement 2".split())
    quanto = ca.Quanto(-0.01, 0.1, -0.3)
    assert models == [ca.BlackScholes(100, 0, 0.2, quanto=quanto, decrement=2)]


def test_an_issuers_calls_reach_the_note(price):
    terms = {"call_levels": 1.2, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in terms.items())
    note = ca.Autocallable(100, 1, 4, issuer_calls=[0.25, 0.5], **terms)
    expected = ca.greeks(ca.BlackScholes(100, 0.03, 0.2), note, which="price").price.value
    trade = "--reference 100 --maturity 1 --monitoring 4 --issuer-calls 0.25,0.5 --which price"
    market = "--spot 100 --rate 0.03 --vol 0.2"
    assert price(f"greeks --contract autocallable {flags} {trade} {market}") == expected


def test_negative_numbers(price):
    model = ca.BlackScholes(100, -5e-3, 0.2)
    expected = ca.greeks(model, ca.European(100, 0.5, "put"), **RUN).price.value
    assert price(f"{FLAT} --rate -5e-3") == expected
    pair = ca.MultiAssetBlackScholes([100, 50], 0, 0.2, 0.5, [-0.01, 0.02])
    expected = ca.greeks(pair, ca.European(100, 0.5, "put", asset=0), **RUN).price.value
    market = "--model multi-asset-black-scholes --spot 100,50 --rate 0 --correlation 0.5"
    assert price(f"{FLAT} {market} --dividend -0.01,0.02 --asset 0") == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"{FLAT} --quotes grid.csv", "--vol and --quotes must not both"),
        (f"{FLAT} --quotes grid.csv --model heston", "--quotes does not apply to the model heston"),
        (f"{PUT} --strike 1 --spot 2500 --quotes chain.csv", "--today must be given"),
        (f"{PUT} --strike 1 --spot 1 --quotes absent.csv", "--quotes must be a file"),
        (f"{PUT} --strike 1 --spot 1 --quotes grid.csv,grid.csv", "a file for each of 1 spots"),
        (f"{FLAT} --read colour=red", "--read must set one of"),
        (f"{FLAT} --read dayfirst=true", "--read dayfirst does not apply"),
        (f"{FLAT} --quanto 0.1", "--quanto must be RATE,FX_VOL,CORRELATION"),
        (f"{FLAT} --paths 0", "paths must be from"),
        (f"{FLAT} --html absent/page.html", "--html must be a file in a folder"),
        (f"{PUT} --strike 1 --spot 1 --quotes grid.csv --html grid.csv", "a file that is read"),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_page(arguments, message, capsys):
    Path("page.html").write_text("before")
    first, *rest = arguments.split()
    assert main([first, "--rate", "0", "--html", "page.html", *rest]) == 2
    assert message in capsys.readouterr().err
    assert (Path("page.html").read_text(), Path("grid.csv").read_text()) == ("before", GRID)


def test_an_interrupted_run_or_a_full_disk_leaves_the_page(monkeypatch, capsys):
    Path("page.html").write_text("before")
    arguments, files = f"{FLAT} --rate 0 --html page.html".split(), set(Path().iterdir())

    def half_written(path, text, **options):
        path.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    def interrupted(*given, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_text", half_written)
    assert main(arguments) == 2
    assert "price" in capsys.readouterr().out
    monkeypatch.setattr(_cli, "greeks", interrupted)
    assert main(arguments) == 130
    assert (Path("page.html").read_text(), set(Path().iterdir())) == ("before", files)
