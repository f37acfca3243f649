"""A clock for timing policies, which stands still while numba compiles or loads kernels."""

import time

from numba.core import event

_compiling = event.TimingListener()
event.register("numba:compiler_lock", _compiling)


def compile_seconds() -> float:
    return _compiling.duration if _compiling.done else 0.0


def work_clock() -> float:
    return time.perf_counter() - compile_seconds()
