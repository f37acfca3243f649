"""Results go to standard output; progress and remarks go to standard error."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from m2m_baselines.reports.tables import plain

_remarks = Console(stderr=True)


def say(text: str) -> None:
    _remarks.print(plain(text), soft_wrap=True)


def show(thing: Any) -> None:
    console = Console()
    console.print(thing) if console.is_terminal else Console(width=max(140, console.width)).print(thing)


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the work done and its total."""
    if not _remarks.is_terminal:
        yield lambda done, total: None
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=_remarks, transient=True) as progress:
        bar = progress.add_task(what, total=None)
        yield lambda done, total: progress.update(bar, completed=done, total=total)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and happening.data["dispatcher"].py_func.__module__.startswith("m2m_"):
            self.given = True
            say("Compiling for this machine. It takes up to a minute, the first time only.")

    def on_end(self, happening: Any) -> None:
        """Nothing to add."""


def announce_compiling() -> contextlib.AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _CompileNotice())
