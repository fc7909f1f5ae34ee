"""The 18 cases of Feng and Liu, "Conditional Monte Carlo: A Change-of-Variables Approach".

true_values.csv is by deterministic quadrature, and good to five digits.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import coarea as ca
from oracles.agreement import reference
from oracles.differences import GREEKS

MODELS = {
    "BlackScholes": ca.BlackScholes(spot=100, rate=0.05, vol=0.3),
    "FengLiuVarianceGamma": ca.FengLiuVarianceGamma(100, 0.05, vol=0.2, skew=-0.2, beta=10),
}


class Case(NamedTuple):
    name: str
    model: ca.Model
    contract: ca.Contract
    known: dict


def _case(row):
    model, kind = MODELS[row["model"]], row["contract"]
    levels = (100, 120) if kind == "Barrier" else (100,)
    contract = getattr(ca, kind)(*levels, 1.0, int(row["dates"]))
    known = reference({name: float(row[name]) for name in GREEKS}, model, 1.0, rtol=2e-5)
    return Case(f"{row['model']}-{kind}-{row['dates']}", model, contract, known)


_TRUE_VALUES = Path(__file__).with_name("true_values.csv").read_text().splitlines()
CASES = {case.name: case for case in map(_case, csv.DictReader(_TRUE_VALUES))}
