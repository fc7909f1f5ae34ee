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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*TRADE, "--spot", "nan"], "spot must be positive"),
        ([*TRADE, "--vol", "high"], "vol must be a real number"),
        ([*TRADE, "--monitoring", "0.5,0.25"], "monitoring must be sorted"),
        ([*TRADE, "--monitoring", "continuous"], "discrete only"),
        ([*TRADE, "--which", "vanna"], "which must be one of"),
        ([*TRADE, "--method", "cmc"], "does not apply"),
        ([*TRADE, "--paths", "1e30"], "paths must be from"),
        ([*TRADE, "--nu", "0.2"], "--nu does not apply to the model black-scholes"),
        (["greeks", *MARKET, "--contract", "digital"], "needs --strike, --maturity"),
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
