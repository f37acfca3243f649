"""The one error type for bad input, and the checks that raise it."""

import difflib
import math
import numbers
from collections.abc import Iterable


class InputError(ValueError):
    """A setting, file, action or observation is wrong. The message names the value and the cause."""


class InputWarning(UserWarning):
    """The input was usable, but not quite what it claimed to be."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the closest spelling if there is one."""
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    way_out = f"did you mean {close[0]!r}?" if close else f"choose from: {', '.join(names) or 'none'}"
    return InputError(f"unknown {what} {name!r}; {way_out}")


def check_choice(name: str, value: object, known: Iterable[str]) -> None:
    names = list(known)
    if value not in names:
        raise unknown(name, value, names)


def check_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}={value!r}, but it must be a number")
    if not low <= value <= high or value == math.inf:  # type: ignore[operator]
        allowed = f"at least {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(f"{name}={value}, but it must be {allowed}")


def check_integer(name: str, value: object, low: int, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name}={value!r}, but it must be a whole number")
    check_number(name, value, low, high)
