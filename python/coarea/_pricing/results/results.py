"""What `greeks` and `ladder` return."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from coarea._arrays import Array
from coarea._entries import flat, nested, pandas, spelled_label, stacked
from coarea._estimate import Estimate
from coarea._pricing.results.totals import Split, error_of_sum, sum_of_splits, total_of
from coarea._public import Public
from coarea._text import html_table, text_table

if TYPE_CHECKING:
    import pandas as pd

#: A printed result shows this many of an asset's buckets, and a table this many columns of them.
_MOST_SHOWN = 6


def _components(name: str, estimate: Estimate) -> Iterator[tuple[int, str, Estimate]]:
    """Scalars with their flat positions, labelled like ``gamma[0,1]``.

    A symmetric matrix gives its upper triangle.
    """
    if np.ndim(estimate.value) == 0:
        yield 0, name, estimate
        return
    shape = estimate.value.shape
    levels, keys = estimate._keys or (("asset", "other")[: len(shape)], tuple(np.ndindex(shape)))
    terms = [term for term in (estimate.pathwise, estimate.boundary) if term is not None]
    columns = [(flat(e.value).tolist(), flat(e.stderr).tolist()) for e in (estimate, *terms)]
    freedom, seen = estimate.degrees_of_freedom, set()
    for i, key in enumerate(keys):
        if levels[-1] == "other" and i % shape[0] < i // shape[0] + (name == "correlation"):
            continue
        (value, stderr), *parts = ((values[i], errors[i]) for values, errors in columns)
        label = f"{name}[{','.join(map(spelled_label, key))}]"
        label += f" #{i}" * (label in seen)
        seen.add(label)
        yield i, label, Estimate(value, stderr, freedom, *(Estimate(*x, freedom) for x in parts))


def _plain(estimate: Estimate) -> dict[str, Any]:
    plain = {key: nested(getattr(estimate, key)) for key in ("value", "stderr")}
    if estimate.pathwise is not None and estimate.boundary is not None:
        plain |= {"pathwise": _plain(estimate.pathwise), "boundary": _plain(estimate.boundary)}
    return plain


def _for_json(label: Hashable) -> object:
    return label if isinstance(label, int | float) else spelled_label(label)


def _is_bucketed(name: str) -> bool:
    return name.endswith("_buckets")


def _is_rest(label: str) -> bool:
    return label.rpartition(" ")[0].endswith(("[other", ",other"))


def _where_to_look(abridged: list[str]) -> list[str]:
    calls = ", ".join(f"to_frame({name!r})" for name in dict.fromkeys(abridged))
    return [f"for every bucket: {calls}"] * bool(calls)


def _with_error(estimate: Estimate | None) -> str:
    return "" if estimate is None else f"{estimate.value:.6g} ± {estimate.stderr:.2g}"


class _Result(metaclass=Public):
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

    @property
    def vega_buckets(self) -> Estimate:
        return self._attribute("vega_buckets")

    @property
    def rho_buckets(self) -> Estimate:
        return self._attribute("rho_buckets")

    @property
    def dividend_buckets(self) -> Estimate:
        return self._attribute("dividend_buckets")

    @property
    def correlation(self) -> Estimate:
        return self._attribute("correlation")

    @property
    def delta_sticky_strike(self) -> Estimate:
        return self._attribute("delta_sticky_strike")

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


@dataclass(frozen=True, repr=False)
class Greeks(_Result, Mapping[str, Estimate]):
    """One contract's price and Greeks. ``g.delta`` and ``g["delta"]`` are the same `Estimate`.

    Parameters
    ----------
    estimates : dict of str to Estimate
        Each Greek that was asked for.
    paths, method, sampler, seed
        Passing these to `greeks` again gives the same result, unless it was cancelled.
    biased : bool, default False
        True for the method ``"bump"``.
    cancelled : bool, default False
        True for the estimate so far of an interrupted run.
    warnings : tuple of str, default ()
        The text of each `AccuracyWarning`.
    assets : tuple, optional
        The assets' labels, if the model or the contract has them.
    estimator : str, default ""
        A short text that says what ran, such as ``"shared fibre"`` or ``"own fibres"``.

    Examples
    --------
    >>> import coarea as ca
    >>> rate = ca.Curve.from_zero_rates([1, 2], [0.0, 0.0])
    >>> g = ca.greeks(ca.BlackScholes(100, rate, 0.2), ca.pay(100, 1.5), which="rho_buckets")
    >>> g.rho_buckets.value.round(6)
    array([ -50., -100.])
    """

    estimates: dict[str, Estimate]
    paths: int
    method: str
    sampler: str
    seed: int
    biased: bool = False
    cancelled: bool = False
    warnings: tuple[str, ...] = ()
    assets: tuple[Hashable, ...] | None = None
    _split: Split | None = field(default=None, compare=False)
    estimator: str = field(default="", compare=False)
    #: By Greek, flat: the part of each standard error that is numerical, and so adds linearly.
    _numerical_errors: dict[str, Array] | None = field(default=None, compare=False)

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
        plain = {name: _plain(self[name]) for name in self}
        for name in filter(_is_bucketed, self):
            levels, keys = self[name]._keys or ((), ())
            plain[name]["labels"] = [
                dict(zip(levels, map(_for_json, k), strict=True)) for k in keys
            ]
        if self.assets:
            run["assets"] = list(map(_for_json, self.assets))
        return plain | run | {"warnings": list(self.warnings)}

    def to_frame(self, greek: str | None = None, stderr: bool = False) -> pd.DataFrame:
        """A pandas table with a row for each Greek's components.

        Given a `greek`, it is that one's `Estimate.to_frame`, to which `stderr` goes.
        """
        if greek is not None:
            return self[greek].to_frame(stderr)
        rows = {}
        for label, estimate in self._scalars().items():
            rows[label] = {"value": estimate.value, "stderr": estimate.stderr}
            for key in ("pathwise", "boundary"):
                if (term := getattr(estimate, key)) is not None:
                    rows[label] |= {key: term.value, f"{key}_stderr": term.stderr}
        frame: pd.DataFrame = pandas().DataFrame.from_dict(rows, orient="index")
        return frame.rename_axis("greek")

    def _scalars(self) -> dict[str, Estimate]:
        return {label: e for name in self for _, label, e in _components(name, self[name])}

    def _summary(self, name: str) -> Iterator[tuple[str, Estimate]]:
        """A Greek's components; of an asset's many buckets, the largest and the sum of the rest."""
        levels, keys = self[name]._keys or ((), ())
        groups: dict[str, list[tuple[int, str, Estimate]]] = {}
        for part in _components(name, self[name]):
            by_asset = _is_bucketed(name) and levels[0] == "asset"
            groups.setdefault(f"{keys[part[0]][0]}," if by_asset else "", []).append(part)
        for asset, parts in groups.items():
            if not _is_bucketed(name) or len(parts) <= _MOST_SHOWN:
                yield from (part[1:] for part in parts)
                continue
            parts.sort(key=lambda part: -abs(part[2].value))
            yield from (part[1:] for part in parts[: _MOST_SHOWN - 1])
            rest = [part[0] for part in parts[_MOST_SHOWN - 1 :]]
            value = float(flat(self[name].value)[rest].sum())
            yield (
                f"{name}[{asset}other {len(rest)}]",
                Estimate(value, error_of_sum(self, name, rest)),
            )

    def _run(self) -> str:
        bias = " (biased)" if self.biased else ""
        stopped = ", cancelled" if self.cancelled else ""
        how = f"method {self.method}{bias}, sampler {self.sampler}, seed {self.seed}"
        return f"{self.paths:,} paths{stopped}, {how}"

    def _table(self) -> tuple[list[list[str]], list[str]]:
        scalars = dict(pair for name in self for pair in self._summary(name))
        split = any(estimate.pathwise is not None for estimate in scalars.values())
        rows = [["", "value", "stderr"] + ["pathwise", "boundary"] * split]
        for label, e in scalars.items():
            terms = [_with_error(e.pathwise), _with_error(e.boundary)] * split
            rows.append([label, f"{e.value:.7g}", f"{e.stderr:.2g}", *terms])
        abridged = [label.split("[")[0] for label in scalars if _is_rest(label)]
        return rows, [
            *_where_to_look(abridged),
            self._run(),
            *(f"warning: {text}" for text in self.warnings),
        ]


@dataclass(frozen=True, repr=False)
class GreeksTable(_Result):
    """A row of `Greeks` for each trade of a list, or each spot of a ladder.

    ``table[i]`` is a row. ``table.delta`` and ``table["delta"]`` are a column, as one `Estimate`
    whose first axis runs over the rows. ``table.total`` is the sum of a list's rows.

    Parameters
    ----------
    rows : tuple of Greeks
        One for each trade or spot.
    spots : tuple of float, optional
        A ladder's; by default the rows are trades.

    Examples
    --------
    >>> import coarea as ca
    >>> trades = [ca.Digital(100, 1.0), ca.Digital(100, 1.0, right="put")]
    >>> book = ca.greeks(ca.BlackScholes(100, 0.0, 0.2), trades, seed=1)
    >>> book.price.value.round(3), round(book.total.price.value, 6)
    (array([0.46, 0.54]), 1.0)
    """

    rows: tuple[Greeks, ...]
    spots: tuple[float, ...] | None = None

    def _estimate(self, name: str) -> Estimate:
        column = [row[name] for row in self.rows]
        level, index = self._index()
        levels, keys = column[0]._keys or ((), ((),) * (np.ndim(column[0].value) == 0))
        return Estimate(
            stacked([estimate.value for estimate in column]),
            stacked([estimate.stderr for estimate in column]),
            min(estimate.degrees_of_freedom for estimate in column),
            _keys=((level, *levels), tuple((i, *k) for i in index for k in keys)) if keys else None,
        )

    @property
    def total(self) -> Greeks:
        """The sum of a list's trades, with errors that allow for the paths that they share."""
        if self.spots is not None:
            raise AttributeError("a ladder has no total: its rows are one trade at several spots")
        first = self.rows[0]
        return replace(
            first,
            estimates={name: total_of(self.rows, name) for name in first},
            paths=max(row.paths for row in self),
            sampler=first.sampler if len({row.sampler for row in self}) == 1 else "auto",
            biased=any(row.biased for row in self),
            cancelled=any(row.cancelled for row in self),
            warnings=tuple(self._warnings()),
            _split=sum_of_splits(self.rows),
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

    def to_frame(self, greek: str | None = None, stderr: bool = False) -> pd.DataFrame:
        """A pandas table with a row for each trade or spot, and each Greek beside its error.

        Given a `greek`, it is `Estimate.to_frame` of that column, to which `stderr` goes.
        """
        if greek is not None:
            return self[greek].to_frame(stderr)
        records = [
            {
                column: number
                for label, e in row._scalars().items()
                for column, number in ((label, e.value), (f"{label}_stderr", e.stderr))
            }
            for row in self
        ]
        name, keys = self._index()
        frame: pd.DataFrame = pandas().DataFrame(records, index=list(keys))
        return frame.rename_axis(name)

    def _index(self) -> tuple[str, tuple[float, ...]]:
        return ("trade", tuple(range(len(self)))) if self.spots is None else ("spot", self.spots)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        name, keys = self._index()
        first = self.rows[0]
        abridged = [
            x for x in filter(_is_bucketed, first) if flat(first[x].value).size > _MOST_SHOWN
        ]

        def cells(row: Greeks) -> dict[str, str]:
            parts = (part for x in row if x not in abridged for part in _components(x, row[x]))
            return {label: _with_error(estimate) for _, label, estimate in parts}

        rows = [[name, *cells(first)]]
        rows += [[f"{key:g}", *cells(row).values()] for key, row in zip(keys, self, strict=True)]
        if self.spots is None and len(self) > 1 and first._split is not None:
            rows.append(["total", *cells(self.total).values()])
        notes = [*_where_to_look(abridged), *dict.fromkeys(row._run() for row in self)]
        return rows, notes + [f"warning: {text}" for text in self._warnings()]

    def _warnings(self) -> list[str]:
        name, keys = self._index()
        labelled = zip(keys, self, strict=True)
        if len(self) > 1:  # what the model gives rise to is said once
            shared = [x for x in self.rows[0].warnings if all(x in row.warnings for row in self)]
        else:
            shared = []
        own = [(key, text) for key, row in labelled for text in row.warnings if text not in shared]
        return [f"every {name}: {x}" for x in shared] + [f"{name} {k:g}: {x}" for k, x in own]
