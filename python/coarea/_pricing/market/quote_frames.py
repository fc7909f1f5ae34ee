"""Reads quotes of implied volatility from a frame, long or grid, and guesses nothing silently."""

from __future__ import annotations

import datetime as dt
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from coarea import _core
from coarea._arguments import choice
from coarea._dates import spelled
from coarea._entries import pandas
from coarea._pricing.market import quote_labels as labels

_PARTS = ("expiry", "strike", "vol")
_MOST_ROWS = 10 * _core.models.max_quotes


@dataclass
class Quote:
    """As in the frame at first. Each step of reading settles one field."""

    expiry: Any
    strike: Any
    vol: Any
    is_call: bool | None = None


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
            parts.append(f"{len(quotes)} {reason}: {', '.join(shown + ['…'] * (len(quotes) > 5))}")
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
) -> tuple[list[Quote], list[str]]:
    """The quotes, and a warning of any that were dropped."""
    for name, word, allowed in (
        ("expiries_in", expiries_in, ("index", "columns")),
        ("expiry_unit", expiry_unit, tuple(labels.PER_YEAR)),
        ("strike_unit", strike_unit, ("price", "percent", "fraction")),
        ("vol_unit", vol_unit, ("percent", "fraction")),
        ("duplicates", duplicates, ("otm", "call", "put", "mean")),
    ):
        if word is not None:
            choice(name, word, allowed)
    spot = None if spot is None else labels.positive("spot", spot)
    max_vol = None if max_vol is None else labels.positive("max_vol", max_vol)
    frame = _as_frame(frame)
    quotes, names = _from_long(frame, columns, expiries_in) or _from_grid(frame, expiries_in)
    if not quotes:
        raise ValueError("frame must hold at least one quote, got none")
    expiries = labels.expiries([q.expiry for q in quotes], names["expiry"], expiry_unit)
    vols = labels.vols([q.vol for q in quotes], names["vol"], vol_unit)
    for quote, expiry, vol in zip(quotes, expiries, vols, strict=True):
        quote.expiry, quote.vol = expiry, vol
    _settle_strikes(quotes, names["strike"], strike_unit, spot)
    dropped = _Dropped()
    kept = _without_duplicates(_without_junk(quotes, max_vol, dropped), duplicates, spot, dropped)
    messages = dropped.messages(len(quotes))
    if not kept:
        raise ValueError(f"frame must hold a quote that can be used, but reading it {messages[0]}")
    return kept, messages


def _as_frame(frame: Any) -> Any:
    pd = pandas("from_frame")
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("vol")
    elif hasattr(frame, "to_dict") and hasattr(frame, "schema"):  # Polars
        frame = pd.DataFrame(frame.to_dict(as_series=False))
    elif isinstance(frame, Mapping):
        frame = pd.DataFrame(frame)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"frame must be a pandas DataFrame, got {type(frame).__name__}")
    if len(frame) > _MOST_ROWS:
        raise ValueError(f"frame must have at most {_MOST_ROWS} rows, got {len(frame)}")
    if frame.columns.nlevels > 1 and len(frame.columns.unique(0)) == 1:  # from pivot_table
        frame = frame.droplevel(0, axis="columns")
    return frame.dropna(how="all")


def _from_long(
    frame: Any, given: dict[str, Any], expiries_in: str | None
) -> tuple[list[Quote], dict[str, str]] | None:
    """None if the frame is a grid. Also returns each part's column name, which may tell a unit."""
    index = frame.index
    table = {name: index.get_level_values(i) for i, name in enumerate(index.names) if name}
    table |= {name: frame.iloc[:, i] for i, name in enumerate(frame.columns)}
    present = [*(name for name in table if name not in frame.columns), *frame.columns]
    found = {
        part: labels.columns_for(part, present)
        if given[part] is None
        else [name for name in present if name == given[part]]
        for part in _PARTS
    }
    asked = any(label is not None for label in given.values())
    if asked and expiries_in is not None:
        raise ValueError("expiries_in is for a grid, and expiry, strike and vol for a long frame")
    is_long = (found["expiry"] and found["strike"]) or set(found["vol"]) & set(frame.columns)
    if not asked and (expiries_in is not None or not is_long):
        return None
    for part, names in found.items():
        if len(names) != 1:
            cause = f"any of {names} could be it" if names else f"the frame has {present}"
            raise ValueError(f"{part} must name one column, got {given[part]!r}, and {cause}")
    kinds = [
        [labels.is_call(x) for x in table[name]] for name in labels.columns_for("kind", present)
    ]
    kind = next((calls for calls in kinds if set(calls) != {None}), [None] * len(frame))
    rows = zip(*(table[found[part][0]] for part in _PARTS), kind, strict=True)
    return [Quote(*row) for row in rows], {part: str(found[part][0]) for part in _PARTS}


def _from_grid(frame: Any, expiries_in: str | None) -> tuple[list[Quote], dict[str, str]]:
    numbered = frame.index.name is None and frame.index.dtype.kind == "i" and frame.size
    if numbered and _likeness(frame.columns[:1]) is None:  # read without index_col
        frame = frame.set_index(frame.columns[0])
    frame = frame.dropna(axis="columns", how="all")
    if frame.size > _MOST_ROWS:
        raise ValueError(f"frame must have at most {_MOST_ROWS} cells, got {frame.size}")
    down, across = _likeness(frame.index), _likeness(frame.columns)
    if down is None or across is None:
        raise ValueError(
            "frame must have columns of expiries, strikes and vols, which expiry, strike and vol "
            "can name, or be a grid labelled by expiry and strike. "
            f"It has the columns {list(frame.columns[:12])} and the rows {list(frame.index[:3])}"
        )
    if numbered and frame.index.name is None and 0 in frame.index:
        raise ValueError("frame must be labelled by expiry and strike, but its rows are numbered")
    if expiries_in is None and down == across:
        raise ValueError(
            "expiries_in must be 'index' or 'columns', since the labels of either could be "
            f"expiries: {list(frame.index[:3])} and {list(frame.columns[:3])}"
        )
    by_row = down > across if expiries_in is None else expiries_in == "index"
    quotes = [
        Quote(*((row, column) if by_row else (column, row)), vol)
        for row, vols in zip(frame.index, frame.itertuples(index=False), strict=True)
        for column, vol in zip(frame.columns, vols, strict=True)
        if not labels.is_blank(vol)
    ]
    axes = (frame.index, frame.columns) if by_row else (frame.columns, frame.index)
    # A corner such as "expiry/strike (%)" names both axes, so it tells no unit.
    names = [
        str(axis.name) * bool(labels.columns_for(part, [axis.name]))
        for part, axis in zip(_PARTS, axes, strict=False)
    ]
    return quotes, {"expiry": names[0], "strike": names[1], "vol": ""}


def _likeness(axis: Any) -> int | None:
    """How much a grid's labels look like expiries rather than strikes; None if like neither."""
    given = [label for label in axis if not labels.is_blank(label)]
    texts = [label.strip().lower() for label in given if isinstance(label, str)]
    if any(text.endswith("%") or text == "atm" for text in texts):
        return -2
    try:
        found = [labels.expiry(label) for label in given]
    except (TypeError, ValueError):
        # A date or a number that is spelled ambiguously gets its own message later.
        if not texts or not all(text[:1].isdigit() for text in texts):
            return None
        return -1 if any("," in text for text in texts) else 2
    numbers = [x for x in found if isinstance(x, float)]
    if len(numbers) < len(found) or labels.columns_for("expiry", [axis.name]):
        return 2
    if labels.columns_for("strike", [axis.name]):
        return -2
    return 0 if max(numbers, default=0) <= 30 else -1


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
