"""What it means for an estimate to agree with a reference."""

import warnings
from typing import NamedTuple

import numpy as np

import coarea as ca

STANDARD_ERRORS = 4


class Known(NamedTuple):
    value: float
    bound: float  # on the reference's own error
    size: float  # what a relative error is relative to


def reference(values, model, maturity, rtol=1e-6, bounds=None):
    """Each Greek as a `Known`.

    A Greek's size is its magnitude. One that happens to be near zero takes instead a tenth of the
    largest sensitivity, comparing them by their effect over a typical move.
    """
    vol = 0.25
    move = vol * np.sqrt(maturity) * np.asarray(model.spot)
    typical = {
        "delta": move,
        "gamma": np.multiply.outer(move, move),
        "vega": vol,
        "rho": vol / np.sqrt(maturity),
        "theta": maturity,
        "theta_maturity": maturity,
    }
    largest = max(np.max(np.abs(values[name] * typical[name])) for name in typical)
    known = {}
    for name, value in values.items():
        size = np.maximum(np.abs(value), largest / 10 / typical.get(name, 10))
        known[name] = Known(value, rtol * size + (bounds[name] if bounds else 0) + 1e-12, size)
    return known


def run_quietly(model, contract, **options):
    """For a caller that reads the result's `warnings`, or has no use for its error bars."""
    with warnings.catch_warnings(action="ignore", category=ca.AccuracyWarning):
        return ca.greeks(model, contract, **options)


def assert_close(estimate, known, rtol=0.0, noise=0.01, atol=0.0):
    """Within a tolerance beyond 4 standard errors, each at most `noise` of the largest value."""
    excess = np.abs(estimate.value - known) - STANDARD_ERRORS * estimate.stderr
    assert np.all(excess <= rtol * np.abs(known) + atol), (estimate, known)
    assert np.all(estimate.stderr <= noise * np.max(np.abs(known))), estimate


def score(estimate, known):
    """The standard errors by which an estimate lies beyond the reference's own error."""
    excess = np.maximum(np.abs(estimate.value - known.value) - known.bound, 0)
    return float(np.max(excess / np.maximum(estimate.stderr, 1e-300)))


def misses(model, contract, known, result, **options):
    """The Greeks of a result that miss their reference by more than 4 standard errors.

    Among thousands of comparisons one does by chance, so a miss counts if an independent run of
    four times the paths misses too. Chance then fails about one comparison in 10⁷, while a real
    bias stands out twice as far in the second run.
    """
    suspects = [name for name in known if not score(result[name], known[name]) <= STANDARD_ERRORS]
    if not suspects:
        return {}
    again = {"which": suspects, "paths": 4 * result.paths, "seed": result.seed + 999}
    second = run_quietly(model, contract, **again, **options)
    return {
        name: f"{result[name]}, then {second[name]}, for {known[name].value} ± {known[name].bound}"
        for name in suspects
        if not score(second[name], known[name]) <= STANDARD_ERRORS
    }


def _too_noisy(result, known, resolution):
    return {
        name: f"{result[name]}, for {value} ± {bound}"
        for name, (value, bound, size) in known.items()
        if np.any(STANDARD_ERRORS * result[name].stderr + bound > resolution * size + 1e-11)
    }


def assert_agrees(model, contract, known, *, paths=2**14, resolution=0.1, seed=1, **options):
    """Every Greek agrees, so closely that a relative error of `resolution` could not.

    The run is made up to 256 times longer, if that is what so close a comparison takes. Where
    the default method integrates whole paths, the sampling estimator is judged too.
    """
    for count in paths * 4 ** np.arange(5):
        result = run_quietly(model, contract, which=list(known), paths=count, seed=seed, **options)
        # A note on the first of several assets is meant so here.
        doubts = [text for text in result.warnings if not text.startswith("reference has")]
        if not (too_noisy := doubts or _too_noisy(result, known, resolution)):
            break
    assert not (missed := misses(model, contract, known, result, **options)), missed
    assert not too_noisy, f"too noisy to judge: {too_noisy}"
    if result.sampler == "auto":
        options |= {"paths": paths, "resolution": resolution, "seed": seed, "method": "sampled"}
        return assert_agrees(model, contract, known, **options)
    return result
