"""The date in a spelling of a time."""

import functools
import re
from datetime import date
from typing import NamedTuple

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = "january february march april may june july august september october november december"
_DAY_NAMES = "monday tuesday wednesday thursday friday saturday sunday"
# A name may be cut anywhere after its third letter.
MONTHS, WEEKDAYS = (
    {name[:length]: number for number, name in enumerate(names.split(), 1) for length in range(3, 10)}
    for names in (_MONTH_NAMES, _DAY_NAMES)
)
FILLERS = ("at", "on", "of", "t", "st", "nd", "rd", "th")
_WEEK_DATE = re.compile(r"([0-9]{4})-?w([0-9]{2})(?:-?([1-7]))?t?")

# What the words of a date stand for, by their shape: M is a month's name, Y four digits, and n one or two.
_CERTAIN = {"Ynn": "ymd", "YMn": "ymd", "YnM": "ydm", "nMY": "dmy", "MnY": "mdy", "Mnn": "mdy"}
_PARTIAL = {"nM": "dm", "Mn": "md", "Yn": "ym", "YM": "ym", "nY": "my", "MY": "my"}
_ROLES: dict[str, dict[str | None, str]] = {
    **{shape: {None: roles} for shape, roles in (_CERTAIN | _PARTIAL).items()},
    "nnY": {"dmy": "dmy", "mdy": "mdy"},
    "nnn": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
    "nMn": {"dmy": "dmy", "mdy": "dmy", "ymd": "ymd"},
    "nn": {"dmy": "dm", "mdy": "md", "ymd": "md"},
}

Day = tuple[int | None, int, int]
"""A year, if one is given, a month and a day."""


class Date(NamedTuple):
    # One reading for each possible date order. The one for None applies unless the user states an order.
    readings: tuple[tuple[str | None, Day], ...]
    weekday: int | None = None  # from 1 for Monday

    @classmethod
    def of(cls, day: Day) -> "Date":
        return cls(((None, day),))

    @property
    def has_year(self) -> bool:
        return any(day[0] is not None for _, day in self.readings)

    def day(self, order: str, is_stated: bool) -> Day | None:
        usual, ordered = dict(self.readings).get(None), dict(self.readings).get(order)
        return (ordered or usual) if is_stated else (usual or ordered)


NO_DATE = Date(())


@functools.lru_cache(maxsize=4096)
def read_date(text: str) -> Date | None:
    """`text` is in lower case, without its time of day. None if it is no date; `NO_DATE` if it is blank."""
    if week := _WEEK_DATE.fullmatch(text.strip(" _-")):
        try:
            return Date.of(
                date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1)).timetuple()[:3]
            )
        except ValueError:
            return None
    if not re.fullmatch(r"[0-9a-z\s,;./'_()@+-]*", text):
        return None
    words = [word for word in re.findall("[0-9]+|[a-z]+", text) if word not in FILLERS]
    weekday = next((word for word in words if word in WEEKDAYS), None)
    if weekday:
        words.remove(weekday)
    readings = _readings(words) if words else {}
    return None if readings is None else Date(tuple(readings.items()), WEEKDAYS.get(weekday or ""))


def _readings(words: list[str]) -> dict[str | None, Day] | None:
    if len(words) == 1 and words[0].isdigit() and len(words[0]) in (6, 8):
        parts = [words[0][:-4], words[0][-4:-2], words[0][-2:]]
        return {**(_readings(parts) or {}), None: _day(parts, "ymd")}
    shape = "".join(
        "M" if word in MONTHS else {1: "n", 2: "n", 4: "Y"}.get(len(word) * word.isdigit(), "?")
        for word in words
    )
    return {order: _day(words, roles) for order, roles in _ROLES.get(shape, {}).items()} or None


def _day(words: list[str], roles: str) -> Day:
    part = dict(zip(roles, words, strict=True))
    year = int(part["y"]) if "y" in part else None
    if year is not None and len(part["y"]) < 4:
        year += 2000 if year < 69 else 1900
    return year, MONTHS.get(part["m"]) or int(part["m"]), int(part.get("d", 1))
