"""Models that fit a local volatility to quotes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from coarea import _core
from coarea._arguments import is_sequence
from coarea._arrays import Array, Labels, array, paired
from coarea._dates import Date, times
from coarea._entries import pandas
from coarea._pricing.fields import Mirror, Reader, one_or_each, optional
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.market.dividends import CashDividends, SeveralPayers, read_cash
from coarea._pricing.market.model import Model, read_steps
from coarea._pricing.market.quanto import Quanto, read_decrement, read_quanto
from coarea._pricing.market.surface import VolSurface, read_surface
from coarea._pricing.valuation import Valuation
from coarea._warnings import warn

_LARGE_MISS = 0.005
#: Of quotes with spreads, so many may be missed without a warning: any chain has a few stale ones.
_STALE_SHARE = 0.03
_MOST_POINTS = 10_000_000


def _for_core(value: object) -> object:
    return value._native if isinstance(value, Mirror) else value


def _years(name: str, value: Any, valuation: Valuation) -> Array:
    if not is_sequence(value) or np.asarray(value).dtype.kind not in "iuf":
        shape = np.shape(value) if is_sequence(value) else ()
        flat = np.ravel(value) if shape else [value]
        return np.reshape(valuation.resolved(times(name, flat, _MOST_POINTS)), shape)
    return array(name, value, _MOST_POINTS, max_ndim=32)


class Fitted(Model):
    """Holds one fit for each asset, which copies, ladders and stored models keep."""

    _fits: tuple[_core.models.Fit, ...]

    def _of_asset(self, name: str, asset: int) -> Any:
        if not isinstance(self, SeveralPayers):
            return getattr(self, name)
        value = self._cash_by_asset() if name == "cash_dividends" else getattr(self, name)
        return value[asset] if isinstance(value, tuple) else value

    def _fit(self, asset: int, spot: float, pieces: Sequence[object]) -> _core.models.Fit:
        vol, dividend, cash, decrement, quanto = (
            self._of_asset(name, asset)
            for name in ("vol", "dividend", "cash_dividends", "decrement", "quanto")
        )
        rate = quanto.rate if quanto else self._of_asset("rate", asset)
        return _core.models.Fit(
            _for_core(vol), spot, _for_core(rate), _for_core(dividend), cash, decrement, pieces
        )

    def _build(self, fields: dict[str, Any]) -> object:
        own, each = vars(self), range(self._assets())
        for name in self._per_asset:
            if isinstance(fields[name], tuple) and len(fields[name]) != len(each):
                raise ValueError(
                    f"the length of {name} must be the number of spots ({len(each)}), "
                    f"got {len(fields[name])}"
                )
        fresh = "_fits" not in own and "_stored" not in own
        if "_fits" not in own:
            stored = own.pop("_stored", None) or [(self._of_asset("spot", i), ()) for i in each]
            own["_fits"] = tuple(self._fit(i, *stored[i]) for i in each)
        pinned = tuple(fit.pinned for fit in self._fits)
        built = super()._build(fields | {"vol": pinned if self._per_asset else pinned[0]})
        if fresh:
            warn(message for i in each for message in self._large_misses(i))
        return built

    def _large_misses(self, asset: int) -> list[str]:
        surface = self._of_asset("vol", asset)
        if not isinstance(surface, VolSurface):
            return []
        fitted = self._fits[asset].implied_vols(
            np.array(surface.expiries), np.array(surface.strikes)
        )
        excess = np.abs(fitted - surface.vols) - 2 * np.array(surface.errors or 0)
        large = int(np.sum(excess > _LARGE_MISS))
        if large <= (_STALE_SHARE * excess.size if surface.errors else 0):
            return []
        worst = int(np.argmax(excess))
        labels = self._labels() or range(asset + 1)
        whose = f" of asset {labels[asset]!r}" if self._per_asset else ""
        beyond = ", beyond their whole spreads" if surface.errors else ""
        return [
            f"the fit misses {large} of the {excess.size} quotes{whose} by more than "
            f"{1e4 * _LARGE_MISS:.0f} basis points of volatility{beyond}. The worst is strike "
            f"{surface.strikes[worst]:g} at expiry {surface.expiries[worst]:.4g}: "
            f"{fitted[worst]:.4f} for {surface.vols[worst]:.4f}. Such quotes hold noise or "
            "arbitrage, or are too far from the money to matter; the model's to_frame() lists "
            "every miss"
        ]

    def _at_spot(self, spot: float, asset: int) -> Self:
        moved = object.__new__(type(self))
        fields = Mirror.__getstate__(self)
        fields["spot"] = (
            (*self.spot[:asset], spot, *self.spot[asset + 1 :]) if self._per_asset else spot
        )
        vars(moved)["_fits"] = self._fits
        Mirror.__setstate__(moved, fields)
        return moved

    def __getstate__(self) -> dict[str, object]:
        own, state = vars(self), super().__getstate__()
        if "_fits" in own:
            state["_stored"] = [(fit.spot, fit.stored()) for fit in self._fits]
        if "_last_valued" in own:
            state["_last_valued"] = own["_last_valued"]
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({key: value for key, value in state.items() if key.startswith("_")})
        super().__setstate__({k: value for k, value in state.items() if not k.startswith("_")})

    def _valued(self, asset: int | str | None, today: object) -> tuple[Any, int, Valuation]:
        valuation = Valuation.under(self, today)
        index = 0 if asset is None else valuation.asset(asset)
        return valuation.model(self)._fits[index], index, valuation

    def implied_vol(
        self, expiry: Any, strike: Any, asset: int | str | None = None, *, today: Date | None = None
    ) -> Any:
        """The model's own implied volatility of a call: a float, or an array.

        It is flat beyond some six deviations from the forward, where options have no value left.

        Parameters
        ----------
        expiry : float, date, or an array of them
            In years.
        strike : float or array
            A price. It broadcasts against `expiry`.
        asset : int or str, optional
            A position or label. By default the first.
        today : date, optional
            Needed where a time is a date.

        Examples
        --------
        >>> import coarea as ca
        >>> model = ca.LocalVolatility(100, 0.0, ca.VolSurface(1, [90, 110], [0.23, 0.19]))
        >>> model.implied_vol(1, [90, 110]).round(3)
        array([0.23, 0.19])
        """
        fit, _, valuation = self._valued(asset, today)
        expiry, strike = paired({"expiry": expiry, "strike": strike}).values()
        return _on_arrays(fit.implied_vols, _years("expiry", expiry, valuation), "strike", strike)

    def local_vol(
        self, time: Any, price: Any, asset: int | str | None = None, *, today: Date | None = None
    ) -> Any:
        """The volatility a year at a time and a price: a float, or an array.

        Parameters
        ----------
        time : float, date, or an array of them
            In years. The volatility changes at each expiry, and at one it is that just before.
        price : float or array
            It broadcasts against `time`.
        asset : int or str, optional
            A position or label. By default the first.
        today : date, optional
            Needed where a time is a date.

        Examples
        --------
        >>> import coarea as ca
        >>> model = ca.LocalVolatility(100, 0.0, ca.VolSurface(1, [90, 110], [0.23, 0.19]))
        >>> model.local_vol(0.5, 90) > model.implied_vol(1, 90)
        True
        """
        fit, _, valuation = self._valued(asset, today)
        time, price = paired({"time": time, "price": price}).values()
        return _on_arrays(fit.local_vols, _years("time", time, valuation), "price", price)

    def to_frame(self, asset: int | str | None = None, *, today: Date | None = None) -> Any:
        """Each quote beside its fitted value, in the order given. It needs pandas.

        The columns are ``expiry``, ``strike``, ``vol``, ``fitted``, ``miss``, which is
        ``fitted − vol``, and ``vega``: Black's, of one option at the fitted volatility. A trade's
        `vega_buckets` over it are the options that hedge them. A quote that has expired has NaN for
        those three. Last comes ``error``, if the surface has errors.

        Parameters
        ----------
        asset : int or str, optional
            A position or label. By default the first.
        today : date, optional
            Needed where a time is a date.

        Examples
        --------
        >>> import coarea as ca
        >>> model = ca.LocalVolatility(100, 0.0, ca.VolSurface(1, [90, 110], [0.23, 0.19]))
        >>> bool(model.to_frame()["miss"].abs().max() < 1e-4)
        True
        """
        fit, index, valuation = self._valued(asset, today)
        surface = self._surface(index)
        years, strikes = np.array(valuation.resolved(surface.expiries)), np.array(surface.strikes)
        live = years > 0
        fitted, vega = np.full((2, years.size), np.nan)
        fitted[live] = fit.implied_vols(years[live], strikes[live])
        vega[live] = fit.vegas(years[live], strikes[live])
        quoted = {"expiry": surface.expiries, "strike": strikes, "vol": surface.vols}
        found = {"fitted": fitted, "miss": fitted - surface.vols, "vega": vega}
        errors = {"error": surface.errors} if surface.errors else {}
        return pandas().DataFrame(quoted | found | errors)

    def _surface(self, asset: int) -> VolSurface:
        if not isinstance(vol := self._of_asset("vol", asset), VolSurface):
            raise TypeError(f"vol must be a VolSurface to have quotes, got {vol!r}")
        return vol


def _on_arrays(function: Any, years: Array, name: str, prices: Any) -> Any:
    levels = array(name, prices, _MOST_POINTS, max_ndim=32)
    try:
        shape = np.broadcast_shapes(years.shape, levels.shape)
    except ValueError:
        raise ValueError(
            f"{name} must broadcast against times of shape {years.shape}, got {levels.shape}"
        ) from None
    if (size := int(np.prod(shape))) > _MOST_POINTS:
        raise ValueError(
            f"{name} and the times must make at most {_MOST_POINTS} points, got {size}"
        )
    values = function(*(np.broadcast_to(x, shape).ravel() for x in (years, levels)))
    return values.reshape(shape) if shape else float(values[0])


@dataclass(frozen=True)
class LocalVolatility(Fitted):
    """``dX / X = (rate − dividend) dt + σ(t, X) dW``, with σ fitted to quotes.

    The fit is made once, is free of arbitrage, and is stored with the model. It warns if it misses
    a quote by more than half a point. Delta, gamma and `ladder` hold σ fixed as a function of
    price; vega, rho and dividend risk hold the other quotes fixed and refit.

    Parameters
    ----------
    spot : float
        Today's price.
    rate : float or Curve
        A year, continuously compounded.
    vol : VolSurface, VolCurve or float
        With a curve or a number there is no smile, and the model is `BlackScholes`.
    dividend : float or Curve, default 0
        A yield a year, continuously compounded.
    cash_dividends : pairs (time, amount), mapping or Series, default none
        The price drops by each amount at its time, in years or as a date, or to 0, where it stays.
    steps_per_year : int, optional
        The fewest steps a year. Each asset's law is exact over any step, so more of them matter
        only to how several assets depend on one another.
    quanto : Quanto, optional
        For an asset that is quoted in another currency than the one that pays.
    decrement : float, default 0
        Points a year that the price loses continuously. A price that reaches 0 stays there.

    Examples
    --------
    >>> import coarea as ca
    >>> smile = ca.VolSurface(1.0, [80, 90, 100, 110, 120], [0.25, 0.222, 0.2, 0.185, 0.177])
    >>> model = ca.LocalVolatility(100, 0.0, smile)
    >>> round(ca.greeks(model, ca.Digital(100, 1.0), seed=1).price.value, 1)
    0.5
    """

    spot: float
    rate: float | Curve
    vol: float | VolCurve | VolSurface
    dividend: float | Curve = 0.0
    _: KW_ONLY
    cash_dividends: CashDividends = ()
    steps_per_year: int | None = None
    quanto: Quanto | None = None
    decrement: float = 0.0

    _readers: ClassVar[dict[str, Reader]] = Model._readers | {
        "vol": read_surface,
        "cash_dividends": read_cash,
        "quanto": read_quanto,
        "decrement": read_decrement,
        "steps_per_year": optional(read_steps),
    }


@dataclass(frozen=True)
class MultiAssetLocalVolatility(Fitted, SeveralPayers):
    """Correlated assets, each as in `LocalVolatility`.

    Parameters
    ----------
    spot : sequence of float
        One for each asset, up to 16. Series and mappings are aligned by label.
    rate : float or Curve
        A year, continuously compounded.
    vol : VolSurface, VolCurve, float, or a sequence of them
        One for each asset, or one for all.
    correlation : float or matrix
        Of the assets' Brownian motions: one for all pairs, or a matrix.
    dividend : float, Curve, or a sequence of them, default 0
        Yields a year, continuously compounded.
    cash_dividends : pairs (time, amount), or a sequence or mapping of such lists, default none
        One list for each asset, or one for all. A mapping may leave out assets that pay none.
    steps_per_year : int, optional
        The fewest steps a year. Each asset's law is exact over any step, so more of them matter
        only to how several assets depend on one another.
    quanto : Quanto, or a sequence or mapping of them, optional
        One for all assets, or one for each, with None for an asset in the paying currency. A
        mapping may leave those out.
    decrement : float, or a sequence or mapping of them, default 0
        Points a year that a price loses continuously, given as `quanto` is.
    assets : sequence of labels, optional
        By default those of the labelled arguments.

    Examples
    --------
    >>> import coarea as ca
    >>> smile = ca.VolSurface(1.0, [80, 100, 120], [0.25, 0.2, 0.18])
    >>> model = ca.MultiAssetLocalVolatility({"A": 100, "B": 50}, 0.0, {"A": smile, "B": 0.3}, 0.5)
    >>> round(model.implied_vol(1.0, 100, "A"), 3)
    0.2
    """

    spot: Sequence[float]
    rate: float | Curve
    vol: float | VolCurve | VolSurface | Sequence[float | VolCurve | VolSurface]
    correlation: float | Sequence[Sequence[float]]
    dividend: float | Curve | Sequence[float | Curve] = 0.0
    _: KW_ONLY
    cash_dividends: CashDividends | Sequence[CashDividends] = ()
    steps_per_year: int | None = None
    quanto: Quanto | Sequence[Quanto | None] | Mapping[Any, Quanto | None] | None = None
    decrement: float | Sequence[float | None] | Mapping[Any, float] = 0.0
    assets: Labels | None = None

    _readers: ClassVar[dict[str, Reader]] = SeveralPayers._readers | {
        "vol": one_or_each(read_surface),
        "steps_per_year": optional(read_steps),
    }
