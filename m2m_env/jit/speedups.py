"""The speed-ups that lean on the internals of numba or CPython, and the switch that turns each off.

Each has a fallback that gives the same results more slowly. It is also taken when the internals have changed.
"""

import os
import sys

from m2m_env.errors import unknown

SPEEDUPS = ("pipelines", "shortcuts", "buffer_pool", "thread_pool")


def is_on(name: str) -> bool:
    """Whether a speed-up is wanted. The environment variable M2M_DISABLE lists those that are not, with commas."""
    disabled = os.environ.get("M2M_DISABLE", "").replace(",", " ").split()
    for each in disabled:
        if each not in SPEEDUPS:
            raise unknown("speed-up in M2M_DISABLE", each, SPEEDUPS)
    return name not in disabled


def has_gil() -> bool:
    return getattr(sys, "_is_gil_enabled", lambda: True)()
