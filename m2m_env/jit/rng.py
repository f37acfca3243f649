"""Random numbers for kernels: SplitMix64, whose whole state is one array element."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from m2m_env.jit.arrays import int64
from m2m_env.jit.decorators import inline

Rng: TypeAlias = NDArray[np.uint64]  # (1,)


@inline
def hash_uniform(number: int | np.uint64) -> float:
    """Hash an integer to a value in [0, 1)."""
    bits = np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def uniform(rng: Rng) -> float:
    """Draw a value in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return hash_uniform(rng[0])


@inline
def randint(rng: Rng, count: int) -> int:
    """Draw an integer from 0 to `count - 1`."""
    return int(uniform(rng) * count)
