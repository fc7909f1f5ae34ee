"""The check on the core's includes, and the package's imports."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CHECKS = runpy.run_path(str(ROOT / ".ci" / "layers.py"))
violations, import_violations = CHECKS["violations"], CHECKS["import_violations"]


def test_the_core_keeps_its_layers():
    assert violations(ROOT / "cpp" / "src") == []


@pytest.mark.parametrize(
    ("layer", "header"),
    [
        ("models", "contracts/graph"),
        ("runtime", "coarea/greeks"),
        ("density", "../pricing/plan"),
        ("pricing/own", "pricing/shared/plan"),
        ("pricing/shared", "pricing/whole/run"),
        ("pricing/whole", "pricing/own/terms"),
        ("pricing", "pricing/own/terms"),
    ],
)
def test_a_planted_violation_is_found(tmp_path, layer, header):
    (tmp_path / layer).mkdir(parents=True)
    (tmp_path / layer / "planted.cpp").write_text(f'#include "{header}.hpp"\n')
    (found,) = violations(tmp_path)
    assert f"{layer} must not include {header}.hpp" in found


def test_the_package_keeps_its_layers_and_has_no_circle():
    assert import_violations(ROOT / "python" / "coarea") == []


def test_a_planted_circle_and_a_planted_import_are_found(tmp_path):
    package = tmp_path / "coarea"
    package.mkdir()
    (package / "_pricing.py").write_text("def later():\n    from coarea import _density\n")
    (package / "_density.py").write_text("from coarea._pricing import later\n")
    *barred, circle = import_violations(package)
    assert "coarea._pricing must not import coarea._density" in barred
    assert circle.startswith("these import one another")
