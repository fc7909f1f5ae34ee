"""`coarea paper` against the printed tables. docs/paper.md explains the cells that differ."""

import json

import pytest

from coarea._cli import main
from coarea._paper.report import agrees


def expected_ratio(cell):
    """Recomputed over printed, for the three groups of cells that the paper has wrong."""
    case = cell["model"], cell["contract"], cell["dates"], cell["greek"]
    if case == ("BlackScholes", "Barrier", 10, "gamma") and cell["method"] == "cov":
        return 2.2 / 3.0
    if case == ("FengLiuVarianceGamma", "AsianDigital", 10, "gamma"):
        return 1.4
    if (case[0], case[3], cell["method"]) == ("FengLiuVarianceGamma", "theta_maturity", "lr"):
        return 1 / 4.5
    return 1


def test_every_cell_matches_and_the_default_beats_it(capsys):
    assert main(["paper", "--json"]) == 0
    tables = json.loads(capsys.readouterr().out)
    printed = [cell for cell in tables["greeks"] if cell["printed"] is not None]
    assert (len(printed), len(tables["chance"])) == (192, 36)
    assert [
        c for c in printed if not agrees(c["recomputed"], c["printed"] * expected_ratio(c))
    ] == []
    assert [c for c in tables["chance"] if not agrees(c["recomputed"], c["printed"])] == []

    def place(cell):
        return cell["model"], cell["contract"], cell["dates"], cell["greek"]

    default = {place(c): c["recomputed"] for c in tables["greeks"] if c["method"] == "default"}
    assert [c for c in printed if default[place(c)] >= c["printed"]] == []


def test_the_tables_print_beside_the_papers_figures(capsys):
    assert main(["paper", "--paths", "4096"]) == 0
    lines = capsys.readouterr().out.splitlines()
    first_row = lines[lines.index("BlackScholes, Digital") + 2].split()
    assert first_row[:2] == ["10", "delta"]
    assert (float(first_row[2]), first_row[3]) == (pytest.approx(1.8, rel=0.15), "(1.8)")
    assert first_row[-1] == "exact"
    assert "StudentT" in lines
