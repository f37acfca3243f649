"""The PettingZoo environments."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from m2m_env.core.codes import Allocation, Ints
from m2m_env.core.integers import read_indices
from m2m_env.core.state import State
from m2m_env.envs.base import Viewable
from m2m_env.envs.control import Rows
from m2m_env.envs.fleet_env import FleetControl
from m2m_env.envs.global_state import normalised_space, normalised_state, raw_space, raw_state, state_shapes
from m2m_env.errors import InputError, check_choice, unknown
from m2m_env.scenario import ScenarioLike

ByAgent = dict[str, Any]


def _in_our_words(settings: Mapping[str, Any]) -> dict[str, Any]:
    """PettingZoo's `max_cycles` is our `max_steps`, and wins over that of a registered id."""
    ours = dict(settings)
    if "max_cycles" in ours:
        ours["max_steps"] = ours.pop("max_cycles")
    return ours


class RobotsEnv(Viewable, ParallelEnv):  # type: ignore[misc]
    """One agent for each robot. One step is one second.

    Actions: a candidate job (`control="jobs"`), a move (`"moves"`), or `job * 5 + move` (`"both"`).
        Claims on one task or cell are settled in a fresh random order each step; the loser waits.
    Observation: `observation`, with the robot's candidates, its 11 by 11 view, or both; and `action_mask`.
        With `observations="box"` it is the first alone. The mask is in the info too.
    Reward: 1 for each task completed, plus `progress_reward` for each step towards the goal.
        `reward="shared"` gives every agent the fleet's sum.
    Episode end: truncated at `max_steps`; terminated when finite demand is done.
    Arguments: those of `WarehouseEnv`, those above, `state` ("raw" or "normalised"), and the
        `planner` or `allocator` that does the rest.
    """

    metadata = {  # noqa: RUF012
        **Viewable.metadata,
        "name": "m2m_robots_v0",
        "is_parallelizable": True,
    }

    def __init__(
        self,
        scenario: ScenarioLike = None,
        render_mode: str | None = None,
        observations: str = "dict",
        state: str = "raw",
        **settings: Any,
    ) -> None:
        check_choice("observations", observations, ("dict", "box"))
        check_choice("state", state, ("raw", "normalised"))
        self._control = FleetControl(scenario, **_in_our_words(settings))
        self._control.episodes.spaces_of = state_shapes
        Viewable.__init__(self, self._control.episodes, render_mode)
        self.control = self._control.control
        self._is_box, self._is_raw = observations == "box", state == "raw"
        robots, size = self._control.observation_space.shape
        self.possible_agents = [f"robot_{robot}" for robot in range(robots)]
        self.agents: list[str] = []
        self._going_on: ByAgent = dict.fromkeys(self.possible_agents, False)
        self.action_spaces: ByAgent = {}
        self.observation_spaces: ByAgent = {}
        for agent in self.possible_agents:
            row = spaces.Box(-1.0, 1.0, (size,), np.float32)
            mask = spaces.Box(0, 1, (self._control.n_actions,), np.int8)
            self.observation_spaces[agent] = (
                row if self._is_box else spaces.Dict(observation=row, action_mask=mask)
            )
            self.action_spaces[agent] = spaces.Discrete(self._control.n_actions)
        self._shapes = state_shapes(self.scenario)
        self.state_space = (raw_space if self._is_raw else normalised_space)(self.scenario)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        rows = self._control.reset(seed, _in_our_words(options) if isinstance(options, Mapping) else options)
        self.agents = self.possible_agents[:]
        return self._by_agent(rows)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        self._episodes.check_started()
        agents = self.possible_agents
        if not self.agents:
            return {}, {}, {}, {}, {}
        try:
            chosen = [actions[agent] for agent in agents]
        except KeyError as error:
            raise InputError(f"every agent needs an action: {error} is missing") from None
        if len(actions) > len(agents):
            raise unknown("agent", next(name for name in actions if name not in agents), agents)
        rows = self._control.step(read_indices("actions", chosen, (len(agents),), self._control.n_actions))
        rewards = dict(zip(agents, rows.info.rewards[0].tolist(), strict=True))
        terminated, truncated = self._going_on.copy(), self._going_on.copy()
        if rows.terminated[0] or rows.truncated[0]:
            self.agents = []
            (terminated if rows.terminated[0] else truncated).update(dict.fromkeys(agents, True))
        observations, infos = self._by_agent(rows)
        return observations, rewards, terminated, truncated, infos

    def state(self) -> NDArray[Any]:
        """If raw, `M2M/Warehouse-v0`'s observation, flattened field by field, then the jobs for the next step."""
        write = raw_state if self._is_raw else normalised_state
        return write(self._episodes.warehouse, self._control.parts.round.jobs)

    def unpack_state(self, state: Ints) -> tuple[dict[str, Any], Allocation]:
        """A raw `state()` as that observation, and those jobs."""
        if not self._is_raw:
            raise InputError("a normalised state cannot be unpacked; make the env with state='raw'")
        parts = np.split(state, np.cumsum([int(np.prod(shape)) for shape in self._shapes[:-1]]))
        *fields, jobs = (part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True))
        return dict(zip(State._fields, fields, strict=False)), jobs

    def _by_agent(self, rows: Rows) -> tuple[ByAgent, ByAgent]:
        """The observations and infos."""
        self._show()
        info, is_box = rows.info, self._is_box
        observations, infos = self._going_on.copy(), self._going_on.copy()
        flags = info.blocked[0].tolist(), info.rejection[0].tolist()
        each = zip(self.possible_agents, rows.observations[0], info.action_mask[0], *flags, strict=False)
        for agent, row, mask, blocked, rejection in each:
            observations[agent] = row if is_box else {"observation": row, "action_mask": mask}
            infos[agent] = {"blocked": blocked, "rejection": rejection, "action_mask": mask}
        return observations, infos


def parallel_env(scenario: ScenarioLike = None, **settings: Any) -> RobotsEnv:
    """All robots act at once. `RobotsEnv` describes the arguments."""
    return RobotsEnv(scenario, **settings)


def aec_env(scenario: ScenarioLike = None, **settings: Any) -> AECEnv:
    """The robots choose in turn, and the warehouse steps after the last."""
    return OrderEnforcingWrapper(parallel_to_aec_wrapper(RobotsEnv(scenario, **settings)))
