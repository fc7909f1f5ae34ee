"""The check on the core's includes."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
violations = runpy.run_path(str(ROOT / ".ci" / "layers.py"))["violations"]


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
