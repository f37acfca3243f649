"""One spelling of a time, taken apart into a date, a time of day and a zone."""

import functools
import re
import unicodedata
from datetime import datetime
from typing import NamedTuple

from m2m_env.files.tasks.times.dates import FILLERS, MONTHS, NO_DATE, WEEKDAYS, Date, read_date
from m2m_env.files.tasks.times.zones import KNOWN, Zone

_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?<=[0-9]) ?[年月日년월일]", " "),
        (r"(?<=[0-9]) ?[時时시] ?([0-9]+) ?[分분]", r"h\1m"),
        (r"(?<=m) ?([0-9]+) ?[秒초]", r"\1s"),
        (r"(?:午前|上午|오전) ?([0-9:hms]+)", r"\1 am"),
        (r"(?:午後|下午|오후) ?([0-9:hms]+)", r"\1 pm"),
        ("\u2212", "-"),
        (r"(?<=[0-9]{4}):(?=[0-9]{2}:[0-9]{2}:)", " "),  # web servers' logs
        (r"^([0-9]{8})([0-9]{4}|[0-9]{6}(\.[0-9]+)?)(?![0-9])", r"\1 \2"),
    )
]
_HALF = r" ?(?P<half>[ap])(?:\.? ?m\.?)?(?![a-y]|z[a-z])"
_NOT_A_ZONE = "|".join([*MONTHS, *WEEKDAYS, *FILLERS])
_ZONE = (
    r"(?: ?(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?(?![0-9./-])"
    rf"(?: ?[(\[][^0-9]*[)\]]| (?!(?:{_NOT_A_ZONE})\b)[a-z]{{3,5}}\b)?"
    rf"| ?\(?(?!(?:{_NOT_A_ZONE})\b)(?P<name>z|[a-z]{{2,5}})\b\)?)?"
)
_SECOND = r"(?P<s>[0-9]{1,2}(?:[.,][0-9]+)?)"
# The long patterns are compiled when they are first used, which spares every import the time.
_compiled = functools.cache(re.compile)
# These are times of day wherever they stand.
_MARKED = [
    rf"(?<![0-9:+])(?P<h>[0-9]{{1,2}}){rest}(?![0-9:]|\.[0-9])(?:{_HALF})?{_ZONE}"
    for rest in (
        rf":(?P<m>[0-9]{{1,2}})(?::{_SECOND})?",
        rf" ?h(?![a-z]) ?(?:(?P<m>[0-9]{{1,2}}) ?m?(?: ?{_SECOND} ?s)?)?",
    )
]
# These are times of day only after a whole date, or in a column of their own beside one.
_BARE = [
    rf"{clock}(?:{_HALF})?{_ZONE}"
    for clock in (
        rf"(?P<h>[0-9]{{1,2}})(?:[.-](?P<m>[0-9]{{2}})(?:[.-]{_SECOND})?)?",
        r"(?P<h>[0-9]{2})(?P<m>[0-9]{2})(?P<s>[0-9]{2}(?:[.,][0-9]+)?)?",
    )
]
_HOUR_OF_HALF = rf"(?<![0-9:./-])(?P<h>[0-9]{{1,2}})(?:\.(?P<m>[0-9]{{2}})(?:\.{_SECOND})?)?{_HALF}{_ZONE}"
_BEFORE_CLOCK = re.compile(r"[a-z _,](?=[0-9])|-(?=[0-9]{4})")
# Long logs nearly always have this form, so it is read without further ado.
_USUAL = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]([01][0-9]|2[0-3]):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)"
)
_LAST_WORD = re.compile(rf" ?(?<![a-z])({'|'.join(KNOWN)})$")
_LAST_OFFSET = re.compile(
    r" ?(?:utc|gmt)?(?P<sign>\+|(?<=[ ct])-)(?P<hours>[01][0-9]):?(?P<minutes>[0-5][0-9])$"
)


class Stamp(NamedTuple):
    date: Date
    clock: float  # seconds after midnight
    zone: Zone


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return " ".join(text.split())


def read_stamp(text: str) -> Stamp | None:
    """Take a time apart. Returns None unless every character is accounted for."""
    if len(text) > 100 or not re.search(r"\d", text):
        return None
    if usual := _USUAL.fullmatch(text):
        clock = 3600 * int(usual[2]) + 60 * int(usual[3]) + float(usual[4])
        return (date := read_date(usual[1])) and Stamp(date, clock, None)
    text = _tidy(text)
    for pattern in map(_compiled, (*_MARKED, _HOUR_OF_HALF)):
        if match := pattern.search(text):
            rest, zone = _without_zone(f"{text[: match.start()]} {text[match.end() :]}")
            if stamp := _stamp(read_date(rest), match, zone):
                return stamp
    rest, zone = _without_zone(text)
    if (date := read_date(rest)) and date != NO_DATE:
        return Stamp(date, 0, zone)
    # The longest date goes first, so that its day is never taken for an hour.
    for gap in reversed(list(_BEFORE_CLOCK.finditer(text))):
        date, stamp = read_date(text[: gap.end()]), read_bare_clock(text[gap.end() :])
        if date and stamp and (date.has_year or re.match("[0-9]{6}", text[gap.end() :])):
            return stamp._replace(date=date)
    return None


def _without_zone(text: str) -> tuple[str, Zone]:
    if offset := _LAST_OFFSET.search(text):
        return text[: offset.start()], _seconds_ahead(offset)
    last = _LAST_WORD.search(text)
    return (text[: last.start()], last[1]) if last else (text, None)


def read_bare_clock(text: str) -> Stamp | None:
    """A time of day such as 08.30 or 0830."""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in map(_compiled, _BARE))), None)
    return match and _stamp(NO_DATE, match, None)


def _stamp(date: Date | None, match: re.Match[str], zone: Zone) -> Stamp | None:
    hour, minute, second = (float((match[part] or "0").replace(",", ".")) for part in "hms")
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    clock = 3600 * hour + 60 * minute + second
    if date is None or minute >= 60 or second >= 61 or clock > 86_400 or (match["half"] == "a" and hour > 12):
        return None
    return Stamp(date, clock, _seconds_ahead(match) if match["sign"] else match["name"] or zone)


def _seconds_ahead(match: re.Match[str]) -> int:
    return int(f"{match['sign']}1") * (3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0))


def read_stated(text: str, time_format: str) -> Stamp | None:
    """Read a time by a `strptime` format.

    A zone's name is taken out first, because `%Z` knows only the machine's own.
    """
    zone: Zone = None
    if "%Z" in time_format:
        for name in re.findall("[A-Za-z]+", text):
            if stamp := read_stated(text, time_format.replace("%Z", name)):
                return stamp._replace(zone=name.lower() if stamp.zone is None else stamp.zone)
        return None
    codes = set(re.findall("%(.)", time_format))
    has_year, has_day = bool(codes & set("YyGcx")), bool(codes & set("djmbBUWVcx"))
    if not has_year:
        # A leap year stands in, so that 29 February can be read.
        text, time_format = f"{text}|2000", f"{time_format}|%Y"
    try:
        moment = datetime.strptime(text, time_format)
    except (ValueError, re.error):
        return None
    if (offset := moment.utcoffset()) is not None:
        zone = int(offset.total_seconds())
    date = Date(
        (), next((WEEKDAYS[word] for word in re.findall("[a-z]+", text.lower()) if word in WEEKDAYS), None)
    )
    if has_year or has_day:
        date = Date.of((moment.year if has_year else None, moment.month, moment.day))
    clock = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return Stamp(date, clock, zone)
