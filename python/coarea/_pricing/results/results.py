"""What `greeks` returns for one contract."""

from __future__ import annotations

import datetime as dt
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from coarea._entries import flat, pandas, spelled_label
from coarea._estimate import Estimate, Term, weighted_sum
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.market.model import Model
from coarea._pricing.results.display import (
    MOST_SHOWN,
    ByGreek,
    Component,
    as_plain_values,
    components,
    for_json,
    is_bucketed,
    where_to_look,
    with_error,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Greeks(ByGreek, Mapping[str, Estimate]):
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
    today : date, optional
        The time of valuation, if one was given.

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
    estimator: str = field(default="", compare=False)
    today: dt.date | None = field(default=None, compare=False)
    #: What was valued, as it was given, and the release that did it.
    _model: Model | None = field(default=None, compare=False)
    _contract: Contract | None = field(default=None, compare=False)
    _version: str | None = field(default=None, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Release 0.2.0 kept the split of the errors here, and not in each estimate.
        if (split := vars(self).pop("_split", None)) is not None:
            stream, parts = (self.seed, split[0]), split[1]
            vars(self)["estimates"] = {
                name: replace(estimate, _split=(np.zeros(len(parts[name])), {stream: parts[name]}))
                for name, estimate in self.estimates.items()
            }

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
            for key in ("paths", "method", "sampler", "seed", "biased", "cancelled", "estimator")
        }
        run |= {"version": self._version, "today": self.today and self.today.isoformat()}
        plain = {name: as_plain_values(self[name]) for name in self}
        for name in filter(is_bucketed, self):
            levels, keys = self[name]._keys or ((), ())
            plain[name]["labels"] = [dict(zip(levels, map(for_json, k), strict=True)) for k in keys]
        if self.assets:
            run["assets"] = list(map(for_json, self.assets))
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

    def to_html(self, title: str | None = None) -> str:
        """The text of a whole page, which needs no network. Save it as UTF-8.

        It has the Greeks with their errors and units, the warnings, the trade, the market, the vega
        maps and the fit against the quotes. Without Matplotlib it has no pictures.

        Parameters
        ----------
        title : str, optional
            By default the contract's name.

        Examples
        --------
        >>> import coarea as ca
        >>> g = ca.greeks(ca.BlackScholes(100, 0.05, 0.2), ca.Digital(100, 1.0), seed=1)
        >>> "<h1>Digital: risk report</h1>" in g.to_html()
        True
        """
        from coarea._report.page import page_of  # slow to import

        return page_of(self, title)

    def _scalars(self) -> dict[str, Estimate]:
        return {x.label: x.estimate for name in self for x in components(name, self[name])}

    def _largest(self, name: str) -> tuple[dict[str, Estimate], bool]:
        """A Greek's components, and whether the least of an asset's many buckets were summed."""
        levels, keys = self[name]._keys or ((), ())
        by_asset: dict[str, list[Component]] = {}
        for part in components(name, self[name]):
            asset = f"{spelled_label(keys[part.position][0])}," if "asset" in levels else ""
            by_asset.setdefault(asset, []).append(part)
        shown: dict[str, Estimate] = {}
        is_abridged = False
        for asset, parts in by_asset.items():
            if not is_bucketed(name) or len(parts) <= MOST_SHOWN:
                shown |= {part.label: part.estimate for part in parts}
                continue
            parts.sort(key=lambda part: -abs(part.estimate.value))
            largest, rest = parts[: MOST_SHOWN - 1], parts[MOST_SHOWN - 1 :]
            shown |= {part.label: part.estimate for part in largest}
            weights = np.zeros(flat(self[name].value).size)
            weights[[part.position for part in rest]] = 1
            shown[f"{name}[{asset}other {len(rest)}]"] = weighted_sum([Term(self[name], weights)])
            is_abridged = True
        return shown, is_abridged

    def _run(self) -> str:
        bias = " (biased)" if self.biased else ""
        stopped = ", cancelled" if self.cancelled else ""
        how = f"method {self.method}{bias}, sampler {self.sampler}, seed {self.seed}"
        return f"{self.paths:,} paths{stopped}, {how}"

    def _table(self) -> tuple[list[list[str]], list[str]]:
        largest = {name: self._largest(name) for name in self}
        scalars = {label: e for shown, _ in largest.values() for label, e in shown.items()}
        has_terms = any(estimate.pathwise is not None for estimate in scalars.values())
        terms = ["pathwise", "boundary"] if has_terms else []
        rows = [["", "value", "stderr", *terms]]
        for label, e in scalars.items():
            parts = [with_error(getattr(e, term)) for term in terms]
            rows.append([label, f"{e.value:.7g}", f"{e.stderr:.2g}", *parts])
        return rows, [
            *where_to_look(name for name, (_, is_abridged) in largest.items() if is_abridged),
            self._run(),
            *(f"warning: {text}" for text in self.warnings),
        ]
