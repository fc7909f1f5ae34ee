"""The shared behaviour of the frozen classes that mirror a C++ struct."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, ClassVar, TypeAlias

from coarea import _core
from coarea._arguments import choice, real, reals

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


class Mirror:
    """Reads each field to a plain value, then has the core check them all and build its object."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    #: How to read each field that is not a real number.
    _readers: ClassVar[Mapping[str, Reader]] = {}
    _native: Any

    def _build(self, arguments: list[Any]) -> object:
        raise NotImplementedError

    def __post_init__(self) -> None:
        arguments: list[Any] = []
        for name in (field.name for field in fields(self)):
            reader = self._readers.get(name, real)
            value = reader(name, getattr(self, name))
            object.__setattr__(self, name, value)
            arguments.append(reader.enumeration[str(value)] if isinstance(reader, Word) else value)
        object.__setattr__(self, "_native", self._build(arguments))

    # By name, so that a stored object still loads when a later release adds a field.
    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        type(self).__init__(self, **state)

    def _core_name(self) -> str:
        """The library's class, also for a user's subclass of it."""
        return next(c.__name__ for c in type(self).__mro__ if c.__module__ == "coarea")
