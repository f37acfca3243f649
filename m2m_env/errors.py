"""The one error type for bad input, and the checks that raise it."""

import contextlib
import difflib
import math
import numbers
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np


class InputError(ValueError):
    """A setting, file, action or observation is wrong. The message names the value and the cause.

    It is a `ValueError`.
    """


class UnknownKeywordError(InputError, TypeError):
    """Python raises `TypeError` for an unknown keyword, and libraries that probe for one expect that."""


class InputWarning(UserWarning):
    """The input was usable, but a part of it had no effect, or the run is not what it seems to be."""


def counted(count: float, noun: str) -> str:
    """Such as "1 robot" or "1,200 robots"."""
    return f"{count:,} {noun}" + "s" * bool(count != 1)


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the closest spelling if there is one."""
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    way_out = f"did you mean {close[0]!r}?" if close else f"choose from: {', '.join(names) or 'none'}"
    return InputError(f"unknown {what} {name!r}; {way_out}")


def check_choice(name: str, value: object, known: Iterable[str]) -> None:
    names = list(known)
    if not isinstance(value, Hashable) or value not in names:
        raise unknown(name, value, names)


def check_keywords(what: str, names: Iterable[str], known: Iterable[str]) -> None:
    allowed = list(known)
    for name in names:
        if name not in allowed:
            raise UnknownKeywordError(*unknown(what, name, allowed).args)


def check_number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """The value as Python's own number. Keep that one: NumPy's overflow, and are other types to kernels."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}={value!r}, but it must be a number")
    plain = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not low <= plain <= high or plain == math.inf:
        allowed = f"at least {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(f"{name}={value}, but it must be {allowed}")
    return plain


def check_integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name}={value!r}, but it must be a whole number")
    return int(check_number(name, value, low, high))


def check_flag(name: str, value: Any) -> bool:
    """Text such as "no" would count as true, so only booleans, 0 and 1 are taken. None is false."""
    if value is not None and (not isinstance(value, numbers.Real | np.bool_) or value not in (0, 1)):
        raise InputError(f"{name}={value!r}, but it must be True or False")
    return bool(value)


_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


def warn(message: str) -> None:
    if (messages := _gathered.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    else:
        messages.append(message)


@contextlib.contextmanager
def gather_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list. Python's own filters are global, and a cluster's workers run threads."""
    messages: list[str] = []
    token = _gathered.set(messages)
    try:
        yield messages
    finally:
        _gathered.reset(token)
