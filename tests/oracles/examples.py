"""One of each model and contract, for tests that are not about any in particular."""

import coarea as ca

CURVE = ca.Curve.from_zero_rates([0.4, 2.0], [0.03, 0.05])
VOL_CURVE = ca.VolCurve.from_implied([0.4, 2.0], [0.3, 0.25])
MODELS = {
    "BlackScholes": ca.BlackScholes(100, CURVE, VOL_CURVE, 0.01),
    "MultiAssetBlackScholes": ca.MultiAssetBlackScholes([100, 50], 0.05, [0.3, 0.2], -0.3),
    "VarianceGamma": ca.VarianceGamma(100, 0.05, 0.2, -0.15, 0.05),
    "FengLiuVarianceGamma": ca.FengLiuVarianceGamma(100, 0.05, 0.2, -0.2, 10),
    "Merton": ca.Merton(100, 0.05, 0.2, 1.0, -0.1, 0.15),
    "Heston": ca.Heston(100, 0.05, 0.04, 1.5, 0.05, 0.6, -0.7, steps_per_year=16),
    "CEV": ca.CEV(100, 0.05, 0.3, 0.6, steps_per_year=4),
}
CONTRACTS = {
    "European": ca.European(100, 1.0),
    "Digital": ca.Digital(100, 1.0, 4),
    "Asian": ca.Asian(100, 1.0, 4, past=(98,)),
    "AsianDigital": ca.AsianDigital(100, 1.0, 4),
    "Barrier": ca.Barrier(100, 125, 1.0, 4, rebate=1),
    "DoubleBarrier": ca.DoubleBarrier(100, 80, 130, 1.0, 4),
    "Touch": ca.Touch(115, 1.0, 4),
    "RangeAccrual": ca.RangeAccrual(90, 110, 1.0, 4),
    "Autocallable": ca.Autocallable(
        100, 1.0, 4, call_levels=1.0, coupon=0.02, coupon_level=0.8, knock_in=0.7
    ),
}
