"""Sharing a run among threads, processes or a Dask cluster leaves its bits as they were."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import coarea as ca
from oracles.examples import CONTRACTS, MODELS

MODEL, BARRIER = MODELS["Merton"], CONTRACTS["Barrier"]
OWN = ca.pay(ca.maximum(ca.prices([0.5, 1.0])), 1.0, ca.price(0.5) > 95) - BARRIER
SMILE = ca.LocalVolatility(100, 0.03, ca.VolSurface(1.0, [80, 100, 120], [0.25, 0.2, 0.18]))
NOTES = [ca.Asian(100, 1.0, 4), ca.Barrier(100, 80, 1.0, "continuous", "down-and-in", "put")]
JOBS = {
    "smile": lambda **on: ca.greeks(SMILE, NOTES, method="sampled", paths=2**14, seed=1, **on),
    "sobol": lambda **on: ca.greeks(MODEL, BARRIER, paths=50_001, seed=1, **on),
    "cov": lambda **on: ca.greeks(MODEL, OWN, method="cov", paths=50_001, seed=1, **on),
    "tolerance": lambda **on: ca.greeks(MODEL, BARRIER, which="vega", rtol=2e-3, seed=1, **on),
    "list": lambda **on: ca.greeks(MODEL, [OWN, *CONTRACTS.values()], paths=2**14, seed=1, **on),
    "ladder": lambda **on: ca.ladder(MODEL, BARRIER, [90, 100, 100], paths=2**14, seed=1, **on),
}


def assert_every_job_has_the_local_bits(executor):
    for name, job in JOBS.items():
        assert job(executor=executor) == job(), name


def test_a_thread_pool():
    with ThreadPoolExecutor(3) as pool:
        assert_every_job_has_the_local_bits(pool)


def test_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_every_job_has_the_local_bits(pool)


def test_a_failing_executor_raises_its_own_error_with_the_estimate_so_far():
    class FailsMidway(ThreadPoolExecutor):
        tasks = 0

        def submit(self, function, *arguments):
            self.tasks += 1
            if self.tasks == 10:
                return super().submit(os.stat, "")
            return super().submit(function, *arguments)

    with FailsMidway(1) as pool, pytest.raises(FileNotFoundError) as caught:
        ca.greeks(MODEL, BARRIER, paths=2**18, seed=1, executor=pool)
    assert caught.value.partial.cancelled
    assert 0 < caught.value.partial.paths < 2**18


def test_a_dask_cluster_even_when_a_worker_dies_midway(tmp_path):
    death_notice = tmp_path / "died"

    class DiesOnce(WorkerPlugin):
        """Ends one worker's process abruptly, as it starts its third task."""

        started = 0

        def transition(self, key, start, finish, **details):
            self.started += finish == "executing"
            if self.started == 3:
                try:
                    death_notice.touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(tmp_path)}
    with (
        LocalCluster(**loopback, **workers, scheduler_kwargs={"dashboard": False}) as cluster,
        Client(cluster) as client,
    ):
        assert_every_job_has_the_local_bits(client)
        client.register_plugin(DiesOnce())
        survived = ca.greeks(MODEL, BARRIER, paths=2**18, seed=1, executor=client)
    assert death_notice.exists()
    assert survived == ca.greeks(MODEL, BARRIER, paths=2**18, seed=1)
