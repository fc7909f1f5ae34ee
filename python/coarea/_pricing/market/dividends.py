"""Cash dividends, as models hold them: a tuple of pairs (time, amount), or one for each asset."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeAlias

from coarea import _core
from coarea._arguments import is_sequence, real
from coarea._arrays import labels_of, rows
from coarea._dates import Time, time
from coarea._pricing.fields import Reader
from coarea._pricing.market.model import MultiAsset

CashDividends: TypeAlias = Iterable[tuple[Time, float]] | Mapping[Any, float]

_MOST = _core.models.max_cash_dividends


def _entries(name: str, value: Any) -> tuple[Any, ...]:
    """A mapping's or a Series's items, a frame's rows, or the items of a sequence."""
    if hasattr(value, "columns") and len(value.columns) == 1:
        value = value[value.columns[0]]
    if hasattr(value, "itertuples"):
        value = value.itertuples(index=False)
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
    """Several assets whose ``cash_dividends`` is one schedule for all, or one for each."""

    cash_dividends: Any
    _readers: ClassVar[dict[str, Reader]] = MultiAsset._readers | {
        "cash_dividends": _read_cash_of_each
    }

    def _align(self) -> None:
        super()._align()
        given = self.cash_dividends
        labels = labels_of(given) if len(getattr(given, "shape", "1")) == 1 else None
        if not labels or not hasattr(given, "items") or not _is_schedule(given[labels[0]]):
            return
        vars(self)["spot"] = self._readers["spot"]("spot", self.spot)
        order = self._labels() or range(len(self.spot))
        if unknown := [label for label in labels if label not in order]:
            raise ValueError(
                f"cash_dividends must be labelled by the assets {list(order)}, got {unknown[0]!r}"
            )
        vars(self)["cash_dividends"] = [given.get(label, ()) for label in order]

    def _settle(self) -> None:
        super()._settle()
        if len(self._cash_by_asset()) != len(self.spot):
            raise ValueError(
                "cash_dividends must be one list of pairs (time, amount), or one for each of the "
                f"{len(self.spot)} assets, got {len(self.cash_dividends)}"
            )

    def _cash_by_asset(self) -> tuple[Any, ...]:
        cash: tuple[Any, ...] = self.cash_dividends
        return cash if cash and _is_schedule(cash[0]) else (cash,) * len(self.spot)

    def _build(self, fields: dict[str, Any]) -> object:
        return super()._build(fields | {"cash_dividends": self._cash_by_asset()})
