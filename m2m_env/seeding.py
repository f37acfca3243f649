"""Independent streams of random numbers from one seed."""

from enum import IntEnum

import numpy as np

from m2m_env.checks.values import check_integer
from m2m_env.jit.rng import Rng


class Purpose(IntEnum):
    """One seed gives each of these an independent stream of random numbers."""

    RESET = 0
    STREAM = 1
    BREAKDOWNS = 2
    ALLOCATOR = 3
    PLANNER = 4
    CLAIMS = 5
    ARRIVALS = 6
    DEMAND = 7
    SCENARIO = 8
    DRIFT = 9


def seeded(seed: int | None, purpose: Purpose) -> Rng:
    if seed is not None:
        seed = check_integer("seed", seed, 0)
    return (
        np.random.SeedSequence(seed, spawn_key=(int(purpose),)).generate_state(1, np.uint64).view(np.uint64)
    )
