import json
import subprocess
import sys

import pytest

import coarea as ca
from coarea._cli import main

MARKET = ["--spot", "100", "--rate", "0.05", "--vol", "0.3"]
BARRIER = [
    "--contract",
    "barrier",
    "--strike",
    "100",
    "--barrier",
    "120",
    "--maturity",
    "1",
    "--monitoring",
    "10",
]
TRADE = ["greeks", *MARKET, *BARRIER, "--seed", "3", "--paths", "2e4"]


def test_json_has_the_librarys_numbers(capsys):
    assert main([*TRADE, "--json", "--method", "cov", "--threads", "1"]) == 0
    model, option = ca.BlackScholes(100, 0.05, 0.3), ca.Barrier(100, 120, 1.0, 10)
    expected = ca.greeks(model, option, seed=3, paths=20_000, method="cov").to_dict()
    machine = {"instruction_set": ca.instruction_set(), "threads": 1}
    assert json.loads(capsys.readouterr().out) == expected | machine


def test_the_module_prints_a_table_and_the_instruction_set():
    output = subprocess.check_output([sys.executable, "-m", "coarea", *TRADE], text=True)
    gamma = next(line.split() for line in output.splitlines() if line.startswith("gamma"))
    assert float(gamma[1]) == pytest.approx(-0.002213748, rel=0.1)
    assert f"instruction set {ca.instruction_set()}" in output


def test_lists_and_flags_reach_a_note_on_two_assets(capsys):
    arguments = (
        "greeks --model multi-asset-black-scholes --spot 100,50 --rate 0.03 --vol 0.2,0.3 "
        "--correlation -0.3 --contract autocallable --reference 100,50 --maturity 1 "
        "--monitoring 0.5,1 --call-levels 1 --coupon 0.02 --coupon-level 0.7 --knock-in 0.6 "
        "--memory false --which price,delta --seed 0 --json"
    )
    assert main(arguments.split()) == 0
    model = ca.MultiAssetBlackScholes([100, 50], 0.03, [0.2, 0.3], -0.3)
    note = ca.Autocallable(
        [100, 50], 1, 2, call_levels=1, coupon=0.02, coupon_level=0.7, knock_in=0.6, memory=False
    )
    expected = ca.greeks(model, note, seed=0).delta.value
    assert json.loads(capsys.readouterr().out)["delta"]["value"] == list(expected)


@pytest.mark.parametrize("from_file", [False, True])
def test_dates_curves_labels_fixings_and_buckets(from_file, tmp_path, capsys):
    (tmp_path / "closes.csv").write_text("date,B,A\n2026-03-31,34,101\n")
    arguments = (
        "greeks --model multi-asset-black-scholes --assets A,B --spot 100,50 --vol 0.2,0.3 "
        "--rate 2026-09-30=0.03,2027-06-30=0.035 --correlation 0.3 --contract autocallable "
        "--reference 100,50 --maturity 2026-12-31 --monitoring 2026-03-31,2026-12-31 "
        "--call-levels 1 --coupon 0.02 --coupon-level 0.7 --knock-in 0.6 --today 2026-05-04 "
        "--which price,rho_buckets,correlation --seed 0 --json --fixings"
    )
    fixings = str(tmp_path / "closes.csv") if from_file else "2026-03-31=101:34"
    assert main([*arguments.split(), fixings]) == 0
    rate = ca.Curve.from_zero_rates(["2026-09-30", "2027-06-30"], [0.03, 0.035])
    model = ca.MultiAssetBlackScholes({"A": 100, "B": 50}, rate, [0.2, 0.3], 0.3)
    terms = {"call_levels": 1, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
    note = ca.Autocallable([100, 50], "2026-12-31", 1, missed_coupons=1, **terms)
    which = ["price", "rho_buckets", "correlation"]
    expected = ca.greeks(model, note, today="2026-05-04", which=which, seed=0)
    printed = json.loads(capsys.readouterr().out)
    assert printed["price"]["value"] == pytest.approx(expected.price.value, abs=0.01)
    assert printed["rho_buckets"]["labels"] == [{"pillar": "2026-09-30"}, {"pillar": "2027-06-30"}]
    assert printed["assets"] == ["A", "B"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*TRADE, "--spot", "nan"], "spot must be positive"),
        ([*TRADE, "--vol", "high"], "vol must be a real number"),
        ([*TRADE, "--monitoring", "0.5,0.25"], "monitoring must be sorted"),
        ([*TRADE, "--monitoring", "continuously"], "a list of dates or 'continuous'"),
        ([*TRADE, "--which", "vanna"], "which must be one of"),
        ([*TRADE, "--method", "cmc"], "does not apply"),
        ([*TRADE, "--paths", "1e30"], "paths must be from"),
        ([*TRADE, "--nu", "0.2"], "--nu does not apply to the model black-scholes"),
        (["greeks", *MARKET, "--contract", "digital"], "needs --strike, --maturity"),
        ([*TRADE, "--maturity", "03/04/2027"], "ambiguous"),
        ([*TRADE, "--fixings", "absent.csv"], "--fixings must be DATE=PRICE or a file"),
        (["paper", "--paths", "0"], "paths must be from"),
    ],
)
def test_bad_input_gets_one_clear_line(arguments, message, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert output.out == ""


def test_a_warning_is_printed_with_the_result(capsys):
    assert main([*TRADE, "--rtol", "1e-6"]) == 0
    assert "warning: the tolerance was not met" in capsys.readouterr().out
