"""The cost of the local-volatility note's risk report, and the coverage of its vega map.

python bench/risk.py [cost] [coverage] [--quick]
"""

import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import coarea as ca
import costs
from rivals.trades import REPORT, local_volatility, note
from timing import QUICK, arguments, limited, machine, markdown, ratio

PATHS = 2048 if QUICK else 10**5
SEEDS, COVERAGE_PATHS = (8 if QUICK else 300), 2**14

Row = tuple[str, float, str, float]


def call(model: Any, which: Any, paths: int = PATHS) -> Callable[[], object]:
    run = costs.greeks_call(model, note(len(model.spot)), which)
    return lambda: run(paths)


def to_one_percent() -> Iterator[Row]:
    model, rng, out = local_volatility(), np.random.default_rng(0), np.empty(10**4)
    result = costs.accurate(model, note(), ("delta", "vega"), 10)
    draws = costs.timer(lambda count: [rng.standard_normal(out=out) for _ in range(count // 10**4)])
    for greek in ("delta", "vega"):
        run, size = costs.greeks_call(model, note(), greek), abs(result[greek].value[-1])

        def error(
            paths: int, seed: int, run: Any = run, greek: str = greek, size: float = size
        ) -> float:
            return run(paths, seed)[greek].stderr[-1] / size

        ours = costs.coarea_cost(error, costs.timer(run))
        timed = costs.race({"coarea": ours, "NumPy": costs.Cost([1e8], draws, 10**6)})
        share = timed["coarea"].seconds[0] / timed["NumPy"].seconds[0]
        yield f"the most volatile asset's {greek} to 1% / 10⁸ NumPy normals", share, "≤", 1


def scaling() -> Iterator[Row]:
    three = ("delta", "gamma", "vega")
    model = local_volatility()
    pairs = {
        "the whole report / delta, gamma and vega": (call(model, REPORT), call(model, three), 2),
        "the whole report, for 10 × the quotes": (
            call(local_volatility(strikes=130), REPORT),
            call(model, REPORT),
            1.5,
        ),
        "delta and vega, for 4 × the steps": (
            *(call(local_volatility(steps_per_year=n), three[::2], PATHS // 4) for n in (208, 52)),
            4.8,
        ),
        "delta and vega, for 3 × the assets": (
            *(call(local_volatility(assets=n), three[::2], PATHS // 2) for n in (6, 2)),
            3.6,
        ),
    }
    for what, (first, second, limit) in pairs.items():
        yield what, ratio(first, second, rounds=3), "≤", limit


def memory() -> Iterator[Row]:
    code = (
        "import risk\n"
        f"for paths in ({PATHS}, {10 * PATHS}):\n"
        "    risk.call(risk.local_volatility(), risk.REPORT, paths)()\n"
        "    print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    if sys.platform == "linux":
        peaks = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent)
        few, many = map(float, peaks.split())
        yield "peak memory at 10⁶ paths less that at 10⁵ (MB)", (many - few) / 1024, "≤", 10


def cost() -> str:
    rows = [["measure", "value", "limit"]]
    for section in (to_one_percent, scaling, memory):
        with costs.surviving(section.__name__):
            rows += [[what, *limited(*measured)] for what, *measured in section()]
    return markdown(rows)


def coverage() -> str:
    """The reference is one long run, with as many paths as all the others together."""
    model = local_volatility()

    def run(paths: int, seed: int) -> Any:
        return ca.greeks(model, note(), which="vega_buckets", paths=paths, seed=seed).vega_buckets

    truth = np.hstack([*run(SEEDS * COVERAGE_PATHS, SEEDS).value])
    largest = np.argsort(-np.abs(truth))[:10]
    held = np.zeros(len(largest))
    for seed in range(SEEDS):
        low, high = (np.hstack([*end]) for end in run(COVERAGE_PATHS, seed).interval(0.95))
        held += ((low <= truth) & (truth <= high))[largest]
    shares = [
        f"{share:.1%}" if 0.92 <= share <= 0.98 else f"**{share:.1%}**" for share in held / SEEDS
    ]
    head = [f"{SEEDS} seeds of {COVERAGE_PATHS:,} paths", *range(1, 11), "together"]
    return markdown([head, ["covered", *shares, f"{held.mean() / SEEDS:.1%}"]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", ca.AccuracyWarning)
    sections = {"cost": cost, "coverage": coverage}
    print(machine(), *(sections[name]() for name in arguments() or sections), sep="\n\n")
    sys.exit(costs.print_failures())
