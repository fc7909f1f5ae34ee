"""One contract's run: what it needs, in a form that pickles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from coarea import _core
from coarea._estimate import Estimate
from coarea._pricing.model import Model, MultiAsset
from coarea._pricing.payoff import Contract
from coarea._pricing.results import Greeks
from coarea._pricing.valuation import Valuation

_native = _core.greeks


@dataclass(frozen=True)
class Settings:
    which: tuple[str, ...]
    method: str
    sampler: str
    paths: int | None
    rtol: float | None
    atol: float | None
    seed: int
    threads: int
    normaliser: str


@dataclass(frozen=True)
class Job:
    """A model and a contract with times in years and assets by position."""

    model: Model
    contract: Contract
    settings: Settings
    slips: tuple[str, ...]

    @classmethod
    def of(cls, model: Model, contract: Contract, valuation: Valuation, settings: Settings) -> Self:
        market, (trade, slips) = (
            valuation.model(model),
            valuation.contract(contract, model._assets()),
        )
        return cls(market, trade, settings, (*market._slips(), *slips))

    def at_spot(self, spot: float, asset: int) -> Self:
        return replace(self, model=self.model._at_spot(spot, asset))

    def start(self) -> _core.greeks.Pricing:
        """Checks the whole job, and does no simulation yet."""
        s = self.settings
        words = {
            "which": [_native.Greek[name] for name in s.which],
            "method": _native.Method[s.method],
            "sampler": _native.Sampler[s.sampler],
            "normaliser": _native.Normaliser[s.normaliser],
        }
        return _native.Pricing(self.model._native, self.contract._native, vars(s) | words)

    def result(self, run: _core.greeks.Pricing) -> Greeks:
        result = run.result()
        pathwise, boundary = result.pathwise, result.boundary
        estimates = {}
        for greek, parts in result.estimates.items():
            name = greek.name
            terms = [self._estimate(name, t[greek]) for t in (pathwise, boundary) if greek in t]
            estimates[name] = self._estimate(name, parts, *terms)
        return Greeks(
            estimates,
            result.paths,
            result.method.name,
            result.sampler.name,
            result.seed,
            result.biased,
            result.cancelled,
            (*self.slips, *result.warnings),
        )

    def _estimate(self, name: str, parts: list[_core.Estimate], *terms: Estimate) -> Estimate:
        first = parts[0]
        axes = {"delta": 1, "vega": 1, "gamma": 2}.get(name, 0)
        if axes == 0 or not isinstance(self.model, MultiAsset):
            return Estimate(first.value, first.standard_error, first.degrees_of_freedom, *terms)
        shape = (len(self.model.spot),) * axes
        value = np.reshape([part.value for part in parts], shape)
        stderr = np.reshape([part.standard_error for part in parts], shape)
        return Estimate(value, stderr, first.degrees_of_freedom, *terms)
