"""A clock for timing policies. It counts this thread's CPU time, so other work on the machine matters little."""

import threading
import time
from typing import Any

from numba.core import event


class _Compiling(threading.local):
    depth = 0
    seconds = 0.0


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        _compiling.seconds -= 0 if _compiling.depth else time.thread_time()
        _compiling.depth += 1

    def on_end(self, happening: Any) -> None:
        _compiling.depth -= 1
        _compiling.seconds += 0 if _compiling.depth else time.thread_time()


_compiling = _Compiling()
event.register("numba:compiler_lock", _Listener())


def work_clock() -> float:
    """Seconds of CPU time, not counting those in which numba compiles or loads kernels."""
    return time.thread_time() - _compiling.seconds
