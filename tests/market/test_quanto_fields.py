"""How a model reads its quantos and decrements."""

import datetime as dt
import pickle

import pandas as pd
import pytest

import coarea as ca

QUANTO = ca.Quanto(0.01, 0.1, 0.3)
SPOTS = {"A": 100, "B": 50, "C": 10}
SEVERAL = [ca.MultiAssetBlackScholes, ca.MultiAssetLocalVolatility]


@pytest.mark.parametrize("model", SEVERAL)
@pytest.mark.parametrize(
    ("quanto", "decrement"),
    [
        ([None, QUANTO, 0], [0, None, 2]),
        ({"B": QUANTO}, {"C": 2}),
        (pd.Series({"C": None, "B": QUANTO}), pd.Series({"C": 2, "A": 0})),
    ],
)
def test_assets_may_be_left_out(model, quanto, decrement):
    built = model(SPOTS, 0.03, 0.2, 0.5, quanto=quanto, decrement=decrement)
    assert (built.quanto, built.decrement) == ((None, QUANTO, None), (0, 0, 2))
    assert pickle.loads(pickle.dumps(built)) == built


def test_a_quantos_quotes_are_fitted_on_its_own_rate():
    smile = ca.VolSurface(1.0, [80, 100, 120], [0.25, 0.2, 0.18])
    quanto = ca.LocalVolatility(100, 0.08, smile, quanto=QUANTO)
    assert quanto.local_vol(0.5, 90) == ca.LocalVolatility(100, 0.01, smile).local_vol(0.5, 90)
    assert quanto.local_vol(0.5, 90) != ca.LocalVolatility(100, 0.08, smile).local_vol(0.5, 90)


def test_a_quantos_rate_may_have_dates():
    smile = ca.VolSurface(1.0, [80, 100, 120], [0.25, 0.2, 0.18])
    rate = ca.Curve.from_zero_rates([dt.date(2027, 1, 1)], [0.01])
    dated = ca.LocalVolatility(100, 0.08, smile, quanto=ca.Quanto(rate, 0.1, 0.3))
    plain = ca.LocalVolatility(100, 0.08, smile, quanto=QUANTO)
    assert dated.local_vol(0.5, 90, today="2026-01-01") == pytest.approx(plain.local_vol(0.5, 90))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ca.Quanto(0.01, -0.1, 0.3), "fx_vol"),
        (lambda: ca.Quanto(0.01, 0.1, 30), "correlation must be from -1 to 1"),
        (lambda: ca.BlackScholes(100, 0, 0.2, quanto=0.3), "quanto must be a Quanto"),
        (lambda: ca.BlackScholes(100, 0, 0.2, decrement=-1), "decrement"),
        (lambda: SEVERAL[0](SPOTS, 0, 0.2, 0.5, quanto={"D": QUANTO}), "quanto must be labelled"),
        (lambda: SEVERAL[1](SPOTS, 0, 0.2, 0.5, decrement=[1, 2]), "decrement must be one value"),
        (lambda: SEVERAL[0](SPOTS, 0, 0.2, 0.5, quanto=[]), "quanto must be one value"),
    ],
)
def test_bad_fields_are_refused_by_name(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
