"""Checks of the single values that users pass."""

import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from m2m_env.errors import InputError, UnknownKeywordError, unknown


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
    """Check a range, and return a Python number. Use that one, since NumPy's scalars overflow and upset kernels."""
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


def is_many(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim == 1)
