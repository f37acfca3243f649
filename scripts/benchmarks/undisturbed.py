"""Timing on a virtual machine, whose host may take its cores away."""

import os
import time
from collections.abc import Callable
from pathlib import Path

_MOST_STOLEN, _TRIES = 0.05, 10


def _stolen_seconds() -> float:
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0.0


def undisturbed(measure: Callable[[], float]) -> float:
    """Measure again while the host takes more than a twentieth of the time; at last, keep the least disturbed."""
    tries = []
    for _ in range(_TRIES):
        stolen, started = _stolen_seconds(), time.perf_counter()
        value = measure()
        tries.append(((_stolen_seconds() - stolen) / (time.perf_counter() - started), value))
        if tries[-1][0] <= _MOST_STOLEN:
            break
    return min(tries, key=lambda each: each[0])[1]
