"""M2M/Dispatch-v0: one allocation decision at a time, with a planner driving in between."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.envs.common.adapters import planner_state_of
from m2m_env.envs.common.array_env import ArrayEnv
from m2m_env.envs.common.decision_core import DecisionCore
from m2m_env.envs.common.env_core import StepBuffers
from m2m_env.envs.common.episode_stats import new_stats
from m2m_env.envs.common.episodes import Episodes, Options, read_scenario, warn_of_relocations
from m2m_env.envs.common.own_features import LARGEST, FeatureFunction
from m2m_env.envs.dispatch.allocator import count_own_features
from m2m_env.envs.dispatch.features import N_ACTIONS, N_FEATURES
from m2m_env.envs.dispatch.reward import task_steps
from m2m_env.envs.dispatch.rounds import OBSERVATION_SIZE, new_round, with_own_features
from m2m_env.envs.dispatch.step import DispatchData, DispatchInfo, advance
from m2m_env.jit.arrays import ints
from m2m_env.protocols import Planner
from m2m_env.sampler import Scenarios
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.sizes import Sizes


def _same_for_all(sizes: Sizes) -> None:
    """No setting changes the spaces of Dispatch."""


class DispatchCore(DecisionCore):
    name = "Dispatch"
    n_actions = N_ACTIONS
    data: DispatchData

    def __init__(
        self,
        scenario: Scenarios = None,
        planner: str | Planner = "pbs",
        shaping: bool = True,
        features: FeatureFunction | None = None,
        **settings: Any,
    ) -> None:
        source = read_scenario(scenario, settings, "planner", "shaping", "features")
        super().__init__(Episodes(source, _same_for_all), planner, shaping, features)
        extra = 0
        if self._own:
            sample = Warehouse(self.episodes.scenario, 0)
            extra = count_own_features(self._own, sample.state, sample.floor)
        self.has_extras, self.row_shape = extra > 0, (N_ACTIONS * (N_FEATURES + extra),)
        low, high = (
            np.tile(np.repeat(np.array(bounds, np.float32), (N_FEATURES, extra)), N_ACTIONS)
            for bounds in ((0, -LARGEST), (1, LARGEST))
        )
        self.observation_space = spaces.Box(low, high, self.row_shape, np.float32)
        self.action_space: spaces.Space[Any] = spaces.Discrete(N_ACTIONS)
        self.mask = np.ones(N_ACTIONS, np.int8)

    @property
    def advance(self) -> Callable[[Any, int, StepBuffers, int], int]:
        return advance

    def begin(self, seed: int | None, options: Options = None) -> None:
        self._planner.reset(self.episodes.start(seed, options, self, self._planner))
        warehouse, setup = self.episodes.warehouse, self.episodes.scenario.setup
        self.data = DispatchData(
            warehouse.world,
            new_round(warehouse.state, warehouse.floor, setup.n_skus),
            planner_state_of(self._planner, warehouse),
            ints(setup.n_robots, 0),
            np.zeros(OBSERVATION_SIZE, np.float32),
            self.mask,
            new_stats(),
            task_steps(setup.layout.grid.shape),
            self._shaping,
        )
        self._round = self.data.round
        warn_of_relocations(self.episodes.scenario, self.name)

    def add_extras(self, buffers: StepBuffers, index: int) -> None:
        data, floor = self.data, self.episodes.warehouse.floor
        if self._own:
            robot = data.stats["robot"].item()
            buffers.observations[index] = with_own_features(
                data.observation, data.round, floor, robot, self._own
            )

    def _new_info(self, count: int) -> DispatchInfo:
        numbers = [np.empty(count, np.int64) for _ in range(4)]
        return DispatchInfo._make([*numbers, np.empty((count, N_ACTIONS), np.int8)])


class DispatchEnv(ArrayEnv):
    """`M2M/Dispatch-v0`: one step is one free robot's choice among candidate jobs. A planner drives the fleet.

    Actions:
        A candidate job, cheapest first. The last action waits, as does any that is masked out.

    Observation:
        One row of `FEATURES` for each action, flattened.

    Reward:
        The tasks completed, less a charge for the robots' time.

    Episode end:
        It is truncated after `max_steps` seconds, and terminates when finite demand is done.

    Args:
        scenario: A `Scenario`, the path of its file or the name of a benchmark scenario. A list of those, or a
            `ScenarioSampler`, gives each episode its own. None is the paper's warehouse.
        render_mode: `"rgb_array"`, `"ansi"` or `"human"`. None draws nothing.
        **settings: Any argument of `Scenario`, and the keywords below.

    Keyword Args:
        planner: A planner or its name. The default is `"pbs"`.
        shaping: Whether a job is paid for when it is chosen, and not only when it is done. The default is True.
        features: A function from a `Decision` to a row of numbers for each action, which are added as columns.

    Example:
        >>> env = m2m_env.DispatchEnv(n_robots=10)
        >>> obs, info = env.reset(seed=0)
        >>> obs, reward, terminated, truncated, info = env.step(0)  # the cheapest job
    """

    def __init__(self, scenario: Scenarios = None, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(DispatchCore(scenario, **settings), render_mode)
