"""Locks that keep a second thread, or a call after Ctrl-C, from handing half-written arrays to a kernel."""

import threading
from collections.abc import Callable
from typing import Any, Self, TypeVar

from m2m_env.features import DeclaresSupport
from m2m_env.jit.workspace import OwnsArrays, Workspace

Result = TypeVar("Result")


class Guard:
    """A lock, and a mark that a call sets while it works. If the mark is found set, the last call was interrupted.

    The lock is always taken by `with`, since an interrupt could come between `acquire` and `try`.
    """

    def __init__(self, unfinished: int = 0) -> None:
        self.lock = threading.RLock()
        self.unfinished = unfinished  # in a batch, one bit for each env

    def __reduce__(self) -> tuple[Any, ...]:
        return Guard, (self.unfinished,)


class Guarded(OwnsArrays, DeclaresSupport):
    """The base of the built-in allocators, planners and policies."""

    _guard: Guard

    def __new__(cls, *_: Any, **__: Any) -> Self:
        # A user's subclass need not call `__init__`.
        made = super().__new__(cls)
        made._guard = Guard()
        return made

    def _run_guarded(self, step: Callable[..., Result], *args: Any) -> Result:
        """Run `step` under the lock. If the last step was interrupted, the working memory is first thrown away."""
        guard = self._guard
        with guard.lock:
            for member in vars(self).values() if guard.unfinished else ():
                if isinstance(member, Workspace):
                    member.forget()
            guard.unfinished = 1
            result = step(*args)
            guard.unfinished = 0
            return result
