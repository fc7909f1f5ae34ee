"""Implied volatilities by expiry and strike."""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from coarea import _core
from coarea._arguments import is_sequence, real
from coarea._arrays import reals
from coarea._dates import Date, spelled, times
from coarea._pricing.fields import Mirror, Reader, optional
from coarea._pricing.market.curves import Curve, VolCurve
from coarea._pricing.valuation import Valuation
from coarea._warnings import warn

_MOST = _core.models.max_quotes


def _flat(reader: Any) -> Reader:
    def read(name: str, value: Any) -> object:
        if np.prod(getattr(value, "shape", ())) > _MOST:
            raise ValueError(f"{name} must have at most {_MOST} entries, got {value.size}")
        if isinstance(value, np.ndarray) and value.ndim > 1:
            value = value.ravel()
        return reader(name, value if is_sequence(value) else [value], limit=_MOST)

    return read


@dataclass(frozen=True, repr=False)
class VolSurface(Mirror):
    """Quotes of implied volatility, for `LocalVolatility` to fit.

    They are Black's volatilities on the forward that the model's curves and cash dividends give.
    They need not lie on a grid, nor be free of arbitrage.

    Parameters
    ----------
    expiries : array of float or date
        One for each quote, in any order: years, or dates. A single one serves every quote. Quotes
        whose date has passed are left out, with a warning.
    strikes : array of float
        Prices, like the spot.
    vols : array of float
        A year, as fractions (0.2 for 20%). Up to 20,000 quotes at 128 expiries.
    errors : float or array of float, optional
        Half of each quote's bid-ask spread, in volatility. A single one serves every quote. The fit
        is as smooth as they allow. By default it judges them from the quotes' own scatter.

    Examples
    --------
    >>> import coarea as ca
    >>> ca.VolSurface([0.5, 0.5, 1, 1], [90, 110, 90, 110], [0.24, 0.19, 0.23, 0.2])
    VolSurface(4 quotes at 2 expiries, strikes 90 to 110, vols 0.19 to 0.24)
    """

    expiries: Any
    strikes: Any
    vols: Any
    _: KW_ONLY
    errors: Any = None

    _readers: ClassVar[dict[str, Reader]] = {
        "expiries": _flat(times),
        "strikes": _flat(reals),
        "vols": _flat(reals),
        "errors": optional(_flat(reals)),
    }
    _per_row: ClassVar[tuple[str, ...]] = ("expiries", "strikes", "vols", "errors")

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        expiry: Any = None,
        strike: Any = None,
        vol: Any = None,
        expiries_in: Literal["index", "columns"] | None = None,
        expiry_unit: Literal["years", "months", "days"] | None = None,
        strike_unit: Literal["price", "percent", "fraction"] | None = None,
        vol_unit: Literal["percent", "fraction"] | None = None,
        spot: float | None = None,
        duplicates: Literal["otm", "call", "put", "mean"] | None = None,
        max_vol: float | None = None,
        delta: str | None = None,
        atm: Literal["delta_neutral", "forward", "spot"] = "delta_neutral",
        butterfly: Literal["smile", "market"] = "smile",
        rate: float | Curve | None = None,
        dividend: float | Curve = 0.0,
        today: Date | None = None,
    ) -> VolSurface:
        """From a pandas frame: a row for each quote, or a grid of expiries and strikes.

        Usual column names and labels are understood, such as ``"impliedVolatility"``,
        ``"2026-01-23"``, ``"3M"``, ``"95%"``, ``"25P"`` and ``"25D RR"``. What is ambiguous is
        refused, naming the argument that settles it. Quotes that cannot be used are dropped, and a
        warning lists them. The others keep the frame's order, row by row. For a file see
        `read_table`, and for options' prices `OptionChain`.

        Parameters
        ----------
        frame : pandas.DataFrame
            Or a Series indexed by expiry and strike. An empty cell of a grid is no quote.
        expiry, strike, vol : column label, optional
            Of a frame with a row for each quote. By default they are found by name.
        expiries_in : {"index", "columns"}, optional
            Of a grid. By default this is told from the labels.
        expiry_unit : {"years", "months", "days"}, optional
            Of expiries that are numbers. By default years, unless they look like counts.
        strike_unit : {"price", "percent", "fraction"}, optional
            The last two are of `spot`. By default prices, unless labelled otherwise.
        vol_unit : {"percent", "fraction"}, optional
            By default fractions if the median is under 2, and percent if it is 5 or more.
        spot : float, optional
            For strikes that are relative to it, and to choose between calls and puts.
        duplicates : {"otm", "call", "put", "mean"}, optional
            Which volatility to keep where a strike has several. By default the option that is out
            of the money, if `spot` is given and a column tells calls from puts.
        max_vol : float, optional
            Larger volatilities, as fractions, are junk. By default 1.5, or five times the median
            at the same expiry if that is more.
        delta : {"forward", "spot", "forward_premium_adjusted", "spot_premium_adjusted"}, optional
            The convention of a surface quoted by delta, which also needs `spot` and `rate`. A bare
            delta is a call's, unless it is negative or named as a put's.
        atm : {"delta_neutral", "forward", "spot"}, default "delta_neutral"
            The strike of ``"ATM"`` among deltas. The first is that of a straddle with no delta.
        butterfly : {"smile", "market"}, default "smile"
            Whether a butterfly is the mean of the smile's two volatilities less ATM, or a broker's
            strangle, with one volatility for both legs.
        rate, dividend : float or Curve, optional
            For the forwards that deltas need. A currency's `dividend` is the foreign rate, and a
            future's is `rate`. By default it is 0.
        today : date, optional
            Needed for deltas whose expiries are dates.

        Examples
        --------
        >>> import pandas as pd
        >>> import coarea as ca
        >>> grid = pd.DataFrame({"90%": [24.0, 23.0], "110%": [19.0, 20.0]}, index=["6M", "1Y"])
        >>> ca.VolSurface.from_frame(grid, spot=50)
        VolSurface(4 quotes at 2 expiries, strikes 45 to 55, vols 0.19 to 0.24)
        """
        from coarea._pricing.market.quote_frames import ByDelta, read_quotes  # slow to import

        quotes, dropped = read_quotes(
            frame,
            columns={"expiry": expiry, "strike": strike, "vol": vol},
            expiries_in=expiries_in,
            expiry_unit=expiry_unit,
            strike_unit=strike_unit,
            vol_unit=vol_unit,
            spot=spot,
            duplicates=duplicates,
            max_vol=max_vol,
            by_delta=ByDelta(delta, atm, butterfly, rate, dividend, today),
        )
        surface = cls(*zip(*((q.expiry, q.strike, q.vol) for q in quotes), strict=True))
        warn(dropped)
        return surface

    def __repr__(self) -> str:
        return (
            f"VolSurface({len(self.vols)} quotes at {len(set(self.expiries))} expiries, "
            f"strikes {min(self.strikes):g} to {max(self.strikes):g}, "
            f"vols {min(self.vols):g} to {max(self.vols):g})"
        )

    # An `OptionChain` leaves its day on its surface, for runs that are given none.
    def __getstate__(self) -> dict[str, object]:
        day = {name: value for name, value in vars(self).items() if name == "_quoted_on"}
        return super().__getstate__() | day

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({name: value for name, value in state.items() if name == "_quoted_on"})
        super().__setstate__({name: x for name, x in state.items() if name != "_quoted_on"})

    def _settle(self) -> None:
        if len(self.expiries) == 1:
            vars(self)["expiries"] *= len(self.vols)
        if not len(self.expiries) == len(self.strikes) == len(self.vols) > 0:
            raise ValueError(
                "expiries, strikes and vols must have one entry for each quote, got "
                f"{len(self.expiries)}, {len(self.strikes)} and {len(self.vols)}. "
                "VolSurface.from_frame reads a grid"
            )
        if bad := [vol for vol in self.vols if not 1e-4 <= vol <= 10]:
            percent = np.nanmedian([*self.vols, 0]) >= 5
            raise ValueError(
                f"vols must be fractions from 0.0001 to 10, got {bad[0]!r}. "
                + ("Divide percentages by 100" if percent else "VolSurface.from_frame drops junk")
            )
        if bad := [strike for strike in self.strikes if not 0 < strike < np.inf]:
            raise ValueError(f"strikes must be positive and finite, got {bad[0]!r}")
        self._settle_errors()
        seen = set()
        for quote in zip(self.expiries, self.strikes, strict=True):
            if quote in seen:
                raise ValueError(
                    f"strikes must be distinct at each expiry, but {quote[1]:g} is quoted twice at "
                    f"{spelled(quote[0])}. Keep one, as duplicates does in VolSurface.from_frame"
                )
            seen.add(quote)

    def _settle_errors(self) -> None:
        if self.errors is None:
            return
        if len(self.errors) == 1:
            vars(self)["errors"] *= len(self.vols)
        if len(self.errors) != len(self.vols):
            raise ValueError(
                f"errors must have one entry for each of the {len(self.vols)} quotes, "
                f"got {len(self.errors)}"
            )
        if bad := [error for error in self.errors if not 0 <= error <= 10]:
            raise ValueError(
                f"errors must be half-spreads of volatility, from 0 to 10, got {bad[0]!r}"
            )

    def _build(self, fields: dict[str, Any]) -> object:
        return _core.models.VolSurface(self.expiries, self.strikes, self.vols, self.errors or ())

    def _on(self, valuation: Valuation) -> Self:
        if self._first_date is None:
            return self
        years = np.array(valuation.resolved(self.expiries))
        live = years > 0
        if not live.any():
            raise ValueError(f"expiries must reach beyond today, got {spelled(self._first_date)}")
        if not live.all():
            warn([f"{np.sum(~live)} of {live.size} quotes have expired by today, and are left out"])
        kept = functools.partial(np.compress, live)
        return replace(
            self,
            expiries=years[live],
            strikes=kept(self.strikes),
            vols=kept(self.vols),
            errors=self.errors and kept(self.errors),
        )

    def _quoted(self) -> tuple[float, ...]:
        """The median, since real wings can pass 300%."""
        return (float(np.median(self.vols)),)


def read_surface(name: str, value: object) -> float | VolCurve | VolSurface:
    if isinstance(value, VolSurface | VolCurve):
        return value
    if hasattr(value, "columns"):
        raise TypeError(f"{name} must be a VolSurface, got a frame: see VolSurface.from_frame")
    return real(name, value)
