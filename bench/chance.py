"""Joint normal and t probabilities beside SciPy, on one thread, and the reservoir example.

The correlations are unequal. They come from one or two factors, or from a Markov chain, which has
no factor to exploit, so quadrature gives the exact value. Each side runs at several sizes and
seeds. Its time to reach an error is read from the root mean square errors against that value.
coarea's times include every gradient.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import stats

import coarea as ca
from timing import machine, markdown, seconds

ROOT = Path(__file__).parent.parent
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "examples")]

import reservoir  # noqa: E402

from oracles.factor_model import FactorModel  # noqa: E402

SEEDS = 32
#: The degrees of freedom, the rows, the correlation, and the errors to reach.
CASES = [
    (None, 3, "two factors", (1e-5, 1e-6)),
    (None, 12, "one factor", (2e-5,)),
    (None, 12, "two factors", (2e-5,)),
    (None, 12, "Markov", (2e-5,)),
    (None, 50, "one factor", (1e-4,)),
    (None, 50, "two factors", (1e-4,)),
    (None, 50, "Markov", (2e-4,)),
    (5, 3, "two factors", (1e-5,)),
    (5, 12, "two factors", (5e-5,)),
    (5, 50, "two factors", (2e-4,)),
]

Method = Callable[[int, int], float]


def markov(links: np.ndarray, bound: np.ndarray) -> tuple[np.ndarray, float]:
    """For these correlations of neighbours: all correlations, and the probability, step by step."""
    depth = np.r_[0, np.cumsum(np.log(links))]
    nodes, weights = np.polynomial.legendre.leggauss(120)
    x, mass = np.zeros(1), np.ones(1)
    for link, limit in zip(np.r_[0, links], bound, strict=True):
        y = limit + (limit + 8) * (nodes - 1) / 2
        arriving = stats.norm.pdf(y[:, None], link * x, np.sqrt(1 - link**2)) @ mass
        x, mass = y, arriving * weights * (limit + 8) / 2
    return np.exp(-np.abs(depth[:, None] - depth)), float(mass.sum())


def problem(df: float | None, rows: int, kind: str) -> tuple[np.ndarray, np.ndarray, float]:
    """The correlations, the bounds and the exact probability."""
    rng = np.random.default_rng(rows)
    loadings = np.column_stack([rng.uniform(0.3, 0.75, rows), rng.uniform(-0.5, 0.5, rows)])
    bound = stats.norm.isf(0.5 / rows) + rng.uniform(-0.3, 0.5, rows)
    if kind == "Markov":
        correlation, exact = markov(rng.uniform(0.4, 0.9, rows - 1), bound)
        return correlation, bound, exact
    model = FactorModel(loadings[:, :1] if kind == "one factor" else loadings, df)
    return model.correlation, bound, model.box(bound, step=0.25, reach=7).probability


def times_to_reach(method: Method, exact: float, errors: Sequence[float]) -> list[float]:
    """Doubles the size until the least error is passed, and interpolates in logs."""
    curve: list[tuple[float, float]] = []
    size = 256
    while not curve or curve[-1][0] > min(errors):
        times, misses = [], []
        for seed in range(SEEDS):
            start = time.process_time()
            misses.append(method(size, seed) - exact)
            times.append(time.process_time() - start)
        curve.append((float(np.sqrt(np.mean(np.square(misses)))), float(np.median(times))))
        size *= 2
    reached, spent = np.log(curve).T
    best = np.minimum.accumulate(reached)
    return np.exp(np.interp(-np.log(errors), -best, spent)).tolist()


def compare(df: float | None, rows: int, kind: str, errors: Sequence[float]) -> list[list[object]]:
    correlation, bound, exact = problem(df, rows, kind)
    centre, weights = np.zeros(rows), np.eye(rows)
    law = ca.Normal(centre, correlation) if df is None else ca.StudentT(centre, correlation, df)

    def ours(size: int, seed: int) -> float:
        return float(ca.chance(law, weights, bound, paths=size, seed=seed, threads=1).probability)

    def scipys(size: int, seed: int) -> float:
        rng = np.random.default_rng(seed)
        if df is None:
            return stats.multivariate_normal.cdf(
                bound, cov=correlation, maxpts=size, abseps=0, rng=rng
            )
        return stats.multivariate_t.cdf(
            bound, shape=correlation, df=df, maxpts=size, random_state=rng
        )

    both = (times_to_reach(method, exact, errors) for method in (ours, scipys))
    name = "normal" if df is None else f"t, {df} df"
    return [
        [
            name,
            rows,
            kind,
            f"{error:.0e}",
            f"{1e3 * a:.2f}",
            f"{1e3 * b:.2f}",
            f"{b / a:.1f}",
        ]
        for error, a, b in zip(errors, *both, strict=True)
    ]


def reservoir_rows() -> list[list[object]]:
    """The example as it is, and with the paper's method on one row for each limit."""
    totals = np.tri(len(reservoir.PRICE))
    stacked = np.vstack([totals, -totals])

    def room(release: np.ndarray) -> np.ndarray:
        return np.concatenate([reservoir.most_inflow(release), -reservoir.least_inflow(release)])

    def by(method: str, paths: int) -> Callable[[], np.ndarray]:
        def solve() -> np.ndarray:
            safe = ca.chance_constraint(
                reservoir.INFLOWS,
                stacked,
                room,
                reservoir.RELIABILITY,
                method,
                paths=paths,
                seed=1,
                threads=1,
            )
            return reservoir.best_plan(safe).x

        return solve

    solvers = {
        '"cov", 50,000 paths': by("cov", 50_000),
        '"auto", 50,000 paths': by("auto", 50_000),
        "the example": lambda: reservoir.best_plan(reservoir.safety(threads=1)).x,
    }
    times = seconds(*solvers.values(), rounds=2)
    return [
        [
            name,
            " ".join(f"{x:.1f}" for x in solve()),
            f"{1e3 * spent:.0f}",
            f"{times[0] / spent:.1f}",
        ]
        for (name, solve), spent in zip(solvers.items(), times, strict=True)
    ]


def main() -> None:
    print(machine(), end="\n\n")
    head = ["law", "rows", "correlation", "error", "coarea, ms", "SciPy, ms", "times sooner"]
    print(markdown([head, *(row for case in CASES for row in compare(*case))]), end="\n\n")
    print(markdown([["reservoir by", "releases", "ms", "times sooner"], *reservoir_rows()]))


if __name__ == "__main__":
    main()
