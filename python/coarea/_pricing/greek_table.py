"""The core's table of Greeks."""

from __future__ import annotations

from typing import NamedTuple

from coarea import _core


class GreekFacts(NamedTuple):
    #: What the entries stand for: scalar, by_asset, by_two_assets (a symmetric matrix), by_pair
    #: (the same with an empty diagonal), by_quote, by_dividend, by_rate_pillar or by_pay_date.
    shape: str
    unit: str


GREEKS = {name: GreekFacts(shape, unit) for name, shape, unit in _core.greeks.table}
