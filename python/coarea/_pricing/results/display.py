"""What results share: a Greek as an attribute, and its entries as labelled numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coarea._entries import flat, nested, spelled_label
from coarea._estimate import Estimate
from coarea._pricing.greek_table import GREEKS
from coarea._public import Public
from coarea._text import html_table, text_table

#: A printed result shows this many of an asset's buckets, and a table this many columns of them.
MOST_SHOWN = 6


class Component(NamedTuple):
    """One entry of a Greek."""

    position: int
    label: str
    estimate: Estimate


def shape_of(greek: str) -> str:
    return GREEKS[greek].shape if greek in GREEKS else "scalar"


def is_bucketed(greek: str) -> bool:
    return shape_of(greek) in ("by_quote", "by_dividend", "by_rate_pillar", "by_pay_date")


def components(name: str, estimate: Estimate) -> Iterator[Component]:
    """Labelled like ``gamma[0,1]``. A symmetric matrix gives its upper triangle."""
    if np.ndim(estimate.value) == 0:
        yield Component(0, name, estimate)
        return
    shape = estimate.value.shape
    levels, keys = estimate._keys or (("asset", "other")[: len(shape)], tuple(np.ndindex(shape)))
    terms = [term for term in (estimate.pathwise, estimate.boundary) if term is not None]
    columns = [(flat(e.value).tolist(), flat(e.stderr).tolist()) for e in (estimate, *terms)]
    freedom, seen = estimate.degrees_of_freedom, set()
    for i, key in enumerate(keys):
        row, column = divmod(i, shape[0])
        is_empty_diagonal = row == column and shape_of(name) == "by_pair"
        if levels[-1] == "other" and (column < row or is_empty_diagonal):
            continue
        (value, stderr), *parts = ((values[i], errors[i]) for values, errors in columns)
        label = f"{name}[{','.join(map(spelled_label, key))}]"
        if label in seen:
            label += f" #{i}"
        seen.add(label)
        entry = Estimate(value, stderr, freedom, *(Estimate(*part, freedom) for part in parts))
        yield Component(i, label, entry)


def for_json(label: Hashable) -> Any:
    return label if isinstance(label, int | float) else spelled_label(label)


def as_plain_values(estimate: Estimate) -> dict[str, Any]:
    plain = {key: nested(getattr(estimate, key)) for key in ("value", "stderr")}
    if estimate.pathwise is not None and estimate.boundary is not None:
        plain["pathwise"] = as_plain_values(estimate.pathwise)
        plain["boundary"] = as_plain_values(estimate.boundary)
    return plain


def where_to_look(abridged: Iterable[str]) -> list[str]:
    calls = ", ".join(f"to_frame({name!r})" for name in dict.fromkeys(abridged))
    return [f"for every bucket: {calls}"] if calls else []


def with_error(estimate: Estimate | None) -> str:
    return "" if estimate is None else f"{estimate.value:.6g} ± {estimate.stderr:.2g}"


class Printed(metaclass=Public):
    """A result that prints as a table, with notes under it."""

    def _table(self) -> tuple[list[list[str]], list[str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


class ByGreek(Printed):
    """Has each Greek of the core's table as an attribute."""

    def _estimate(self, name: str) -> Estimate:
        raise NotImplementedError

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Estimate: ...


def _attribute(name: str) -> property:
    def estimate(result: ByGreek) -> Estimate:
        try:
            return result._estimate(name)
        except KeyError as error:
            raise AttributeError(*error.args) from None

    return property(estimate, doc=f"Its unit: {GREEKS[name].unit}.")


for _name in GREEKS:
    setattr(ByGreek, _name, _attribute(_name))
