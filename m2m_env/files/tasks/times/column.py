"""A whole column of times. What one row leaves open, the other rows often settle."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

import numpy as np

from m2m_env.errors import InputError
from m2m_env.files.tasks.times import counts
from m2m_env.files.tasks.times.dates import DATE_ORDERS, NO_DATE, Date
from m2m_env.files.tasks.times.stamps import Stamp, read_bare_clock, read_stamp, read_stated
from m2m_env.files.tasks.times.zones import offsets
from m2m_env.files.text import TextFile

DAY = 86_400
_FIRST_DAY = date(1899, 12, 30)
"""The day from which a spreadsheet counts."""
_LEAP_YEAR, _PLAIN_YEAR = 2000, 2001
_DOUBTS = {
    "mdy": "may be day first or month first; set date_order to 'dmy' or 'mdy'",
    "ymd": "may begin or end with its year; set date_order to 'ymd', 'dmy' or 'mdy'",
    "year": "has no year, and the gaps depend on whether it is a leap year; add the year",
}
_STATE_IT = "state it with time_format, such as '%d.%m.%Y %H:%M'"


class Spelling(NamedTuple):
    time: str
    day: str  # from a date column beside the time column, or empty

    def __str__(self) -> str:
        return repr(f"{self.day} {self.time}".strip()[:60])


Seconds = dict[Spelling, float]
Key = TypeVar("Key")


@dataclass(frozen=True)
class TimeColumn:
    file: TextFile
    lines: Mapping[Spelling, int]  # where each spelling first occurs, in the order of the file
    name: str  # of the column, in lower case
    date_order: str | None
    time_format: str | None
    is_sequence: bool = True  # whether the rows usually come in the order of their times

    def seconds(self) -> Seconds:
        """The seconds from the earliest time to each spelling."""
        if self._holds_counts():
            return _from_earliest(self._read_counts())
        stamps = {spelling: self._stamp(spelling) for spelling in self.lines}
        self._check_alike(stamps)
        seconds = self._settle_dates(stamps)
        if self.is_sequence:
            self._check_wrap(next(iter(stamps.values())).date, seconds)
        return seconds

    def clock(self, spelling: Spelling) -> float:
        """The seconds since midnight."""
        return self._stamp(spelling).clock

    def _error(self, spelling: Spelling, cause: str) -> InputError:
        return self.file.error(self.lines[spelling], cause)

    def _holds_counts(self) -> bool:
        if self.time_format in counts.UNITS:
            for spelling in self.lines:
                if not counts.is_number(spelling.time):
                    raise self._error(
                        spelling, f"{spelling.time[:60]!r} is not a number of {self.time_format}"
                    )
            return True
        numbers = [spelling for spelling in self.lines if counts.is_count(spelling.time)]
        if self.time_format or not numbers:
            return False
        if len(numbers) < len(self.lines):
            odd = next(spelling for spelling in self.lines if not counts.is_count(spelling.time))
            if read_stamp(odd.time) is None or len(numbers) >= len(self.lines) / 2:
                raise self._error(
                    odd, f"{odd.time[:60]!r} is not a plain number, as the times of other rows are"
                )
            raise self._error(numbers[0], f"{numbers[0].time!r} is a number, but other rows have dates")
        return not (numbers[0].day and counts.looks_like_clock([spelling.time for spelling in numbers]))

    def _read_counts(self) -> Seconds:
        texts, first, named_date = (
            {each.time for each in self.lines},
            next(iter(self.lines)),
            "date" in self.name,
        )
        values = counts.in_seconds(texts, self.time_format, named_date)
        seconds = {each: values[each.time] for each in self.lines}
        midnights = self._midnights(seconds)
        doubt = (
            "count from midnight in another unit"
            if midnights
            else counts.doubt(texts, named_date, bool(first.day))
        )
        if doubt and self.time_format is None and len(seconds) > 1:
            advice = f"set time_format to one of {', '.join(counts.UNITS)}, or to a format such as '%H%M'"
            raise self._error(
                first, f"{first.time!r} and the times below it may be seconds, or may {doubt}; {advice}"
            )
        return {each: value + midnights.get(each.day, 0) for each, value in seconds.items()}

    def _midnights(self, seconds: Seconds) -> dict[str, float]:
        """When each date beside the numbers begins. It is empty if the numbers run on through the whole log."""
        days = {Spelling(each.day, ""): line for each, line in reversed(list(self.lines.items()))}
        if len(days) == 1 or max(seconds.values()) > DAY:
            return {}
        starts = TimeColumn(self.file, days, "date", self.date_order, None).seconds()
        midnights = {day.time: start for day, start in starts.items()}
        by_date = [
            value for _, value in sorted((midnights[each.day], value) for each, value in seconds.items())
        ]
        return {} if self.name in ("seconds", "step") and by_date == sorted(by_date) else midnights

    def _stamp(self, spelling: Spelling) -> Stamp:
        time, day = spelling
        if self.time_format:
            stamp = (day and read_stated(f"{day} {time}", self.time_format)) or read_stated(
                time, self.time_format
            )
            advice = f"it does not fit time_format={self.time_format!r}"
        else:
            stamp = read_stamp(time)
            if day and (clock := read_bare_clock(time.lower())):
                stamp = clock
            advice = f"2024-01-31 08:30:00 always works, or {_STATE_IT}"
        if stamp and day and stamp.date == NO_DATE:
            dated = read_stamp(
                str(_FIRST_DAY + timedelta(int(day[:5]))) if counts.is_day_number(day) else day
            )
            stamp = stamp._replace(date=dated.date) if dated else None
        if not stamp:
            raise self._error(spelling, f"cannot read {spelling} as a time; {advice}")
        return stamp

    def _check_alike(self, stamps: Mapping[Spelling, Stamp]) -> None:
        first = next(iter(stamps))
        period = _period(stamps[first].date)
        for spelling, stamp in stamps.items():
            if _period(stamp.date) != period:
                raise self._error(spelling, f"{spelling} and {first} do not give the same parts of a date")

    def _clocks(self, stamps: Mapping[Spelling, Stamp]) -> Seconds:
        """Each time of day, in one zone."""
        ahead, clocks = offsets({stamp.zone for stamp in stamps.values()}), {}
        for spelling, stamp in stamps.items():
            if (offset := ahead[stamp.zone]) is None:
                what = (
                    f"the zone {str(stamp.zone).upper()}, which is ambiguous or unknown"
                    if stamp.zone
                    else "no zone"
                )
                advice = "give every row an offset such as +01:00"
                raise self._error(spelling, f"{spelling} has {what}, and other rows have another; {advice}")
            clocks[spelling] = stamp.clock - offset
        return clocks

    def _settle_dates(self, stamps: Mapping[Spelling, Stamp]) -> Seconds:
        first = {stamp.date: spelling for spelling, stamp in reversed(list(stamps.items()))}
        clocks, days = self._clocks(stamps), self._choose_days(first)
        return _from_earliest({each: DAY * days[stamp.date] + clocks[each] for each, stamp in stamps.items()})

    def _choose_days(self, first: Mapping[Date, Spelling]) -> dict[Date, float]:
        """Choose how to read the dates.

        Only gaps between orders matter, so readings with the same gaps count as one.
        """
        readings, failures = {}, []
        for order in [self.date_order] if self.date_order else DATE_ORDERS:
            for year in (_LEAP_YEAR, _PLAIN_YEAR):
                ordinals = {each: _ordinal(each, order, bool(self.date_order), year) for each in first}
                if bad := [first[each] for each, ordinal in ordinals.items() if not ordinal]:
                    failures.append(bad[-1])
                else:
                    readings[order, year] = _from_earliest(ordinals)
        # Two-digit years go first only if the user says so. That reading still casts doubt on one that spans years.
        usual = [key for key in readings if key[0] != "ymd" or self.date_order]
        if not usual:
            worst = max(failures, key=self.lines.__getitem__)
            advice = (
                "set date_order to 'ymd'" if readings else f"check its day, month and weekday, or {_STATE_IT}"
            )
            raise self._error(worst, f"cannot read {worst} as a time like the others; {advice}")
        days = readings[usual[0]]
        for key, rival in readings.items():
            if rival != days and (key in usual or max(rival.values()) < 300 < max(days.values())):
                doubtful = min(
                    (first[each] for each in days if len(each.readings) > 1),
                    key=self.lines.__getitem__,
                    default=next(iter(self.lines)),
                )
                raise self._error(
                    doubtful, f"{doubtful} {_DOUBTS['year' if key[0] == usual[0][0] else key[0]]}"
                )
        return days

    def _check_wrap(self, kind: Date, seconds: Seconds) -> None:
        """Refuse times without a whole date that start again at midnight or new year in a log that is otherwise in
        order.
        """
        period, spellings = _period(kind), list(seconds)
        steps = np.diff(list(seconds.values()))
        if period is None or (steps >= 0).all():
            return
        shortest = (steps + period / 2) % period - period / 2
        wraps = np.abs(steps) > period / 2
        if wraps.any() and max((shortest >= 0).mean(), (shortest <= 0).mean()) >= 0.8:
            before, after = spellings[wraps.argmax() :][:2]
            advice = "add the whole date, or sort the rows if no time has wrapped round"
            raise self._error(
                after, f"{after} follows {before}, and may lie on a later or an earlier date; {advice}"
            )
        if (steps >= 0).mean() >= 0.9 and steps.min() < -period / 24:
            after = spellings[steps.argmin() + 1]
            self.file.warn(
                self.lines[after], f"the times start again at {after}; add the date if that is another day"
            )


def _from_earliest(values: Mapping[Key, float]) -> dict[Key, float]:
    earliest = min(values.values())
    return {key: round(value - earliest, 3) for key, value in values.items()}


def _period(given: Date) -> int | None:
    """The seconds after which a time with this much of a date comes round again."""
    if not given.readings:
        return DAY if given.weekday is None else 7 * DAY
    return None if given.has_year else 366 * DAY


def _ordinal(given: Date, order: str, is_stated: bool, missing_year: int) -> int:
    """The number of the day, or 0 if there is no such day."""
    if not given.readings:
        return 1 + ((given.weekday or 0) - date(_LEAP_YEAR, 1, 1).isoweekday()) % 7
    if (parts := given.day(order, is_stated)) is None:
        return 0
    try:
        day = date(missing_year if parts[0] is None else parts[0], *parts[1:])
    except ValueError:
        return 0
    return day.toordinal() if parts[0] is None or given.weekday in (None, day.isoweekday()) else 0
