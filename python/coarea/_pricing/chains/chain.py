"""A downloaded option chain, made ready for a model."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from coarea._arguments import choice
from coarea._dates import Date, spelled
from coarea._entries import pandas
from coarea._pricing.chains.implied import Reading
from coarea._pricing.chains.layouts import Request, option_rows
from coarea._pricing.chains.screening import Screen, tally
from coarea._pricing.market import quote_labels as labels
from coarea._pricing.market.curves import Curve, read_rate
from coarea._pricing.market.local_volatility import LocalVolatility
from coarea._pricing.market.models import BlackScholes
from coarea._pricing.market.surface import VolSurface
from coarea._pricing.valuation import Valuation
from coarea._public import Public
from coarea._tables.reader import as_frame
from coarea._warnings import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 500_000
# A locked or nearly locked market is no surer than this share of its expiry's usual half-spread.
_LEAST_SPREAD = 0.1
_LEAST_ERROR = 1e-5
_STYLES = {
    "american": "American: the value of early exercise is removed",
    "european": "European",
    None: "taken as European",
}


class OptionChain(metaclass=Public):
    """Forwards and implied volatilities from the bids and asks of listed options.

    It finds each expiry's forward by put–call parity, and keeps the options that are out of the
    money, each with its half-spread as its error. It knows the layouts of Yahoo, CBOE, Deribit
    and OptionMetrics, and others with usual names. What is ambiguous is refused, naming
    the argument that settles it. It needs pandas.

    Parameters
    ----------
    source : pandas.DataFrame, str or path
        A row for each option, or calls beside puts. A file is read by `read_table`.
    spot : float
        The asset's price when the quotes were taken. For options on a future, the future's.
    rate : float or Curve
        A year, continuously compounded.
    today : date
        When the quotes were taken. Of a table of several days, only this one is read. A model of
        `surface` is valued on this day, unless it is given another.
    dividend : float or Curve, optional
        A yield that sets the forwards, for a chain that does not tell them.
    exercise : {"european", "american"}, optional
        American prices have the value of early exercise removed. By default a column tells the
        style, or the prices of options deep in the money do. The attribute of this name holds the
        style, or None if it could not be told.
    expiry, strike, right, bid, ask : column label, optional
        By default they are found by name, or in the options' symbols. `expiry` may instead be the
        date of every option, and `right` may be ``"call"`` or ``"put"``.
    price, vol : column label, optional
        Read this one price or volatility of each option, and no spread.
    expiry_unit, vol_unit : str, optional
        As in `VolSurface.from_frame`.
    root : str, optional
        Read only the symbols of this root. By default an expiry that has two, as SPX and SPXW
        share some, keeps the root that has more expiries.
    duplicates : {"tightest", "last"}, optional
        Which row to keep of an option that is quoted in different ways.

    Attributes
    ----------
    surface : VolSurface
        The middle of each bid's and ask's volatilities, with half their gap as its error.
    dividend : Curve
        The yield that, with `spot` and `rate`, gives each expiry's forward: by default parity's.
    forwards : pandas.Series
        By expiry.
    quotes, dropped : pandas.DataFrame
        The options in `surface`, in its order, and the others, each with its ``reason``. The
        column ``row`` holds the source's index.
    warnings : tuple of str

    Examples
    --------
    >>> import pandas as pd
    >>> import coarea as ca
    >>> quotes = pd.DataFrame({
    ...     "strike": [90, 100, 110] * 2, "type": ["call"] * 3 + ["put"] * 3,
    ...     "bid": [12.3, 5.9, 2.1, 1.8, 5.3, 11.3], "ask": [12.5, 6.1, 2.3, 2.0, 5.5, 11.5],
    ... })
    >>> chain = ca.OptionChain(quotes, spot=100, rate=0.02, today="2026-01-02", expiry="2026-07-02")
    >>> chain.forwards.round(1).tolist(), chain.dropped["reason"].tolist()
    ([100.6], ['in the money', 'in the money', 'in the money'])
    >>> model = ca.LocalVolatility(100, 0.02, chain.surface, chain.dividend)
    """

    def __init__(
        self,
        source: Any,
        spot: float,
        rate: float | Curve,
        today: Date,
        *,
        dividend: float | Curve | None = None,
        exercise: Literal["european", "american"] | None = None,
        expiry: Any = None,
        strike: Any = None,
        right: Any = None,
        bid: Any = None,
        ask: Any = None,
        price: Any = None,
        vol: Any = None,
        expiry_unit: Literal["years", "months", "days"] | None = None,
        vol_unit: Literal["percent", "fraction"] | None = None,
        root: str | None = None,
        duplicates: Literal["tightest", "last"] | None = None,
    ) -> None:
        for name, word, allowed in (
            ("exercise", exercise, ("european", "american")),
            ("expiry_unit", expiry_unit, tuple(labels.PER_YEAR)),
            ("vol_unit", vol_unit, ("percent", "fraction")),
            ("duplicates", duplicates, ("tightest", "last")),
        ):
            if word is not None:
                choice(name, word, allowed)
        valuation = Valuation.of(today)
        if valuation.today is None:
            raise TypeError("today must be the date of the quotes, got None")
        self.spot, self.rate = labels.positive("spot", spot), read_rate("rate", rate)
        self.today = valuation.today
        payout = None if dividend is None else read_rate("dividend", dividend)
        curves = BlackScholes(self.spot, self.rate, 0.0, payout or 0.0)
        warn(slips := valuation.model(curves)._slips)
        frame = as_frame("source", source)
        if not 0 < len(frame) <= _MOST_ROWS:
            raise ValueError(f"source must have from 1 to {_MOST_ROWS:,} rows, got {len(frame):,}")
        columns = {"expiry": expiry, "strike": strike, "right": right, "bid": bid, "ask": ask}
        columns |= {"price": price, "vol": vol}
        request = Request(self.spot, self.today, columns, expiry_unit, vol_unit)
        reading = Reading(
            Screen(option_rows(frame, request)),
            request,
            labels.integral("rate", self.rate, valuation),
            None if payout is None else labels.integral("dividend", payout, valuation),
            exercise,
        )
        reading.run(root, duplicates)
        self._keep(reading)
        self.warnings = (*slips, *reading.warnings)
        warn(reading.warnings)

    def _keep(self, reading: Reading) -> None:
        kept = reading.screen.options.sort_values(["years", "strike"])
        half = (kept["ask_vol"] - kept["bid_vol"]) / 2
        least = np.maximum(
            _LEAST_SPREAD * half.groupby(kept["years"]).transform("median"), _LEAST_ERROR
        )
        errors = np.maximum(half, least).to_numpy() if half.any() else None
        self.surface = VolSurface(list(kept["expiry"]), kept["strike"], kept["vol"], errors=errors)
        vars(self.surface)["_quoted_on"] = self.today
        pillars = kept.drop_duplicates("years")
        accounts = np.exp([reading.interest(years) for years in pillars["years"]])
        self.dividend = Curve.from_discount_factors(
            list(pillars["expiry"]), pillars["forward"].to_numpy() / accounts / self.spot
        )
        self.forwards = _shown(pillars, "forward").set_index("expiry")["forward"]
        self.quotes = _shown(kept, "bid_vol", "vol", "ask_vol", "forward")
        self.dropped = _shown(reading.screen.dropped(), "reason")
        self.exercise, self._quoted_as = reading.exercise, reading.quoted_as

    def __repr__(self) -> str:
        style = f", {_STYLES[self.exercise]}" if "prices" in self._quoted_as else ""
        count = len(self.forwards)
        expiries = "1 expiry" if count == 1 else f"{count} expiries"
        lines = [
            f"OptionChain on {spelled(self.today)}: {len(self.quotes):,} quotes at "
            f"{expiries}, from {self._quoted_as}{style}",
            tally(self.dropped),
        ]
        return "\n".join(lines + [f"warning: {message}" for message in self.warnings])

    def plot(self, expiry: Any = None, *, ax: Axes | None = None) -> Axes:
        """Each quote as a bar from its bid to its ask, in volatility, with the fitted smiles.

        Parameters
        ----------
        expiry : date, or a sequence of them, optional
            By default up to six, from the first to the last.
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.
        """
        from coarea._smile_plots import some_smiles

        model = LocalVolatility(self.spot, self.rate, self.surface, self.dividend)
        return some_smiles(model, 0, self.today, expiry, ax)


def _shown(options: Any, *columns: str) -> Any:
    rights = options["is_call"].map({1.0: "call", 0.0: "put"})
    shown = options.assign(right=rights)[
        ["row", "expiry", "strike", "right", "bid", "ask", *columns]
    ]
    if all(isinstance(x, dt.date) for x in shown["expiry"]):
        stamps = {x: pandas().Timestamp(x) for x in set(shown["expiry"])}
        shown = shown.assign(expiry=[stamps[x] for x in shown["expiry"]])
    return shown.infer_objects().reset_index(drop=True)
