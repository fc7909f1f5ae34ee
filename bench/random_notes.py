"""Whether the errors that coarea reports hold, on 300 seeded random notes.

It exits with 1 if they do not. `--remake` recomputes the stored true values, in a few minutes.
"""

import argparse
import dataclasses
import functools
import math
import sys
import time
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

import coarea as ca
import truths
from rivals.grid import Size
from timing import QUICK, figure, markdown

NOTES, DAYS, SPOT, SMILE_RATE = 300, 252, 100.0, 0.03
LEAST_COVERED, MOST_OVERSTATED = 0.99, 10
#: By the number of assets.
SIZES = {1: Size(160, 1, span=6), 2: Size(96, 40, span=5.5), 3: Size(48, 16, span=4.5)}
#: Below this eigenvalue of the correlations the grid converges slowly, and long sampled runs have
#: shown errors of up to about `GRID_DOUBT` times its own estimate. Such a run then serves instead,
#: for each Greek that it knows better.
NEARLY_SINGULAR, GRID_DOUBT = 0.3, 4
STORE = truths.Store("random_notes", "python bench/random_notes.py --remake")


@functools.cache
def smile(index: int) -> tuple[ca.VolSurface, float]:
    """One of a few SSVI surfaces, from a steep skew to a rising one, with its dividend yield."""
    vol, rho, bend, dividend, expiries = [
        (0.2, -0.7, 0.9, 0.02, [1 / 12, 0.25, 0.5, 1, 2]),
        (0.3, -0.5, 0.7, 0.0, [0.25, 0.75, 2]),
        (0.15, -0.8, 1.0, 0.04, [0.1, 0.5, 1.5]),
        (0.45, -0.2, 0.6, 0.0, [1 / 12, 0.5, 1]),
        (0.25, 0.3, 0.8, 0.01, [0.25, 1, 2]),
        (0.35, -0.6, 0.4, 0.05, [0.5, 1.5]),
    ][index]
    expiry, z = (x.ravel() for x in np.meshgrid(expiries, np.linspace(-2.5, 2, 7), indexing="ij"))
    moneyness = z * vol * np.sqrt(expiry)
    x = bend * moneyness / np.sqrt(vol**2 * expiry + 0.004)
    vols = vol * np.sqrt((1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / 2)
    strikes = SPOT * np.exp((SMILE_RATE - dividend) * expiry + moneyness)
    return ca.VolSurface(expiry, strikes, vols), dividend


def has_smile(index: int) -> bool:
    return index % 2 == 1


def draw_correlation(rng: np.random.Generator, assets: int) -> Any:
    while True:
        pairs = rng.uniform(-0.4, 0.97, (assets, assets) if rng.random() < 0.5 else (1, 1))
        if rng.random() < 0.2:
            pairs[0, -1] = rng.choice([-0.4, 0, 0.9, 0.97])
        upper = np.triu(np.broadcast_to(pairs, (assets, assets)), 1)
        if np.linalg.eigvalsh(matrix := upper + upper.T + np.eye(assets))[0] > 0.025:
            return matrix


def draw_model(rng: np.random.Generator, assets: int, smiles: bool) -> Any:
    correlation = draw_correlation(rng, assets)
    if smiles:
        vols, dividends = zip(*map(smile, rng.integers(6, size=assets).tolist()), strict=True)
        rate, one, several = SMILE_RATE, ca.LocalVolatility, ca.MultiAssetLocalVolatility
    else:
        vols, dividends = rng.uniform(0.1, 0.5, assets), rng.uniform(0, 0.05, assets)
        rate, one, several = rng.uniform(-0.01, 0.07), ca.BlackScholes, ca.MultiAssetBlackScholes
    if assets == 1:
        return one(SPOT, rate, vols[0], dividends[0])
    return several([SPOT] * assets, rate, list(vols), correlation, list(dividends))


def draw_note(rng: np.random.Generator, assets: int) -> ca.Autocallable:
    watch = rng.choice([0, 1, 5], p=[0.65, 0.25, 0.1])  # days between looks at the knock-in
    period = rng.choice([21, 63, 126], p=[0.3, 0.55, 0.15])
    count = min(rng.integers(2, 7 if assets == 3 else 13), (1 if watch else 3) * DAYS // period)
    first = rng.integers(1, 3) if rng.random() < 0.2 else rng.integers(3, period + 1)
    days = first + period * np.arange(count)
    call_levels = rng.uniform(0.95, 1.05) - rng.choice([0, 0.01, 0.025]) * np.arange(count)
    knock_in = rng.uniform(0.55, min(0.85, call_levels[-1]))
    snowball = rng.random() < 0.25
    coupon_level = math.inf if snowball else rng.uniform(knock_in, 0.9)
    performances = rng.uniform(knock_in + 0.05, 1.1, assets)
    if rng.random() < 0.45:
        level = rng.choice([call_levels[0], min(coupon_level, call_levels[0]), knock_in])
        performances = level * rng.uniform(1, 1.2, assets)
        near = rng.uniform(0.003, 0.03) if level == knock_in else rng.uniform(-0.01, 0.01)
        performances[rng.integers(assets)] = level * (1 + near)
    if rng.random() < 0.2:
        call_levels[: count // 2] = math.inf
    coupon = rng.uniform(0.04, 0.2) * period / DAYS
    return ca.Autocallable(
        SPOT / performances,
        days[-1] / DAYS,
        days / DAYS,
        call_levels=call_levels,
        coupon=coupon,
        coupon_level=coupon_level,
        knock_in=knock_in,
        knock_in_monitoring=np.arange(days[-1], 0, -watch)[::-1] / DAYS if watch else None,
        memory=bool(snowball or rng.random() < 0.6),
        strike=rng.choice([1, 1, 0.9]),
        maturity_coupon=coupon * count if snowball else 0,
    )


def draw(index: int) -> tuple[Any, ca.Autocallable]:
    rng, assets = np.random.default_rng([24, index]), 1 + index % 3
    return draw_model(rng, assets, has_smile(index)), draw_note(rng, assets)


def true_values(model: Any, note: ca.Autocallable, smiles: bool) -> dict[str, truths.Known]:
    assets, looks = np.size(model.spot), note.knock_in_monitoring or ()
    daily = len(looks) > note.maturity * DAYS / 2
    least = np.linalg.eigvalsh(model.correlation)[0] if assets > 1 else 1
    size = SIZES[assets]._replace(crowding=2.0) if looks else SIZES[assets]
    slow = daily and assets == 3
    solve = truths.by_daily_grid if slow else truths.by_grid
    if least >= NEARLY_SINGULAR and (smiles or not slow):
        steps_a_look = 0 if slow or not looks else 2 if daily else 4
        return solve(model, note, size._replace(steps_a_look=steps_a_look))
    if not smiles:
        return truths.by_sampling(model, note, 2**19 if looks else 2**21)
    short_steps = dataclasses.replace(model, steps_per_year=52)
    known = truths.by_sampling(short_steps, note, 2**14 if looks else 2**15)
    size = size._replace(steps=2 * size.steps, steps_a_look=2 if looks and not slow else 0)
    for greek, (value, error) in solve(model, note, size).items():
        doubt = np.full_like(error, GRID_DOUBT * error.max())
        if doubt[0] < known[greek].error.max():
            known[greek] = truths.Known(value, doubt)
    return known


def remake(index: int) -> None:
    model, note = draw(index)
    STORE.put(str(index), model, true_values(model, note, has_smile(index)))


def describe(model: Any, note: ca.Autocallable) -> str:
    pairs = truths.entries("correlation", getattr(model, "correlation", 1)).round(2)
    return (
        f"{type(model).__name__}, correlations {pairs}, {len(note.monitoring)} dates from day "
        f"{note.monitoring[0] * DAYS:.0f} to {note.maturity * DAYS:.0f}, "
        f"{len(note.knock_in_monitoring or [0])} looks at {note.knock_in:.3f}, "
        f"worst at {SPOT / np.max(note.reference):.3f}"
    )


def judge(index: int, options: dict[str, Any], groups: dict[str, list[Any]]) -> None:
    """Adds each output's miss, reported error and truth's error to its groups; logs the bad."""
    model, note = draw(index)
    known, start = STORE.get(str(index), model), time.process_time()
    result = ca.greeks(model, note, which=list(known), seed=index, threads=1, **options)
    notes = [*result.warnings]
    if (seconds := time.process_time() - start) > 1:
        notes.append(f"took {seconds:.1f} s")
    for greek, (value, error) in known.items():
        miss = np.abs(truths.entries(greek, result[greek].value) - value)
        reported = truths.entries(greek, result[greek].stderr)
        # A Greek that is 0 throughout, as when a call is certain, has no scale of its own.
        size = max(np.abs(value).max(), 1e-6)
        rows = np.array([miss, reported, error + 1e-9]).T / size
        assets = f"{np.size(model.spot)} asset{'s' if np.size(model.spot) > 1 else ''}"
        for group in (f"`{greek}`", f"{assets}{', smile' if has_smile(index) else ''}", "all"):
            groups[group].append(rows)
        if outside := np.count_nonzero((excess := rows @ [1, -3, -1]) > 0):
            worst = "off by {:.1e}, reported {:.1e}, truth ± {:.1e}".format(*rows[excess.argmax()])
            notes.append(f"{outside} of {greek}, [{excess.argmax()}] {worst} of {size:.3g}")
    if notes:
        print(f"{index}: {describe(model, note)}", *notes, sep="\n    ", file=sys.stderr)


def summary(rows: Any) -> tuple[float, float, float, float]:
    """The share covered, then over the outputs whose truth is sharp enough to tell: the share,
    the median of the reported error over the true one; and the median reported error."""
    miss, reported, error = rows.T
    sharp = error < reported / MOST_OVERSTATED
    ratios = reported[sharp] / np.maximum(miss[sharp], 1e-300)
    overstated = np.median(ratios) if sharp.any() else math.nan
    return np.mean(miss <= 3 * reported + error), sharp.mean(), overstated, np.median(reported)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notes", nargs="*", type=int, help="their numbers; by default all")
    parser.add_argument("--only", choices=["flat", "smile"])
    parser.add_argument("--first", type=int, default=6 if QUICK else NOTES)
    parser.add_argument("--paths", type=int)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--remake", action="store_true")
    parser.add_argument("--quick", action="store_true")
    given = parser.parse_args()
    warnings.simplefilter("ignore", ca.AccuracyWarning)
    chosen = given.notes or range(given.first)
    chosen = [i for i in chosen if given.only in (None, "smile" if has_smile(i) else "flat")]
    if given.remake:
        for index in chosen:
            remake(index)
        return 0
    groups: dict[str, list[Any]] = defaultdict(list)
    for index in chosen:
        judge(index, {"method": given.method, "paths": given.paths}, groups)
    head = ["outputs", "count", "within 3 errors", "median error", "÷ the true one", "sharp truths"]
    lines = [head]
    for name in sorted(groups):
        covered, sharp, overstated, reported = summary(rows := np.vstack(groups[name]))
        cells = f"{covered:.1%}", f"{figure(100 * reported)}%", figure(overstated), f"{sharp:.0%}"
        lines.append([name, f"{len(rows):,}", *cells])
    covered, _, overstated, _ = summary(np.vstack(groups["all"]))
    misses = int(covered < LEAST_COVERED) + int(not overstated <= MOST_OVERSTATED)
    print(markdown(lines), f"Misses: {misses}", sep="\n\n")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
