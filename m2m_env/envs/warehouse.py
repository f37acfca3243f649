"""M2M/Warehouse-v0."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from m2m_env.checks.arrays import read_indices
from m2m_env.envs.common.base import BaseEnv
from m2m_env.envs.common.episodes import Episodes, read_scenario
from m2m_env.envs.common.padding import narrowed_jobs, padded_info, padded_observation
from m2m_env.envs.common.spaces import warehouse_action_space, warehouse_observation_space
from m2m_env.errors import InputError
from m2m_env.features import DeclaresSupport, Feature
from m2m_env.grid.cells import N_MOVES
from m2m_env.sampler import Scenarios
from m2m_env.sim.step import Ending, ending_of
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import Rejection
from m2m_env.state.validation import read_jobs


class WarehouseEnv(BaseEnv, DeclaresSupport, gym.Env[dict[str, Any], dict[str, Any]]):
    """`M2M/Warehouse-v0`: you choose every job and every move. One step is one second.

    Actions:
        A dict of `allocation`, which is each robot's queue of (task slot, start, destination), and `moves`.

    Observation:
        The whole state, as a dict of `int32` arrays.

    Reward:
        The number of tasks completed in the step.

    Episode end:
        It is truncated after `max_steps` seconds, and terminates when finite demand is done.

    Args:
        scenario: A `Scenario`, the path of its file or the name of a benchmark scenario. A list of those, or a
            `ScenarioSampler`, gives each episode its own. None is the paper's warehouse.
        render_mode: `"rgb_array"`, `"ansi"` or `"human"`. None draws nothing.
        **settings: Any argument of `Scenario`, which overrides that of `scenario`.

    Example:
        >>> env = m2m_env.WarehouseEnv(layout="open", n_robots=10)
        >>> obs, info = env.reset(seed=0)
        >>> obs["allocation"].shape
        (10, 3, 3)
    """

    _role = "env"
    _supports = frozenset(Feature)  # it is the simulator itself

    def __init__(self, scenario: Scenarios = None, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(
            Episodes(read_scenario(scenario, settings), warehouse_observation_space), render_mode
        )
        self.observation_space = warehouse_observation_space(self._episodes.sizes, self._episodes.is_padded)
        self.action_space = warehouse_action_space(self._episodes.sizes)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Begin an episode, and return its first observation and info.

        Args:
            seed: The same seed gives the same episode. None follows from the last seed that was given.
            options: Settings of `Scenario` for this episode alone. One that would change the spaces gets a warning.
        """
        with self._episodes.guard.lock:
            self._episodes.start(seed, options, self)
            self._episodes.mark_finished()
            super().reset(seed=None if seed is None else int(seed))
            self._show()
            return self._report()

    def step(self, action: dict[str, Any]) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        """Act, and return the observation, the reward, `terminated`, `truncated` and the info.

        Args:
            action: Any member of `action_space` is accepted. Anything else raises `InputError`.
        """
        with self._episodes.guard.lock:
            return self._step(self._episodes.check_ready(), action)

    def _step(
        self, warehouse: Warehouse, action: Any
    ) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        """The rules are one kernel call, so an interrupt leaves a step either complete or not begun."""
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
        ending = ending_of(warehouse.world)
        return obs, float(completed), ending == Ending.TERMINATED, ending == Ending.TRUNCATED, info

    def _report(self) -> tuple[dict[str, Any], dict[str, Any]]:
        warehouse, sizes = self._episodes.warehouse, self._episodes.sizes
        if self._episodes.is_padded:
            return padded_observation(warehouse, sizes), padded_info(warehouse, sizes)
        return warehouse.observe(), warehouse.info()
