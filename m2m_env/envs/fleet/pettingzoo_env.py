"""The PettingZoo environments."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from m2m_env.checks.values import check_choice
from m2m_env.envs.common.base import BaseEnv
from m2m_env.envs.common.env_core import BufferSupply, ResumePoint
from m2m_env.envs.common.padding import padded_field, padded_observation
from m2m_env.envs.fleet.agent_buffers import AgentBuffers, ByAgent
from m2m_env.envs.fleet.env import FleetCore
from m2m_env.envs.fleet.global_state import (
    normalised_space,
    normalised_state,
    raw_space,
    raw_state,
    state_shapes,
)
from m2m_env.errors import InputError
from m2m_env.jit.arrays import Ints
from m2m_env.sampler import Scenarios
from m2m_env.state.codes import Allocation


def _in_our_words(settings: Mapping[str, Any]) -> dict[str, Any]:
    """PettingZoo's `max_cycles` is our `max_steps`, and wins over that of a registered id."""
    ours = dict(settings)
    if "max_cycles" in ours:
        ours["max_steps"] = ours.pop("max_cycles")
    return ours


class RobotsEnv(BaseEnv, ParallelEnv):  # type: ignore[misc]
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
        **BaseEnv.metadata,
        "name": "m2m_robots_v0",
        "is_parallelizable": True,
    }

    def __init__(
        self,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        observations: str = "dict",
        state: str = "raw",
        **settings: Any,
    ) -> None:
        check_choice("observations", observations, ("dict", "box"))
        check_choice("state", state, ("raw", "normalised"))
        self._core = FleetCore(scenario, **_in_our_words(settings))
        self._core.episodes.spaces_of = state_shapes
        BaseEnv.__init__(self, self._core.episodes, render_mode)
        self.control = self._core.control
        is_box, self._is_raw = observations == "box", state == "raw"
        size, self._by_agent = self._core.row_shape[1], AgentBuffers(self._core, is_box)
        self._buffers = BufferSupply(self._core, 1)
        self.possible_agents = self._by_agent.possible[:]
        self.agents: list[str] = []
        self.action_spaces: ByAgent = {}
        self.observation_spaces: ByAgent = {}
        for agent in self.possible_agents:
            row = spaces.Box(-1.0, 1.0, (size,), np.float32)
            mask = spaces.Box(0, 1, (self._core.n_actions,), np.int8)
            self.observation_spaces[agent] = row if is_box else spaces.Dict(observation=row, action_mask=mask)
            self.action_spaces[agent] = spaces.Discrete(self._core.n_actions)
        self._shapes = state_shapes(self._episodes.sizes)
        self.state_space = (raw_space if self._is_raw else normalised_space)(self._episodes.sizes)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        with self._episodes.guard.lock:
            buffers = self._buffers.take()
            self._core.begin(seed, _in_our_words(options) if isinstance(options, Mapping) else options)
            self.agents = self._by_agent.start_episode(self.scenario.setup.n_robots)
            self._core.run(buffers, ResumePoint.OPEN.value)
            self._show()
            return self._by_agent.observations_and_infos(buffers)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        with self._episodes.guard.lock:
            self._episodes.check_ready()
            return self._step(actions) if self.agents else ({}, {}, {}, {}, {})

    def _step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        by_agent, buffers = self._by_agent, self._buffers.take()
        by_agent.read_actions(actions, buffers)
        self._core.run(buffers)
        terminated, truncated = buffers.terminated.item(), buffers.truncated.item()
        if terminated or truncated:
            self.agents = []
        self._show()
        observations, infos = by_agent.observations_and_infos(buffers)
        return (
            observations,
            by_agent.rewards(buffers),
            by_agent.flags(terminated),
            by_agent.flags(truncated),
            infos,
        )

    def state(self) -> NDArray[Any]:
        """If raw, `M2M/Warehouse-v0`'s observation, flattened field by field, then the jobs for the next step."""
        warehouse, sizes = self._episodes.warehouse, self._episodes.sizes
        jobs = self._core.data.round.jobs
        if self._episodes.is_padded:
            obs, jobs = (
                padded_observation(warehouse, sizes),
                padded_field("allocation", jobs, warehouse, sizes),
            )
        else:
            obs = warehouse.observe()
        return (
            raw_state(obs, jobs) if self._is_raw else normalised_state(obs, jobs, self.scenario.setup, sizes)
        )

    def unpack_state(self, state: Ints) -> tuple[dict[str, Any], Allocation]:
        """A raw `state()` as that observation, and those jobs."""
        if not self._is_raw:
            raise InputError("a normalised state cannot be unpacked; make the env with state='raw'")
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        parts = zip(self._shapes.items(), np.split(state, ends[:-1]), strict=True)
        obs = {name: part.reshape(shape) for (name, shape), part in parts}
        return obs, obs.pop("jobs")


def parallel_env(scenario: Scenarios = None, **settings: Any) -> RobotsEnv:
    """`M2M/Robots-v0`, a PettingZoo parallel env with one agent for each robot. One step is one second.

    Args:
        scenario: A `Scenario`, the path of its file or the name of a benchmark scenario. A list of those, or a
            `ScenarioSampler`, gives each episode its own. None is the paper's warehouse.
        **settings: Any argument of `Scenario`, `render_mode`, and the keywords below.

    Keyword Args:
        control: What the agents choose: `"jobs"` (the default), `"moves"` or `"both"`.
        planner: With `"jobs"`, the planner that drives, or its name. The default is `"pbs"`.
        allocator: With `"moves"`, the allocator that gives out the jobs. The default is `nearest`.
        reward: `"individual"` (the default), or `"shared"` to give every agent the fleet's sum.
        progress_reward: What a step towards the goal earns, and a step away costs. The default is 0.
        observations: `"dict"` (the default) for an array with its action mask, or `"box"` for the array alone.
        state: `"raw"` (the default) or `"normalised"`, which is the form of `env.state()`.
        max_cycles: PettingZoo's name for `max_steps`.

    Example:
        >>> env = m2m_env.parallel_env(n_robots=4, control="moves")
        >>> observations, infos = env.reset(seed=0)
        >>> result = env.step({agent: m2m_env.Move.WAIT for agent in env.agents})
    """
    return RobotsEnv(scenario, **settings)


def aec_env(scenario: Scenarios = None, **settings: Any) -> AECEnv:
    """`M2M/Robots-v0` in PettingZoo's turn-based form. The robots choose in turn, and the warehouse then steps.

    Args:
        scenario: As for `parallel_env`.
        **settings: As for `parallel_env`.
    """
    return OrderEnforcingWrapper(parallel_to_aec_wrapper(RobotsEnv(scenario, **settings)))
