"""Carries out the runs of both engines: here or on an executor, with progress and Ctrl-C."""

from __future__ import annotations

import functools
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NoReturn, ParamSpec, Protocol, TypeVar

from coarea import _core
from coarea._arguments import flag, thread_count
from coarea._public import Public

T = TypeVar("T")
P = ParamSpec("P")
Table = TypeVar("Table")
Result_co = TypeVar("Result_co", covariant=True)


class Interrupted(KeyboardInterrupt, metaclass=Public):
    """Ctrl-C during a run.

    Parameters
    ----------
    partial : optional
        The estimate so far, of the type that the call returns; None, the default, if no path had
        finished. It is kept as the attribute of that name.

    Examples
    --------
    >>> import coarea as ca
    >>> try:
    ...     result = ca.greeks(ca.BlackScholes(100, 0.05, 0.3), ca.Asian(100, 1.0, 12), seed=1)
    ... except ca.Interrupted as interrupted:
    ...     result = interrupted.partial
    >>> result.cancelled
    False
    """

    def __init__(self, partial: Any = None) -> None:
        super().__init__()
        self.partial = partial

    @classmethod
    def _before(cls, finish: Callable[[], object]) -> Interrupted:
        """Puts off the estimate until it is read, since many buckets can take seconds."""
        interrupted = cls()
        del interrupted.partial
        vars(interrupted)["_finish"] = finish
        return interrupted

    def __getattr__(self, name: str) -> Any:
        if name != "partial" or "_finish" not in vars(self):
            raise AttributeError(f"'Interrupted' object has no attribute {name!r}")
        self.partial = vars(self)["_finish"]()
        del vars(self)["_finish"]
        return self.partial

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.partial,)


def interruptible(function: Callable[P, T]) -> Callable[P, T]:
    """Makes Ctrl-C raise `Interrupted`, even while arguments are read and models fitted."""

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except Interrupted:
            raise
        except KeyboardInterrupt:
            raise Interrupted from None

    return guarded


class Task(Protocol[Result_co]):
    """The arguments of a run. It must pickle, to go to an executor of processes."""

    def start(self) -> Any:
        """Checks them, and gives a core object whose ``driver`` has not yet run."""

    def result(self, run: Any, /) -> Result_co:
        """The estimate so far of such an object."""


def threads_for(threads: object, executor: object) -> int:
    """The core's thread count. An executor's tasks take one each, unless told otherwise."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures Executor or a Dask Client, got {executor!r}"
        )
    return thread_count(1 if threads is None and executor is not None else threads)


@interruptible
def run(
    task: Task[T],
    executor: Any = None,
    progress: bool = False,
    finish: Callable[[T], T] = lambda result: result,
) -> T:
    """One task's result, or its partial one, through `finish`. An executor shares out its paths."""
    started = task.start()
    driver: _core.Driver = started.driver

    def so_far() -> T:
        return finish(task.result(started))

    try:
        if executor is None and progress is False:
            while not driver.finished():
                driver.advance()
        else:
            _share_or_show(task, driver, executor, progress)
    except BaseException as error:
        _raise_with(error, lambda: so_far() if driver.paths_done() else None)
    try:
        return so_far()
    except KeyboardInterrupt as error:
        _raise_with(error, so_far)


def _share_or_show(task: Task[T], driver: _core.Driver, executor: Any, progress: bool) -> None:
    name = uuid.uuid4()
    with _progress_bar(progress, "path") as show:
        while not driver.finished():
            _, first, last = driver.pending()
            if executor is None or first == last:  # a run that draws no paths has no shards
                driver.advance()
                show(driver.paths_done(), driver.pending()[0])
                continue
            # The blocks merge in order, so the bits are those of a local run.
            with closing(_in_order(executor, _shard, _shards(task, name, driver))) as shards:
                for blocks in shards:
                    driver.absorb(blocks)
                    show(driver.paths_done(), driver.pending()[0])


@interruptible
def run_each(
    tasks: Sequence[Task[T]],
    tabulate: Callable[[Sequence[T]], Table],
    executor: Any,
    progress: bool,
) -> Table:
    """A table of several tasks' results. An executor shares out the tasks."""
    started = _start_each(tasks, keep=executor is None)
    rows: list[T] = []
    try:
        with (
            _progress_bar(progress, "row") as show,
            _Stop() as stop,
            closing(
                (_whole(task, stop, started.popleft() if started else None) for task in tasks)
                if executor is None
                else _in_order(executor, _whole, ((task, stop) for task in tasks))
            ) as results,
        ):
            for result in results:
                rows.append(result)
                show(len(rows), len(tasks))
    except BaseException as error:
        _raise_with(error, lambda: tabulate(rows) if rows else None)
    return tabulate(rows)


def _start_each(tasks: Sequence[Task[T]], keep: bool) -> deque[Any]:
    """Refuses a bad task before any work is done, and keeps the first so as not to plan twice.

    The time that they took to plan stands for the memory that they hold.
    """
    until = time.monotonic() + 2.0
    started: deque[Any] = deque()
    for task in tasks:
        run = task.start()
        if keep and time.monotonic() < until:
            started.append(run)
    return started


class _Stop(threading.Event):
    """Set when the caller has gone. A copy in another process is never set."""

    def __enter__(self) -> _Stop:
        return self

    def __exit__(self, *error: object) -> None:
        self.set()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stop, ()


def _whole(task: Task[T], stop: _Stop, started: Any = None) -> T:
    started = started or task.start()
    driver: _core.Driver = started.driver
    while not driver.finished():
        if stop.is_set():
            raise Interrupted
        driver.advance()
    return task.result(started)


def _shards(task: Task[T], name: uuid.UUID, driver: _core.Driver) -> Iterator[tuple[Any, ...]]:
    paths, first, last = driver.pending()
    size = min(max((last - first) // 32, 4), 512)
    for start in range(first, last, size):
        yield task, name, paths, start, min(start + size, last)


#: Each worker keeps its latest run, so that it plans once for all of that run's shards.
_worker = threading.local()


def _shard(task: Task[T], name: uuid.UUID, paths: int, first: int, last: int) -> bytes:
    if getattr(_worker, "name", None) != name:
        _worker.started, _worker.name = task.start(), name
    driver: _core.Driver = _worker.started.driver
    return driver.compute(paths, first, last)


def _in_order(
    executor: Any, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]
) -> Generator[T, None, None]:
    """Like ``executor.map``, but with a bounded number of results waiting to be used."""
    if hasattr(executor, "get_executor"):
        # Dask would otherwise hash the arguments, and share equal tasks between runs.
        executor = executor.get_executor(pure=False)
    most_in_flight = 1024
    futures: deque[Any] = deque()
    try:
        for arguments in calls:
            futures.append(executor.submit(function, *arguments))
            if len(futures) == most_in_flight:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def _progress_bar(shown: object, unit: str) -> Iterator[Callable[[int, int], None]]:
    if not flag("progress", shown):
        yield lambda done, total: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress needs tqdm: install the extra coarea[progress]") from error
    with tqdm(unit=unit, unit_scale=unit == "path") as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def _raise_with(error: BaseException, partial: Callable[[], object]) -> NoReturn:
    """Hands the work done so far to whoever catches Ctrl-C or an executor's failure."""
    if isinstance(error, KeyboardInterrupt):
        raise Interrupted._before(partial) from None
    vars(error)["partial"] = partial()
    raise error
