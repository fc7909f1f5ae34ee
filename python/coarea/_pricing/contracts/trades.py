"""Rebuilds a contract for the core, block by block, and notes what was probably not meant."""

from __future__ import annotations

import datetime as dt
import functools
import inspect
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from coarea._dates import is_utc, is_zoned, moment, spelled
from coarea._labels import doubts
from coarea._pricing.contracts.named import TIMES, Named, earlier
from coarea._pricing.contracts.payoff import Contract, price
from coarea._pricing.contracts.recipes import Built
from coarea._pricing.valuation import Valuation, needs_today

_NOON = dt.time(12)


class Trade(NamedTuple):
    """A contract as the core takes it, and what was noticed on the way."""

    contract: Contract
    valuation: Valuation
    slips: tuple[str, ...]
    #: The model's labels, or else the contract's own.
    assets: tuple[Hashable, ...] | None
    #: The schedules that are counted from today, and so read no history.
    counted: tuple[str, ...]


def valuations_for(contracts: Sequence[object], valuation: Valuation) -> list[Valuation]:
    """One for each trade, whose clock knows its zoned times.

    Trades in the same zones share one, and with it their fits and their fixings.
    """
    if valuation.today is None:
        return [valuation] * len(contracts)
    zoned = [_zoned(x) if isinstance(x, Contract) else [] for x in contracts]
    zones = [frozenset(str(when.tzinfo) for when in own) for own in zoned]
    known: dict[frozenset[str], list[dt.datetime]] = {}
    for key, own in zip(zones, zoned, strict=True):
        known.setdefault(key, []).extend(own)
    shared = {key: valuation.knowing(times) for key, times in known.items()}
    return [shared[key] for key in zones]


def _zoned(contract: Contract) -> list[dt.datetime]:
    own = vars(contract)
    if "_zoned" not in own:
        own["_zoned"] = [x for block in _in_order(contract) for x in _dates(block) if is_zoned(x)]
    return list(own["_zoned"])


def valued(contract: Contract, valuation: Valuation) -> Trade:
    """The contract in years and positions.

    One that has no dates keeps what was found, so that its parts are walked only once.
    """
    key = valuation.count, valuation.assets
    if valuation.today is None and (kept := vars(contract).get("_valued")) and kept[0] == key:
        return Trade(kept[1] or contract, valuation, *kept[2])
    trade = _walked(contract, valuation)
    if valuation.today is None:
        copy = None if trade.contract is contract else trade.contract
        vars(contract)["_valued"] = key, copy, trade[2:]
    return trade


def aged(contract: Contract, years: float) -> Contract:
    """The same trade so many years later: each time that is given in years comes closer."""

    def argument(block: Any, name: str, value: Any) -> Any:
        return earlier(value, years) if name in TIMES else value

    return _rebuilt(_in_order(contract), lambda named: named._aged(years), argument)


def assets_in(block: Built) -> set[Hashable]:
    """Those of the prices that a statistic reads, as they were given."""
    recipes = [part._recipe for part in _in_order(block)]
    return {arguments[-1] for function, arguments in recipes if function is price}


def _walked(contract: Contract, valuation: Valuation) -> Trade:
    blocks = _in_order(contract)
    slips = _doubtful_times((when for block in blocks for when in _dates(block)), valuation)
    counted: list[str] = []
    labels = [valuation.assets]

    def named(block: Named) -> Named:
        slips.extend(block._slips(valuation.count) + _earlier_today(block.maturity, valuation))
        for asset in block._named_assets():
            slips.extend(_doubtful_asset(asset, valuation))
        slips.extend(_unmatched(block._labels(), valuation))
        counted.extend(block._counted())
        labels.append(block._labels())
        return block._on(valuation)

    def argument(block: Any, name: str, value: Any) -> Any:
        if name == "asset":
            slips.extend(_doubtful_asset(value, valuation))
            return None if value is None else valuation.asset(value)
        if not isinstance(value, dt.date):
            return value
        if valuation.today is None:
            raise needs_today(f"the argument {name!r} of {block._recipe.function.__name__}", value)
        if name == "at":
            slips.extend(_earlier_today(value, valuation))
        return valuation.years(value)

    rebuilt = valuation.explaining(lambda: _rebuilt(blocks, named, argument))
    first = next(filter(None, labels), None)
    return Trade(rebuilt, valuation, tuple(dict.fromkeys(slips)), first, tuple(counted))


def _doubtful_asset(asset: object, valuation: Valuation) -> list[str]:
    labels = valuation.assets or ()
    if asset is None and len(labels) > 1:
        return [
            f"the trade names no asset, so it reads {labels[0]!r}, the first of {list(labels)}. "
            f"Say which, as in asset={labels[0]!r}"
        ]
    return doubts(asset, labels)


def _unmatched(own: Sequence[Hashable] | None, valuation: Valuation) -> list[str]:
    """Of a note that labels some of the assets of a model that labels none."""
    if not own or valuation.assets or len(own) >= valuation.count:
        return []
    if set(own) <= set(range(valuation.count)):
        return []
    return [
        f"the model's {valuation.count} assets have no labels, so {list(own)} are taken for the "
        "first of them. Give the model its assets' labels"
    ]


def _earlier_today(when: object, valuation: Valuation) -> list[str]:
    now = valuation.today
    if not isinstance(now, dt.datetime) or when != now.date() or valuation.years(now.date()) >= 0:
        return []
    return [
        f"{now.date()} has no time of day, so it began before today ({spelled(now)}) and what "
        "falls due on it counts as paid. Give it a time, or give today as a plain date"
    ]


def _doubtful_times(dates: Iterable[dt.date], valuation: Valuation) -> list[str]:
    """Of the first plain time that another clock would read otherwise."""
    clock = valuation.clock
    if clock is None or not clock.zoned:
        return []
    today = moment(clock.today)
    for when in dates:
        drop = clock.with_dividend(when)
        if drop is not when and is_utc(drop) and moment(drop).time() >= _NOON:
            return [
                f"the dividend at {spelled(drop)} is taken to go ex on {when}, though further east "
                "it is the next day. Give it in its market's time zone, or as a plain date"
            ]
        if isinstance(when, dt.datetime) and not is_zoned(when) and today.utcoffset():
            zone = clock.zone_of(when)
            if today.astimezone(zone).utcoffset() != today.utcoffset():
                return [
                    f"{spelled(when)} has no time zone, and is read in {zone} like the nearest "
                    f"time that has one, though today is in {today.tzinfo}. Give it a zone"
                ]
    return []


def _arguments(block: Any) -> Iterator[Any]:
    """What a block was made from, with tuples laid flat."""
    pending = list(block._recipe.arguments if _has_recipe(block) else block._parts())
    while pending:
        value = pending.pop()
        if isinstance(value, tuple):
            pending += value
        else:
            yield value


def _has_recipe(block: object) -> bool:
    return "_recipe" in vars(block)


def _dates(block: Any) -> list[dt.date]:
    if not _has_recipe(block):
        return list(block._dates())
    return [value for value in _arguments(block) if isinstance(value, dt.date)]


def _in_order(contract: Built) -> list[Any]:
    """Each block once, after its parts. There is no recursion, since sums may be very deep."""
    if isinstance(contract, Named) and not contract._parts():
        return [contract]
    found: dict[int, Built] = {}
    pending: list[Built] = [contract]
    while pending:
        block = pending[-1]
        if id(block) in found:
            pending.pop()
        elif parts := [x for x in _arguments(block) if isinstance(x, Built) and id(x) not in found]:
            pending += parts
        else:
            found[id(block)] = block
    return list(found.values())


def _rebuilt(
    blocks: Sequence[Any], named: Callable[[Any], Any], argument: Callable[[Any, str, Any], Any]
) -> Contract:
    """The last block, with each named contract and each plain argument replaced."""
    done: dict[int, Any] = {}

    def changed(block: Any, name: str, value: Any) -> Any:
        if not isinstance(value, tuple):
            return done[id(value)] if isinstance(value, Built) else argument(block, name, value)
        items = [changed(block, name, item) for item in value]
        return value if _same(items, value) else tuple(items)

    for block in blocks:
        if not _has_recipe(block):
            done[id(block)] = named(block._with_parts(lambda part: done[id(part)]))
            continue
        function, given = block._recipe
        names = _parameters(function) or [""] * len(given)
        new = [changed(block, name, value) for name, value in zip(names, given, strict=False)]
        done[id(block)] = block if _same(new, given) else function(*new)
    last: Contract = done[id(blocks[-1])]
    return last


def _same(left: Sequence[Any], right: Sequence[Any]) -> bool:
    return all(a is b for a, b in zip(left, right, strict=True))


@functools.cache
def _parameters(function: Callable[..., object]) -> list[str]:
    return list(inspect.signature(function).parameters) if inspect.isfunction(function) else []
