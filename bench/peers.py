"""Core-seconds to a 1% root-mean-square error, bias included, beside the peers.

Writes docs/peers.md and docs/images/peers.png; docs/benchmarks.md gives the method.
"""

import dataclasses
import functools
import itertools
import os
import timeit
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

if hasattr(os, "sched_setaffinity"):  # one core for everyone, before any thread pool starts
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import matplotlib.pyplot as plt
import numpy as np

import coarea as ca
from rivals import jax_smoothing, numba_bumps, numpy_paper, quantlib_bumps
from rivals.cases import CASES, SPOT, Case
from timing import IMAGES, machine, markdown, seconds

TARGET = 0.01
GREEKS = ("delta", "vega", "gamma")
PEERS = ("QuantLib", "Numba", "JAX", "paper, NumPy")
SAMPLE, TIMED, WIDE_SAMPLE = 2**18, 2**15, 2**20
WIDE_BUMP, WIDE_SIGMOID = 0.05, 0.03

Sample = Callable[[Case, str, float, int, int], Any]
#: Each asset's relative bias at a width.
Bias = Callable[[float], Any]


@dataclass(frozen=True)
class Cost:
    """A peer needs `paths` paths to meet the target; `action` does `share` of that work."""

    paths: float
    action: Callable[[], object]
    share: float
    #: The error falls as time to this power, at the best width for each time.
    rate: float = 0.5
    width: float | None = None
    seconds: float = 0


def by_asset(estimate: Any) -> Any:
    return np.diag(estimate) if np.ndim(estimate) == 2 else np.atleast_1d(estimate)


def accurate(model: Any, case: Case, greek: str) -> Any:
    return by_asset(ca.greeks(model, case.contract, which=greek, paths=2**21, seed=0)[greek].value)


def bump_bias(case: Case, greek: str, truth: Any) -> Bias:
    """A central difference averages the Greek over the bump."""
    name, scale = ("vol", 1.0) if greek == "vega" else ("spot", SPOT)
    centre = np.array(getattr(case.model, name))
    bends = []
    for asset, unit in enumerate(np.eye(len(truth))):
        step = (WIDE_BUMP * scale * unit).reshape(centre.shape)
        sides = [dataclasses.replace(case.model, **{name: centre + s}) for s in (step, -step)]
        bends.append(sum(accurate(side, case, greek)[asset] for side in sides) - 2 * truth[asset])
    wide = np.array(bends) / (12 if greek == "gamma" else 6) / truth
    return lambda width: wide * (width / WIDE_BUMP) ** 2


def sigmoid_bias(case: Case, greek: str, truth: Any) -> Bias:
    if case.barrier or case.note:
        # Measured at a wide sigmoid, less a standard error in the peer's favour.
        values = jax_smoothing.sample(case, greek, WIDE_SIGMOID, WIDE_SAMPLE, 1) / truth[:, None]
        wide = np.abs(values.mean(axis=1) - 1) - values.std(axis=1) / np.sqrt(WIDE_SAMPLE)
        return lambda width: np.maximum(wide, 0) * (width / WIDE_SIGMOID) ** 2
    # A smoothed digital is a digital whose strike has a logistic law.
    shifts = np.arange(-60, 60.1, 0.25)
    trades = [dataclasses.replace(case.contract, strike=SPOT + shift) for shift in shifts]
    greeks = ca.greeks(case.model, trades, which=greek, paths=2**13, seed=0)[greek].value
    centre = greeks[len(shifts) // 2]

    def bias(width: float) -> Any:
        weights = np.cosh(np.minimum(np.abs(shifts) / (2 * width * SPOT), 100)) ** -2
        return np.atleast_1d(np.average(greeks, weights=weights) / centre - 1)

    return bias


def cost_at(sample: Sample, case: Case, greek: str, truth: Any, width: float, bias: Any) -> Cost:
    values = sample(case, greek, width, SAMPLE, 2) / truth[:, None]
    noise = values.std(axis=1)
    if np.any(np.abs(values.mean(axis=1) - 1) > 5 * noise / np.sqrt(SAMPLE) + 3 * TARGET):
        raise SystemExit(f"{sample.__module__} disagrees with coarea on {case.name}, {greek}")
    paths = np.max(noise**2 / (TARGET**2 - bias**2))
    action = functools.partial(sample, case, greek, width, TIMED, 3)
    return Cost(paths, action, TIMED / paths, width=width or None)


def cost_at_best_width(sample: Sample, case: Case, greek: str, truth: Any, bias: Bias) -> Cost:
    order = 3 if greek == "gamma" else 1  # the variance goes as width^-order

    def merit(width: float) -> float:
        return float(width**order * (TARGET**2 - np.max(bias(width) ** 2)))

    best = max(np.geomspace(0.001, 0.1, 200), key=merit)
    widths = [width for width in best * np.array([0.85, 1.0, 1.1]) if merit(width) > 0]
    costs = [cost_at(sample, case, greek, truth, width, bias(width)) for width in widths]
    return dataclasses.replace(min(costs, key=lambda cost: cost.paths), rate=2 / (order + 4))


def quantlib_cost(case: Case, greek: str, numba: Cost) -> Cost:
    """It is Numba's estimator, so it needs as many paths; each bump is a run of its own."""
    paths = 20_000
    price, error = quantlib_bumps.price(SPOT, case.model.vol, paths)
    if abs(price - accurate(case.model, case, "price")[0]) > 5 * error:
        raise SystemExit("QuantLib disagrees with coarea on the barrier's price")
    action = functools.partial(quantlib_bumps.price, SPOT, case.model.vol, paths)
    runs = 3 if greek == "gamma" else 2
    return dataclasses.replace(numba, action=action, share=paths / (runs * numba.paths))


def peer_costs(case: Case, greek: str, truth: Any) -> dict[str, Cost]:
    problem = case, greek, truth
    costs = {
        "Numba": cost_at_best_width(numba_bumps.sample, *problem, bump_bias(*problem)),
        "JAX": cost_at_best_width(jax_smoothing.sample, *problem, sigmoid_bias(*problem)),
    }
    if case.barrier and not case.gamma_clock:
        costs["QuantLib"] = quantlib_cost(case, greek, costs["Numba"])
    if not case.note:
        costs["paper, NumPy"] = cost_at(numpy_paper.sample, case, greek, truth, 0.0, 0.0)
    return costs


def coarea_calls(case: Case, greek: str, truth: Any) -> dict[functools.partial[Any], float]:
    """Whole calls with default settings and their errors, until one meets the target."""
    calls: dict[functools.partial[Any], float] = {}
    for paths in (round(128 * 2 ** (step / 2)) for step in itertools.count()):
        run = functools.partial(
            ca.greeks, case.model, case.contract, which=greek, paths=paths, seed=0
        )
        errors = [
            by_asset(run(seed=seed)[greek].stderr) / truth
            for seed in range(16 if paths < 2**17 else 4)
        ]
        calls[run] = float(np.sqrt(np.mean(np.square(errors), axis=0)).max())
        if calls[run] <= TARGET:
            break
    return calls


def race(case: Case, greek: str) -> tuple[dict[str, Cost], list[tuple[float, float]]]:
    """The peers' costs, and coarea's error against time, all timed in turns."""
    truth = accurate(case.model, case, greek)
    costs, calls = peer_costs(case, greek, truth), coarea_calls(case, greek, truth)
    # A short call is repeated, so that it runs with warm caches as the peers' long ones do.
    repeats = [max(1, 4096 // call.keywords["paths"]) for call in calls]
    ours = [
        functools.partial(timeit.timeit, call, number=n)
        for call, n in zip(calls, repeats, strict=True)
    ]
    times = iter(seconds(*(cost.action for cost in costs.values()), *ours, rounds=7))
    timed = {
        name: dataclasses.replace(cost, seconds=next(times) / cost.share)
        for name, cost in costs.items()
    }
    each = np.fromiter(times, float) / repeats
    return timed, list(zip(each, calls.values(), strict=True))


def time_to_target(curve: list[tuple[float, float]]) -> float:
    """Between the two calls either side of it; or the smallest call, if that is enough."""
    times, errors = np.log(curve[-2:][::-1]).T
    return float(np.exp(np.interp(np.log(TARGET), errors, times)))


def shown(cost: Cost | None) -> str:
    if cost is None:
        return "–"
    return figure(cost.seconds) + ("" if cost.width is None else f" ({cost.width:.2g})")


def figure(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"


def draw(ax: Any, title: str, curve: list[tuple[float, float]], costs: dict[str, Cost]) -> None:
    times, errors = np.transpose(curve)
    ax.loglog(times, 100 * errors, "o-", color="black", markersize=3, label="coarea (measured)")
    span = np.array([1e-4, 1e5])
    for name, cost in costs.items():
        line = 100 * TARGET * (span / cost.seconds) ** -cost.rate
        ax.loglog(span, line, color=f"C{PEERS.index(name)}", label=name)
    ax.axhline(100 * TARGET, color="grey", linestyle=":")
    ax.set(title=title, xlim=span, ylim=(0.1, 100))


def main() -> None:
    warnings.simplefilter("ignore", ca.AccuracyWarning)  # the curves start at very few paths
    rows: list[list[str]] = [
        ["case", "Greek", *PEERS, "coarea", "best peer / coarea", "best bump or smoothing / coarea"]
    ]
    plot, axes = plt.subplots(
        2, 3, figsize=(12, 6.5), sharex=True, sharey=True, layout="constrained"
    )
    for (i, case), (j, greek) in itertools.product(enumerate(CASES), enumerate(GREEKS)):
        costs, curve = race(case, greek)
        ours = time_to_target(curve)
        best = min(cost.seconds for cost in costs.values())
        best_biased = min(cost.seconds for cost in costs.values() if cost.width)
        ratios = (figure(x) for x in (ours, best / ours, best_biased / ours))
        rows.append([case.name, greek, *(shown(costs.get(peer)) for peer in PEERS), *ratios])
        print(" | ".join(rows[-1]), flush=True)
        if i < len(axes):
            draw(axes[i, j], f"{case.name}: {greek}", curve, costs)
    plot.supxlabel("core-seconds")
    plot.supylabel("root-mean-square error (%)")
    plot.legend(*axes[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    plot.savefig(IMAGES / "peers.png", dpi=90)
    (IMAGES.parent / "peers.md").write_text(
        "# Beside the peers\n\n"
        "Core-seconds to a 1% root-mean-square error, with each peer's best bump or width in\n"
        f"brackets. `make bench` wrote this page on {machine()};\n"
        "[Benchmarks](benchmarks.md) gives the method.\n\n"
        f"{markdown(rows)}\n\n![Error against time](images/peers.png)\n"
    )


if __name__ == "__main__":
    main()
