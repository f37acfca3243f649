"""The warning for a fleet that is too large for an allocator or planner."""

from m2m_env.errors import warn


def warn_if_slow(name: str, robots: int, most: int, instead: str) -> None:
    if robots > most:
        warn(f"{name} suits up to about {most} robots, and may be very slow with {robots}; try {instead!r}")
