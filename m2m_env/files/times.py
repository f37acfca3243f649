"""The time column of an order log, in the spellings that people use."""

import re
import warnings
from datetime import UTC, datetime

from dateutil import parser

from m2m_env.files.text import TextFile

DATE_ORDERS = ("dmy", "mdy", "ymd")
_NUMBER = re.compile(r"[-+]?[0-9]{1,15}([.,][0-9]+)?")
_COMPACT_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]([0-2][0-9][0-5][0-9]([0-5][0-9])?)?")
_SHORT_DATE = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])(.*)")
_NO_DATE = datetime(2000, 1, 1)
_DAY = 86_400


def read_times(
    file: TextFile, lines: dict[str, int], order: str | None, named_date: bool
) -> dict[str, float]:
    """Seconds from the earliest time, for each spelling in `lines`, which says where it first occurs."""
    numbers = [text for text in lines if _NUMBER.fullmatch(text) and not _COMPACT_DATE.fullmatch(text)]
    if len(numbers) == len(lines):
        return _from_earliest(_read_numbers(numbers, named_date))
    if numbers:
        raise file.error(lines[numbers[0]], f"{numbers[0]!r} is a number, but other rows have dates")

    short = [text for text in lines if _SHORT_DATE.fullmatch(text)]
    readings, errors = [], []
    for candidate in [order] if order else ["dmy", "mdy"] if short else [None]:
        seconds = {text: _parse(text, candidate) for text in lines}
        if bad := [text for text, value in seconds.items() if value is None]:
            errors.append((lines[bad[0]], bad[0]))
        else:
            readings.append(_from_earliest({text: value or 0.0 for text, value in seconds.items()}))
    if not readings:
        line, text = max(errors)
        raise file.error(
            line, f"cannot read {text[:60]!r} as a time like the others; 2024-01-31 08:30:00 always works"
        )
    if readings[0] != readings[-1]:  # only the gaps between orders matter, so one day's log is never in doubt
        text = next(text for text in short if _parse(text, "dmy") != _parse(text, "mdy"))
        raise file.error(
            lines[text], f"{text!r} may be day first or month first; set date_order to 'dmy' or 'mdy'"
        )
    return readings[0]


def _from_earliest(seconds: dict[str, float]) -> dict[str, float]:
    earliest = min(seconds.values())
    return {text: round(value - earliest, 3) for text, value in seconds.items()}


def _read_numbers(texts: list[str], named_date: bool) -> dict[str, float]:
    values = {text: float(text.replace(",", ".")) for text in texts}
    low, high = min(values.values()), max(values.values())
    if named_date and low > 20_000 and high < 80_000:  # a spreadsheet's days since 1900
        return {text: round(value * _DAY) for text, value in values.items()}
    if low > 1e11:  # milliseconds since 1970
        return {text: value / 1000 for text, value in values.items()}
    return values


def _parse(text: str, order: str | None) -> float | None:
    if order and (match := _SHORT_DATE.fullmatch(text)):
        part = dict(zip(order, (match[1], match[3], match[4]), strict=True))
        year = part["y"] if len(part["y"]) == 4 else f"20{part['y']:0>2}"
        text = f"{year}-{part['m']:0>2}-{part['d']:0>2}{match[5]}"
        if int(part["m"]) > 12:
            return None
    try:
        moment = _read_moment(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, ArithmeticError):
        return None


def _read_moment(text: str) -> datetime:
    if not text.isdigit():
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if len(text) > 100 or not any(character.isdigit() for character in text):
        raise ValueError(text)
    with warnings.catch_warnings(action="ignore"):  # a named zone that is unknown counts as UTC
        return parser.parse(text, default=_NO_DATE, yearfirst=text[:4].isdigit())
