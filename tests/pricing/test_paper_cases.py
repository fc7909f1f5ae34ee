"""The paper's 18 cases, by every method."""

import csv
from importlib import resources

import pytest

import coarea as ca
from oracles.agreement import assert_agrees, misses, run_quietly
from oracles.differences import GREEKS
from oracles.fourier import quadrature
from oracles.paper import CASES, MODELS

PAPER_PATHS = 100_000
TABULATED = ("delta", "vega", "theta_maturity", "gamma")
_TABLES = resources.files("coarea._paper").joinpath("greeks.csv").read_text().splitlines()
PRINTED = {
    (f"{row['model']}-{row['contract']}-{row['dates']}", row["greek"]): row
    for row in csv.DictReader(_TABLES)
}


def largest_errors(case, method):
    """Half as much again as the paper prints, and what that implies for the other Greeks."""
    limit = {
        name: 0.015 * float(PRINTED[case.name, name][method]) * abs(case.known[name].value)
        for name in TABULATED
    }
    spot, vol = case.model.spot, case.model.vol
    limit["price"] = 0.02 * case.known["price"].value
    limit["rho"] = spot * limit["delta"] + limit["vega"]
    limit["theta"] = (vol * spot) ** 2 * limit["gamma"] + limit["theta_maturity"]
    return limit


@pytest.mark.parametrize(
    ("name", "method"),
    [(n, m) for n in CASES for m in ("cov", "lr", "cmc") if m != "cmc" or "Barrier" not in n],
)
def test_the_papers_methods_are_unbiased(name, method):
    case = CASES[name]
    # Over many dates, cmc's Asian gamma rightly warns that a few paths carry it.
    run = run_quietly if method == "cmc" and "Asian" in name else ca.greeks
    g = run(case.model, case.contract, which=GREEKS, method=method, paths=PAPER_PATHS, seed=1)
    assert not misses(case.model, case.contract, case.known, g, method=method)
    for greek, limit in largest_errors(case, method).items():
        assert 0 < g[greek].stderr < limit, greek


# The default method's largest relative errors in percent, at 10, 50 and 100 dates.
EXACT = 1e-9
PROMISED = {
    "BlackScholes-Digital": (EXACT, EXACT, EXACT, EXACT),
    "BlackScholes-AsianDigital": (0.01, 0.04, 0.09, 0.05),
    "BlackScholes-Barrier": (1.4, 0.45, 0.45, {10: 1.3, 50: 2.3, 100: 3.0}),
    "FengLiuVarianceGamma-Digital": (0.04, 0.25, 0.11, 3.0),
    "FengLiuVarianceGamma-AsianDigital": (0.04, 0.25, 0.11, 1.0),
    "FengLiuVarianceGamma-Barrier": ({10: 1.3, 50: 3.1, 100: 4.6}, 0.35, 0.3, 1.0),
}


@pytest.mark.parametrize("sampler", ["random", "auto"])
@pytest.mark.parametrize("name", CASES)
def test_the_default_method_is_unbiased_and_as_precise_as_promised(name, sampler):
    _, model, contract, known = CASES[name]
    g = run_quietly(model, contract, which=GREEKS, paths=PAPER_PATHS, sampler=sampler, seed=1)
    assert not misses(model, contract, known, g, sampler=sampler)
    for greek in ("price", "rho", "theta"):
        assert g[greek].stderr < 0.05 * known[greek].size, greek
    family = name.rpartition("-")[0]
    for greek, limit in zip(TABULATED, PROMISED[family], strict=True):
        if isinstance(limit, dict):
            limit = limit[contract.monitoring]
        if sampler == "auto" and family == "BlackScholes-AsianDigital":
            limit = 0.005
        assert 100 * g[greek].stderr <= limit * abs(known[greek].value), greek


@pytest.mark.parametrize("model", MODELS)
def test_bumps_are_labelled_as_biased_but_come_close(model):
    model, option = MODELS[model], ca.Asian(100, 1.0, 10)
    g = assert_agrees(model, option, quadrature(model, option, rtol=0.01), method="bump")
    assert g.biased
    assert "biased" in repr(g)
