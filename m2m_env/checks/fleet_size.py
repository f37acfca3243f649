"""The warning for a fleet that is too large for an allocator or planner."""

import warnings

from m2m_env.errors import InputWarning


def warn_if_slow(name: str, robots: int, most: int, instead: str) -> None:
    if robots > most:
        message = (
            f"{name} suits up to about {most} robots, and may be very slow with {robots}; try {instead!r}"
        )
        # It is shown at once, since the end of the episode may be far off.
        warnings.warn(message, InputWarning, stacklevel=2)
