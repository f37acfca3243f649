"""The error and the warning for bad input."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar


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


_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


def warn(message: str) -> None:
    """Give an `InputWarning`, or add the message to the list of an enclosing `gather_warnings`."""
    if (messages := _gathered.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    else:
        messages.append(message)


@contextlib.contextmanager
def gather_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings in a list. Python's own filters are global, so they do not suit threads."""
    messages: list[str] = []
    token = _gathered.set(messages)
    try:
        yield messages
    finally:
        _gathered.reset(token)
