"""From a downloaded option chain to a note's report. Needs pandas.

Run it with a file name, such as note.html, to write the report as a page too.
"""

import sys
from pathlib import Path

import coarea as ca

SPOT, RATE, TODAY = 2500.0, 0.035, "2026-01-15"
OBSERVATIONS = ["2026-04-15", "2026-07-15", "2026-10-15", "2027-01-15", "2027-04-15", "2027-07-15"]
REPORT = ["price", "delta", "delta_sticky_strike", "gamma", "vega", "rho", "theta", "vega_buckets"]

chain = ca.OptionChain(Path(__file__).parent / "quotes" / "made_up_chain.csv", SPOT, RATE, TODAY)
market = ca.LocalVolatility(SPOT, RATE, chain.surface, chain.dividend)
note = ca.Autocallable(
    reference=SPOT,
    maturity=OBSERVATIONS[-1],
    monitoring=OBSERVATIONS,
    call_levels=1.0,
    coupon=0.02,
    coupon_level=0.8,
    knock_in=0.7,
    notional=1000,
)

if __name__ == "__main__":
    print(chain, chain.forwards.round(2).to_string(), sep="\n\n", end="\n\n")
    report = ca.greeks(market, note, which=REPORT, today=TODAY, paths=2**15, seed=1)
    print(report)
    if sys.argv[1:] and sys.argv[1].endswith(".html"):
        Path(sys.argv[1]).write_text(report.to_html(), encoding="utf-8")
