"""From a row for each option to a forward for each expiry and a volatility for each strike."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coarea._arrays import Array
from coarea._dates import moment, spelled
from coarea._pricing.chains import parity, screening
from coarea._pricing.chains.layouts import Request, require_one_day
from coarea._pricing.chains.screening import Screen
from coarea._pricing.market import quote_labels as labels
from coarea._pricing.valuation import Valuation

# Early exercise is warned of where it moves a volatility by more than its half-spread and this:
# little if the style is unknown, and more once a tree, which knows no cash dividend, removes it.
_UNKNOWN_PREMIUM, _REMOVED_PREMIUM = 0.0025, 0.03
# The nearest forward should be within this share of the spot, and as much again each quarter.
_BASIS = 0.03


@dataclass
class Reading:
    """The state of a chain as it is read. Each option's quote runs from `low` to `high`."""

    screen: Screen
    request: Request
    #: The integrals of the rate, and of a dividend yield that was given, up to a time.
    interest: Callable[[float], float]
    payout: Callable[[float], float] | None
    exercise: str | None
    quoted_as: str = ""
    warnings: list[str] = field(default_factory=list)

    def run(self, root: str | None, duplicates: str | None) -> None:
        self._keep_live()
        if root is not None:
            screening.keep_one_root(self.screen, root)
        by_price = self._choose_quotes()
        if root is None:
            screening.keep_one_root(self.screen, None)
        screening.keep_one_each(self.screen, duplicates)
        if by_price:
            self._invert()
        else:
            options = self.screen.options
            forwards = options["years"].map(self._forwards({}))
            self.screen.options = options.assign(
                forward=forwards, bid_vol=options["low"], ask_vol=options["high"], premium=0.0
            )
        options = self.screen.options
        self.screen.options = options.assign(vol=(options["bid_vol"] + options["ask_vol"]) / 2)
        screening.keep_out_of_the_money(self.screen)
        screening.keep_credible(self.screen)
        self._warn_of_premiums()
        self._warn_of_spot()

    def _keep_live(self) -> None:
        screen, today = self.screen, self.request.today
        self.warnings += require_one_day(screen.options, today)
        days = screen.options["day"]
        if days.nunique() > 1:
            screen.drop(days.notna() & (days != moment(today).date()), "of another day")
        expiries = screen.options["expiry"]
        years = {x: Valuation.of(today).resolved(x) for x in set(expiries)}
        screen.options = screen.options.assign(years=[years.get(x, math.nan) for x in expiries])
        known = np.isfinite(screen.options[["years", "strike"]]).all(axis="columns")
        screen.drop(~(known & (screen.options["strike"] > 0)), "with no expiry or strike")
        screen.drop(screen.options["years"] <= 0, "expired")

    def _choose_quotes(self) -> bool:
        """Bids and asks, else their volatilities, else one price, else one volatility."""
        options, asked = self.screen.options, self.request.columns
        choices = [("bid", "ask"), ("bid_vol", "ask_vol"), ("price", "price"), ("vol", "vol")]
        if asked.get("vol") is not None or asked.get("price") is not None:
            choices = [x for x in choices if asked.get(x[0]) is not None]
        refusal = "source must have bids and asks, prices or volatilities, but they are all empty"
        for low, high in choices:
            if not (options[low].notna() & options[high].notna()).any():
                continue
            by_price = "vol" not in low
            quotes = self._quotes(options, low, high)
            usable = quotes[(quotes["low"] > 0) & (quotes["high"] >= quotes["low"])]
            if by_price and usable["is_call"].isna().all() and len(usable):
                refusal = (
                    "right must name the column that tells calls from puts, or be 'call' or 'put'"
                )
            elif by_price and not parity.obeys_parity(list(self._smiles(usable).values())):
                refusal = (
                    "bid and ask, or price, must be in the unit of the strikes, but calls less "
                    "puts do not fall one for one with the strike. If prices are in coins, cents "
                    "or lots, convert them, or let vol name a column of volatilities"
                )
            else:
                self._keep_quoted(quotes, low == high, by_price)
                if low == "price" and asked["price"] is None and options.attrs.get("last_trades"):
                    self.warnings.append(
                        "the chain has no bids and asks, so its last trades are read, which may be "
                        "stale. To accept that, name their column as price"
                    )
                kind = "prices" if by_price else "volatilities"
                self.quoted_as = f"{kind} with no spread" if low == high else f"bid and ask {kind}"
                return by_price
        raise ValueError(refusal)

    def _quotes(self, options: Any, low: str, high: str) -> Any:
        both = [*options[low], *options[high]]
        if "vol" in low:
            both = labels.vols(both, options.attrs.get("vol_name", ""), self.request.vol_unit)
        return options.assign(low=both[: len(options)], high=both[len(options) :])

    def _keep_quoted(self, quotes: Any, single: bool, by_price: bool) -> None:
        screen = self.screen
        screen.options = quotes
        if by_price or quotes["is_call"].notna().any():
            screen.drop(quotes["is_call"].isna(), "neither calls nor puts")
        screen.drop(~(screen.options["low"] > 0), "with no quote" if single else "with no bid")
        screen.drop(~screen.options["high"].between(0, math.inf, "neither"), "with no ask")
        screen.drop(screen.options["high"] < screen.options["low"], "bid above their ask")

    def _smiles(self, options: Any) -> dict[float, parity.Smile]:
        smiles = {}
        for years, group in options.groupby("years"):
            strikes, lows, highs = (group[x].to_numpy(float) for x in ("strike", "low", "high"))
            interest = self.interest(years)
            calls, account = group["is_call"].to_numpy() == 1, math.exp(interest)
            smiles[years] = parity.Smile(
                years, interest, strikes, calls, lows * account, highs * account
            )
        return smiles

    def _forwards(self, by_parity: dict[float, float]) -> dict[float, float]:
        """From the caller's dividend, else parity, else the table, else the other expiries."""
        spot, listed = self.request.spot, self.screen.options.groupby("years")["forward"].median()
        if self.payout is not None:
            return {t: spot * math.exp(self.interest(t) - self.payout(t)) for t in listed.index}
        found = {t: by_parity[t] if by_parity.get(t, 0) > 0 else x for t, x in listed.items()}
        known = {t: self.interest(t) - math.log(x / spot) for t, x in found.items() if x > 0}
        if not known:
            raise ValueError(
                "dividend must be given, since the chain does not tell its forwards: it has no "
                "column of them, and no expiry with prices of both calls and puts"
            )
        last = max(known)
        for years in found.keys() - known.keys():
            payout = np.interp(years, [0, *known], [0, *known.values()]) * max(years / last, 1)
            found[years] = spot * math.exp(self.interest(years) - payout)
        return found

    def _invert(self) -> None:
        options, spot = self.screen.options, self.request.spot
        smiles = self._smiles(options)
        forwards = self._forwards({t: parity.forward_of(smile) for t, smile in smiles.items()})
        self.exercise = self.exercise or self._style(smiles, forwards)
        columns = {
            name: np.zeros(len(options)) for name in ("forward", "bid_vol", "ask_vol", "premium")
        }
        for years, rows in options.groupby("years").indices.items():
            smile, forward = smiles[years], forwards[years]
            as_quoted = smile.vols(smile.mid, forward)
            premiums: Array = np.zeros(rows.size)
            if self.exercise == "american":
                known = self.payout is not None
                smile, forward = parity.as_european(smile, forward, spot, known=known)
                premiums = smiles[years].mid - smile.mid
                as_quoted = smile.vols(smile.mid + premiums, forward)
                corrected = smile.vols(smile.mid, forward)
            elif self.exercise is None:
                corrected = smile.vols(smile.mid - parity.premiums(smile, forward, spot), forward)
            else:
                corrected = as_quoted
            columns["forward"][rows] = forward
            columns["bid_vol"][rows] = smile.vols(smile.bid, forward)
            columns["ask_vol"][rows] = smile.vols(smile.ask, forward)
            columns["premium"][rows] = as_quoted - corrected
        self.screen.options = options.assign(**columns)

    def _style(self, smiles: dict[float, parity.Smile], forwards: dict[float, float]) -> str | None:
        listed = set(self.screen.options["style"])
        if listed in ({"a"}, {"e"}):
            return "american" if listed == {"a"} else "european"
        signs = [
            parity.signs_of_style(x, forwards[t], self.request.spot) for t, x in smiles.items()
        ]
        american, european = np.sum(signs, axis=0)
        if max(american, european) < 3 * (1 + min(american, european)):
            return None
        return "american" if american > european else "european"

    def _warn_of_premiums(self) -> None:
        options = self.screen.options
        least = _UNKNOWN_PREMIUM if self.exercise is None else _REMOVED_PREMIUM
        moved = options[options["premium"] > least + (options["ask_vol"] - options["bid_vol"]) / 2]
        if moved.empty:
            return
        worst = moved.loc[moved["premium"].idxmax()]
        size = (
            f"{100 * worst['premium']:.2f} points of volatility, at strike {worst['strike']:g} and "
            f"expiry {spelled(worst['expiry'])}"
        )
        self.warnings.append(
            f"the options are taken as European, but if they are American, early exercise is worth "
            f"up to {size}. Give exercise='european' or 'american'"
            if self.exercise is None
            else f"the options are American, and early exercise is worth up to {size}. It was "
            "removed under a steady dividend yield, which is rough for a premium so large"
        )

    def _warn_of_spot(self) -> None:
        options, spot = self.screen.options, self.request.spot
        nearest = options.loc[options["years"].idxmin()]
        if abs(math.log(nearest["forward"] / spot)) > _BASIS * (1 + 4 * nearest["years"]):
            self.warnings.append(
                f"spot {spot:g} is far from the forward to {spelled(nearest['expiry'])}, which is "
                f"{nearest['forward']:.6g}. The gap is read as a dividend; check the spot"
            )
