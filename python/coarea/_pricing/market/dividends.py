"""Cash dividends, as models hold them: a tuple of pairs (time, amount), or one for each asset."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeAlias

from coarea import _core
from coarea._arguments import is_sequence, real
from coarea._arrays import items, labels_of, rows
from coarea._dates import Time, listed, time
from coarea._pricing.fields import Reader, one_or_each
from coarea._pricing.market.model import MultiAsset
from coarea._pricing.market.quanto import read_decrement, read_quanto

CashDividends: TypeAlias = Iterable[tuple[Time, float]] | Mapping[Any, float]

_MOST = _core.models.max_cash_dividends
# The names of a frame's columns, in lower case and with nothing but their letters.
_EX_DATE = r"ex(div(idend)?)?(date|day|time)?s?"
_TIME = r"t|when|years?|.*(time|date|day)s?"
_AMOUNT = r"(?=.)(cash|gross|net)?(div(idend)?s?)?(amount|amt|value|payment|pershare)?s?|d"
#: Fields that most assets lack.
_SPARSE = ("quanto", "decrement")


def _time_and_amount(name: str, frame: Any) -> list[Any]:
    """A frame's two columns, by their names or else in order."""
    columns = list(getattr(frame, "column_names", frame.columns))
    if not columns:
        return []
    words = {column: re.sub("[^a-z]", "", str(column).lower()) for column in columns}
    timed = [x for x in columns if re.fullmatch(_EX_DATE, words[x])]
    timed = timed or [x for x in columns if re.fullmatch(_TIME, words[x])]
    amounts = [x for x in columns if re.fullmatch(_AMOUNT, words[x])]
    if len(columns) == 2:
        is_swapped = timed == columns[1:] or amounts == columns[:1]
        return columns[::-1] if is_swapped else columns
    if len(timed) != 1 or len(amounts) != 1:
        raise ValueError(
            f"{name} must have the columns 'time' and 'amount', got {reprlib.repr(columns)}"
        )
    return [*timed, *amounts]


def _entries(name: str, value: Any) -> tuple[Any, ...]:
    """A mapping's or a Series's items, a frame's rows, or the items of a sequence."""
    if hasattr(value, "columns") and len(value.columns) == 1:
        value = value[value.columns[0]]
    if hasattr(value, "columns"):
        value = zip(*(listed(value[x]) for x in _time_and_amount(name, value)), strict=True)
    elif hasattr(value, "items"):
        value = iter(value.items())
    return rows(name, value, _MOST)


def read_cash(name: str, value: object) -> tuple[tuple[Any, float], ...]:
    pairs = []
    for entry in () if value is None else _entries(name, value):
        pair = rows(f"each pair in {name}", entry, _MOST) if is_sequence(entry) else ()
        if len(pair) != 2:
            raise TypeError(f"{name} must hold pairs (time, amount), got {reprlib.repr(entry)}")
        pairs.append(
            (time(f"each time in {name}", pair[0]), real(f"each amount in {name}", pair[1]))
        )
    return tuple(pairs)


def _is_schedule(value: Any) -> bool:
    """Whether this is one asset's dividends, as opposed to one pair or one amount."""
    if value is None or hasattr(value, "items"):
        return True
    return is_sequence(value) and all(map(is_sequence, value))


def _read_cash_of_each(name: str, value: object) -> object:
    entries = () if value is None else _entries(name, value)
    entries = tuple(x if hasattr(x, "items") else _listed(name, x) for x in entries)
    if entries and all(map(_is_schedule, entries)):
        return tuple(read_cash(name, entry) for entry in entries)
    return read_cash(name, entries)


def _listed(name: str, value: object) -> object:
    return rows(name, value, _MOST) if is_sequence(value) else value


class SeveralPayers(MultiAsset):
    """Several assets whose ``cash_dividends``, ``quanto`` and ``decrement`` are each one value for
    all, or one for each. A mapping may leave out the assets that have none."""

    cash_dividends: Any
    _per_asset: ClassVar[tuple[str, ...]] = (*MultiAsset._per_asset, *_SPARSE)
    _readers: ClassVar[dict[str, Reader]] = MultiAsset._readers | {
        "cash_dividends": _read_cash_of_each,
        "quanto": one_or_each(read_quanto),
        "decrement": one_or_each(read_decrement),
    }

    def _align(self) -> None:
        own = vars(self)
        # Their labels may be only some of the assets', so they have no say in the order.
        labelled = {name: own[name] for name in _SPARSE if labels_of(own[name]) is not None}
        own.update(dict.fromkeys(labelled))
        super()._align()
        for name, given in labelled.items():
            own[name] = self._by_asset(name, given)
        given = self.cash_dividends
        labels = labels_of(given) if len(getattr(given, "shape", ())) < 2 else None
        if labels and hasattr(given, "items") and _is_schedule(given[labels[0]]):
            own["cash_dividends"] = self._by_asset("cash_dividends", given)

    def _by_asset(self, name: str, given: Any) -> list[Any]:
        """A labelled argument's entry for each asset, or None where it has none."""
        vars(self)["spot"] = self._readers["spot"]("spot", self.spot)
        order = self._labels() or range(len(self.spot))
        labels = labels_of(given) or ()
        if unknown := [label for label in labels if label not in order]:
            raise ValueError(
                f"{name} must be labelled by the assets {list(order)}, got {unknown[0]!r}"
            )
        if len(set(labels)) < len(labels):
            raise ValueError(f"{name} must name each asset at most once, got {list(labels)}")
        entries = given.values() if isinstance(given, Mapping) else items(name, given, len(labels))
        found = dict(zip(labels, entries, strict=True))
        return [found.get(label) for label in order]

    def _settle(self) -> None:
        super()._settle()
        if len(self._cash_by_asset()) != len(self.spot):
            raise ValueError(
                "cash_dividends must be one list of pairs (time, amount), or one for each of the "
                f"{len(self.spot)} assets, got {len(self.cash_dividends)}"
            )
        for name in _SPARSE:
            if isinstance(given := getattr(self, name), tuple) and len(given) != len(self.spot):
                raise ValueError(
                    f"{name} must be one value, or one for each of the {len(self.spot)} assets, "
                    f"got {len(given)}"
                )

    def _cash_by_asset(self) -> tuple[Any, ...]:
        cash: tuple[Any, ...] = self.cash_dividends
        return cash if cash and _is_schedule(cash[0]) else (cash,) * len(self.spot)

    def _build(self, fields: dict[str, Any]) -> object:
        return super()._build(fields | {"cash_dividends": self._cash_by_asset()})
