"""The default method against deterministic quadrature, where simulation is at its weakest."""

from dataclasses import replace

import pytest

import coarea as ca
from oracles import sweep
from oracles.agreement import assert_agrees
from oracles.closed_forms import cev_digital, gamma_mixture_digital, range_accrual
from oracles.fourier import quadrature
from oracles.simulation import simulate


@pytest.mark.parametrize("kind", sweep.KINDS)
@pytest.mark.parametrize("regime", sweep.REGIMES)
def test_black_scholes_sweep(regime, kind):
    model, contract = sweep.draw(regime, kind)
    assert_agrees(model, contract, quadrature(model, contract), paths=2**15)


MONTHLY = {
    "call": ca.European(105, 1.0),
    "asian": ca.Asian(100, 1.0, 12, "put"),
    "asian digital": ca.AsianDigital(105, 1.0, 12),
    "barrier": ca.Barrier(95, 90, 1.0, 12, "down-and-out"),
    "touch": ca.Touch(112, 1.0, 12, paid="hit"),
}
JUMPING = {
    "rare crashes": ca.Merton(100, 0.04, 0.15, intensity=0.2, jump_mean=-0.4, jump_vol=0.2),
    "many small jumps": ca.Merton(100, 0.04, 0.1, intensity=40, jump_mean=0.01, jump_vol=0.03),
    "jumps of one size": ca.Merton(100, 0.04, 0.2, intensity=2, jump_mean=0.1, jump_vol=0),
    "no jumps": ca.Merton(100, 0.04, 0.2, intensity=0, jump_mean=0.1, jump_vol=0.1),
    "steady clock": ca.VarianceGamma(100, 0.04, 0.2, skew=0.1, nu=0.01),
}


@pytest.mark.parametrize("contract", MONTHLY)
@pytest.mark.parametrize("model", JUMPING)
def test_jumps_over_monthly_dates(model, contract):
    model, contract = JUMPING[model], MONTHLY[contract]
    assert_agrees(model, contract, quadrature(model, contract, size=2**12))


class TestDailyDates:
    model = ca.BlackScholes(100, 0.02, 0.22, dividend=0.03)

    @pytest.mark.parametrize(
        "contract",
        [
            ca.Touch(88, 0.5, 126, "down", paid="hit"),
            ca.Barrier(100, 125, 0.5, 126, rebate=3),
            ca.DoubleBarrier(95, 75, 130, 0.5, 63),
        ],
        ids=["touch", "rebate", "double barrier"],
    )
    def test_watched_contracts(self, contract):
        assert_agrees(self.model, contract, quadrature(self.model, contract), paths=2**16)

    def test_range_accrual(self):
        dates = [day / 252 for day in range(1, 190)]
        known = range_accrual(self.model, 92, 112, dates)
        assert_agrees(self.model, ca.RangeAccrual(92, 112, dates[-1], dates), known)


class TestVarianceGammaOnFineGrids:
    model = ca.VarianceGamma(100, 0.05, vol=0.2, skew=-0.14, nu=0.2)

    @pytest.mark.parametrize(
        ("strike", "maturity", "dates"),
        [(100, 1.0, 252), (115, 1.0, 252), (99, 9 / 365, 9), (100, 9 / 365, 1), (102, 9 / 365, 9)],
    )
    def test_digital_is_the_gamma_mixture(self, strike, maturity, dates):
        known = gamma_mixture_digital(self.model, strike, maturity)
        assert_agrees(self.model, ca.Digital(strike, maturity, dates), known, paths=2**16)

    @pytest.mark.parametrize(
        "option",
        [ca.Barrier(100, 120, 1.0, 252), ca.Barrier(100, 90, 0.5, 26, "down-and-out")],
        ids=["daily", "weekly"],
    )
    def test_barrier(self, option):
        known = quadrature(self.model, option, size=2**13, rtol=2e-3)
        assert_agrees(self.model, option, known, paths=2**16)

    def test_a_nine_day_barrier(self):
        option = ca.Barrier(97, 103, 9 / 365, 9)
        known = quadrature(self.model, option, size=2**14, rtol=2e-3, reach=2)
        assert_agrees(self.model, option, known, paths=2**16)

    @pytest.mark.parametrize(
        "contract",
        [
            ca.pay(ca.maximum(ca.prices([0.01, 0.5])), at=0.5),
            ca.Asian(100, 0.5, 26) + ca.Barrier(100, 120, 0.5, 26),
        ],
        ids=["lookback", "sum"],
    )
    def test_gamma_of_an_amount_on_early_dates_warns(self, contract):
        with pytest.warns(ca.AccuracyWarning) as caught:
            ca.greeks(self.model, contract, paths=2**14, seed=1)
        assert any("gamma has infinite variance" in str(item.message) for item in caught)


@pytest.mark.parametrize("kind", ["put", "digital"])
@pytest.mark.parametrize(
    "model",
    [
        ca.Heston(100, 0.03, 0.05, 2.0, 0.06, vol_of_vol=0.3, correlation=0.4),
        ca.Heston(100, 0.03, 0.04, 1.5, 0.04, vol_of_vol=0.8, correlation=-0.7),
    ],
    ids=["feller met", "feller violated"],
)
def test_heston_against_its_characteristic_function(model, kind):
    option = ca.European(100, 1.0, "put") if kind == "put" else ca.Digital(90, 1.0)
    time_step_bias = 0.01
    assert_agrees(model, option, quadrature(model, option, rtol=time_step_bias), paths=2**16)


def test_heston_with_a_steady_variance_is_black_scholes():
    option = ca.Barrier(95, 130, 1.0, 6)
    known = quadrature(ca.BlackScholes(100, 0.03, 0.2), option)
    del known["vega"]  # Heston's moves today's variance alone
    assert_agrees(ca.Heston(100, 0.03, 0.04, 2.0, 0.04, 0.0, -0.5), option, known)


class TestCEV:
    model = ca.CEV(100, 0.05, 0.3, elasticity=0.4, dividend=0.01)

    @pytest.mark.parametrize("elasticity", [-0.5, 0.4, 1.4])
    def test_log_euler_chain_on_the_contracts_dates(self, elasticity):
        model, option = replace(self.model, elasticity=elasticity), ca.Barrier(60, 105, 0.5, 3)
        assert_agrees(model, option, simulate(model, option), sampler="sobol", method="cov")

    def test_fine_steps_approach_the_noncentral_chi_square(self):
        model = replace(self.model, steps_per_year=32)
        known = cev_digital(model, 125, 1.0, rtol=0.015)
        assert_agrees(model, ca.Digital(125, 1.0), known, sampler="sobol", method="cov")

    def test_the_chi_square_is_further_from_coarse_steps(self):
        known = cev_digital(self.model, 100, 1.0, rtol=0)["price"]
        coarse, fine = (
            ca.greeks(
                model, ca.Digital(100, 1.0), which="price", method="cov", sampler="sobol", seed=1
            ).price
            for model in (replace(self.model, steps_per_year=n) for n in (2, 16))
        )
        assert abs(fine.value - known.value) < abs(coarse.value - known.value) / 2

    def test_elasticity_one_is_black_scholes(self):
        option = ca.AsianDigital(110, 1.0, 6)
        known = quadrature(ca.BlackScholes(100, 0.05, 0.3, 0.01), option)
        assert_agrees(replace(self.model, elasticity=1), option, known)
