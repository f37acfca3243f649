"""Lines of whole numbers, however they are separated."""

import re

from m2m_env.checks.limits import MAX_STEPS
from m2m_env.files.text import TextFile

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?")
_WHOLE = re.compile(r"\+?([0-9]{1,12})(\.0*)?")


def words(line: str) -> list[str]:
    return re.split(r"[\s,;|]+", line)


def is_numeric(line: str) -> bool:
    return all(_NUMBER.fullmatch(word) for word in words(line))


def whole_numbers(file: TextFile, number: int, line: str) -> list[int]:
    values = []
    for word in words(line):
        match = _WHOLE.fullmatch(word)
        if not match or int(match[1]) >= MAX_STEPS:
            raise file.error(number, f"{word[:40]!r} is not a whole number from 0 to {MAX_STEPS - 1:,}")
        values.append(int(match[1]))
    return values
