"""What `greeks` and `ladder` return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from coarea._estimate import Estimate
from coarea._text import html_table, text_table

if TYPE_CHECKING:
    import pandas as pd


def _pandas() -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas: install the extra coarea[pandas]") from error
    return pd


def _components(name: str, estimate: Estimate) -> Iterator[tuple[str, Estimate]]:
    """Scalars, labelled like ``gamma[0,1]``; a symmetric matrix gives its upper triangle."""
    if np.ndim(estimate.value) == 0:
        yield name, estimate
        return
    for index in np.ndindex(estimate.value.shape):
        if index[0] <= index[-1]:
            yield f"{name}[{','.join(map(str, index))}]", estimate[index]


def _plain(estimate: Estimate) -> dict[str, Any]:
    plain = {key: np.asarray(getattr(estimate, key)).tolist() for key in ("value", "stderr")}
    if estimate.pathwise is not None and estimate.boundary is not None:
        plain |= {"pathwise": _plain(estimate.pathwise), "boundary": _plain(estimate.boundary)}
    return plain


def _with_error(estimate: Estimate | None) -> str:
    return "" if estimate is None else f"{estimate.value:.6g} ± {estimate.stderr:.2g}"


class _Result:
    """Each Greek as an attribute, and a table to print."""

    def _estimate(self, name: str) -> Estimate:
        raise NotImplementedError

    def _table(self) -> tuple[list[list[str]], list[str]]:
        raise NotImplementedError

    def _attribute(self, name: str) -> Estimate:
        try:
            return self._estimate(name)
        except KeyError as error:
            raise AttributeError(*error.args) from None

    @property
    def price(self) -> Estimate:
        return self._attribute("price")

    @property
    def delta(self) -> Estimate:
        return self._attribute("delta")

    @property
    def gamma(self) -> Estimate:
        return self._attribute("gamma")

    @property
    def vega(self) -> Estimate:
        return self._attribute("vega")

    @property
    def rho(self) -> Estimate:
        return self._attribute("rho")

    @property
    def theta(self) -> Estimate:
        return self._attribute("theta")

    @property
    def theta_maturity(self) -> Estimate:
        return self._attribute("theta_maturity")

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


@dataclass(frozen=True, repr=False)
class Greeks(_Result, Mapping[str, Estimate]):
    """One contract's price and Greeks. ``g.delta`` and ``g["delta"]`` are the same `Estimate`.

    Attributes
    ----------
    estimates : dict of str to Estimate
    paths, method, sampler, seed
        Passing these to `greeks` again gives the same result, unless it was cancelled.
    biased : bool
        True for the method ``"bump"``.
    cancelled : bool
        True for the estimate so far of an interrupted run.
    warnings : tuple of str
        The text of each `AccuracyWarning`.
    """

    estimates: dict[str, Estimate]
    paths: int
    method: str
    sampler: str
    seed: int
    biased: bool = False
    cancelled: bool = False
    warnings: tuple[str, ...] = ()

    def _estimate(self, name: str) -> Estimate:
        if name not in self.estimates:
            raise KeyError(
                f"{name!r} is not among the Greeks in which: {', '.join(self.estimates)}"
            )
        return self.estimates[name]

    def __getitem__(self, name: str) -> Estimate:
        return self._estimate(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON: each Greek's value and error, and how to run it again."""
        run = {
            key: getattr(self, key)
            for key in ("paths", "method", "sampler", "seed", "biased", "cancelled")
        }
        return {name: _plain(self[name]) for name in self} | run | {"warnings": list(self.warnings)}

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with a row for each Greek."""
        rows = {}
        for label, estimate in self._scalars().items():
            rows[label] = {"value": estimate.value, "stderr": estimate.stderr}
            for key in ("pathwise", "boundary"):
                if (term := getattr(estimate, key)) is not None:
                    rows[label] |= {key: term.value, f"{key}_stderr": term.stderr}
        frame: pd.DataFrame = _pandas().DataFrame.from_dict(rows, orient="index")
        return frame.rename_axis("greek")

    def _scalars(self) -> dict[str, Estimate]:
        return dict(pair for name in self for pair in _components(name, self[name]))

    def _run(self) -> str:
        bias = " (biased)" if self.biased else ""
        stopped = ", cancelled" if self.cancelled else ""
        how = f"method {self.method}{bias}, sampler {self.sampler}, seed {self.seed}"
        return f"{self.paths:,} paths{stopped}, {how}"

    def _table(self) -> tuple[list[list[str]], list[str]]:
        scalars = self._scalars()
        split = any(estimate.pathwise is not None for estimate in scalars.values())
        rows = [["", "value", "stderr"] + ["pathwise", "boundary"] * split]
        for label, e in scalars.items():
            terms = [_with_error(e.pathwise), _with_error(e.boundary)] * split
            rows.append([label, f"{e.value:.7g}", f"{e.stderr:.2g}", *terms])
        return rows, [self._run(), *(f"warning: {text}" for text in self.warnings)]


@dataclass(frozen=True, repr=False)
class GreeksTable(_Result):
    """A row of `Greeks` for each trade of a list, or each spot of a ladder.

    ``table[i]`` is a row. ``table.delta`` and ``table["delta"]`` are a column, as one `Estimate`
    whose first axis runs over the rows.
    """

    rows: tuple[Greeks, ...]
    spots: tuple[float, ...] | None = None

    def _estimate(self, name: str) -> Estimate:
        column = [row[name] for row in self.rows]
        return Estimate(
            np.array([estimate.value for estimate in column]),
            np.array([estimate.stderr for estimate in column]),
            min(estimate.degrees_of_freedom for estimate in column),
        )

    @overload
    def __getitem__(self, key: int) -> Greeks: ...
    @overload
    def __getitem__(self, key: str) -> Estimate: ...
    def __getitem__(self, key: int | str) -> Greeks | Estimate:
        return self._estimate(key) if isinstance(key, str) else self.rows[key]

    def __iter__(self) -> Iterator[Greeks]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_dict(self) -> dict[float, dict[str, Any]]:
        """Each row's `Greeks.to_dict`, by trade number or by spot."""
        return {key: row.to_dict() for key, row in zip(self._index()[1], self, strict=True)}

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with a row for each trade or spot, and each Greek beside its error."""
        records = [
            {
                column: number
                for label, e in row._scalars().items()
                for column, number in ((label, e.value), (f"{label}_stderr", e.stderr))
            }
            for row in self
        ]
        name, keys = self._index()
        frame: pd.DataFrame = _pandas().DataFrame(records, index=list(keys))
        return frame.rename_axis(name)

    def _index(self) -> tuple[str, tuple[float, ...]]:
        return ("trade", tuple(range(len(self)))) if self.spots is None else ("spot", self.spots)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        name, keys = self._index()
        rows = [[name, *self.rows[0]._scalars()]]
        notes = list(dict.fromkeys(row._run() for row in self))
        for key, row in zip(keys, self, strict=True):
            rows.append([f"{key:g}", *map(_with_error, row._scalars().values())])
        return rows, notes + [f"warning: {text}" for text in self._warnings()]

    def _warnings(self) -> list[str]:
        name, keys = self._index()
        labelled = zip(keys, self, strict=True)
        return [f"{name} {key:g}: {text}" for key, row in labelled for text in row.warnings]
