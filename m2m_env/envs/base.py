"""What every environment does alike: settings, seeds, and the running episode."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from m2m_env.errors import check_integer
from m2m_env.scenario import Scenario, ScenarioLike
from m2m_env.sim.warehouse import Warehouse


class Episodes:
    """Starts episodes of one scenario. A seed gives the same warehouse through every environment."""

    def __init__(self, scenario: ScenarioLike, settings: dict[str, Any]) -> None:
        self.scenario = Scenario.of(scenario, **settings)
        self._seeds = np.random.default_rng()
        self._warehouse: Warehouse | None = None

    @property
    def warehouse(self) -> Warehouse:
        if self._warehouse is None:
            raise ResetNeeded("call reset() first")
        return self._warehouse

    def start(self, seed: int | None) -> int:
        """Begin an episode and return its seed. Without one, it follows from the last that was given."""
        if seed is None:
            seed = int(self._seeds.integers(2**32, 2**63))  # clear of the seeds that people type
        else:
            check_integer("seed", seed, 0)
            self._seeds = np.random.default_rng(seed)
        self._warehouse = Warehouse(self.scenario, int(seed))
        return int(seed)
