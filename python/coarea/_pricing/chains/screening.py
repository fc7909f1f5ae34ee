"""Leaves out the options that say nothing of the smile, and keeps the reason for each."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from coarea import _core
from coarea._arrays import Array
from coarea._dates import spelled
from coarea._entries import pandas

# Beyond this many at-the-money deviations a quote is its tick, and the fit is flat.
_FARTHEST = 6.0
# Quotes that conflict by less than this share of the forward differ by rounding.
_ROUNDING = 1e-7
_MOST_STALE = 0.25


class Screen:
    """The options that are still in use."""

    def __init__(self, options: Any) -> None:
        self.options = options
        self._dropped = [options.iloc[:0].assign(reason="")]

    def drop(self, bad: Any, reason: str) -> None:
        if bad.any():
            self._dropped.append(self.options[bad].assign(reason=reason))
            self.options = self.options[~bad]
        if self.options.empty:
            raise ValueError(
                f"source must hold an option that can be used, but {tally(self.dropped())}"
            )

    def dropped(self) -> Any:
        return pandas().concat(self._dropped[1:] or self._dropped).sort_index()


def tally(dropped: Any) -> str:
    counts = dropped["reason"].value_counts()
    return f"dropped {len(dropped):,}" + "".join(
        f"{', ' if i else ': '}{count:,} {reason}"
        for i, (reason, count) in enumerate(counts.items())
    )


def keep_one_root(screen: Screen, root: str | None) -> None:
    """SPX and SPXW settle hours apart, so each expiry keeps the root that has the most expiries."""
    options = screen.options
    roots = options.groupby("root")["years"].nunique().sort_values(kind="stable").index[::-1]
    if root is not None:
        if root not in roots:
            raise ValueError(f"root must be one of {sorted(filter(None, roots))}, got {root!r}")
        screen.drop(options["root"] != root, "of another root")
        return
    named = [name for name in roots if name]
    if not all(name.startswith(min(named)) for name in named):
        raise ValueError(f"root must say which asset to read, since the chain has {sorted(named)}")
    rank = options["root"].map({name: i for i, name in enumerate(roots)})
    screen.drop(rank > rank.groupby(options["years"]).transform("min"), "of another root")


def keep_one_each(screen: Screen, rule: str | None) -> None:
    option = ["years", "strike", "is_call"]
    screen.drop(screen.options.duplicated([*option, "low", "high"], keep="last"), "repeated")
    options = screen.options
    twice = options[options.duplicated(option, keep=False)]
    if rule is None and len(twice):
        first = twice.iloc[0]
        raise ValueError(
            f"duplicates must be 'tightest' or 'last', since strike {first['strike']:g} at expiry "
            f"{spelled(first['expiry'])} is quoted in different ways on several rows"
        )
    if rule == "tightest":
        options = options.loc[(options["low"] - options["high"]).sort_values(kind="stable").index]
    screen.drop(options.duplicated(option, keep="last").sort_index(), "repeated")


def keep_out_of_the_money(screen: Screen) -> None:
    """An expiry that has only calls, or only puts, keeps them all."""
    options = screen.options
    both = options.groupby("years")["is_call"].transform("nunique") > 1
    wrong_side = (options["is_call"] == 1) != (options["strike"] >= options["forward"])
    screen.drop(both & wrong_side & options["is_call"].notna(), "in the money")


def keep_credible(screen: Screen) -> None:
    options = screen.options
    screen.drop(~((options["bid_vol"] > 1e-3) & (options["ask_vol"] < 10)), "with no volatility")
    pd = pandas()
    far = pd.concat([_is_far(smile) for _, smile in screen.options.groupby("years")])
    screen.drop(far.sort_index(), f"over {_FARTHEST:g} deviations from the forward")
    stale = pd.concat([_is_stale(smile) for _, smile in screen.options.groupby("years")])
    screen.drop(stale.sort_index(), "in arbitrage with their neighbours")


def _is_far(smile: Any) -> Any:
    distance = np.log(smile["strike"] / smile["forward"]).abs()
    at_the_money = smile["vol"][distance.nsmallest(3).index].median()
    return distance > _FARTHEST * at_the_money * np.sqrt(smile["years"])


def _is_stale(smile: Any) -> Any:
    """Removes quotes one by one, each the one that does most to end arbitrage across spreads."""
    smile = smile.sort_values("strike")
    strikes = (smile["strike"] / smile["forward"]).to_numpy()
    root = math.sqrt(smile["years"].iloc[0])
    bids, asks = (
        _core.quotes.time_value(np.log(strikes), smile[side].to_numpy() * root)
        + np.maximum(1 - strikes, 0)
        for side in ("bid_vol", "ask_vol")
    )
    # As calls, between two that are certain: one struck at 0 is the forward, and far out none pays.
    calls = np.column_stack([[0, *strikes, 1e6], [1, *bids, 0], [1, *asks, 0]])
    kept = list(range(len(calls)))
    for _ in range(int(_MOST_STALE * len(smile)) if (asks > bids).any() else 0):
        gains = _butterflies(calls[kept])
        worst = 1 + int(np.argmax(gains))
        if not gains.max() > _ROUNDING:
            break
        around = kept[max(worst - 3, 0) : worst + 4]
        suspects = [i for i in kept[worst - 1 : worst + 2] if 0 < i <= len(smile)]
        left = [_butterflies(calls[[j for j in around if j != i]]).sum() for i in suspects]
        # Where several would serve, the one farthest from the chord of its own neighbours goes.
        bends = [_bend(calls, kept, i) for i in suspects]
        kept.remove(min(zip(left, bends, suspects, strict=True))[2])
    return pandas().Series(~np.isin(np.arange(1, len(smile) + 1), kept), smile.index)


def _chords(strikes: Array, prices: Array) -> Array:
    share = (strikes[1:-1] - strikes[:-2]) / (strikes[2:] - strikes[:-2])
    chords: Array = (1 - share) * prices[:-2] + share * prices[2:]
    return chords


def _butterflies(calls: Array) -> Array:
    """What is gained by selling each inner call at its bid, and buying its neighbours."""
    strikes, bids, asks = calls.T
    gains: Array = bids[1:-1] - _chords(strikes, asks)
    return np.maximum(gains, 0.0)


def _bend(calls: Array, kept: list[int], i: int) -> float:
    at = kept.index(i)
    strikes, bids, asks = calls[kept[at - 1 : at + 2]].T
    mids = (bids + asks) / 2
    return -float(abs(mids[1] - _chords(strikes, mids)[0]))
