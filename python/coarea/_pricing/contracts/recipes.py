"""How a building block prints and pickles: as the public calls that made it.

Blocks share their parts and may be thousands deep, so nothing here follows them by recursion.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

from coarea._public import Public

_CHAINS: dict[object, str] = {operator.add: "+", operator.and_: "&", operator.or_: "|"}
_SIGNS: dict[object, str] = _CHAINS | {
    operator.mul: "*",
    operator.truediv: "/",
    operator.pow: "**",
    operator.ge: ">=",
    operator.gt: ">",
    operator.le: "<=",
    operator.lt: "<",
}
_ON_ONE_ASSET = ("price", "stays_between")
_MOST_CALLS_SHOWN = 60
_MOST_OPERANDS_SHOWN = 6
_MOST_ITEMS_SHOWN = 3


class Recipe(NamedTuple):
    function: Callable[..., object]
    arguments: tuple[Any, ...]


def _recipe_of(value: object) -> Recipe | None:
    """Numbers and named contracts have none."""
    return vars(value).get("_recipe") if isinstance(value, Built) else None


class Built(metaclass=Public):
    """A core object with the public call that made it."""

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to these operators
    _native: Any
    _recipe: Recipe

    def __init__(self) -> None:
        raise TypeError(f"a {type(self).__name__} is not made directly: see coarea.pay")

    @classmethod
    def _of(cls, native: object, function: Callable[..., object], *arguments: object) -> Self:
        built = object.__new__(cls)
        built._recipe = Recipe(function, arguments)
        if native is not None:
            built._native = native
        return built

    def __copy__(self) -> Self:
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        if _recipe_of(self) is None:
            return super().__reduce_ex__(protocol)
        return operator.getitem, (_steps(self), -1)

    def __repr__(self) -> str:
        return _shown(self, iter(range(_MOST_CALLS_SHOWN)))


def operands(chain: object, function: object) -> list[Any]:
    """``[a, b, c]`` from ``(a + b) + c``."""
    found = []
    while (recipe := _recipe_of(chain)) and recipe.function is function:
        chain, last = recipe.arguments
        found.append(last)
    return [chain, *reversed(found)]


class _Step:
    """Is stored as a call, and so loads as that call's result."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe

    def __reduce__(self) -> Any:
        return tuple(self._recipe)


def _steps(root: Built) -> list[_Step]:
    """Every call behind a block, each after those that it uses."""
    steps: dict[int, _Step] = {}

    def stored(value: object) -> object:
        return (
            tuple(map(stored, value)) if isinstance(value, tuple) else steps.get(id(value), value)
        )

    pending = [root]
    while pending:
        block = pending[-1]
        function, arguments = block._recipe
        parts = (x for group in arguments for x in (group if isinstance(group, tuple) else [group]))
        if waiting := [x for x in parts if _recipe_of(x) and id(x) not in steps]:
            pending += waiting
        elif id(pending.pop()) not in steps:
            steps[id(block)] = _Step(Recipe(function, tuple(map(stored, arguments))))
    return list(steps.values())


def _shown(value: object, budget: Iterator[int]) -> str:
    if isinstance(value, tuple):
        if len(value) > _MOST_ITEMS_SHOWN:
            return f"({_shown(value[0], budget)}, …, {_shown(value[-1], budget)})"
        listed = ", ".join(_shown(item, budget) for item in value)
        return f"({listed},)" if len(value) == 1 else f"({listed})"
    if (recipe := _recipe_of(value)) is None:
        return repr(value)
    if next(budget, None) is None:
        return "…"
    function = recipe.function
    arguments = operands(value, function) if function in _CHAINS else recipe.arguments
    if function.__name__ in _ON_ONE_ASSET and arguments[-1] is None:
        arguments = (*arguments[:-1], 0)  # an asset that is not named is the first
    parts = [_shown(argument, budget) for argument in arguments[:_MOST_OPERANDS_SHOWN]]
    if len(arguments) > _MOST_OPERANDS_SHOWN:
        parts.append("…")
    if function is operator.invert:
        return f"~{parts[0]}"
    if function is operator.getitem:
        return f"{parts[0]}[{parts[1]}]"
    if sign := _SIGNS.get(function):
        return f"({f' {sign} '.join(parts)})"
    return f"{function.__name__}({', '.join(parts)})"
