"""What `greeks` returns for a book, and `ladder` for its spots."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from coarea._entries import flat, pandas, spelled_label
from coarea._estimate import Estimate
from coarea._labels import doubts, position
from coarea._pricing.greek_table import GREEKS
from coarea._pricing.results.display import (
    MOST_SHOWN,
    ByGreek,
    components,
    for_json,
    is_bucketed,
    where_to_look,
    with_error,
)
from coarea._pricing.results.results import Greeks
from coarea._pricing.results.totals import assets_of, column_of, total_of
from coarea._warnings import warn

if TYPE_CHECKING:
    import pandas as pd

#: Each trade has its own last payment, and the chances of those do not add up to the book's.
_WITHOUT_A_TOTAL = ("last_payment",)


def row_warnings(kind: str, keys: Sequence[Hashable], texts: Sequence[Sequence[str]]) -> list[str]:
    """Each row's warnings under its name. What the model gives rise to is said once."""
    shared = [x for x in texts[0] if len(texts) > 1 and all(x in own for own in texts)]
    names = [f"{key:g}" if isinstance(key, float) else repr(key) for key in keys]
    rows = zip(names, texts, strict=True)
    own = [f"{kind} {name}: {text}" for name, row in rows for text in row if text not in shared]
    return [f"every {kind}: {text}" for text in shared] + own


@dataclass(frozen=True, repr=False)
class GreeksTable(ByGreek):
    """A row of `Greeks` for each trade of a book, or each spot of a ladder.

    ``table[i]`` is a row, and so is ``table["hedge"]`` in a book by name. ``table.delta`` and
    ``table["delta"]`` are a column, as one `Estimate` whose first axis runs over the rows.
    ``table.total`` is the sum of a book's rows. Assets, buckets and dates are matched by label.

    Parameters
    ----------
    rows : sequence of Greeks
        One for each trade or spot.
    spots : tuple of float, optional
        A ladder's; by default the rows are trades.
    names : sequence of labels, optional
        The trades'. By default they are numbered.

    Examples
    --------
    >>> import coarea as ca
    >>> trades = {"up": ca.Digital(100, 1.0), "down": ca.Digital(100, 1.0, right="put")}
    >>> book = ca.greeks(ca.BlackScholes(100, 0.0, 0.2), trades, seed=1)
    >>> book.price.value.round(3), round(book.total.price.value, 6)
    (array([0.46, 0.54]), 1.0)
    >>> round(book["down"].price.value, 2)
    0.54
    """

    rows: tuple[Greeks, ...]
    spots: tuple[float, ...] | None = None
    names: tuple[Hashable, ...] | None = None

    def __post_init__(self) -> None:
        vars(self)["rows"] = tuple(self.rows)
        if self.names is None:
            return
        names = vars(self)["names"] = tuple(self.names)
        if not len(set(names)) == len(names) == len(self.rows):
            raise ValueError(f"names must be {len(self.rows)} distinct labels, got {list(names)}")

    def _estimate(self, name: str) -> Estimate:
        return column_of(self.rows, name, *self._index())

    @functools.cached_property
    def total(self) -> Greeks:
        """The sum of a book's trades, with errors that allow for the paths that they share."""
        if self.spots is not None:
            raise AttributeError("a ladder has no total: its rows are one trade at several spots")
        first = self.rows[0]
        common = [x for x in first if x not in _WITHOUT_A_TOTAL and all(x in row for row in self)]
        return replace(
            first,
            estimates={name: total_of(self.rows, name) for name in common},
            paths=max(row.paths for row in self),
            sampler=first.sampler if len({row.sampler for row in self}) == 1 else "auto",
            biased=any(row.biased for row in self),
            cancelled=any(row.cancelled for row in self),
            warnings=tuple(self._warnings()),
            assets=assets_of(self.rows),
            estimator="; ".join(dict.fromkeys(row.estimator for row in self if row.estimator)),
            today=first.today if all(row.today == first.today for row in self) else None,
            _model=first._model if all(row._model is first._model for row in self) else None,
            _contract=None,
        )

    def __getitem__(self, key: Any) -> Any:
        """A trade's row, by its name or position, or else a Greek's column."""
        if isinstance(key, slice):
            return self.rows[key]
        names = self.names or ()
        if (found := position(key, names)) is not None:
            warn(doubts(key, names))
            return self.rows[found]
        if self.names and key not in GREEKS:
            raise KeyError(f"{key!r} is neither a Greek nor among the trades {list(names)}")
        return self._estimate(key)

    def __contains__(self, item: object) -> bool:
        return item in (self.rows if isinstance(item, Greeks) else self.names or ())

    def __iter__(self) -> Iterator[Greeks]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_dict(self) -> dict[Any, dict[str, Any]]:
        """Each row's `Greeks.to_dict`, by the trade's name or number, or by spot."""
        rows = zip(self._index()[1], self, strict=True)
        return {for_json(key): row.to_dict() for key, row in rows}

    def to_frame(self, greek: str | None = None, stderr: bool = False) -> pd.DataFrame:
        """A pandas table with a row for each trade or spot, and each Greek beside its error.

        Given a `greek`, it is `Estimate.to_frame` of that column, to which `stderr` goes.
        """
        if greek is not None:
            return self._estimate(greek).to_frame(stderr)
        records = [
            {
                column: number
                for label, e in row._scalars().items()
                for column, number in ((label, e.value), (f"{label}_stderr", e.stderr))
            }
            for row in self
        ]
        name, keys = self._index()
        index = pandas().Index(list(keys), name=name, tupleize_cols=False)
        frame: pd.DataFrame = pandas().DataFrame(records, index)
        return frame

    def to_html(self, title: str | None = None) -> str:
        """The text of a page with this `title`, as `Greeks.to_html`: the total, and each row."""
        from coarea._report.page import page_of  # slow to import

        return page_of(self, title)

    def _index(self) -> tuple[str, tuple[Hashable, ...]]:
        if self.spots is not None:
            return "spot", self.spots
        return "trade", self.names or tuple(range(len(self)))

    def _table(self) -> tuple[list[list[str]], list[str]]:
        kind, keys = self._index()
        names = [f"{key:g}" if isinstance(key, float) else spelled_label(key) for key in keys]
        rows = list(zip(names, self, strict=True))
        has_total = all(e._split is not None for e in self.rows[0].values())
        if self.spots is None and len(self) > 1 and has_total:
            rows.append(("total", self.total))
        abridged = [
            name
            for _, row in rows
            for name in filter(is_bucketed, row)
            if flat(row[name].value).size > MOST_SHOWN
        ]
        cells = [
            {
                x.label: with_error(x.estimate)
                for name in row
                if name not in abridged
                for x in components(name, row[name])
            }
            for _, row in rows
        ]
        header = list(dict.fromkeys(label for row in (cells[-1], *cells) for label in row))
        lines = [
            [name, *(own.get(x, "") for x in header)]
            for (name, _), own in zip(rows, cells, strict=True)
        ]
        notes = [*where_to_look(abridged), *dict.fromkeys(row._run() for row in self)]
        return [[kind, *header], *lines], notes + [f"warning: {x}" for x in self._warnings()]

    def _warnings(self) -> list[str]:
        return row_warnings(*self._index(), [row.warnings for row in self])
