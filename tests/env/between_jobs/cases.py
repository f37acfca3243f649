"""Small warehouses with batteries and relocations, and allocators of a user's own."""

import numpy as np

import m2m_policies
from tests.helpers import SMALL

LULLS = {**SMALL, "demand": "fixed", "density": 0.5, "release_rate": 0.25, "sku_skew": 1.5, "n_skus": 8}
ALL_ON = {
    **LULLS,
    "battery_steps": 90,
    "relocations": 2,
    "load_profile": [1.6, 0.4],
    "sku_drift": 150,
    "max_steps": 400,
}


class Unaware:
    """It gives the jobs of `nearest`, and knows nothing of batteries."""

    def __init__(self):
        self.inner = m2m_policies.make_allocator("nearest")

    def reset(self, seed=None):
        self.inner.reset(seed)

    def allocate(self, obs):
        return self.inner.allocate(obs)


class Sender(Unaware):
    """It sends idle robots to fixed cells."""

    def __init__(self, goals):
        super().__init__()
        self.goals = np.array(goals)

    def idle_goals(self, obs, allocation):
        return self.goals
