"""Rights of exercise."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from coarea import _core
from coarea._arguments import is_sequence
from coarea._arrays import items
from coarea._dates import Time, times
from coarea._pricing.contracts.payoff import Contract, Operand, core_statistic, operand

_blocks = _core.contracts


def cancellable(
    contract: Contract,
    dates: Iterable[Time],
    amount: Operand | Sequence[Operand],
    by: Literal["issuer", "holder"] = "issuer",
) -> Contract:
    """A contract that one party may end early, and does when that is best for it.

    On each date, once that date's own flows are fixed, the party may end the contract for the
    amount, which the holder receives on that date. Flows that are fixed later are dropped. A flow
    is fixed by the last price that it reads or, if it reads none, when it is paid. Past dates were
    not exercised, and those that leave no payment to drop are ignored.

    It needs a Black–Scholes, CEV or local-volatility model, ``method="auto"``, and a contract whose
    whole paths can be integrated, on at most five assets.

    Parameters
    ----------
    contract : Contract
    dates : sequence of float or date
        In years, or dates.
    amount : float, Statistic, or a sequence of them
        One, or one for each date. It is on offer on every path, even after a knock-out, unless
        `where` makes it 0 there.
    by : {"issuer", "holder"}, default "issuer"
        The issuer makes the contract worth as little as it can, and the holder as much.

    Examples
    --------
    A Bermudan put:

    >>> import coarea as ca
    >>> dates = [k / 50 for k in range(1, 51)]
    >>> gains = [40 - x for x in ca.prices(dates)]
    >>> put = ca.cancellable(ca.European(40, 1.0, "put"), dates, gains, by="holder")
    >>> round(ca.greeks(ca.BlackScholes(36, 0.06, 0.2), put).price.value, 3)
    4.478
    """
    if not isinstance(contract, Contract):
        raise TypeError(f"contract must be a Contract, got {contract!r}")
    if not isinstance(by, str) or by not in ("issuer", "holder"):
        raise ValueError(f"by must be 'issuer' or 'holder', got {by!r}")
    days = times("dates", dates)
    given = items("amount", amount, _blocks.max_dates) if is_sequence(amount) else (amount,)
    amounts = tuple(operand("amount", x) for x in given)
    years = [x for x in days if not isinstance(x, dt.date)]
    if len(years) < len(days):  # until they are valued, they stand in order after every price
        years = (_blocks.max_years - np.linspace(1e-3, 0, len(days))).tolist()
    statistics = [core_statistic(x) for x in amounts]
    native = _blocks.cancellable(contract._native, years, statistics, by == "holder")
    kept = amounts if is_sequence(amount) else amounts[0]
    return Contract._of(native, cancellable, contract, days, kept, by)
