"""Notes whose reference is still to be fixed."""

import functools
import pickle
from dataclasses import MISSING, fields, replace
from pathlib import Path

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import assert_agrees, run_quietly
from oracles.simulation import simulate

ONE = ca.BlackScholes(100, 0.04, 0.3)
TWO = ca.MultiAssetBlackScholes({"A": 100, "B": 50}, 0.04, [0.3, 0.2], 0.5)
TERMS = {"call_levels": 1.05, "coupon": 0.04, "coupon_level": 0.9, "knock_in": 0.85}
RULES = {"average": (ca.average, np.mean), "lowest": (ca.minimum, np.min)}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("model", "opening", "watched"), [(ONE, [0.2, 0.4], [0.7, 1.0]), (TWO, [0, 0.3], None)]
)
def test_every_greek_against_simulation(model, opening, watched, rule):
    statistic, in_numpy = RULES[rule]
    assets = range(np.size(model.spot))
    dates = [0.7, 1.0] if watched else [1.0]

    def payoff(at):
        fixed = [in_numpy([at(date, i) for date in opening], axis=0) for i in assets]
        worst = [np.min([at(date, i) / fixed[i] for i in assets], axis=0) for date in dates]
        flows, alive, owed = [], True, 0
        for date, w in zip(dates, worst, strict=True):
            flows.append((100 * alive * ((w >= 0.9) * (owed + 0.04) + (w >= 1.05)), date))
            alive, owed = alive & (w < 1.05), (w < 0.9) * (owed + 0.04)
        loss = (np.min(worst, axis=0) < 0.85) * np.maximum(1 - worst[-1], 0)
        return [*flows, (100 * alive * (1 - loss), 1.0)]

    reference = [statistic(ca.prices(opening, i)) for i in assets]
    note = ca.Autocallable(reference, 1.0, dates, knock_in_monitoring=watched, **TERMS)
    known = simulate(model, payoff)
    # Without today's fixing the note scales with the spot, and has no delta or gamma.
    wanted = ["price", "vega", "rho"] + ["delta", "gamma"] * (0 in opening)
    assert_agrees(model, note, {name: known[name] for name in wanted}, resolution=0.25)


def test_a_daily_knock_in_against_a_plain_simulation():
    days = np.arange(1, 61) / 60
    normals = np.random.default_rng(1).standard_normal((2**16, len(days)))

    def values(vol):
        path = np.exp(np.cumsum(vol * normals / 60**0.5 + (0.04 - vol**2 / 2) / 60, axis=1))
        w = path[:, 10:] / path[:, :10].min(axis=1, keepdims=True)
        loss = (w.min(axis=1) < 0.85) * np.maximum(1 - w[:, -1], 0)
        return 100 * np.exp(-0.04) * (1 - loss)

    terms = TERMS | {"coupon": 0, "knock_in_monitoring": days[10:]}
    note = ca.Autocallable(ca.minimum(ca.prices(days[:10])), 1.0, [1.0], **terms)
    g = run_quietly(ONE, note, paths=2**13, seed=1)
    for found, sample in [(g.price, values(0.3)), (g.vega, (values(0.31) - values(0.29)) / 0.02)]:
        error = np.hypot(found.stderr, sample.std() / len(sample) ** 0.5)
        assert abs(found.value - sample.mean()) < 4 * error < 0.05 * abs(sample.mean())
    assert g.delta.value == pytest.approx(0, abs=1e-9)


OPENING = ["2026-01-05", "2026-01-12"]
CLOSES = {"A": dict(zip(OPENING, [96, 112], strict=True)), "B": dict.fromkeys(OPENING, 48)}
DATES = ["2026-07-01", "2027-01-04"]


def dated(reference, **terms):
    return ca.Autocallable(reference, DATES[-1], DATES, knock_in_monitoring=DATES, **TERMS | terms)


@pytest.mark.parametrize("method", ["auto", "sampled"])
@pytest.mark.parametrize(("rule", "fixed"), [(ca.average, 104), (ca.minimum, 96)])
def test_it_is_an_ordinary_note_once_the_window_has_passed(rule, fixed, method):
    run = functools.partial(
        ca.greeks, TWO, today="2026-02-02", fixings=CLOSES, paths=2048, seed=1, method=method
    )
    ordinary = run(dated([fixed, 48]))
    by_label = {asset: rule(ca.prices(OPENING, asset)) for asset in "BA"}
    for reference in (by_label, [by_label["A"], by_label["B"]], [by_label["A"], 48]):
        g = run(pickle.loads(pickle.dumps(dated(reference))))
        assert g.estimator == ordinary.estimator
        assert g.gamma.value == pytest.approx(ordinary.gamma.value, rel=1e-9)


def test_each_reference_is_that_of_the_asset_that_it_reads():
    a, b = (ca.average(ca.prices(OPENING, asset)) for asset in "AB")
    options = {"today": "2026-01-08", "fixings": CLOSES, "which": "price", "seed": 1, "paths": 2048}
    straight, swapped = (ca.greeks(TWO, dated(x), **options).price.value for x in ([a, b], [b, a]))
    assert swapped == pytest.approx(straight, rel=1e-12)
    delta = run_quietly(TWO, dated([b]), **options | {"which": "delta"}).delta.value
    assert delta[0] == 0 < delta[1]


LATER = ca.Autocallable(ca.price(0.25), 1.0, 2, **TERMS)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference": ca.price(0.75)}, "reference must be fixed by the first monitoring date"),
        ({"reference": ca.price(0.25) - 5}, "reference must be positive"),
        ({"reference": [ca.price(0.25), ca.price(0.2)]}, "each reference reads must be distinct"),
        ({"reference": ca.price(0.25, 0) + ca.price(0.25, 1)}, "only its own asset"),
        ({"knock_in_monitoring": "continuous"}, "knock_in_monitoring.*daily closes"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValueError, match=message):
        replace(LATER, **changes)


def test_the_manual_gives_every_default_of_a_note():
    page = (Path(__file__).parents[2] / "docs" / "contracts.md").read_text(encoding="utf-8")
    optional = [x for x in fields(ca.Autocallable) if x.default is not MISSING]
    assert "memory" in [x.name for x in optional]
    assert [x.name for x in optional if f"{x.name}={x.default!r}" not in page] == []
