"""Results go to standard output; progress and remarks go to standard error."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event
from rich.console import Console

from m2m_baselines.reports.tables import plain
from m2m_env.errors import warn
from m2m_env.jit import cache

_remarks = Console(stderr=True)
_SECONDS_A_LINE = 5


def say(text: str) -> None:
    _remarks.print(plain(text), soft_wrap=True)


def show(thing: Any, width: int = 140) -> None:
    """`width` is the least for output that goes to a file or a pipe."""
    console = Console()
    console.print(thing) if console.is_terminal else Console(width=max(width, console.width)).print(thing)


def warn_of_repeats(what: str, count: int, last: object) -> None:
    warn(f"{what} is given {count} times, but this command takes one; only {last!r} is used")


_shown: list[Any] = []
"""The display, while there is one. A terminal can have only one, so all bars share it."""


@contextlib.contextmanager
def _display() -> Iterator[Any]:
    from rich import progress

    if _shown:
        yield _shown[0]
        return
    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
    )
    with progress.Progress(
        *columns, progress.TimeRemainingColumn(), console=_remarks, transient=True
    ) as display:
        _shown.append(display)
        try:
            yield display
        finally:
            _shown.clear()


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the work done and its total."""
    if not _remarks.is_terminal:
        yield lambda done, total: None
        return
    with _display() as display:
        bar = display.add_task(what, total=None, count="")
        try:
            yield lambda done, total: display.update(
                bar, completed=done, total=total, count=f"{done:,}" + (f"/{total:,}" if total else "")
            )
        finally:
            display.remove_task(bar)


class _CompileProgress(event.Listener):  # type: ignore[misc]
    """A bar on a terminal, and a line every few seconds elsewhere."""

    def __init__(self) -> None:
        self._depth = self._done = 0
        self._bar, self._said = contextlib.ExitStack(), -math.inf

    def on_start(self, happening: Any) -> None:
        if not _is_ours(happening):
            return
        if self._done == self._depth == 0:
            say("Compiling for this machine. It takes about half a minute, the first time only.")
            self._said = time.monotonic()
        if self._depth == 0:
            self._report = self._bar.enter_context(progress_bar("functions compiled"))
        self._depth += 1
        self._report(self._done, None)
        if not _remarks.is_terminal and time.monotonic() - self._said > _SECONDS_A_LINE:
            say(f"Compiling: {self._done} functions so far.")
            self._said = time.monotonic()

    def on_end(self, happening: Any) -> None:
        if _is_ours(happening):
            self._depth, self._done = self._depth - 1, self._done + 1
            if self._depth == 0:
                self._bar.close()


def _is_ours(happening: Any) -> bool:
    return (happening.data["dispatcher"].py_func.__module__ or "").startswith("m2m_")


@contextlib.contextmanager
def announce_compiling() -> Iterator[None]:
    """Show the progress of any compilation, in place of the one line that the library logs."""
    logger = logging.getLogger(cache.__name__)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with event.install_listener("numba:compile", _CompileProgress()):
            yield
    finally:
        logger.disabled = was_disabled
