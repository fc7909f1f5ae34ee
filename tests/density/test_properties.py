"""Identities that hold on each sample, and a fuzz of every public name."""

import contextlib
import re
import warnings
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import coarea as ca
from density.support import first, normal_logpdf, normal_pairs, total, user_normal

seeded = settings(derandomize=True, deadline=None, database=None)
RUN = {"paths": 200, "seed": 1}
LAWS = [
    ca.Normal([1, -1], [[1, 0.6], [0.6, 2]]),
    ca.StudentT([0, 0], np.eye(2), 2.5),
    ca.Independent([stats.gamma(2), stats.uniform(-1, 3)]),
    ca.Independent([stats.lognorm(1), stats.norm()]),
    user_normal(),
]
FUNCTIONS = [
    ca.Max(),
    ca.Min(),
    ca.Norm(),
    ca.Linear([1, -2]),
    total,
    lambda x: first(x) + x[:, 1] ** 3,
]
laws, functions = st.sampled_from(LAWS), st.sampled_from(FUNCTIONS)


@contextlib.contextmanager
def tolerating_few_samples():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.AccuracyWarning)
        yield


@settings(seeded, max_examples=25)
@given(laws, functions, st.floats(0.3, 2.5))
def test_sensitivity_is_the_derivative_of_expectation(law, h, level):
    with tolerating_few_samples():
        below, above = ca.expectation(law, h, [level - 1e-6, level + 1e-6], np.cos, **RUN).value
        slope = ca.sensitivity(law, h, level, np.cos, **RUN)
    assert np.all(np.abs((above - below) / 2e-6 - slope.value) < 1e-5 + 0.01 * slope.stderr)


@settings(seeded, max_examples=25)
@given(laws, functions, st.lists(st.floats(0.01, 9), min_size=2, max_size=6))
def test_probabilities_rise_with_the_threshold_up_to_one(law, h, levels):
    with tolerating_few_samples():
        found = ca.expectation(law, h, [*sorted(levels), 1e30], **RUN).value
    assert np.all(np.diff(found, prepend=0) >= -1e-9)
    assert abs(found[-1] - 1) < 1e-8


@settings(seeded, max_examples=25)
@given(laws, st.sampled_from(["auto", "cov", "cmc"]), st.floats(-1, 3), st.floats(-3, 3))
def test_scaling_a_row_with_its_bound_changes_nothing(law, method, bound, weight):
    weights, bounds = np.array([[1, weight], [-1, 0.5]]), np.array([bound, 2])
    with tolerating_few_samples():
        found = ca.chance(law, weights, bounds, method, **RUN)
    change = total(weights * found.gradient.value) + bounds * found.bound_gradient.value
    np.testing.assert_allclose(change, 0, atol=1e-9)


EXTREMES = [
    0.0,
    -0.0,
    5e-324,
    1e-300,
    1e-99,
    1e-12,
    1e12,
    1e99,
    1e300,
    -1e300,
    np.inf,
    -np.inf,
    np.nan,
]
JUNK = [
    None,
    "x",
    b"x",
    True,
    1j,
    [],
    [[]],
    {},
    [1, [2]],
    [None],
    object(),
    int,
    10**400,
    Fraction(1, 3),
]
JUNK += [np.zeros((2, 2, 2)), range(10**12), np.ones(2000), np.float32(2), -1]
RETURNS = [
    lambda x, *_: np.full(len(x), np.nan),
    lambda x, *_: np.zeros(len(x)),
    lambda x, *_: np.exp(99 * first(x)),
    lambda x, *_: np.floor(first(x)),
    lambda x, *_: 1 / first(x),
    lambda x, *_: 1e-310 * first(x),
    lambda x, *_: 1e200 * first(x),
    lambda x, *_: x,
    lambda x, *_: x.T,
    lambda x, *_: "x",
    lambda x, *_: [1, [2]],
]
numbers = st.sampled_from(EXTREMES) | st.floats(-5, 5)
pairs = st.lists(numbers, min_size=2, max_size=2)
diagonals = pairs.map(np.diag)
junk = st.sampled_from(JUNK)
callbacks = st.sampled_from(RETURNS)


@st.composite
def arguments(draw, **choices):
    """Ordinary values for all but one or two arguments. Each choice is (ordinary, extreme)."""
    spoiled = draw(st.sets(st.sampled_from(sorted(choices)), min_size=1, max_size=2))
    return {
        name: draw(
            draw(st.sampled_from([extreme, extreme, junk]))
            if name in spoiled
            else st.sampled_from(ordinary)
        )
        for name, (ordinary, extreme) in choices.items()
    }


@contextlib.contextmanager
def refusing_clearly():
    try:
        with tolerating_few_samples():
            yield
    except (ValueError, TypeError) as error:
        if not re.search(r"\w.* must .*, got |coordinate needs", str(error), re.DOTALL):
            raise


def assert_finite(*estimates):
    for estimate in estimates:
        assert np.isfinite(estimate.value).all()
        assert np.isfinite(estimate.stderr).all()


def marginal(family, shape, loc, scale):
    with np.errstate(all="ignore"):
        return family(*[shape] * family.numargs, loc=loc, scale=scale)


families = st.sampled_from(
    [stats.norm, stats.uniform, stats.expon, stats.gamma, stats.lognorm, stats.logistic]
)
marginals = st.builds(
    marginal, families, numbers | st.just(2), numbers | st.just(0), numbers | st.just(1)
)
CENTRE, MATRIX = ([[0, 1]], pairs), ([np.eye(2)], diagonals)
SAMPLERS = [
    lambda rng, n: np.full((n, 2), np.inf),
    lambda rng, n: 1e200 * normal_pairs(rng, n),
    lambda rng, n: n,
]
constructions = st.one_of(
    st.tuples(st.just(ca.Normal), arguments(mean=CENTRE, cov=MATRIX)),
    st.tuples(st.just(ca.StudentT), arguments(loc=CENTRE, shape=MATRIX, df=([3], numbers))),
    st.tuples(
        st.just(ca.Independent),
        arguments(marginals=([], st.tuples(marginals, st.just(stats.expon())))),
    ),
    st.tuples(
        st.just(ca.Density),
        arguments(
            logpdf=([normal_logpdf], callbacks),
            sample=([normal_pairs], st.sampled_from(SAMPLERS)),
            dim=([2], numbers),
        ),
    ),
)
SAMPLING = {
    "paths": ([2, 20], st.sampled_from([1, 0.5, 10**11])),
    "seed": ([0], numbers),
    "threads": ([None, 2], st.just(0)),
}


@settings(seeded, max_examples=120)
@given(constructions, st.sampled_from(FUNCTIONS[:4]), numbers)
def test_fuzz_laws(construction, h, level):
    with refusing_clearly():
        law = construction[0](**construction[1])
        assert_finite(ca.density(law, h, level, paths=20, seed=1))
        assert_finite(ca.expectation(law, h, level, paths=20, seed=1))
        assert_finite(ca.chance(law, [[1, 1], [1, -1]], [level, 1], paths=20, seed=1).gradient)


@settings(seeded, max_examples=150)
@given(
    st.sampled_from([ca.expectation, ca.sensitivity, ca.conditional_expectation]),
    arguments(
        law=(LAWS, junk),
        h=(FUNCTIONS, callbacks),
        threshold=([1.0], numbers | pairs),
        g=([first], callbacks),
        mapping=(["auto"], st.sampled_from(["radial", "coordinate"])),
        coordinate=([None], numbers),
        **SAMPLING,
    ),
)
def test_fuzz_estimators(estimator, given_arguments):
    with refusing_clearly():
        leading = [given_arguments.pop(name) for name in ("law", "h", "threshold")]
        assert_finite(estimator(*leading, **given_arguments))


@settings(seeded, max_examples=60)
@given(
    arguments(
        move=([lambda x, t: x + (t - total(x))[:, None] / 2], callbacks),
        log_jacobian=([lambda x: 0 * first(x)], callbacks),
        lower=([-np.inf], numbers),
        upper=([np.inf], numbers),
    ),
    arguments(weights=([], pairs)),
)
def test_fuzz_mapping_and_linear(mapping, linear):
    with refusing_clearly():
        assert_finite(ca.density(LAWS[0], total, 1, ca.Mapping(**mapping), paths=20, seed=1))
    with refusing_clearly():
        assert_finite(ca.density(LAWS[2], ca.Linear(**linear), 1, paths=20, seed=1))


@settings(seeded, max_examples=120)
@given(
    arguments(
        law=(LAWS, junk),
        weights=([[[1, 1], [0, 1]]], st.tuples(pairs, pairs)),
        bound=([[1, 2]], pairs),
        method=(["auto", "cov", "cmc"], junk),
        **SAMPLING,
    ),
    st.just(0.9) | numbers,
)
def test_fuzz_chance(given_arguments, level):
    with refusing_clearly():
        found = ca.chance(**given_arguments)
        assert_finite(found.probability, found.gradient, found.bound_gradient)
    with refusing_clearly():
        constraint = ca.chance_constraint(level=level, **given_arguments)
        assert np.isfinite([constraint.fun([1]), *constraint.jac([1])[0]]).all()


@settings(seeded, max_examples=80)
@given(
    arguments(
        law=(LAWS, junk),
        payoff=([first, None], callbacks),
        payoff_derivative=([first, None], callbacks),
        conditions=(
            [[(total, 1, first)]],
            st.lists(st.tuples(functions | callbacks, numbers, callbacks | junk), max_size=2),
        ),
        mapping=(["auto"], junk),
        **SAMPLING,
    )
)
def test_fuzz_liu_hong(given_arguments):
    with refusing_clearly():
        assert_finite(ca.liu_hong(**given_arguments))
