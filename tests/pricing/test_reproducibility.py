"""A seed fixes the result, whatever computes it."""

import json
import os
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import run_quietly
from oracles.differences import GREEKS
from oracles.examples import CONTRACTS, MODELS

MODEL, BARRIER = MODELS["Merton"], CONTRACTS["Barrier"]
LONG = {
    "long barrier": ca.DoubleBarrier(100, 70, 140, 1.0, 41),
    "long rebate": ca.Barrier(100, 130, 1.0, 101, rebate=2),
}
SAMPLERS = ("random", "sobol")
RUNS = [
    *product(["BlackScholes", "CEV"], ["Autocallable", "long barrier"], ["auto"], ["auto"]),
    *product(MODELS, ["Autocallable"], ["auto"], SAMPLERS),
    *product(MODELS, ["AsianDigital"], ["auto"], SAMPLERS),
    *product(["BlackScholes", "VarianceGamma"], LONG, ["auto"], SAMPLERS),
    *product(["VarianceGamma"], ["AsianDigital"], ["cov", "cmc", "lr", "bump"], SAMPLERS),
]


def run(model, contract, method, sampler, threads=1):
    options = {"method": method, "sampler": sampler, "threads": threads}
    return run_quietly(
        MODELS[model], (CONTRACTS | LONG)[contract], which=GREEKS, paths=7777, seed=5, **options
    )


@pytest.mark.parametrize("case", RUNS, ids="-".join)
def test_the_same_bits_on_1_2_and_7_threads(case):
    assert run(*case, threads=1) == run(*case, threads=2) == run(*case, threads=7)


def every_number():
    results = {"-".join(case): run(*case) for case in RUNS}
    return {
        f"{case} {name}": np.ravel(g[name].value).tolist()
        for case, g in results.items()
        for name in g
    }


def run_this_file_on(instruction_set):
    paths = os.pathsep.join(sys.path)
    environment = os.environ | {"COAREA_ISA": instruction_set, "PYTHONPATH": paths}
    return subprocess.run(
        [sys.executable, __file__], env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("instruction_set", ["baseline", "avx2", "avx512"])
def test_the_same_values_on_each_instruction_set(instruction_set):
    child = run_this_file_on(instruction_set)
    if instruction_set != "baseline" and "COAREA_ISA must be" in child.stderr:
        pytest.skip(f"this CPU has no {instruction_set}")
    assert child.returncode == 0, child.stderr
    used, found = json.loads(child.stdout)
    assert used == instruction_set
    for key, expected in every_number().items():
        assert found[key] == pytest.approx(expected, rel=1e-9, abs=1e-13), key


def test_an_unknown_instruction_set_is_refused():
    assert "ValueError: COAREA_ISA must be" in run_this_file_on("mmx").stderr


@pytest.mark.parametrize("method", ["auto", "cov", "lr", "bump"])
@pytest.mark.parametrize("seed", [None, 0, 2**64 - 1, np.random.default_rng(1)], ids=type)
def test_a_result_records_how_to_run_it_again(seed, method):
    g = run_quietly(MODEL, BARRIER, paths=3000, method=method, seed=seed)
    recorded = {field: g.to_dict()[field] for field in ("paths", "method", "sampler", "seed")}
    assert run_quietly(MODEL, BARRIER, **recorded) == g


def test_a_cev_result_records_how_to_run_it_again():
    g = run_quietly(MODELS["CEV"], BARRIER, paths=2000, seed=1)
    recorded = {"paths": g.paths, "method": g.method, "sampler": g.sampler, "seed": g.seed}
    assert run_quietly(MODELS["CEV"], BARRIER, **recorded) == g


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_different_seeds_give_different_numbers(sampler):
    generator = np.random.default_rng(1)
    seeds = [0, 1, 2**32, 2**32 + 1, 2**63, None, None, generator, generator]
    runs = [run_quietly(MODEL, BARRIER, paths=1024, sampler=sampler, seed=seed) for seed in seeds]
    assert len({g.price.value for g in runs}) == len(seeds)


def test_numpy_scalars_and_whole_floats_are_ordinary_input():
    model = ca.BlackScholes(np.int64(100), np.float32(0.0625), np.array(0.3))
    option = ca.Barrier(np.float64(100), np.uint8(120), 1, np.int32(2), np.str_("up-and-out"))
    plain = ca.BlackScholes(100.0, 0.0625, 0.3), ca.Barrier(100.0, 120.0, 1.0, 2.0)
    assert (model, option) == plain
    g = ca.greeks(model, option, which=np.array(["delta"]), paths=1e6, seed=np.uint64(3))
    assert g == ca.greeks(*plain, which="delta", paths=np.int64(10**6), seed=3, threads=np.int8(1))
    assert g.paths == 1_000_000


def test_a_count_of_dates_is_the_same_as_listing_them():
    counted, listed = (ca.Barrier(100, 120, 1.0, dates) for dates in (4, np.linspace(0.25, 1, 4)))
    options = {"paths": 1024, "seed": 1}
    assert run_quietly(MODEL, counted, **options) == run_quietly(MODEL, listed, **options)


if __name__ == "__main__":
    print(json.dumps([ca.instruction_set(), every_number()]))
