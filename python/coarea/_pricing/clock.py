"""The one rule that turns a date into years from today, by Actual/365.

A *zoned* time is an instant. A *plain* one has no zone, and a plain date is the midnight that
begins it. A plain time is read on the clock of the nearest zoned time in the trade or the market,
so that the zone in which today is given changes nothing. If there is none, all times are read on
today's clock.
"""

from __future__ import annotations

import bisect
import datetime as dt
from collections.abc import Iterable

from coarea._dates import YEAR, instant, is_zoned, moment, wall

_DAY = dt.timedelta(days=1)


class Clock:
    """Today, with the zoned times and the times of the dividends that a valuation has met."""

    def __init__(
        self, today: dt.date, zoned: Iterable[dt.datetime] = (), drops: Iterable[dt.datetime] = ()
    ) -> None:
        self.today = today
        self.zoned = sorted(zoned, key=instant)
        self.drops = tuple(drops)
        self._instants = [instant(when) for when in self.zoned]
        self._now = self.instant(today)
        self._last_drop = {drop.date(): drop for drop in sorted(self.drops, key=self.instant)}

    def _nearest(self, when: dt.date) -> dt.datetime:
        i = bisect.bisect(self._instants, wall(when))
        return min(self.zoned[max(i - 1, 0) : i + 1], key=lambda x: abs(instant(x) - wall(when)))

    def zone_of(self, when: dt.date) -> dt.tzinfo | None:
        """The zone in which a time is read, if any."""
        if is_zoned(when):
            return moment(when).tzinfo
        return (self._nearest(when) if self.zoned else moment(self.today)).tzinfo

    def instant(self, when: dt.date) -> dt.timedelta:
        """A time's place on one line. With no zoned time but today, that is today's wall clock."""
        if self.zoned and is_zoned(when):
            return instant(when)
        if self.zoned:
            return instant(moment(when).replace(tzinfo=self.zone_of(when)))
        if is_zoned(when) and is_zoned(self.today):
            return wall(moment(when).astimezone(moment(self.today).tzinfo))
        return wall(when)

    def with_dividend(self, when: dt.date) -> dt.date:
        """A share is ex dividend all day, so a coming plain date waits for its day's dividend."""
        is_coming = when in self._last_drop and when > moment(self.today).date()
        return self._last_drop[when] if is_coming else when

    def years(self, when: dt.date) -> float:
        when = self.with_dividend(when)
        if type(when) is type(self.today) is dt.date and not self.zoned:
            return (when - self.today).days / 365
        if not is_zoned(when) and not is_zoned(self.today) and not self._is_beside_a_zone(when):
            return (wall(when) - wall(self.today)) / YEAR  # a change of the clocks does not count
        return (self.instant(when) - self._now) / YEAR

    def _is_beside_a_zone(self, when: dt.date) -> bool:
        return bool(self.zoned) and abs(wall(self._nearest(when)) - wall(when)) <= _DAY
