"""Values from the literature, as quoted in public test suites that cite these sources."""

import numpy as np
import pytest

import coarea as ca
from oracles.agreement import Known, assert_agrees


def assert_published(model, contract, allow, resolution=2e-3, **figures):
    known = {name: Known(figure, allow, figure) for name, figure in figures.items()}
    assert_agrees(model, contract, known, paths=2**15, resolution=resolution)


@pytest.mark.parametrize(
    ("barrier", "price", "delta"), [(85, 6.322, 0.591), (95, 4.907, 0.798), (99, 2.337, 0.958)]
)
def test_broadie_glasserman_kou_1997_down_and_out_call(barrier, price, delta):
    option = ca.Barrier(100, barrier, 0.2, 50, "down-and-out")
    assert_published(ca.BlackScholes(100, 0.1, 0.3), option, 1e-3, 5e-3, price=price, delta=delta)


def test_fang_oosterlee_2008_variance_gamma_call():
    model = ca.VarianceGamma(100, 0.1, vol=0.12, skew=-0.14, nu=0.2)
    assert_published(model, ca.European(90, 1.0), 1e-8, price=19.099354724)


def test_lewis_heston_call():
    model = ca.Heston(100, 0.01, 0.04, 4, 0.25, vol_of_vol=1, correlation=-0.5, dividend=0.02)
    time_step_bias = 5e-3
    assert_published(model, ca.European(100, 1.0), time_step_bias, price=16.070154917)


def test_haug_1998_cash_or_nothing_put():
    option = ca.Digital(80, 0.75, right="put", cash=10)
    assert_published(ca.BlackScholes(100, 0.06, 0.35, 0.06), option, 1e-4, price=2.6710)


def test_haug_1998_asset_or_nothing_put():
    option = ca.Digital(65, 0.5, right="put", pays="asset")
    assert_published(ca.BlackScholes(70, 0.07, 0.27, 0.05), option, 1e-4, price=20.2069)


@pytest.mark.parametrize(("dates", "price"), [(12, 4.88210), (50, 4.93736)])
def test_fusai_meucci_2008_arithmetic_asian_call(dates, price):
    model = ca.BlackScholes(100, 0.0367, 0.17801)
    fixed_today = ca.Asian(100, 1.0, np.linspace(0, 1, dates + 1))
    for option in (fixed_today, ca.Asian(100, 1.0, dates, past=[100])):
        assert_published(model, option, 3e-4, 1e-4, price=price)


def test_clewlow_strickland_geometric_asian_call():
    option = ca.Asian(100, 1.0, 10, averaging="geometric")
    assert_published(ca.BlackScholes(100, 0.06, 0.2, 0.03), option, 1e-9, 1e-6, price=5.3425606635)
