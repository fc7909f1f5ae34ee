"""The benchmark's notes, their true values, and the least effort that reaches them.

As a script it remakes the true values and tunes the grid: python bench/reports.py [NUMBERS]
"""

import functools
import itertools
import json
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import coarea as ca
import truths
from rivals.grid import Grid, Size
from rivals.trades import DAYS, FIXINGS, TRADES, black_scholes, local_volatility, note
from timing import QUICK
from truths import Known, entries

TARGET = 0.01
#: The search for enough effort ends after a call this long, or this large.
MOST_SECONDS, MOST_PATHS = 1.5, 2**23
SECONDS_FOR_DRAW = 1e-8
#: What must reach the target in each kind of call.
JUDGED = {"whole report": ("delta", "gamma", "vega_buckets"), "delta, gamma": ("delta", "gamma")}
STORE = truths.Store("notes", "python bench/reports.py")
GRID_SIZES = truths.FOLDER / "grid_sizes.json"


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    make_model: Callable[[], Any]
    note: ca.Autocallable
    #: The most that the whole report should cost, in NumPy normal draws.
    draws: float
    #: The grid behind its true values. None reaches five assets.
    size: Size | None

    @functools.cached_property
    def model(self) -> Any:
        return self.make_model()

    @property
    def daily(self) -> bool:
        return self.note.knock_in_monitoring is not None

    @property
    def known(self) -> dict[str, Known]:
        return STORE.get(self.name, self.model) if self.size else {}


def _correlated(first: float, second: float, third: float) -> Callable[[], Any]:
    matrix = [[1, first, second], [first, 1, third], [second, third, 1]]
    return functools.partial(black_scholes, correlation=matrix)


_DAILY, _EVE = note(knock_in_monitoring=DAYS), note(dates=np.arange(FIXINGS) / 4 + 1 / 252)
_FLAT = "Black–Scholes"
CASES = (
    Case(TRADES[2].name, local_volatility, note(), 2.5e7, Size(56, 48, span=4.2, crowding=0.4)),
    Case(TRADES[3].name, local_volatility, _DAILY, 1e8, Size(64, 12, span=4.2, crowding=1.3)),
    Case("smile, five assets", functools.partial(local_volatility, 5), note(5), 1e9, None),
    Case(TRADES[0].name, black_scholes, note(), 1e7, Size(48, 24, span=4.8)),
    Case(TRADES[1].name, black_scholes, _DAILY, 1e7, Size(64, 16, span=4.2, crowding=3)),
    Case(
        f"{_FLAT}, correlations 0.9",
        _correlated(0.9, 0.9, 0.9),
        note(),
        1e7,
        Size(56, 128, span=3.8, crowding=0.4),
    ),
    Case(
        f"{_FLAT}, 0.8, 0.4 and 0",
        _correlated(0.8, 0.4, 0),
        note(),
        1e7,
        Size(48, 64, crowding=0.4),
    ),
    Case(f"{_FLAT}, eve of a fixing", black_scholes, _EVE, 1e7, Size(56, 24, span=4.2)),
)


def miss(found: dict[str, Any], known: dict[str, Known], judged: Iterable[str]) -> float:
    """The worst of any Greek's entries, relative to its largest."""
    misses = [
        np.abs(entries(greek, found[greek]) - known[greek].value).max()
        / np.abs(known[greek].value).max()
        for greek in judged
    ]
    return float(np.max(misses))


def true_error(result: Any, known: dict[str, Known], judged: Sequence[str]) -> float:
    """Or 0 where nothing is known."""
    return miss({greek: result[greek].value for greek in judged}, known, judged) if known else 0.0


def doubt(known: dict[str, Known], judged: Sequence[str]) -> float:
    """The truth's own error, likewise."""
    errors = (known[g].error.max() / np.abs(known[g].value).max() for g in judged if known)
    return max(errors, default=0.0)


def reported_error(result: Any, judged: Iterable[str]) -> float:
    return max(
        entries(greek, result[greek].stderr).max()
        / np.abs(entries(greek, result[greek].value)).max()
        for greek in judged
    )


def soonest(
    model: Any,
    contract: Any,
    which: Any,
    is_enough: Callable[[Any], bool],
    most_seconds: float = MOST_SECONDS,
) -> tuple[Callable[..., Any], Any]:
    """The call with the fewest `paths` that are enough, or else the last tried; and its result."""
    paths = 128
    while True:
        call = functools.partial(
            ca.greeks, model, contract, which=which, paths=paths, seed=1, threads=1
        )
        start = time.process_time()
        result = call()
        spent = time.process_time() - start > most_seconds or paths > MOST_PATHS or QUICK
        if spent or is_enough(result):
            return call, result
        if result.sampler == "auto" and np.size(model.spot) > 1:
            # Their least level serves up to some thousands, and each further one costs much more.
            paths = max(round(paths * 2**0.5), 2**15)
        else:
            paths *= 2


def to_target(case: Case, judged: Sequence[str], which: Any) -> tuple[Callable[..., Any], Any]:
    """Both its true error and the one that it reports must meet the target, with no warning."""
    known = case.known

    def agrees(result: Any) -> bool:
        return true_error(result, known, judged) <= TARGET + doubt(known, judged)

    def is_enough(result: Any) -> bool:
        return reported_error(result, judged) <= TARGET and not result.warnings and agrees(result)

    most_seconds = max(MOST_SECONDS, case.draws * SECONDS_FOR_DRAW)
    return soonest(case.model, case.note, which, is_enough, most_seconds)


@functools.cache
def _solved(case: Case, size: Size) -> dict[str, Any]:
    return Grid(case.model, case.note, size).greeks()


def tuned_grid(case: Case, kind: str, each_day: bool) -> Size | None:
    """The fewest nodes on which any mesh meets the target, and then the fewest steps."""
    known, judged = case.known, JUDGED[kind]

    def error(size: Size) -> float:
        return np.nan_to_num(miss(_solved(case, size), known, judged), nan=np.inf)

    shapes = [*itertools.product((2.8, 3.6), (1, 4) if case.daily else (0.3, 0.8))]
    steps = [{"steps": count} for count in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)]
    if each_day:
        steps = [{"steps": 1, "steps_a_look": 1, "second_order": order} for order in (False, True)]
    for nodes in range(16, case.size.nodes, 8):
        meshes = (Size(nodes, case.size.steps // 2, True, *shape) for shape in shapes)
        least, mesh = min((error(mesh), mesh) for mesh in meshes)
        if least > 2 * TARGET or error(mesh._replace(**steps[-1])) > TARGET:
            continue
        sizes = (mesh._replace(**choice) for choice in steps)
        return next(size for size in sizes if error(size) <= TARGET)
    return None


def grid_sizes() -> dict[str, Any]:
    return json.loads(GRID_SIZES.read_text()) if GRID_SIZES.exists() else {}


def remake(case: Case) -> None:
    solve = truths.by_daily_grid if case.daily else truths.by_grid
    STORE.put(case.name, case.model, solve(case.model, case.note, case.size))
    errors = {g: f"{k.error.max() / np.abs(k.value).max():.0e}" for g, k in case.known.items()}
    sizes = {
        f"{case.name}: {kind}{', each day' if each_day else ''}": tuned_grid(case, kind, each_day)
        for kind in JUDGED
        for each_day in ([False, True] if case.daily else [False])
    }
    print(case.name, errors, *sizes.items(), sep="\n    ", flush=True)
    rows = (
        json.dumps(dict([row]), ensure_ascii=False)[1:-1] for row in (grid_sizes() | sizes).items()
    )
    GRID_SIZES.write_text("{\n  " + ",\n  ".join(rows) + "\n}\n")


if __name__ == "__main__":
    for chosen in [CASES[int(i)] for i in sys.argv[1:]] or CASES:
        if chosen.size:
            remake(chosen)
