"""True values from the grid or a long run, with their own errors, and the files that store them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import coarea as ca
from rivals.grid import Asset, Grid, Size

FOLDER = Path(__file__).resolve().parent / "stored"
GREEKS = ("price", "delta", "gamma", "vega", "rho", "theta", "vega_buckets", "correlation")
#: Two grids can agree on one entry by chance, so none is trusted beyond this share of its peers.
_SHARED_ERROR = 0.3
#: The rounding of single precision, and the one-sided differences behind rho and the buckets.
_LEAST_ERROR = {"vega": 2e-5, "vega_buckets": 1e-4, "rho": 5e-5}
_ROUNDING = 1e-7


class Known(NamedTuple):
    value: Any
    error: Any


def entries(greek: str, value: Any) -> Any:
    """Flat, and with each pair of assets once."""
    if greek in ("gamma", "correlation"):
        matrix = np.atleast_2d(value)
        return matrix[np.triu_indices(len(matrix), greek == "correlation")]
    return np.hstack([*value]) if isinstance(value, tuple | list) else np.hstack([*np.ravel(value)])


def _solved(model: Any, note: Any, size: Size) -> dict[str, Any]:
    grid = Grid(model, note, size)
    found = grid.greeks()
    found["rho"] = grid.rho(found["price"])
    return {greek: entries(greek, found[greek]) for greek in GREEKS}


def _known(value: Any, error: Any, greek: str) -> Known:
    least = _LEAST_ERROR.get(greek, _ROUNDING) * np.abs(value).max()
    return Known(value, np.maximum(error, _SHARED_ERROR * np.sqrt(np.mean(error**2))) + least)


def _coarser(size: Size) -> Size:
    """Twice the change to this mesh is the error that even a second order would leave."""
    return size._replace(nodes=8 * round(size.nodes / 10), span=0.9 * size.span)


def by_grid(model: Any, note: Any, size: Size) -> dict[str, Known]:
    """Extrapolated from half the steps. Its error adds that correction to the mesh's."""
    longer = size._replace(steps=size.steps // 2, steps_a_look=size.steps_a_look // 2)
    fine = _solved(model, note, size)
    middle = _solved(model, note, longer) if np.size(model.spot) > 1 else fine
    coarse = _solved(model, note, _coarser(longer))
    # A knock-in within a step leaves an error of the first order.
    share = 1 / 3 if note.knock_in_monitoring is None else 1
    known = {}
    for greek in (greek for greek in GREEKS if fine[greek].size):
        change = fine[greek] - middle[greek]
        error = share * np.abs(change) + 2 * np.abs(middle[greek] - coarse[greek])
        known[greek] = _known(fine[greek] + change / 3, error, greek)
    return known


def by_daily_grid(model: Any, note: Any, size: Size) -> dict[str, Known]:
    """Steps of many days converge so slowly that halving them hides their error, and three assets
    cannot afford a step a day on a fine mesh. So a coarser one gives the difference."""
    each_day = _coarser(size)._replace(steps_a_look=1)
    fine, coarse, daily = (_solved(model, note, s) for s in (size, _coarser(size), each_day))
    known = {}
    for greek in GREEKS:
        change = daily[greek] - coarse[greek]
        error = np.abs(change) / 3 + 2 * np.abs(fine[greek] - coarse[greek])
        known[greek] = _known(fine[greek] + change, error, greek)
    return known


def by_sampling(model: Any, note: Any, paths: int) -> dict[str, Known]:
    """Its error is three standard errors."""
    result = ca.greeks(
        model, note, which=GREEKS, method="sampled", paths=paths, seed=999, threads=1
    )
    return {
        greek: Known(entries(greek, result[greek].value), 3 * entries(greek, result[greek].stderr))
        for greek in GREEKS
    }


def _fingerprint(model: Any) -> Any:
    times, x = [0.05, 0.4, 0.9], np.array([-0.3, 0, 0.1])
    return np.hstack([asset.log_vols(times, x).ravel() for asset in Asset.all_of(model)])


class Store:
    """One array for each case: its model's fingerprint, its Greeks' sizes, values and errors."""

    def __init__(self, name: str, command: str) -> None:
        self.path, self.command = FOLDER / f"{name}.npz", command
        self.cases = dict(np.load(self.path)) if self.path.exists() else {}

    def put(self, case: str, model: Any, known: dict[str, Known]) -> None:
        counts = [len(known[greek].value) if greek in known else 0 for greek in GREEKS]
        numbers = np.hstack([*known.values()]).ravel()
        self.cases[case] = np.hstack([_fingerprint(model), counts, numbers]).astype(np.float32)
        FOLDER.mkdir(exist_ok=True)
        np.savez_compressed(self.path, **self.cases)

    def get(self, case: str, model: Any) -> dict[str, Known]:
        now = _fingerprint(model)
        stored = self.cases.get(case, np.zeros_like(now)).astype(float)
        then, counts, numbers = np.split(stored, [len(now), len(now) + len(GREEKS)])
        if not np.allclose(then, now, rtol=0, atol=1e-5):
            raise SystemExit(
                f"No true values of {case} are stored for this fit: run {self.command}"
            )
        parts = np.split(numbers.reshape(2, -1), np.cumsum(counts).astype(int)[:-1], axis=1)
        return {greek: Known(*part) for greek, part in zip(GREEKS, parts, strict=True) if part.size}
