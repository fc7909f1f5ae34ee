"""Reads quotes of implied volatility from a frame, long or grid, and guesses nothing silently."""

from __future__ import annotations

import datetime as dt
import math
import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from coarea._arguments import choice
from coarea._dates import spelled
from coarea._pricing.market import quote_deltas as deltas
from coarea._pricing.market import quote_labels as labels
from coarea._pricing.market.curves import read_rate
from coarea._pricing.market.quote_layouts import Quote, are_deltas, find_quotes
from coarea._pricing.valuation import Valuation


@dataclass(frozen=True)
class ByDelta:
    """The arguments of `VolSurface.from_frame` that turn deltas into strikes."""

    delta: str | None
    atm: str
    butterfly: str
    rate: Any
    dividend: Any
    today: Any


class _Dropped:
    def __init__(self) -> None:
        self._by_reason: dict[str, list[Quote]] = defaultdict(list)

    def without(
        self, quotes: list[Quote], reason: str, bad: Callable[[Quote], bool]
    ) -> list[Quote]:
        kept: list[Quote] = []
        for quote in quotes:
            (self._by_reason[reason] if bad(quote) else kept).append(quote)
        return kept

    def add(self, quotes: list[Quote], reason: str) -> None:
        self._by_reason[reason] += quotes

    def messages(self, total: int) -> list[str]:
        parts = []
        for reason, quotes in self._by_reason.items():
            shown = [f"({spelled(q.expiry)}, {q.strike:g}, {q.vol:g})" for q in quotes[:5]]
            more = ", …" if len(quotes) > len(shown) else ""
            parts.append(f"{len(quotes)} {reason}: {', '.join(shown)}{more}")
        count = sum(map(len, self._by_reason.values()))
        start = f"dropped {count} of {total} quotes, shown as (expiry, strike, vol). "
        return [start + "; ".join(parts)] if count else []


def read_quotes(
    frame: Any,
    *,
    columns: dict[str, Any],
    expiries_in: str | None,
    expiry_unit: str | None,
    strike_unit: str | None,
    vol_unit: str | None,
    spot: float | None,
    duplicates: str | None,
    max_vol: float | None,
    by_delta: ByDelta,
) -> tuple[list[Quote], list[str]]:
    """The quotes, and a warning of any that were dropped."""
    for name, word, allowed in (
        ("expiries_in", expiries_in, ("index", "columns")),
        ("expiry_unit", expiry_unit, tuple(labels.PER_YEAR)),
        ("strike_unit", strike_unit, ("price", "percent", "fraction")),
        ("vol_unit", vol_unit, ("percent", "fraction")),
        ("duplicates", duplicates, ("otm", "call", "put", "mean")),
        ("delta", by_delta.delta, deltas.CONVENTIONS),
    ):
        if word is not None:
            choice(name, word, allowed)
    spot = None if spot is None else labels.positive("spot", spot)
    max_vol = None if max_vol is None else labels.positive("max_vol", max_vol)
    quotes, names = find_quotes(frame, columns, expiries_in)
    if not quotes:
        raise ValueError("frame must hold at least one quote, got none")
    expiries = labels.expiries([q.expiry for q in quotes], names["expiry"], expiry_unit)
    for quote, expiry in zip(quotes, expiries, strict=True):
        quote.expiry = expiry
    in_deltas = are_deltas([quote.strike for quote in quotes], names["strike"])
    if by_delta.delta is not None or (in_deltas and strike_unit is None):
        quotes = _from_deltas(quotes, names, vol_unit, spot, by_delta)
    else:
        vols = labels.vols([quote.vol for quote in quotes], names["vol"], vol_unit)
        for quote, vol in zip(quotes, vols, strict=True):
            quote.vol = vol
        _settle_strikes(quotes, names["strike"], strike_unit, spot)
    dropped = _Dropped()
    kept = _without_duplicates(_without_junk(quotes, max_vol, dropped), duplicates, spot, dropped)
    messages = dropped.messages(len(quotes))
    if not kept:
        raise ValueError(f"frame must hold a quote that can be used, but reading it {messages[0]}")
    return kept, messages


def _from_deltas(
    quotes: list[Quote], names: dict[str, str], unit: str | None, spot: float | None, given: ByDelta
) -> list[Quote]:
    atm = choice("atm", given.atm, ("delta_neutral", "forward", "spot"))
    butterfly = choice("butterfly", given.butterfly, ("smile", "market"))
    if given.delta is None:
        raise ValueError(
            f"delta must name the convention, one of {', '.join(map(repr, deltas.CONVENTIONS))}, "
            "since the vols are quoted by delta. Strikes then need spot, rate and dividend; see "
            "atm and butterfly too"
        )
    if spot is None or given.rate is None:
        raise ValueError("spot and rate must be given, since a delta's strike needs the forward")
    valuation = Valuation.of(given.today)
    interest, payout = (
        labels.integral(name, read_rate(name, curve), valuation)
        for name, curve in (("rate", given.rate), ("dividend", given.dividend))
    )
    quotes = [q for q in quotes if not (labels.is_blank(q.vol) or labels.is_blank(q.strike))]
    pillars = deltas.pillars([quote.strike for quote in quotes], names["strike"])
    numbers = [labels.number("vol", quote.vol) for quote in quotes]
    levels = [x for x, y in zip(numbers, pillars, strict=True) if y.kind in ("atm", "call", "put")]
    scaled = labels.vols_in_percent(levels, names["vol"], unit) or any(x.percent for x in levels)
    smiles = defaultdict(list)
    for quote, pillar, (value, percent) in zip(quotes, pillars, numbers, strict=True):
        is_put = pillar.kind == "call" and quote.is_call is False
        kind = pillar._replace(kind="put") if is_put else pillar
        smiles[quote.expiry].append((kind, value / 100 if percent or scaled else value))
    found = []
    for when, quoted in smiles.items():
        if not (years := valuation.resolved(when)) > 0:
            found += [Quote(when, math.nan, vol) for _, vol in quoted]  # to be listed as dropped
            continue
        expiry = deltas.Expiry(years, interest(years), payout(years), given.delta, atm)
        forward = spot * math.exp(expiry.interest - expiry.payout)
        points = deltas.smile(expiry, quoted, butterfly)
        found += [Quote(when, forward * math.exp(moneyness), vol) for moneyness, vol in points]
    return found


def _settle_strikes(quotes: list[Quote], name: str, unit: str | None, spot: float | None) -> None:
    numbers = [labels.number("strike", quote.strike) for quote in quotes]
    bare = [x.value for x in numbers if not x.percent and 0 < x.value < math.inf]
    if unit == "price" and any(x.percent for x in numbers):
        raise ValueError("strike_unit must not be 'price', since some strikes end in %")
    if unit is None and bare:
        middle = statistics.median(bare)
        relative = "moneyness" in name.lower() or "relative" in name.lower()
        if labels.in_percent(name) or (relative and middle > 20):
            unit = "percent"
        elif relative and all(x.value > 0 or math.isnan(x.value) for x in numbers):
            unit = "fraction"
        elif relative:
            raise ValueError(
                f"strike must be a price or a share of the spot, but {name!r} has values up to 0"
            )
        elif spot is not None and _may_be_relative(bare, spot):
            raise ValueError(
                f"strike_unit must be 'price', 'percent' or 'fraction', since strikes from "
                f"{min(bare):g} to {max(bare):g} could be moneyness, with the spot at {spot:g}"
            )
    if spot is None and (unit in ("percent", "fraction") or any(x.percent for x in numbers)):
        raise ValueError("spot must be given, since the strikes are moneyness, relative to it")
    for quote, (value, percent) in zip(quotes, numbers, strict=True):
        if percent or unit == "percent":
            quote.strike = value * (spot or 1) / 100
        else:
            quote.strike = value * (spot or 1) if unit == "fraction" else value


def _may_be_relative(strikes: list[float], spot: float) -> bool:
    """Whether they are centred on 1 or 100 rather than on the spot."""
    low, middle, high = min(strikes), statistics.median(strikes), max(strikes)
    return any(
        (low <= one <= high or 0.8 < middle / one < 1.25)
        and abs(math.log(middle / one)) < abs(math.log(middle / spot))
        and not math.isclose(spot, one, rel_tol=1e-9)
        for one in (1, 100)
    )


def _without_junk(quotes: list[Quote], max_vol: float | None, dropped: _Dropped) -> list[Quote]:
    quotes = dropped.without(
        quotes,
        "without a future expiry or a positive strike",
        lambda q: not ((isinstance(q.expiry, dt.date) or q.expiry > 0) and 0 < q.strike < math.inf),
    )
    quotes = dropped.without(quotes, "whose vol is missing or 0", lambda q: not q.vol > 1e-3)
    smiles = defaultdict(list)
    for quote in quotes:
        smiles[quote.expiry].append(quote.vol)
    middle = {expiry: statistics.median_low(vols) for expiry, vols in smiles.items()}
    quotes = dropped.without(
        quotes,
        "whose vol is above max_vol",
        lambda q: q.vol > min(max_vol or max(1.5, 5 * middle[q.expiry]), 10),
    )
    return dropped.without(
        quotes,
        "whose vol is under a tenth of its expiry's median",
        lambda q: q.vol < min(middle[q.expiry], 1) / 10,
    )


def _without_duplicates(
    quotes: list[Quote], rule: str | None, spot: float | None, dropped: _Dropped
) -> list[Quote]:
    groups = defaultdict(list)
    for quote in quotes:
        groups[quote.expiry, quote.strike].append(quote)
    kept = []
    for (expiry, strike), group in groups.items():
        chosen = group
        if len({quote.vol for quote in group}) > 1 and rule != "mean":
            chosen = _of_one_kind(group, rule, spot)
        if len({quote.vol for quote in chosen}) != 1 and rule != "mean":
            raise ValueError(
                f"duplicates must say which vol to keep, since strike {strike:g} at expiry "
                f"{spelled(expiry)} has {' and '.join(f'{q.vol:g}' for q in group[:4])}. It may be "
                "'mean'; or, if a column tells calls from puts, 'call', 'put', or 'otm' with spot"
            )
        if rule == "mean":
            chosen[0].vol = statistics.fmean(quote.vol for quote in group)
        elif others := [quote for quote in group if quote is not chosen[0]]:
            dropped.add(others, "at a strike that has another quote")
        kept.append(chosen[0])
    return kept


def _of_one_kind(group: list[Quote], rule: str | None, spot: float | None) -> list[Quote]:
    if rule in ("call", "put"):
        return [quote for quote in group if quote.is_call == (rule == "call")]
    if spot is None:
        return []
    return [quote for quote in group if quote.is_call == (quote.strike >= spot)]
