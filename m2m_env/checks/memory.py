"""Refusing a run that the machine cannot hold, before it has begun."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

from m2m_env.errors import InputError

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_SHARE = 0.4
"""The share of the machine's memory that one table may take. There is often a second, and the run needs more."""
_ALWAYS_ALLOWED = 2**29


def _group_limits() -> Iterator[Path]:
    """The files that may limit this process's control group, or any group above it, in cgroup v2 and v1."""
    lines = ["0::/", "0:memory:/"]
    with contextlib.suppress(OSError, ValueError):
        lines += _OWN_GROUPS.read_text().splitlines()
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            if not controllers:
                yield _GROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _GROUPS / "memory" / folder / "memory.limit_in_bytes"


def machine_memory() -> float:
    """The bytes that this process may use, within any container's limit. It is infinite if the system does not say."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ImportError):
        import resource  # Windows has none

        sizes += [resource.getrlimit(limit)[0] for limit in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _group_limits():
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(path.read_text()))
    return min(size for size in sizes if size > 0)


def check_pairs(name: str, robots: int, pool: int) -> None:
    """Refuse a fleet and pool for which a table with a price for every robot and task would not fit in memory."""
    check_memory(8 * robots * pool, f"the prices of {name} for {robots:,} robots and a pool of {pool:,}")


def check_memory(needed: int, what: str) -> None:
    if needed > _ALWAYS_ALLOWED and needed > _SHARE * (memory := machine_memory()):
        raise InputError(
            f"{what} would take {needed / 1e9:.1f} GB, so this run needs {needed / _SHARE / 1e9:.1f} GB of memory, "
            f"and this machine has {memory / 1e9:.1f} GB; use fewer robots, or a smaller map or pool"
        )
