"""Clocks for timing policies. Neither counts the time in which numba compiles or loads kernels."""

import threading
import time
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Compiling(threading.local):
    depth = 0
    cpu_seconds = wall_seconds = 0.0

    def add(self, sign: int) -> None:
        if self.depth == 0:
            self.cpu_seconds += sign * time.thread_time()
            self.wall_seconds += sign * time.perf_counter()


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        _compiling.add(-1)
        _compiling.depth += 1

    def on_end(self, happening: Any) -> None:
        _compiling.depth -= 1
        _compiling.add(1)


_compiling = _Compiling()
event.register("numba:compiler_lock", _Listener())


def off_the_clock() -> AbstractContextManager[Any]:
    """A context whose time neither clock counts."""
    return event.trigger_event("numba:compiler_lock")


def work_clock() -> float:
    """Seconds of this thread's CPU time, so that other work on the machine matters little."""
    return time.thread_time() - _compiling.cpu_seconds


def wall_clock() -> float:
    """Seconds that pass, which include waiting, and work on other threads or a GPU."""
    return time.perf_counter() - _compiling.wall_seconds
