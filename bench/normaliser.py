"""Times the Gauss–Kronrod normaliser against scipy.integrate.quad, on one core.

Both integrate t^(m−1) f(tx) over t > 0 for the same samples x, to a relative tolerance of 1e-9,
with closed forms switched off. quad gets the same NumPy log-density, one point at a time, and an
integrand scaled to 1 at the sample. coarea's time includes drawing the samples.

Run it with `python bench/normaliser.py`.
"""

import math
import resource
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import integrate, stats

import coarea as ca
from timing import figure, markdown, seconds

TOLERANCE = 1e-9
DIM = 10
SAMPLES = 20_000
QUAD_SAMPLES = 200

LogDensity = Callable[[Any], Any]


def cases() -> Iterator[tuple[str, Any, LogDensity, Any]]:
    """Each law's name, its native form, a NumPy log-density, and a sampler."""
    mean, shape, df = np.full(DIM, 0.5), 0.3 + 0.7 * np.eye(DIM), 4
    whiten = np.linalg.inv(np.linalg.cholesky(shape)).T
    shapes = np.linspace(1.5, 4, DIM)

    def distance(x: Any) -> Any:
        white = (x - mean) @ whiten
        return np.einsum("...i,...i", white, white)

    yield (
        "normal",
        ca.Normal(mean, shape),
        lambda x: -0.5 * distance(x),
        lambda rng, n: rng.multivariate_normal(mean, shape, n),
    )
    yield (
        "Student t",
        ca.StudentT(mean, shape, df),
        lambda x: -0.5 * (df + DIM) * np.log1p(distance(x) / df),
        lambda rng, n: stats.multivariate_t(mean, shape, df).rvs(n, rng),
    )
    yield (
        "gammas",
        ca.Independent([stats.gamma(a) for a in shapes]),
        lambda x: np.log(x) @ (shapes - 1) - x.sum(axis=-1),
        lambda rng, n: rng.gamma(shapes, size=(n, DIM)),
    )


def by_quad(logpdf: LogDensity, x: Any) -> float:
    own = logpdf(x)

    def integrand(t: float) -> float:
        return math.exp((DIM - 1) * math.log(t) + logpdf(t * x) - own)

    return integrate.quad(integrand, 0, math.inf, epsabs=0, epsrel=TOLERANCE)[0]


def compare(law: Any, logpdf: LogDensity) -> tuple[float, float, float]:
    """Microseconds for each sample by quad and by coarea, and their largest relative difference."""
    core = law._native()
    points = np.ascontiguousarray(core.draw(1, SAMPLES)[:QUAD_SAMPLES])
    actions = (
        lambda: core.normalisers(None, False, 1, SAMPLES),
        lambda: [by_quad(logpdf, x) for x in points],
    )
    found, expected = (action() for action in actions)
    ours, theirs = seconds(*actions, rounds=3)
    difference = np.abs(np.divide(found[:QUAD_SAMPLES], expected) - 1).max()
    return 1e6 * theirs / QUAD_SAMPLES, 1e6 * ours / SAMPLES, difference


def peak_megabytes(law: Any, paths: int) -> float:
    ca.density(law, ca.Norm(), 4, "radial", paths=paths, seed=1, threads=1)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def main() -> None:
    # First, while nothing larger has raised the peak.
    law = next(cases())[1]
    few, many = (peak_megabytes(law, paths) for paths in (10_000, 1_000_000))
    rows = [["law", "density", "quad, µs", "coarea, µs", "times sooner", "they differ by"]]
    for name, native, logpdf, sample in cases():
        for kind, law in {"native": native, "callback": ca.Density(logpdf, sample, DIM)}.items():
            theirs, ours, difference = compare(law, logpdf)
            rows.append(
                [name, kind, *map(figure, (theirs, ours, theirs / ours)), f"{difference:.0e}"]
            )
    print(
        f"{markdown(rows)}\n\nPeak memory is {few:.1f} MB at 10⁴ paths, and {many:.1f} MB at 10⁶."
    )


if __name__ == "__main__":
    main()
