"""M2M/Warehouse-v0."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from m2m_env.core.codes import N_MOVES, Rejection
from m2m_env.core.integers import read_indices
from m2m_env.core.state import read_jobs
from m2m_env.envs.base import Viewable
from m2m_env.envs.episodes import Episodes, read_scenario
from m2m_env.envs.padding import narrowed_jobs, padded_info, padded_observation
from m2m_env.envs.spaces import warehouse_action_space, warehouse_observation_space
from m2m_env.errors import InputError
from m2m_env.sampler import Scenarios


class WarehouseEnv(Viewable, gym.Env[dict[str, Any], dict[str, Any]]):
    """Full control of the warehouse. One step is one second.

    Actions: `allocation`, each robot's queue of (task slot, start, destination), and `moves`.
    Observation: the whole state; docs/environments.md lists the fields.
    Reward: the number of tasks completed in the step.
    Episode end: truncated at `max_steps`; terminated when finite demand is done.
    Arguments: a `Scenario`, its file, a list of those or a sampler; any settings as keywords; and `render_mode`.
    """

    def __init__(self, scenario: Scenarios = None, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(
            Episodes(read_scenario(scenario, settings), warehouse_observation_space), render_mode
        )
        self.observation_space = warehouse_observation_space(self._episodes.sizes, self._episodes.is_padded)
        self.action_space = warehouse_action_space(self._episodes.sizes)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self._episodes.start(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        self._show()
        return self._report()

    def step(self, action: dict[str, Any]) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        warehouse = self._episodes.warehouse
        if not isinstance(action, Mapping) or action.keys() != {"allocation", "moves"}:
            found = list(action) if isinstance(action, Mapping) else type(action).__name__
            raise InputError(f"an action is a dict of 'allocation' and 'moves', not {found}")
        sizes, is_padded = self._episodes.sizes, self._episodes.is_padded
        jobs = read_jobs(
            action["allocation"], (sizes.robots, sizes.queue, 3), sizes.pool, sizes.rows * sizes.columns
        )
        moves = read_indices("moves", action["moves"], (len(jobs),), N_MOVES)
        if is_padded:
            jobs, is_missing = narrowed_jobs(jobs, warehouse, sizes)
        completed = warehouse.step(jobs, moves[: len(jobs)])
        if is_padded:
            rejections = warehouse.outcome.rejections
            rejections[is_missing & (rejections == Rejection.ACCEPTED)] = Rejection.NO_SUCH_TASK
        self._show()
        obs, info = self._report()
        return obs, float(completed), warehouse.terminated, warehouse.truncated, info

    def _report(self) -> tuple[dict[str, Any], dict[str, Any]]:
        warehouse, sizes = self._episodes.warehouse, self._episodes.sizes
        if self._episodes.is_padded:
            return padded_observation(warehouse, sizes), padded_info(warehouse, sizes)
        return warehouse.observe(), warehouse.info()
