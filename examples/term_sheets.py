"""Twenty-four products as they are sold, each with a market to price it in.

Levels are shares of the initial fixing, which is 100, and coupons are yearly rates. Below a final
barrier the holder takes the fall. docs/term-sheets.md explains the words.
"""

from itertools import pairwise
from math import inf

import numpy as np

import coarea as ca


def market(*vols, rate=0.04, correlation=0.5, dividend=0.02, spot=100, **terms):
    if len(vols) == 1:
        return ca.BlackScholes(spot, rate, vols[0], dividend, **terms)
    return ca.MultiAssetBlackScholes([spot] * len(vols), rate, vols, correlation, dividend, **terms)


def dates(count, a_year):
    return [k / a_year for k in range(1, count + 1)]


def performances(date, assets):
    return [ca.price(date, asset) / 100 for asset in range(assets)]


# fmt: off
def us_phoenix():
    """18.15% in each month above 50%; called at 100% from month 3; final barrier 50%."""
    return market(0.5), ca.Autocallable(
        100, 1.5, 18, call_levels=[inf] * 2 + [1] * 16, coupon=0.1815 / 12, coupon_level=0.5,
        knock_in=0.5, memory=False)


def us_fixed_coupon():
    """Worst of 3. A fixed 10.5% monthly; called at 95% from month 6; final barrier 60%."""
    return market(0.3, 0.35, 0.4), ca.Autocallable(
        [100] * 3, 2, 24, call_levels=[inf] * 5 + [0.95] * 19, coupon=0.105 / 12, coupon_level=0,
        knock_in=0.6)


def us_one_star():
    """Worst of 4. 9.3% monthly above 60%; quarterly calls; one share at 110% waives the loss."""
    alive, flows = ca.price(1 / 12) >= 0, []
    for month, date in enumerate(dates(36, 12), 1):
        worst = ca.minimum(performances(date, 4))
        flows.append(ca.pay(9.3 / 12, date, alive & (worst >= 0.6)))
        if month % 3 == 0 and month < 36:
            flows.append(ca.pay(100, date, alive & (worst >= 1)))
            alive &= worst < 1
    final = ca.where((worst < 0.6) & (ca.maximum(performances(3, 4)) < 1.1), worst, 1)
    return market(0.25, 0.3, 0.3, 0.35), sum(flows) + ca.pay(100 * final, 3, alive)


def us_issuer_call():
    """Worst of 3. A fixed 8.5% monthly; the issuer may call from month 6; final barrier 70%."""
    return market(0.2, 0.22, 0.18, dividend=0), ca.Autocallable(
        [100] * 3, 1, 12, call_levels=inf, coupon=0.085 / 12, coupon_level=0, knock_in=0.7,
        issuer_calls=dates(11, 12)[5:])


def us_issuer_call_quanto():
    """Two US indices and a euro one. 10% above 55%; the issuer may call; final barrier 55%."""
    euro = ca.Quanto(rate=0.02, fx_vol=0.08, correlation=-0.2)
    return market(0.18, 0.24, 0.2, correlation=0.7, quanto=[None, None, euro]), ca.Autocallable(
        [100] * 3, 3, 12, call_levels=inf, coupon=0.025, coupon_level=0.55, knock_in=0.55,
        memory=False, issuer_calls=dates(11, 4))


def us_range_accrual():
    """15 years. 7%, 8% then 9% for each day above 75%; the issuer may call; final barrier 50%."""
    days, final = dates(15 * 252, 252), ca.price(15)
    flows = [ca.pay(ca.where(final < 50, final, 100), 15)]
    for month in range(180):
        accruing = days[21 * month : 21 * month + 21]
        count = sum(ca.price(day) >= 75 for day in accruing)
        flows.append(ca.pay((7 + month // 60) / 252 * count, accruing[-1]))
    return market(0.2), ca.cancellable(sum(flows), days[251:-1:21], 100, by="issuer")


def us_dual_directional():
    """Worst of 3. The rise up to 30%; a fall within 15% is a gain; beyond it the excess is lost."""
    move = ca.minimum(performances(2, 3)) - 1
    gain = ca.where(move >= -0.15, ca.minimum([abs(move), 0.3]), move + 0.15)
    return market(0.18, 0.22, 0.24, correlation=0.7), ca.pay(100 * (1 + gain), 2)


def us_basket():
    """Six foreign indices. Yearly calls with 10%; at the end at least 140 if the basket is up."""
    weights, rates = [0.4, 0.2, 0.2, 0.075, 0.075, 0.05], [0.02, 0.005, 0.04, 0, 0.036, 0.03]
    first, second, last = (
        sum(w * ca.price(year, asset) for asset, w in enumerate(weights)) for year in (1, 2, 3))
    note = ca.pay(110, 1, first >= 100) + ca.pay(120, 2, (first < 100) & (second >= 100))
    final = ca.where(last >= 100, ca.maximum([last, 140]), last)
    note += ca.pay(final, 3, (first < 100) & (second < 100))
    quantos = [ca.Quanto(rate, fx_vol=0.09, correlation=-0.2) for rate in rates]
    return market(0.18, 0.21, 0.15, 0.14, 0.15, 0.24, correlation=0.6, quanto=quantos), note


def us_daily_calls():
    """Five years. Called at 100% on any day after the first year, with 14%; final barrier 60%."""
    return market(0.35, dividend=0.06), ca.Autocallable(
        100, 5, 1260, call_levels=[inf] * 251 + [1] * 1009, coupon=0.14 / 252, coupon_level=inf,
        knock_in=0.6)


def swiss_convertible():
    """Worst of 5, 18 months. A fixed 7%; a continuous knock-in at 60%."""
    return market(0.18, 0.2, 0.22, 0.25, 0.28, rate=0.01), ca.Autocallable(
        [100] * 5, 1.5, 6, call_levels=inf, coupon=0.07 / 4, coupon_level=0, knock_in=0.6,
        knock_in_monitoring="continuous")


def swiss_callable():
    """Worst of 3. A fixed 5.8%; a continuous knock-in at 65%; the issuer may call from month 6."""
    return market(0.17, 0.19, 0.21, rate=0.01), ca.Autocallable(
        [100] * 3, 1.5, 6, call_levels=inf, coupon=0.058 / 4, coupon_level=0, knock_in=0.65,
        knock_in_monitoring="continuous", issuer_calls=[0.5, 0.75, 1, 1.25])


def swiss_lookback():
    """Worst of 3, from two months' lowest closes. Par or better unless a close falls to 58.5%."""
    days = dates(504, 252)
    references = [ca.minimum(ca.prices(days[:42], asset)) for asset in range(3)]
    lows = [ca.minimum(ca.prices(days[42:], a)) / references[a] for a in range(3)]
    worst = ca.minimum([ca.price(2, a) / references[a] for a in range(3)])
    final = ca.where(ca.minimum(lows) > 0.585, ca.maximum([worst, 1]), worst)
    return market(0.2, 0.22, 0.25, rate=0.01), ca.pay(100 * final, 2)


def korea_monthly_income():
    """Worst of 3. 0.71% a month above 50%; calls from 100% down to 75%; a daily knock-in at 50%."""
    quantos = [ca.Quanto(rate, fx_vol=0.1, correlation=-0.3) for rate in (0.04, 0.02, 0.005)]
    levels = [level for step in np.linspace(1, 0.75, 6) for level in [inf] * 5 + [step]]
    return market(0.18, 0.2, 0.23, rate=0.03, correlation=0.6, quanto=quantos), ca.Autocallable(
        [100] * 3, 3, 36, call_levels=levels, coupon=0.0071, coupon_level=0.5, knock_in=0.5,
        knock_in_monitoring=756, memory=False)


def korea_step_down():
    """Worse of 2. Calls from 90% to 80% with 19.2%; the whole coupon if 50% never broke."""
    return market(0.4, 0.5, rate=0.03), ca.Autocallable(
        [100] * 2, 3, 6, call_levels=[0.9, 0.9, 0.85, 0.85, 0.8, 0.8], coupon=0.096,
        coupon_level=inf, knock_in=0.5, knock_in_monitoring=756, maturity_coupon=6 * 0.096)


def china_snowball():
    """Two years, 20%. Out at 103% monthly from month 3; in at 75% daily."""
    return market(0.22, rate=0.02, dividend=0.08), ca.Autocallable(
        100, 2, 24, call_levels=[inf] * 2 + [1.03] * 22, coupon=0.2 / 12, coupon_level=inf,
        knock_in=0.75, knock_in_monitoring=504, maturity_coupon=0.4)


def france_decrement():
    """Less 7 points a year, from an average of 15 weeks. Calls with 11%; final barrier 50%."""
    entry = ca.average(ca.prices(dates(15, 52)))
    return market(0.28, rate=0.03, dividend=0, decrement=7), ca.Autocallable(
        [entry], 10, dates(40, 4)[3:], call_levels=1 - 0.01 * np.arange(37), coupon=0.11 / 4,
        coupon_level=inf, knock_in=0.5, missed_coupons=3)


def canada_decrement():
    """Less 27 points a year. Yearly calls with 10.4% and 5% of any excess; final barrier 80%."""
    alive, flows = ca.price(1) >= 0, []
    for year in range(1, 8):
        level, fixed = ca.price(year) / 528.88, 1 + 0.104 * year
        amount = fixed + 0.05 * ca.maximum([level - fixed, 0])
        flows.append(ca.pay(100 * amount, year, alive & (level >= 1)))
        alive &= level < 1
    flows.append(ca.pay(100 * ca.where(level < 0.8, level, 1), 7, alive))
    return market(0.18, spot=528.88, rate=0.03, dividend=0, decrement=27), sum(flows)


def uk_kick_out():
    """Six years. Yearly calls from 105% down to 80% with 5.5%; final barrier 65%."""
    return market(0.16, dividend=0.035), ca.Autocallable(
        100, 6, 6, call_levels=np.linspace(1.05, 0.8, 6), coupon=0.055, coupon_level=inf,
        knock_in=0.65)


def uk_ten_shares():
    """Six years. 16% once eight are up; the loss follows the third worst, below 50%."""
    alive, flows = ca.price(1) >= 0, []
    for year in range(1, 7):
        third_worst = ca.ranked(performances(year, 10))[2]
        flows.append(ca.pay(100 + 16 * year, year, alive & (third_worst >= 1)))
        alive &= third_worst < 1
    flows.append(ca.pay(100 * ca.where(third_worst < 0.5, third_worst, 1), 6, alive))
    return market(*np.linspace(0.2, 0.35, 10), correlation=0.4, dividend=0.04), sum(flows)


def japan_digital_coupon():
    """Worse of 2, in yen. 6.25% above 80%, else 0.1%; calls from 105%; in at or below 60%."""
    alive, flows = ca.price(0.25) >= 0, []
    for quarter, date in enumerate(dates(20, 4)):
        worst = ca.minimum(performances(date, 2))
        called = worst >= 1.05 - 0.01 * quarter
        flows.append(ca.pay(ca.where(worst >= 0.8, 6.25, 0.1) / 4 + 100 * called, date, alive))
        alive &= ~called
    touched = ca.minimum([*ca.prices(dates(1260, 252), 0), *ca.prices(dates(1260, 252), 1)]) <= 60
    flows.append(ca.pay(100 * ca.where(touched, worst, 1), 5, alive))
    return market(0.22, 0.18, rate=0.005, quanto=[None, ca.Quanto(0.04, 0.1, 0.3)]), sum(flows)


def hong_kong_accumulator():
    """A share a day at 89.96%, or two below it; out at 105%; the first month is guaranteed."""
    alive, flows = ca.price(1 / 244) >= 0, []
    for day, date in enumerate(dates(244, 244), 1):
        gain = ca.price(date) - 89.96
        alive &= ca.price(date) < 105
        bought = gain + ca.minimum([gain, 0])
        flows.append(ca.pay(bought, date) if day <= 20 else ca.pay(bought, date, alive))
    return market(0.3), sum(flows)


def japan_dual_currency():
    """30 years. 10%, then dollar-yen's excess over 101.85, to 20% in all; else repaid at 95."""
    paid, flows = 10 + 0 * ca.price(1), [ca.pay(5, 0.5), ca.pay(5, 1)]
    for date in dates(60, 2)[2:]:
        coupon = ca.maximum([ca.price(date) - 101.85, 0]) / 2
        flows.append(ca.pay(ca.where(paid + coupon >= 20, 120 - paid, coupon), date, paid < 20))
        paid += coupon
    flows.append(ca.pay(100 * ca.price(30) / 95, 30, paid < 20))
    return market(0.1, spot=115, rate=0.01, dividend=0.045), sum(flows)


def fx_target_forward():
    """Sells monthly at 1.12, doubled when losing, until it has gained 0.1."""
    return market(0.08, spot=1.08), ca.TargetRedemption(
        1.12, 0.1, 1, 12, "put", leverage=2, notional=100)


def variance_swap():
    """A year of daily closes, struck at a volatility of 20 and capped at 2.5 times that."""
    closes = [100, *ca.prices(dates(252, 252))]
    variance = 1e4 * sum(ca.log(late / early) ** 2 for early, late in pairwise(closes))
    return market(0.22), ca.pay((ca.minimum([variance, 50**2]) - 20**2) / (2 * 20), 1)


PRODUCTS = [
    us_phoenix, us_fixed_coupon, us_one_star, us_issuer_call, us_issuer_call_quanto,
    us_range_accrual, us_dual_directional, us_basket, us_daily_calls, swiss_convertible,
    swiss_callable, swiss_lookback, korea_monthly_income, korea_step_down, china_snowball,
    france_decrement, canada_decrement, uk_kick_out, uk_ten_shares, japan_digital_coupon,
    hong_kong_accumulator, japan_dual_currency, fx_target_forward, variance_swap,
]
# fmt: on

if __name__ == "__main__":
    for product in (us_phoenix, uk_kick_out):
        print(product.__doc__, ca.greeks(*product(), seed=1), sep="\n", end="\n\n")
