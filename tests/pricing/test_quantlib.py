"""Prices agree with QuantLib's, where it prices the same contract."""

import pytest
import QuantLib as ql

import coarea as ca
from oracles.agreement import Known, assert_agrees

TODAY = ql.Date(15, 1, 2025)
DAYS = ql.Actual360()
MONTHS = [TODAY + 30 * month for month in range(1, 13)]
EXPIRY = ql.EuropeanExercise(MONTHS[-1])
RIGHTS = {"call": ql.Option.Call, "put": ql.Option.Put}
MODEL = ca.BlackScholes(100, 0.05, 0.3, 0.02)


@pytest.fixture(autouse=True)
def _today():
    ql.Settings.instance().evaluationDate = TODAY


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def quote(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def process(spot=100, vol=0.3):
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, DAYS)
    handle = ql.BlackVolTermStructureHandle(surface)
    return ql.BlackScholesMertonProcess(quote(spot), flat(0.02), flat(0.05), handle)


def vanilla(right, strike=105):
    return ql.PlainVanillaPayoff(RIGHTS[right], strike)


def assert_same_price(model, contract, option, engine, rtol=1e-8, resolution=2e-3):
    option.setPricingEngine(engine)
    price = option.NPV()
    known = {"price": Known(price, rtol * price, price)}
    assert_agrees(model, contract, known, resolution=resolution)


@pytest.mark.parametrize("right", RIGHTS)
class TestBothRights:
    @pytest.mark.parametrize("kind", ["vanilla", "cash", "asset", "gap"])
    def test_black_scholes_price_and_greeks(self, right, kind):
        final, sign = ca.price(1.0), 1 if right == "call" else -1
        contract, payoff = {
            "vanilla": (ca.European(105, 1.0, right), vanilla(right)),
            "cash": (
                ca.Digital(105, 1, 1, right, 7),
                ql.CashOrNothingPayoff(RIGHTS[right], 105, 7),
            ),
            "asset": (
                ca.Digital(105, 1.0, right=right, pays="asset"),
                ql.AssetOrNothingPayoff(RIGHTS[right], 105),
            ),
            "gap": (
                ca.pay(sign * (final - 98), 1.0, sign * final > sign * 105),
                ql.GapPayoff(RIGHTS[right], 105, 98),
            ),
        }[kind]
        option = ql.VanillaOption(payoff, EXPIRY)
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process()))
        g = ca.greeks(MODEL, contract, paths=1024, seed=1)
        for name in g:
            expected = option.NPV() if name == "price" else getattr(option, name)()
            assert g[name].value == pytest.approx(expected, rel=1e-9), name

    def test_term_structures(self, right):
        pillars, factors, vols = [180, 450, 720], [0.99, 0.94, 0.92], [0.35, 0.28, 0.27]
        dates, times = [TODAY + days for days in pillars], [days / 360 for days in pillars]
        rates = ql.YieldTermStructureHandle(ql.DiscountCurve([TODAY, *dates], [1, *factors], DAYS))
        surface = ql.BlackVolTermStructureHandle(ql.BlackVarianceCurve(TODAY, dates, vols, DAYS))
        curved = ql.BlackScholesMertonProcess(quote(100), flat(0.02), rates, surface)
        curve = ca.Curve.from_discount_factors(times, factors)
        model = ca.BlackScholes(100, curve, ca.VolCurve.from_implied(times, vols), 0.02)
        option, engine = ql.VanillaOption(vanilla(right), EXPIRY), ql.AnalyticEuropeanEngine(curved)
        assert_same_price(model, ca.European(105, 1.0, right), option, engine)

    def test_geometric_asian_with_past_fixings(self, right):
        option = ql.DiscreteAveragingAsianOption(
            ql.Average.Geometric, 96.0 * 108.0, 2, MONTHS, vanilla(right), EXPIRY
        )
        engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process())
        contract = ca.Asian(105, 1.0, 12, right, (96, 108), averaging="geometric")
        assert_same_price(MODEL, contract, option, engine)

    def test_arithmetic_asian_with_past_fixings(self, right):
        option = ql.DiscreteAveragingAsianOption(
            ql.Average.Arithmetic, 96.0 + 108.0, 2, MONTHS, vanilla(right), EXPIRY
        )
        engine = ql.ChoiAsianEngine(process(), 15, 2**16)
        assert_same_price(MODEL, ca.Asian(105, 1.0, 12, right, (96, 108)), option, engine, 1e-4)

    def test_variance_gamma(self, right):
        clocked = ql.VarianceGammaProcess(quote(100), flat(0.02), flat(0.05), 0.2, 0.3, -0.15)
        model = ca.VarianceGamma(100, 0.05, 0.2, -0.15, 0.3, 0.02)
        option, engine = ql.VanillaOption(vanilla(right), EXPIRY), ql.VarianceGammaEngine(clocked)
        assert_same_price(model, ca.European(105, 1.0, right), option, engine, 1e-4)

    def test_merton_as_bates_with_a_steady_variance(self, right):
        steady = (0.04, 1.0, 0.04, 1e-4, 0.0)
        jumping = ql.BatesProcess(flat(0.05), flat(0.02), quote(100), *steady, 1.5, -0.1, 0.15)
        option = ql.VanillaOption(vanilla(right), EXPIRY)
        engine = ql.BatesEngine(ql.BatesModel(jumping))
        model = ca.Merton(100, 0.05, 0.2, 1.5, -0.1, 0.15, 0.02)
        assert_same_price(model, ca.European(105, 1.0, right), option, engine, 1e-6)

    def test_heston(self, right):
        variance = (0.06, 1.5, 0.04, 0.6, -0.7)
        heston = ql.HestonModel(ql.HestonProcess(flat(0.05), flat(0.02), quote(100), *variance))
        option, engine = ql.VanillaOption(vanilla(right), EXPIRY), ql.AnalyticHestonEngine(heston)
        model = ca.Heston(100, 0.05, *variance, 0.02)
        assert_same_price(model, ca.European(105, 1.0, right), option, engine, 1e-3, 5e-3)

    @pytest.mark.parametrize("extreme", ["minimum", "maximum"])
    def test_option_on_the_worst_or_best_of_two(self, right, extreme):
        basket = ql.MinBasketPayoff if extreme == "minimum" else ql.MaxBasketPayoff
        option = ql.BasketOption(basket(vanilla(right)), EXPIRY)
        engine = ql.StulzEngine(process(), process(110, 0.2), -0.3)
        model = ca.MultiAssetBlackScholes([100, 110], 0.05, [0.3, 0.2], -0.3, 0.02)
        moneyness = getattr(ca, extreme)([ca.price(1.0), ca.price(1.0, 1)]) - 105
        amount = moneyness if right == "call" else -moneyness
        assert_same_price(model, ca.pay(amount, 1.0, amount > 0), option, engine, 1e-6)


@pytest.mark.parametrize(
    ("kind", "barrier"),
    [("up-and-out", 135), ("up-and-in", 125), ("down-and-out", 90), ("down-and-in", 95)],
)
def test_discrete_barrier_against_its_monte_carlo_engine(kind, barrier):
    """Its "biased" engine watches the barrier on the time steps alone, as the contract does."""
    knock = getattr(ql.Barrier, kind.title().replace("-And-", ""))
    option = ql.BarrierOption(knock, barrier, 0.0, vanilla("call", 90), EXPIRY)
    settings = {"timeSteps": 4, "requiredSamples": 200_000, "isBiased": True, "seed": 1}
    option.setPricingEngine(ql.MCBarrierEngine(process(), "pseudorandom", **settings))
    known = {"price": Known(option.NPV(), 4 * option.errorEstimate(), option.NPV())}
    assert_agrees(MODEL, ca.Barrier(90, barrier, 1.0, 4, kind), known, resolution=0.03)
