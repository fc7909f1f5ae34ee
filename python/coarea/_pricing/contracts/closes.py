"""Which of one asset's dated prices is the fixing for a date of a contract."""

from __future__ import annotations

import calendar
import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from coarea._dates import is_utc, is_zoned, moment, spelled
from coarea._pricing.clock import Clock

_MIDNIGHT = dt.time()
#: Midnight in New Zealand's summer, which is the first of any market, in UTC.
_FIRST_MIDNIGHT = dt.time(11)
_EUROPEAN_MIDNIGHTS = (dt.time(22), dt.time(23))


class Close(NamedTuple):
    when: dt.date
    years: float
    price: float


class Closes:
    """The rows up to today. A plain today takes in its whole day, which has the same years."""

    def __init__(self, rows: Iterable[tuple[dt.date, float]], clock: Clock) -> None:
        self._clock = clock
        self.rows: list[Close] = []
        self._at: dict[dt.timedelta, list[Close]] = {}
        self._on: dict[dt.date, list[Close]] = {}
        self._weekdays: set[int] = set()
        for when, price in rows:
            row, day = Close(when, clock.years(when), price), moment(when).date()
            self._weekdays.add(day.weekday())
            if row.years <= 0 or day == clock.today:
                self.rows.append(row)
                self._at.setdefault(clock.instant(when), []).append(row)
                self._on.setdefault(day, []).append(row)

    def prices_for(self, when: dt.date) -> set[float]:
        """Those at that very instant, or else those of its calendar day.

        So a close stamped 17:30 serves for a plain date, and the other way round.
        """
        rows = self._at_the_instant(when) or self._of_the_day(when)
        return {row.price for row in rows}

    def _at_the_instant(self, when: dt.date) -> list[Close]:
        rows = self._at.get(self._clock.instant(when), [])
        if isinstance(when, dt.datetime):
            return rows
        # A close in one market can fall on another's midnight by chance.
        return [row for row in rows if is_utc(row.when) or moment(row.when).date() == when]

    def _of_the_day(self, when: dt.date) -> list[Close]:
        day = moment(when).date()
        rows = self._on.get(day, [])
        if is_zoned(when) and not is_utc(when):
            midnight = self._clock.instant(dt.datetime.combine(day, _MIDNIGHT, when.tzinfo))
            stored = [row for row in self._at.get(midnight, []) if self._is_daily_in_utc(row)]
            return stored or [row for row in rows if not self._begins_next_day(row, when.tzinfo)]
        if not isinstance(when, dt.datetime) and (
            first := [row for row in rows if moment(row.when).time() == _MIDNIGHT]
        ):
            return first
        if day > dt.date.min:
            for row in filter(self._may_name_next_day, self._on.get(day - dt.timedelta(1), [])):
                raise ValueError(
                    f"fixings has a row at {spelled(row.when)}, which may be that day's close, or "
                    f"the midnight that begins {day} in a time zone east of UTC, so the fixing "
                    "for that date is ambiguous. Give the rows their market's time zone, as "
                    "with pandas's tz_convert, or plain dates"
                )
        return rows

    def _is_daily_in_utc(self, row: Close) -> bool:
        return is_utc(row.when) and len({x.when for x in self._on[moment(row.when).date()]}) == 1

    def _begins_next_day(self, row: Close, zone: dt.tzinfo | None) -> bool:
        if not self._is_daily_in_utc(row):
            return False
        there = moment(row.when).astimezone(zone)
        return there.time() == _MIDNIGHT and there.date() > moment(row.when).date()

    def _may_name_next_day(self, row: Close) -> bool:
        """Daily rows stamped at an eastern midnight run from Sunday to Thursday in UTC."""
        hour = moment(row.when).time()
        if not self._is_daily_in_utc(row) or hour.minute % 30 or hour.second:
            return False
        sundays, fridays = (day in self._weekdays for day in (calendar.SUNDAY, calendar.FRIDAY))
        if sundays != fridays:
            return sundays and hour >= _FIRST_MIDNIGHT
        return hour in _EUROPEAN_MIDNIGHTS
