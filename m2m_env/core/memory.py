"""Refusing a run that the machine cannot hold, before it has begun."""

import contextlib
import math
import os
from pathlib import Path

from m2m_env.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SHARE = 0.4
"""What one table may take of the memory. There is often a second, and the run needs some besides."""
_ALWAYS_ALLOWED = 2**29


def machine_memory() -> float:
    """In bytes, within any limit of the container. It is infinite where the system does not say."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(Path(path).read_text()))
    return min(size for size in sizes if size > 0)


def check_pairs(name: str, robots: int, pool: int) -> None:
    """For an allocator that works out a price for every robot and task."""
    check_memory(8 * robots * pool, f"the prices of {name} for {robots:,} robots and a pool of {pool:,}")


def check_memory(needed: int, what: str) -> None:
    if needed > _ALWAYS_ALLOWED and needed > _SHARE * (memory := machine_memory()):
        raise InputError(
            f"{what} would take {needed / 1e9:.1f} GB, so this run needs {needed / _SHARE / 1e9:.1f} GB of memory, "
            f"and this machine has {memory / 1e9:.1f} GB; use fewer robots, or a smaller map or pool"
        )
