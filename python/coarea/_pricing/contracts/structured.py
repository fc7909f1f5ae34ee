"""Named contracts whose payments depend on what earlier dates brought."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal

from coarea import _core
from coarea._arguments import flag, is_sequence, real
from coarea._arrays import Labels, items
from coarea._dates import Time, time, times
from coarea._labels import position
from coarea._pricing.contracts.named import Named, Schedule, Watch, count, one_or_more, schedule
from coarea._pricing.contracts.payoff import Statistic, core_statistic
from coarea._pricing.contracts.trades import assets_in
from coarea._pricing.fields import Reader, Word, one_per_date, optional
from coarea._pricing.valuation import Asset, Valuation, stand_in_asset


def _one_or_for_each_date(name: str, value: object) -> float | tuple[float, ...]:
    if not is_sequence(value):
        return real(name, value)
    if not (values := one_per_date(name, value)):
        raise ValueError(f"{name} must be one value, or one for each date, got none")
    return values


def _references(name: str, value: object) -> tuple[Statistic | float, ...]:
    given = items(name, value, _core.contracts.max_dates) if is_sequence(value) else (value,)
    return tuple(x if isinstance(x, Statistic) else real(name, x) for x in given)


def _positions(own: Sequence[Hashable], valuation: Valuation) -> list[int]:
    """Of a note's assets among the model's.

    Under a model without labels, a note's own name the model's assets in order.
    """
    if valuation.assets is None:
        is_subset = len(own) < valuation.count and set(own) <= set(range(valuation.count))
        return [valuation.asset(x) for x in own] if is_subset else list(range(len(own)))
    found = [position(label, valuation.assets) for label in own]
    for label, i in zip(own, found, strict=True):
        if i not in range(len(valuation.assets)):
            others = ", ".join(repr(x) for x in valuation.assets if x not in own)
            raise ValueError(
                f"reference must have labels among the model's {list(valuation.assets)}, but it "
                + (f"lacks {others} and has {label!r}" if others else f"has {label!r}")
            )
    return [i for i in found if i is not None]


@dataclass(frozen=True)
class Autocallable(Named):
    """A note on the worst performance ``W = min(price / reference)``. Levels are performances.

    Parameters
    ----------
    reference : float, Statistic, or a sequence of them
        Each asset's reference fixing. A number stays put when the spot moves. One that is still to
        be fixed is a statistic of that asset's prices up to the first monitoring date, such as
        their `average` or `minimum`; the knock-in cannot then be continuous.
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date
        The coupon and call dates, or a count of them from today to maturity.
    call_levels : float or sequence of float
        One level, or one for each date; ``math.inf`` for no call. The note is called at par if W is
        at or above it.
    coupon, coupon_level : float or sequence of float
        One value, or one for each date. A date pays ``coupon × notional`` if W is at or above the
        level, or if the note is called. With a level of ``math.inf`` only a call pays it.
    knock_in : float
        A note that is never called loses ``notional × max(1 − W / strike, 0)`` on the last date if
        W has been below this.
    knock_in_monitoring : int, sequence of float or date, "continuous" or Continuous, optional
        When that is watched; by default on the last date alone.
    memory : bool, default True
        Whether a coupon brings the missed ones with it.
    strike : float, default 1.0
        The performance from which the loss is measured.
    notional : float, default 100.0
    knocked_in : bool, default False
        Whether the note has already been knocked in.
    missed_coupons : int, default 0
        The coupons in arrears today, each the size of the first one listed.
    payment_lag : float or timedelta, default 0.0
        The years from each date to its payment.
    assets : sequence of labels, optional
        The asset of each reference: any of the model's. By default the labels of `reference`, or
        else the model's first assets.
    maturity_coupon : float, default 0.0
        The share of the notional that is paid at maturity if the note was neither called nor
        knocked in.
    issuer_calls : sequence of float or date, optional
        When the issuer may redeem the note at its notional, after that date's coupon. It does so
        optimally: see `cancellable`.

    Examples
    --------
    A snowball, called monthly at 103% with 30% a year, and knocked in daily at 85%:

    >>> import math
    >>> import coarea as ca
    >>> snowball = ca.Autocallable(
    ...     100, 1.0, 12, call_levels=1.03, coupon=0.025, coupon_level=math.inf,
    ...     knock_in=0.85, knock_in_monitoring=252, maturity_coupon=0.3,
    ... )
    >>> round(ca.greeks(ca.BlackScholes(100, 0, 0.2), snowball, which="price", seed=1).price.value)
    102
    """

    reference: float | Statistic | Sequence[float | Statistic]
    maturity: Time
    monitoring: Schedule
    _: KW_ONLY
    call_levels: float | Sequence[float]
    coupon: float | Sequence[float]
    coupon_level: float | Sequence[float]
    knock_in: float
    knock_in_monitoring: Watch | None = None
    memory: bool = True
    strike: float = 1.0
    notional: float = 100.0
    knocked_in: bool = False
    missed_coupons: int = 0
    payment_lag: float | dt.timedelta = 0.0
    assets: Labels | None = None
    maturity_coupon: float = 0.0
    issuer_calls: Sequence[Time] | None = None

    _per_asset = ("reference",)
    _per_row = ("monitoring", "call_levels", "coupon", "coupon_level")
    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "reference": _references,
        "call_levels": one_or_more,
        "coupon": _one_or_for_each_date,
        "coupon_level": _one_or_for_each_date,
        "knock_in_monitoring": optional(schedule),
        "memory": flag,
        "knocked_in": flag,
        "missed_coupons": count,
        "issuer_calls": optional(times),
    }

    def _settle(self) -> None:
        super()._settle()
        labels, references = self._labels(), len(vars(self)["reference"])
        if labels and len(labels) != references:
            raise ValueError(
                f"reference must have one entry for each of the assets {list(labels)}, "
                f"got {references}"
            )

    def _build(self, fields: dict[str, Any]) -> object:
        # The core has one field for a number, and another for a list.
        for name in ("coupon", "coupon_level"):
            given = fields[name]
            fields[name], fields[f"{name}s"] = (0.0, given) if type(given) is tuple else (given, ())
        fields["issuer_calls"] = fields["issuer_calls"] or ()
        fields["future_reference"] = ()
        named = {asset for part in self._parts() for asset in assets_in(part)} - {None}
        if any(stand_in_asset(asset) != asset for asset in named):
            # Until a model gives the labels positions, only the other terms can be checked.
            fields["reference"] = self._stand_ins()
        elif self._parts():
            fields["future_reference"] = [core_statistic(x) for x in fields["reference"]]
            fields["reference"] = ()
        labels = self._labels() or ()
        are_positions = all(stand_in_asset(label) == label for label in labels)
        return super()._build(fields | {"assets": list(map(int, labels)) if are_positions else []})

    def _parts(self) -> Sequence[Statistic]:
        return [x for x in vars(self)["reference"] if isinstance(x, Statistic)]

    def _with_parts(self, changed: Callable[[Any], Any]) -> Named:
        if all(changed(part) is part for part in self._parts()):
            return self
        given = vars(self)["reference"]
        return replace(self, reference=[x if type(x) is float else changed(x) for x in given])

    def _stand_ins(self) -> list[float]:
        return [x if type(x) is float else 1.0 for x in vars(self)["reference"]]

    def _check_at_issue(self) -> None:
        # A statistic's times in years would not be counted from the eve of issue.
        if self._parts():
            replace(self, reference=self._stand_ins())
        else:
            super()._check_at_issue()

    def _named_assets(self) -> Sequence[Hashable]:
        return self._labels() or ()

    def _changes(self, valuation: Valuation) -> dict[str, Any]:
        """The references go in the model's order, so that their own changes no bit."""
        changes, own = super()._changes(valuation), self._labels()
        if own is None:
            return changes
        found = _positions(own, valuation)
        reference = changes.get("reference", self.reference)
        order = sorted(range(len(own)), key=found.__getitem__)
        return changes | {"reference": [reference[i] for i in order], "assets": sorted(found)}

    def _slips(self, assets: int) -> list[str]:
        read = len(vars(self)["reference"])
        if self.assets is not None or self._parts() or read >= assets:
            return []
        first = "asset 0" if read == 1 else f"the first {read}"
        return [
            f"reference has {read} of the model's {assets} assets, so the note is on {first} "
            "alone. For the worst of them all, give a reference for each"
        ]


@dataclass(frozen=True)
class Cliquet(Named):
    """Pays `notional` times the sum of an asset's returns from each date to the next.

    Each return is held within the local floor and cap, and their sum within the global ones.

    Parameters
    ----------
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date
        The end of each period, or a count of equal periods from `start` to maturity.
    local_floor, local_cap : float, default no limit
        The bounds on one period's return: 0.05 is 5%.
    global_floor, global_cap : float, default no limit
        The bounds on the sum.
    notional : float, default 100.0
    start : float or date, optional
        When the first period begins; by default today. A dated trade needs this or `reference`.
    reference : float, optional
        The price at the start of the first period listed, if it has been fixed.
    past : sequence of float, default ()
        The returns of the periods before that one, before their floor and cap.
    payment : float or date, optional
        A pay date later than maturity.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> cliquet = ca.Cliquet(1.0, 4, local_floor=0.0, local_cap=0.05)
    >>> round(ca.greeks(ca.BlackScholes(100, 0.03, 0.2), cliquet, seed=1).price.value)
    8
    """

    maturity: Time
    monitoring: Schedule
    _: KW_ONLY
    local_floor: float = -math.inf
    local_cap: float = math.inf
    global_floor: float = -math.inf
    global_cap: float = math.inf
    notional: float = 100.0
    start: Time | None = None
    reference: float | None = None
    past: Sequence[float] = ()
    payment: Time | None = None
    asset: Asset = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "start": optional(time),
        "reference": optional(real),
    }

    def _settle(self) -> None:
        super()._settle()
        unfixed = self.start is None and self.reference is None
        if unfixed and self.monitoring and isinstance(self.maturity, dt.date):
            raise ValueError(
                "start or reference must be given when maturity is a date, got neither: the first "
                "period would begin anew each day"
            )

    def _build(self, fields: dict[str, Any]) -> object:
        return super()._build(fields | {"start": fields["start"] or 0.0})

    def _aged(self, years: float) -> Named:
        begins_today = self.start is None and self.reference is None
        return Named._aged(replace(self, start=0.0) if begins_today else self, years)

    def _check_at_issue(self) -> None:
        # A reference says that the start has passed, which is not so on the eve of issue.
        if self.reference is None or self.start is None:
            super()._check_at_issue()


@dataclass(frozen=True)
class TargetRedemption(Named):
    """A strip of forwards on one asset that ends once its gains reach a target.

    Each date pays ``notional × gain``, or takes ``notional × leverage × loss``. Losses do not count
    towards the target.

    Parameters
    ----------
    strike : float
    target : float
        The sum of gains that ends the trade, in units of the price, for a notional of one.
    maturity : float or date
        In years, or a date.
    monitoring : int or sequence of float or date
        The fixing dates, or a count of them from today to maturity.
    right : {"call", "put"}, default "call"
        A call gains above the strike, and a put below it.
    leverage : float, default 1.0
        The multiple of a loss that is paid. With 0 the trade is a strip of options.
    last_fixing : {"full", "capped", "nothing"}, default "full"
        What the fixing that reaches the target pays: its whole gain, the rest of the target, or
        nothing.
    notional : float, default 1.0
        The units of the asset for each date.
    accrued : float, default 0.0
        The gains before the first date listed, in the units of `target`.
    payment_lag : float or timedelta, default 0.0
        The years from each date to its payment.
    asset : int or str, optional
        A label, or a position among the model's assets. By default the first.

    Examples
    --------
    >>> import coarea as ca
    >>> forward = ca.TargetRedemption(1.0, 0.3, 600 / 365, 20, leverage=0, last_fixing="capped")
    >>> round(ca.greeks(ca.BlackScholes(1.05, 0, 0.2), forward, seed=1).price.value, 2)
    0.24
    """

    strike: float
    target: float
    maturity: Time
    monitoring: Schedule
    right: Literal["call", "put"] = "call"
    _: KW_ONLY
    leverage: float = 1.0
    last_fixing: Literal["full", "capped", "nothing"] = "full"
    notional: float = 1.0
    accrued: float = 0.0
    payment_lag: float | dt.timedelta = 0.0
    asset: Asset = None

    _readers: ClassVar[dict[str, Reader]] = Named._readers | {
        "last_fixing": Word(_core.contracts.LastFixing)
    }
