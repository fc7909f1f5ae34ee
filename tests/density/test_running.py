"""Seeds, threads, callbacks, pickles, forks, Ctrl-C and memory."""

import dataclasses
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from density.support import exponentials, first, standard_normal, total, user_normal

LAWS = [
    ca.Normal([1, 0], [[1, 0.5], [0.5, 2]]),
    ca.StudentT([1, 0], np.eye(2), 4),
    ca.Independent([stats.gamma(2), stats.logistic(scale=2)]),
    user_normal(),
]


def run_python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=120
    ).stdout


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_a_seed_gives_the_same_bits_on_any_threads_and_after_pickling(law):
    def results(law, **run):
        return (
            ca.conditional_expectation(law, total, [1, 2], first, paths=3500, **run),
            ca.chance(law, [[1, 1], [1, -1]], [2, 3], paths=3500, **run).gradient,
        )

    copy = pickle.loads(pickle.dumps(law))
    assert copy == law
    assert hash(copy) == hash(law)
    expected = results(law, seed=7, threads=1)
    assert results(copy, seed=7, threads=3) == expected
    assert results(law, seed=8, threads=1) != expected


def test_a_result_records_its_fresh_seed():
    found = ca.density(LAWS[0], ca.Max(), 1, paths=1000)
    assert ca.density(LAWS[0], ca.Max(), 1, paths=found.paths, seed=found.seed) == found


@pytest.mark.parametrize("estimator", [ca.expectation, ca.sensitivity])
def test_an_array_of_thresholds_gives_what_each_gives_alone(estimator):
    levels = np.array([[2.0, -1.0], [0.0, 2.0]])
    together = estimator(user_normal(), ca.Max(), levels, lambda x: x + 3, paths=1500, seed=1)
    assert together.value.shape == (2, 2, 2)
    for index in np.ndindex(2, 2):
        alone = estimator(
            user_normal(), ca.Max(), levels[index], lambda x: x + 3, paths=1500, seed=1
        )
        np.testing.assert_allclose(together.value[index], alone.value, rtol=1e-8)


def test_thresholds_share_a_normaliser_and_callbacks_get_batches():
    sizes = []

    def logpdf(x):
        sizes.append(len(x))
        return -0.5 * total(x * x)

    law = dataclasses.replace(user_normal(), logpdf=logpdf)
    ca.density(law, ca.Norm(), 1, "radial", paths=5000, seed=1)
    for_one = sum(sizes)
    sizes.clear()
    ca.density(law, ca.Norm(), np.linspace(1, 2, 21), "radial", paths=5000, seed=1)
    assert 20 * 5000 <= sum(sizes) - for_one < 20 * 6000  # one point each, and a short survey
    assert np.mean(sizes) > 1000


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("role", ["logpdf", "sample", "h", "g"])
def test_a_callbacks_exception_arrives_intact(role, threads):
    error = ValueError("mine")
    parts = {"logpdf": user_normal().logpdf, "sample": user_normal().sample, "h": total, "g": first}
    original, calls = parts[role], iter(range(10**9))

    def failing(*arguments):
        if next(calls) > 40:
            raise error
        return original(*arguments)

    parts[role] = failing
    law = ca.Density(parts["logpdf"], parts["sample"], 2)
    with pytest.raises(ValueError, match="mine") as caught:
        ca.sensitivity(law, parts["h"], 1, parts["g"], paths=10**6, seed=1, threads=threads)
    assert caught.value is error


def test_a_callback_may_overwrite_its_argument():
    def destructive(x):
        x *= 2
        return total(x)

    run = {"paths": 1000, "seed": 1}
    expected = ca.density(exponentials(2), lambda x: total(2 * x), 1, "coordinate", **run)
    assert ca.density(exponentials(2), destructive, 1, "coordinate", **run) == expected


def test_everything_public_pickles():
    law, run = standard_normal(2), {"paths": 2000, "seed": 1}
    decomposition = ca.liu_hong(law, None, first, [(total, 1, first)], **run)
    things = [
        ca.Max(),
        ca.Min(),
        ca.Norm(),
        ca.Linear([1, 2]),
        ca.Mapping(np.add, first),
        decomposition,
    ]
    things += [ca.density(law, ca.Max(), [0, 1], **run), ca.chance(law, np.eye(2), [1, 1], **run)]
    for thing in things:
        copy = pickle.loads(pickle.dumps(thing))
        assert (copy, repr(copy)) == (thing, repr(thing))
    constraint = ca.chance_constraint(law, np.diag, [1, 1], 0.9, paths=2000)
    assert pickle.loads(pickle.dumps(constraint)).fun([1, 2]) == constraint.fun([1, 2])


def test_laws_are_frozen_copies():
    mean = np.zeros(2)
    law = ca.Normal(mean, np.eye(2))
    mean[0] = 1
    assert law == standard_normal(2)
    with pytest.raises(ValueError, match="read-only"):
        law.mean[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        law.mean = mean


def test_concurrent_calls_agree():
    def work(_):
        return ca.density(LAWS[2], total, 2, paths=3000, seed=1, threads=2)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [work(0)] * 4


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_runs_and_scipy_is_not_loaded():
    code = """
import os, sys, coarea as ca
def work():
    return ca.density(ca.Normal(0, 1), lambda x: x[:, 0], 1, paths=5000, seed=1, threads=2)
expected = work()
if os.fork() == 0:
    os._exit(int(work() != expected))
print(os.wait()[1], "scipy" in sys.modules)
"""
    assert run_python(code).split() == ["0", "False"]


@pytest.mark.parametrize("h", [ca.Max(), total], ids=["native", "callback"])
def test_ctrl_c_stops_a_run_that_would_take_hours(h):
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    law = standard_normal(50)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            ca.density(law, h, 1, paths=10**10, threads=2)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's record of peak memory")
def test_memory_does_not_grow_with_paths():
    code = """
import re, coarea as ca
for paths in (50_000, 5_000_000):
    ca.density(ca.Normal([0, 0], [[1, 0], [0, 1]]), ca.Max(), 1, paths=paths, seed=1, threads=1)
    print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    small, large = map(int, run_python(code).split())
    assert large - small < 1000  # in kB; one double for each path would be 40,000
