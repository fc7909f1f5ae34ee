"""coarea and C++ smoothing, both held to AVX2, at the paths that notes.py found for 1%."""

import functools
import json
import os
import warnings

os.environ.setdefault("COAREA_ISA", "avx2")

import costs
from costs import Cost, timer
from rivals import cpp_smoothing
from rivals.points import RANDOM, Points
from rivals.trades import TRADES
from standings import CPP, NOTES, ratios
from timing import figure, gain, machine, markdown, use_one_core


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore")
    lines = [["case", "Greek", "sooner", "on the widest vectors", "coarea", CPP, "its points"]]
    for row in json.loads(NOTES.read_text()):
        if row["greek"] == "whole report":
            continue
        trade = next(trade for trade in TRADES if trade.name == row["case"])
        rival = row["costs"][CPP]
        order, _, quasi = rival["points"].partition(", ")
        points = Points(order, int(quasi)) if quasi else RANDOM
        greek, which = row["greek"].split()[0], row["greek"].replace(" map", "_buckets")
        calls = {
            "coarea": costs.greeks_call(trade.model, trade.contract, which),
            CPP: functools.partial(
                cpp_smoothing.call, trade, greek, True, points, rival["widths"][0]
            ),
        }
        entered = {}
        for name, call in calls.items():
            call(16)  # the first call fits the quotes
            before = row["costs"][name]
            entered[name] = Cost(before["paths"][:1], timer(call), before["largest"], True)
        ours, theirs = (cost.seconds[0] for cost in costs.race(entered).values())
        gains = gain(theirs / ours), gain(ratios(row, [CPP], 0)[0])
        lines.append([row["case"], row["greek"], *gains, figure(ours), figure(theirs), points])
    print(machine(), markdown(lines), sep="\n\n")


if __name__ == "__main__":
    main()
