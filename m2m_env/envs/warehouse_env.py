"""M2M/Warehouse-v0."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from m2m_env.core.codes import N_MOVES
from m2m_env.core.integers import read_indices
from m2m_env.core.state import read_allocation
from m2m_env.envs.base import Viewable
from m2m_env.envs.episodes import Episodes, read_scenario
from m2m_env.envs.spaces import warehouse_action_space, warehouse_observation_space
from m2m_env.errors import InputError
from m2m_env.scenario import ScenarioLike


class WarehouseEnv(Viewable, gym.Env[dict[str, Any], dict[str, Any]]):
    """Full control of the warehouse. One step is one second.

    Actions: `allocation`, each robot's queue of (task slot, start, destination), and `moves`.
    Observation: the whole state; docs/environments.md lists the fields.
    Reward: the number of tasks completed in the step.
    Episode end: truncated at `max_steps`; terminated when finite demand is done.
    Arguments: a `Scenario` or its file, any of its settings as keywords, and `render_mode`.
    """

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        super().__init__(
            Episodes(read_scenario(scenario, settings), warehouse_observation_space), render_mode
        )
        self.observation_space = warehouse_observation_space(self.scenario)
        self.action_space = warehouse_action_space(self.scenario)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self._episodes.start(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        self._show()
        return self._episodes.warehouse.observe(), self._episodes.warehouse.info()

    def step(self, action: dict[str, Any]) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        warehouse = self._episodes.warehouse
        if not isinstance(action, Mapping) or action.keys() != {"allocation", "moves"}:
            found = list(action) if isinstance(action, Mapping) else type(action).__name__
            raise InputError(f"an action is a dict of 'allocation' and 'moves', not {found}")
        allocation = read_allocation(warehouse.state, action["allocation"])
        moves = read_indices("moves", action["moves"], (len(allocation),), N_MOVES)
        completed = warehouse.step(allocation, moves)
        self._show()
        return (
            warehouse.observe(),
            float(completed),
            warehouse.terminated,
            warehouse.truncated,
            warehouse.info(),
        )
