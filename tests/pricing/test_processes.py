"""Living in someone else's process: threads, forks, signals and limits."""

import ctypes.util
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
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


def python(script, **environment):
    """The output of a script in a new process. The time limit only turns a hang into a failure."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("OMP_", "GOMP_"))}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=inherited | environment, text=True, timeout=120)


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GNU OpenMP")
def test_a_child_may_import_after_its_parent_used_openmp_through_another_library():
    script = """
import ctypes, ctypes.util, os, signal
gomp = ctypes.CDLL(ctypes.util.find_library("gomp"))
gomp.GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
if os.fork() == 0:
    signal.alarm(100)
    import coarea as ca
    ca.greeks(ca.BlackScholes(100, 0.05, 0.3), ca.Asian(100, 1.0, 4), seed=1, threads=2)
    os._exit(0)
print(os.wait()[1])
"""
    assert python(script) == "0\n"


@pytest.mark.parametrize(
    "call",
    [
        "ca.greeks(ca.BlackScholes(100, 0.05, 0.3), ca.Asian(100, 1.0, 4), paths=1e10)",
        "ca.density(ca.Normal([0, 0], [[1, 0], [0, 1]]), ca.Max(), 0.5, paths=10**10)",
        "ca.density(ca.Normal([0], [[1]]), lambda x: x[:, 0], 0.5, paths=10**10, threads=2)",
    ],
    ids=["greeks", "density", "callback"],
)
def test_python_may_exit_while_a_daemon_thread_is_in_a_run(call):
    script = f"""
import sys, threading, time
import coarea as ca

class SlowExit:  # so that the thread comes back for the GIL while Python shuts down
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

sys.modules["held"] = SlowExit()
thread = threading.Thread(target=lambda: {call}, daemon=True)
thread.start()
thread.join(0.3)
print(thread.is_alive())
"""
    assert python(script) == "True\n"


@posix_only
def test_ctrl_c_stops_the_rows_that_a_thread_pool_is_running():
    class Interrupting(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            started = threading.Event()
            futures.append(super().submit(lambda: started.set() or function(*arguments)))
            started.wait()
            if len(futures) == 2:
                futures[0].result = lambda: signal.default_int_handler(signal.SIGINT, None)
            return futures[-1]

    futures = []
    with Interrupting(2) as pool, pytest.raises(ca.Interrupted):
        ca.greeks(MODEL, [BARRIER] * 2, paths=1e9, seed=1, executor=pool)
    assert [type(future.exception()) for future in futures] == [ca.Interrupted] * 2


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

    def test_a_list_that_is_still_being_planned_has_no_rows(self):
        smile = ca.VolSurface(1, [80, 100, 120], [0.25, 0.2, 0.18])
        trades = [ca.Asian(100, 1, 50)] * 20_000
        with pytest.raises(ca.Interrupted) as caught:
            ca.greeks(ca.LocalVolatility(100, 0, smile), trades, seed=1, threads=1)
        assert caught.value.partial is None

    def test_a_run_that_draws_no_paths_keeps_its_last_level(self):
        model = ca.MultiAssetBlackScholes([100] * 3, 0.03, [0.2, 0.25, 0.3], 0.5)
        terms = {"call_levels": 1, "coupon": 0.02, "coupon_level": 0.7, "knock_in": 0.6}
        note = ca.Autocallable([100] * 3, 1, 4, **terms)
        with pytest.raises(ca.Interrupted) as caught:
            ca.greeks(model, note, paths=1e9, threads=1, progress=True)
        partial = caught.value.partial
        assert (partial.cancelled, partial.sampler) == (True, "auto")
        assert partial.price == ca.greeks(model, note, paths=partial.paths).price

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
    return int(python(script, **environment))


def require_two_threads():
    if threads_started() == 0:
        pytest.skip("one core, or a build without OpenMP")


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_binding_threads_to_places_does_not_leave_only_one():
    require_two_threads()
    cpus = " ".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    assert threads_started(OMP_PROC_BIND="true", OMP_NUM_THREADS="2") == 1
    assert threads_started(OMP_PLACES="threads", OMP_NUM_THREADS="2") == 1
    assert threads_started(GOMP_CPU_AFFINITY=cpus) == 1


def test_the_command_reports_a_thread_limit():
    flags = (
        "greeks --spot 1 --rate 0 --vol 0.2 --contract digital --strike 1 --maturity 1 --threads 2"
    )
    script = f"from coarea._cli import main; main({flags.split()})"
    assert python(script, OMP_THREAD_LIMIT="1").endswith("threads 1\n")


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_the_default_thread_count_follows_openmp_affinity_and_threadpoolctl():
    require_two_threads()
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
