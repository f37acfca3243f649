"""The PettingZoo environments."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from m2m_env.core.codes import NONE, Allocation, Ints
from m2m_env.core.integers import read_indices
from m2m_env.core.state import State
from m2m_env.envs.base import Viewable
from m2m_env.envs.fleet_env import FleetControl
from m2m_env.envs.spaces import warehouse_observation_space
from m2m_env.errors import InputError, unknown
from m2m_env.scenario import Scenario, ScenarioLike

ByAgent = dict[str, Any]


def _in_our_words(settings: Mapping[str, Any]) -> dict[str, Any]:
    """PettingZoo's `max_cycles` is our `max_steps`, and wins over that of a registered id."""
    ours = dict(settings)
    if "max_cycles" in ours:
        ours["max_steps"] = ours.pop("max_cycles")
    return ours


def _state_shapes(scenario: Scenario) -> list[tuple[int, ...]]:
    fields = warehouse_observation_space(scenario)
    return [fields[name].shape or () for name in (*State._fields, "allocation") if name in fields.spaces]


class RobotsEnv(Viewable, ParallelEnv):  # type: ignore[misc]
    """One agent for each robot. One step is one second.

    Actions: a candidate job (`control="jobs"`), a move (`"moves"`), or `job * 5 + move` (`"both"`).
        Claims on one task or cell are settled in a fresh random order each step; the loser waits.
    Observation: `observation`, with the robot's candidates, its 11 by 11 view, or both; and `action_mask`.
    Reward: 1 for each task completed, plus `progress_reward` for each step towards the goal.
        `reward="shared"` gives every agent the fleet's sum.
    Episode end: truncated at `max_steps`; terminated when finite demand is done.
    Arguments: those of `WarehouseEnv`, those above, and the `planner` or `allocator` that does the rest.
    """

    metadata = {  # noqa: RUF012
        **Viewable.metadata,
        "name": "m2m_robots_v0",
        "is_parallelizable": True,
    }

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        self._control = FleetControl(scenario, **_in_our_words(settings))
        self._control.episodes.spaces_of = _state_shapes
        Viewable.__init__(self, self._control.episodes, render_mode)
        self.control = self._control.control
        robots, size = self._control.observation_space.shape
        self.possible_agents = [f"robot_{robot}" for robot in range(robots)]
        self.agents: list[str] = []
        self._going_on = dict.fromkeys(self.possible_agents, False)
        actions = self._control.n_actions
        self.action_spaces: ByAgent = {agent: spaces.Discrete(actions) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=spaces.Box(-1.0, 1.0, (size,), np.float32),
                action_mask=spaces.Box(0, 1, (actions,), np.int8),
            )
            for agent in self.possible_agents
        }
        self._shapes = _state_shapes(self.scenario)
        length = sum(int(np.prod(shape)) for shape in self._shapes)
        self.state_space = spaces.Box(NONE, np.iinfo(np.int32).max - 1, (length,), np.int32)

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        self._control.reset(seed, _in_our_words(options) if isinstance(options, Mapping) else options)
        self.agents = self.possible_agents[:]
        return self._observe(), self._infos()

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        warehouse, agents = self._episodes.warehouse, self.possible_agents
        if not self.agents:
            return {}, {}, {}, {}, {}
        try:
            chosen = [actions[agent] for agent in agents]
        except KeyError as error:
            raise InputError(f"every agent needs an action: {error} is missing") from None
        if len(actions) > len(agents):
            raise unknown("agent", next(name for name in actions if name not in agents), agents)
        self._control.step(read_indices("actions", chosen, (len(agents),), self._control.n_actions))
        rewards = dict(zip(agents, self._control.rewards.tolist(), strict=True))
        terminated, truncated = self._going_on.copy(), self._going_on.copy()
        if warehouse.is_over:
            self.agents = []
            (terminated if warehouse.terminated else truncated).update(dict.fromkeys(agents, True))
        return self._observe(), rewards, terminated, truncated, self._infos()

    def state(self) -> Ints:
        """`M2M/Warehouse-v0`'s observation, flattened field by field, then the jobs for the next step."""
        fields = self._episodes.warehouse.state[: len(self._shapes) - 1]
        return np.concatenate([array.ravel() for array in (*fields, self._control.jobs)])

    def unpack_state(self, state: Ints) -> tuple[dict[str, Any], Allocation]:
        """A `state()` as that observation, and those jobs."""
        parts = np.split(state, np.cumsum([int(np.prod(shape)) for shape in self._shapes[:-1]]))
        *fields, jobs = (part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True))
        return dict(zip(State._fields, fields, strict=False)), jobs

    def _observe(self) -> ByAgent:
        rows = np.empty(self._control.observation_space.shape, np.float32)
        masks = np.empty((len(rows), self._control.n_actions), bool)
        self._control.observe(rows, masks)
        self._show()
        each = zip(self.possible_agents, rows, masks.view(np.int8), strict=True)
        return {agent: {"observation": row, "action_mask": mask} for agent, row, mask in each}

    def _infos(self) -> ByAgent:
        blocked = self._episodes.warehouse.outcome.blocked.tolist()
        each = zip(self.possible_agents, blocked, self._control.first_rejections().tolist(), strict=True)
        return {agent: {"blocked": flag, "rejection": reason} for agent, flag, reason in each}


def parallel_env(scenario: ScenarioLike = None, **settings: Any) -> RobotsEnv:
    """All robots act at once. `RobotsEnv` describes the arguments."""
    return RobotsEnv(scenario, **settings)


def aec_env(scenario: ScenarioLike = None, **settings: Any) -> AECEnv:
    """The robots choose in turn, and the warehouse steps after the last."""
    return OrderEnforcingWrapper(parallel_to_aec_wrapper(RobotsEnv(scenario, **settings)))
