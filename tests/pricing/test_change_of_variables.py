"""`cov` is exactly the paper's estimator, with either normaliser."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import coarea as ca
from oracles import supplement
from oracles.agreement import run_quietly
from oracles.differences import GREEKS
from oracles.examples import CONTRACTS, MODELS
from oracles.paper import CASES


def two_samples(estimate):
    """A run of two paths gives both away: they are its mean plus and minus its standard error."""
    # Where the two are equal, the error is only an allowance for what they have missed.
    allowance = np.reshape(estimate._split[0], np.shape(estimate.stderr)) if estimate._split else 0
    scatter = estimate.stderr - allowance
    return estimate.value - scatter, estimate.value + scatter


def term(result, key):
    return result[key] if isinstance(key, str) else getattr(result[key[0]], key[1])


@pytest.mark.parametrize("name", [name for name in CASES if name.endswith("-10")])
class TestAgainstTheSupplement:
    def test_each_sample_has_the_same_law(self, name):
        _, model, option, _ = CASES[name]
        options = {"which": GREEKS, "method": "cov", "paths": 2}
        runs = [run_quietly(model, option, seed=seed, **options) for seed in range(1000)]
        for key, expected in supplement.samples(model, option, 20_000, seed=1).items():
            found = np.ravel([two_samples(term(run, key)) for run in runs])
            # Rounded, so that the atoms of the two laws coincide.
            test = stats.ks_2samp(found.round(9), expected.round(9), method="asymp")
            assert test.pvalue > 1e-6, key

    def test_each_term_has_the_same_mean_and_deviation(self, name):
        _, model, option, _ = CASES[name]
        paths = 200_000
        g = ca.greeks(model, option, which=GREEKS, method="cov", paths=paths, seed=1)
        for key, expected in supplement.samples(model, option, paths, seed=1).items():
            stderr = expected.std() / np.sqrt(paths)
            allowed = 5 * np.hypot(stderr, stderr)
            assert term(g, key).value == pytest.approx(expected.mean(), abs=allowed), key
            assert term(g, key).stderr == pytest.approx(stderr, rel=0.05), key


# With a variance that stays clear of zero, Heston's Greeks are all derivatives along the path.
SPLIT = MODELS | {"Heston": replace(MODELS["Heston"], vol_of_vol=0.3)}


def split_barrier(model):
    return ca.greeks(model, CONTRACTS["Barrier"], which=GREEKS, method="cov", paths=8192, seed=1)


@pytest.mark.parametrize("model", SPLIT)
def test_first_order_greeks_are_the_sum_of_their_two_terms(model):
    g = split_barrier(SPLIT[model])
    for name in ("delta", "vega", "rho", "theta", "theta_maturity"):
        pathwise, boundary = g[name].pathwise.value, g[name].boundary.value
        assert pathwise + boundary == pytest.approx(g[name].value)
        assert np.any(pathwise != 0)
        assert np.any(boundary != 0)
    assert g.price.pathwise is g.gamma.boundary is None


def test_a_differenced_heston_vega_does_not_claim_to_have_no_boundary_term():
    boundary = split_barrier(MODELS["Heston"]).vega.boundary
    assert boundary is None or boundary.value != 0


def test_a_continuous_payoff_has_no_boundary_term():
    g = ca.greeks(MODELS["BlackScholes"], CONTRACTS["Asian"], method="cov", paths=4096, seed=1)
    assert g.delta.boundary.value == pytest.approx(0, abs=1e-9)
    assert g.delta.pathwise.value > 0.3


@pytest.mark.parametrize("contract", ["Digital", "AsianDigital", "Barrier", "Autocallable"])
@pytest.mark.parametrize("model", [name for name in MODELS if name != "CEV"])
def test_quadrature_and_closed_form_normalisers_agree_on_each_sample(model, contract):
    identical = []
    for seed in range(40):
        options = {"which": GREEKS, "method": "cov", "paths": 2, "seed": seed}
        closed, integrated = (
            run_quietly(MODELS[model], CONTRACTS[contract], normaliser=normaliser, **options)
            for normaliser in ("auto", "quadrature")
        )
        for name in GREEKS:
            expected = np.array(two_samples(closed[name]))
            error = np.abs(two_samples(integrated[name]) - expected)
            assert error.max() <= 1e-8 * np.abs(expected).max() + 1e-13, (name, seed)
        identical.append(closed == integrated)
    assert not all(identical), "the switch did nothing"
