"""Living in someone else's process: threads, forks, signals and limits."""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import coarea as ca
from oracles.agreement import score
from oracles.examples import MODELS
from oracles.paper import CASES

_, MODEL, BARRIER, KNOWN = CASES["BlackScholes-Barrier-10"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and interval timers")


def run(model=MODEL, seed=1):
    return ca.greeks(model, BARRIER, which=["price", "vega"], paths=2**14, seed=seed, threads=2)


def test_concurrent_calls_do_not_disturb_each_other():
    models, seeds = [*MODELS.values()] * 2, range(2 * len(MODELS))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, models, seeds)) == list(map(run, models, seeds))


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_runs_threads_after_its_parent_has():
    expected = run()
    child = multiprocessing.get_context("fork").Process(target=lambda: os._exit(run() != expected))
    child.start()
    child.join(timeout=120)  # only so that a hang fails the test
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0


@posix_only
class TestCtrlC:
    @pytest.fixture(autouse=True)
    def _interrupt_after_some_work(self):
        """The timer counts this process's CPU time, so a busy machine does not matter."""
        previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.4)
        yield
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)

    @pytest.mark.parametrize("sampler", ["random", "sobol"])
    def test_the_estimate_so_far_is_kept(self, sampler):
        with pytest.raises(ca.Interrupted) as caught:
            ca.greeks(MODEL, BARRIER, paths=1e9, sampler=sampler, seed=1, threads=1)
        assert isinstance(caught.value, KeyboardInterrupt)
        partial = caught.value.partial
        assert partial.cancelled
        assert "cancelled" in str(partial)
        assert 0 < partial.paths < 1e8
        assert score(partial.vega, KNOWN["vega"]) < 6
        assert partial.vega.stderr < 0.02 * KNOWN["vega"].size

    def test_a_list_keeps_its_finished_rows(self):
        with pytest.raises(ca.Interrupted) as caught:
            ca.greeks(MODEL, [BARRIER] * 1000, paths=2**16, seed=1, threads=1)
        assert 0 < len(caught.value.partial) < 1000
        assert caught.value.partial[-1] == ca.greeks(MODEL, BARRIER, paths=2**16, seed=1)


def threads_started(setup="", **environment):
    """By a default run in a new process. OpenMP keeps its workers afterwards."""
    script = f"""
import os, threadpoolctl
import coarea as ca
{setup}
before = len(os.listdir("/proc/self/task"))
ca.greeks(ca.BlackScholes(100, 0.05, 0.3), ca.Asian(100, 1.0, 4), seed=1)
print(len(os.listdir("/proc/self/task")) - before)
"""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    return int(subprocess.check_output([sys.executable, "-c", script], env=inherited | environment))


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_the_default_thread_count_follows_openmp_affinity_and_threadpoolctl():
    if threads_started() == 0:
        pytest.skip("one core, or a build without OpenMP")
    assert threads_started(OMP_NUM_THREADS="2") == 1
    assert threads_started(OMP_NUM_THREADS="1") == 0
    assert threads_started("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])") == 0
    assert threads_started("threadpoolctl.threadpool_limits(1, 'openmp')") == 0


class TestProgressBar:
    def test_it_counts_paths_and_changes_nothing(self, capsys):
        quiet = ca.greeks(MODEL, BARRIER, paths=50_000, seed=1)
        assert capsys.readouterr() == ("", "")
        assert ca.greeks(MODEL, BARRIER, paths=50_000, seed=1, progress=True) == quiet
        assert "50.0k/50.0k" in capsys.readouterr().err

    def test_it_counts_the_rows_of_a_ladder(self, capsys):
        ca.ladder(MODEL, BARRIER, [90, 100, 110], paths=8192, seed=1, progress=True)
        assert "3/3" in capsys.readouterr().err

    def test_without_tqdm_it_names_the_extra(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
        with pytest.raises(ImportError, match=r"coarea\[progress\]"):
            ca.greeks(MODEL, BARRIER, progress=True)
