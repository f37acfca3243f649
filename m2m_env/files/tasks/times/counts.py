"""Times that are plain numbers: seconds from any start, Unix times, and a spreadsheet's days."""

import re
from collections.abc import Collection

UNITS = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_NUMBER = re.compile(r"[-+]?[0-9]{1,19}([.,][0-9]+)?([eE][-+]?[0-9]{1,2})?")
_COMPACT_DATE = re.compile(
    r"(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]([0-2][0-9][0-5][0-9]([0-5][0-9](\.[0-9]+)?)?)?"
)
_SHORT_DATE = re.compile(r"(20)?[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9](?(1)[0-2][0-9])")
_CLOCKS = [
    re.compile(f"([01][0-9]|2[0-3]){rest}") for rest in (r"\.[0-5][0-9]", "[0-5][0-9]", "([0-5][0-9]){2}")
]


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_count(text: str) -> bool:
    """Whether a text is a plain number, and not a date without its separators."""
    return is_number(text) and not _COMPACT_DATE.fullmatch(text)


def value_of(text: str) -> float:
    return float(text.replace(",", "."))


def looks_like_clock(texts: Collection[str]) -> bool:
    """Whether numbers look like times of day, such as 08.30 or 0830, by a leading zero that a count would lack."""
    fits = any(all(clock.fullmatch(text) for text in texts) for clock in _CLOCKS)
    return fits and any(text[0] == "0" for text in texts) and not any(text.startswith("00") for text in texts)


def doubt(texts: Collection[str], named_date: bool, beside_date: bool) -> str | None:
    """What else than seconds these numbers may well be, as the end of a sentence."""
    of_a_day = all(re.fullmatch(r"0[.,][0-9]*|[12]?[0-9]\.[0-5][0-9]", text) for text in texts)
    if looks_like_clock(texts) or (beside_date and of_a_day):
        return "be times of day"
    if not named_date and _may_be_days(texts) and any(re.search(r"[.,][0-9]{5}", text) for text in texts):
        return "be a spreadsheet's days"
    if all(_SHORT_DATE.fullmatch(text) and (named_date or len(text) == 10) for text in texts):
        return "be dates without separators"
    marked = [text for text in texts if not text.isdigit()]
    grouped = 0 < len(marked) < len(texts) and all(
        re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", t) for t in marked
    )
    # A program that leaves the decimals off whole seconds would also leave off a trailing 0.
    if grouped and any("," in text or text.endswith("0") for text in marked):
        return "have thousands marks, which must be taken out"
    return None


def is_day_number(text: str) -> bool:
    """Whether it may be a date without a time, as a spreadsheet counts them."""
    return bool(re.fullmatch(r"[0-9]{5}([.,]0+)?", text)) and _may_be_days([text])


def _may_be_days(texts: Collection[str]) -> bool:
    """A spreadsheet counts days from 1900."""
    values = [value_of(text) for text in texts]
    return min(values) > 20_000 and max(values) < 80_000


def in_seconds(texts: Collection[str], unit: str | None, named_date: bool) -> dict[str, float]:
    values = {text: value_of(text) for text in texts}
    if unit == "days" or (unit is None and named_date and _may_be_days(texts)):
        return {text: round(value * UNITS["days"]) for text, value in values.items()}
    if unit is not None:
        return {text: value * UNITS[unit] for text, value in values.items()}
    # Unix times come in seconds, or in their thousandths, millionths or billionths.
    low = min(values.values())
    ticks = next((ticks for ticks in (1e9, 1e6, 1e3) if low > 1e8 * ticks), 1)
    return {text: value / ticks for text, value in values.items()}
