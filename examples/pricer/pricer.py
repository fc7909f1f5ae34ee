"""Prints the same lines as pricer.cpp."""

import coarea as ca


def report(title: str, greeks: ca.Greeks) -> None:
    print(title)
    for name in ("price", "delta", "gamma", "vega", "rho", "theta"):
        print(f"  {name} {greeks[name].value:.17g} +- {greeks[name].stderr:.17g}")


model = ca.BlackScholes(spot=100, rate=0.05, vol=0.3)
barrier = ca.Barrier(strike=100, barrier=120, maturity=1.0, monitoring=100)
report("up-and-out call", ca.greeks(model, barrier, seed=1))

fixings = ca.prices([0.25, 0.5, 0.75, 1.0])
average = ca.average(fixings)
asian = ca.pay(average - 100, at=1.0, when=(average >= 100) & (ca.minimum(fixings) > 80))
report("knock-out Asian call", ca.greeks(model, asian, seed=1))
