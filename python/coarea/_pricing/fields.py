"""The shared behaviour of the frozen classes that mirror a C++ struct."""

from __future__ import annotations

import datetime as dt
import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Any, ClassVar, Self, TypeAlias

from coarea import _core
from coarea._arguments import choice, is_sequence, real
from coarea._arrays import (
    aligned,
    aligned_matrix,
    common_labels,
    items,
    labels_of,
    meaningful,
    paired,
    reals,
)
from coarea._dates import spelled
from coarea._pricing.valuation import Dated, Valuation, needs_today
from coarea._public import Public

Reader: TypeAlias = Callable[[str, object], object]


@dataclass(frozen=True)
class Word:
    """Reads one of the words of a C++ enumeration."""

    enumeration: type[Enum]

    def __call__(self, name: str, value: object) -> str:
        return choice(name, value, self.enumeration.__members__)


def one_per_date(name: str, values: object) -> tuple[float, ...]:
    return reals(name, values, _core.contracts.max_dates)


def optional(reader: Reader) -> Reader:
    return lambda name, value: None if value is None else reader(name, value)


def one_or_each(reader: Reader) -> Reader:
    """Reads one value for all assets, or a tuple of one for each."""

    def read(name: str, value: object) -> object:
        if not is_sequence(value):
            return reader(name, value)
        return tuple(reader(name, item) for item in items(name, value, _core.models.max_assets))

    return read


def _read_labels(name: str, value: object) -> tuple[object, ...] | None:
    if value is None:
        return None
    labels = items(name, value, _core.models.max_assets)
    try:
        distinct = len(set(labels)) == len(labels)
    except TypeError:
        distinct = False
    if not distinct:
        raise ValueError(f"{name} must be distinct labels, got {value!r}")
    return labels


def dates_in(value: object) -> Iterator[dt.date]:
    """Every calendar date in a field's value, however deep."""
    if isinstance(value, dt.date):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            if type(item) is not float:
                yield from dates_in(item)
    elif isinstance(value, Mirror):
        yield from dates_in(tuple(value._values().values()))


def _for_core(value: object) -> object:
    if isinstance(value, tuple):
        return tuple([item if type(item) is float else _for_core(item) for item in value])
    return value._native if isinstance(value, Mirror) else value


class Mirror(Dated, metaclass=Public):
    """Reads each field to a plain value, then has the core check them all and build its object.

    A field may hold dates, at any depth, if its reader is made from `coarea._dates.time`. The core
    then sees only the copy that `_on` makes for a valuation, in which they are years.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    #: How to read each field that is not a real number.
    _readers: ClassVar[Mapping[str, Reader]] = {}
    #: The vectors and matrices that run over the assets. They are aligned by their labels, which
    #: the field ``assets`` keeps. The core does not see that field.
    _per_asset: ClassVar[tuple[str, ...]] = ()
    _per_pair: ClassVar[tuple[str, ...]] = ()
    #: Vectors with an entry for each of the same rows. Series among them are paired by index.
    _per_row: ClassVar[tuple[str, ...]] = ()

    def _build(self, fields: dict[str, Any]) -> object:
        """The core's object. Words are enumerations by now, and other mirrors the core's own."""
        raise NotImplementedError

    def _settle(self) -> None:
        """Checks or adjusts fields that depend on one another, once all are read."""

    def __post_init__(self) -> None:
        if self._per_asset:
            self._align()
        if self._per_row:
            vars(self).update(paired({name: getattr(self, name) for name in self._per_row}))
        for name, value in self._values().items():
            vars(self)[name] = self._readers.get(name, real)(name, value)
        self._settle()
        vars(self)["_first_date"] = next(dates_in(self), None)
        if self._first_date is None:
            _ = self._native

    def _align(self) -> None:
        own = vars(self)
        given = _read_labels("assets", own["assets"])
        order = given or common_labels(own[name] for name in (*self._per_asset, *self._per_pair))
        vectors = [name for name in self._per_asset if labels_of(own[name]) == order]
        own["_labelled_by"] = "assets" if given else (*vectors, *self._per_pair, "assets")[0]
        for name in self._per_asset:
            own[name] = aligned(name, own[name], order)
        for name in self._per_pair:
            own[name] = aligned_matrix(name, own[name], order, order)
        own["assets"] = meaningful(order)

    def _needs_today(self) -> ValueError:
        name, date = next((k, x) for k, v in self._values().items() for x in dates_in(v))
        return needs_today(f"{name} of the {self._core_name()}", date)

    def _dates(self, field: str | None = None) -> list[dt.date]:
        if self._first_date is None:
            return []
        return self._distinct_dates if field is None else list(dates_in(vars(self).get(field)))

    @functools.cached_property
    def _distinct_dates(self) -> list[dt.date]:
        # By their spelling, since equal instants may differ in their zones.
        return list({x if type(x) is dt.date else spelled(x): x for x in dates_in(self)}.values())

    def _labels(self) -> tuple[Any, ...] | None:
        return vars(self).get("assets")

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _field_names(self.__class__)}

    @functools.cached_property
    def _native(self) -> Any:
        if self._first_date is not None:
            raise self._needs_today()
        given = self._values()
        for name, value in given.items():
            if type(value) is float:
                continue
            reader = self._readers.get(name)
            given[name] = (
                reader.enumeration[value] if isinstance(reader, Word) else _for_core(value)
            )
        return self._build(given)

    def _on(self, valuation: Valuation) -> Self:
        changes = self._changes(valuation)
        return replace(self, **changes) if changes else self

    def _changes(self, valuation: Valuation) -> dict[str, Any]:
        """The fields that the core takes in another form."""
        if self._first_date is None:
            return {}
        if valuation.today is None:
            raise self._needs_today()
        values = self._values().items()
        return {name: valuation.resolved(x) for name, x in values if type(x) is not float}

    # By name, so that a stored object still loads when a later release adds a field.
    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        type(self).__init__(self, **state)

    def _core_name(self) -> str:
        """The library's class, also for a user's subclass of it."""
        return next(
            c.__name__ for c in type(self).__mro__ if c.__module__.split(".")[0] == "coarea"
        )


@functools.cache
def _field_names(mirror: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(mirror) if field.name != "assets")
