"""Random numbers for kernels: SplitMix64, whose whole state is one array element."""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from m2m_env.core.compiled import inline
from m2m_env.errors import check_integer

Chance: TypeAlias = NDArray[np.uint64]  # (1,)


class Purpose(IntEnum):
    """One seed gives each of these its own, independent numbers."""

    RESET = 0
    STREAM = 1
    BREAKDOWNS = 2
    ALLOCATOR = 3
    PLANNER = 4
    CLAIMS = 5
    ARRIVALS = 6
    DEMAND = 7
    SCENARIO = 8


def seeded(seed: int | None, purpose: Purpose) -> Chance:
    if seed is not None:
        seed = check_integer("seed", seed, 0)
    return (
        np.random.SeedSequence(seed, spawn_key=(int(purpose),)).generate_state(1, np.uint64).view(np.uint64)
    )


@inline
def scramble(number: int | np.uint64) -> float:
    """A value in [0, 1) that looks random but depends on `number` alone."""
    bits = np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def uniform(chance: Chance) -> float:
    chance[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(chance[0])


@inline
def below(chance: Chance, count: int) -> int:
    return int(uniform(chance) * count)
