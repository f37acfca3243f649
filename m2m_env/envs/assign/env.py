"""M2M/Assign-v0: the whole allocation problem, one stage of one job at a time, with a planner driving."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.checks.values import check_flag
from m2m_env.envs.assign.allocator import REVISE_EVERY, count_own_features, own_values, read_turn_options
from m2m_env.envs.assign.assign_state import new_assign_state
from m2m_env.envs.assign.observation_layout import ObservationLayout
from m2m_env.envs.assign.step import AssignData, AssignInfo, advance
from m2m_env.envs.assign.teacher import action_for
from m2m_env.envs.common.adapters import (
    jobs_on_duty,
    legal_jobs,
    own_allocator,
    planner_state_of,
)
from m2m_env.envs.common.array_env import ArrayEnv
from m2m_env.envs.common.decision_core import DecisionCore
from m2m_env.envs.common.env_core import StepBuffers
from m2m_env.envs.common.episode_stats import new_stats
from m2m_env.envs.common.episodes import Episodes, Options, read_scenario
from m2m_env.envs.common.own_features import FeatureFunction
from m2m_env.envs.dispatch.reward import task_steps
from m2m_env.envs.dispatch.rounds import new_round
from m2m_env.errors import InputError
from m2m_env.features import Feature
from m2m_env.jit.arrays import NONE, Singles, ints
from m2m_env.protocols import Allocator, Planner
from m2m_env.sampler import Scenarios
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.sizes import Sizes

_KEYWORDS = ("planner", "shaping", "features", "revise_every", "queue", "planes", "teacher")


def _entities(sizes: Sizes) -> tuple[int, ...]:
    return sizes.robots, sizes.pool, sizes.sites, Feature.TURNING in sizes.features_on


def _entities_and_planes(sizes: Sizes) -> tuple[int, ...]:
    return *_entities(sizes), sizes.rows, sizes.columns


class AssignCore(DecisionCore):
    name = "Assign"
    data: AssignData

    def __init__(
        self,
        scenario: Scenarios = None,
        planner: str | Planner = "pbs",
        shaping: bool = True,
        features: FeatureFunction | None = None,
        revise_every: int | None = REVISE_EVERY,
        queue: int = 1,
        planes: bool = False,
        teacher: Allocator | None = None,
        **settings: Any,
    ) -> None:
        source, planes = read_scenario(scenario, settings, *_KEYWORDS), check_flag("planes", planes)
        episodes = Episodes(source, _entities_and_planes if planes else _entities, is_padded=True)
        super().__init__(episodes, planner, shaping, features)
        sizes, extra = episodes.sizes, 0
        self._turn_options, self._teacher = (
            read_turn_options(revise_every, queue),
            own_allocator("teacher", teacher),
        )
        if queue > sizes.queue:
            raise InputError(f"queue={queue}, but the scenario has max_queue={sizes.queue}; raise that too")
        if self._own:
            sample = Warehouse(self.episodes.scenario, 0)
            extra = count_own_features(self._own, sample.state, sample.floor)
        self._layout = ObservationLayout(
            sizes.robots,
            sizes.pool,
            sizes.sites,
            extra,
            (sizes.rows, sizes.columns) if planes else None,
            Feature.TURNING in sizes.features_on,
        )
        self.n_actions, self.row_shape = self._layout.n_actions, (self._layout.size,)
        self.observation_space, self.action_space = self._layout.space(), spaces.Discrete(self.n_actions)
        self.mask = np.ones(self.n_actions, np.int8)
        self.has_extras = features is not None or teacher is not None

    @property
    def advance(self) -> Callable[[Any, int, StepBuffers, int], int]:
        return advance

    def begin(self, seed: int | None, options: Options = None) -> None:
        seed = self.episodes.start(seed, options, self, self._planner, self._teacher)
        for part in (self._planner, self._teacher):
            if part is not None:
                part.reset(seed)
        warehouse, setup = self.episodes.warehouse, self.episodes.scenario.setup
        round_ = new_round(warehouse.state, warehouse.floor, setup.n_skus)
        self._round, self._taught_at = round_, NONE
        self.data = AssignData(
            warehouse.world,
            new_assign_state(round_, warehouse.floor, *self._turn_options, self.mask, self._layout.pool),
            self._layout.offsets,
            planner_state_of(self._planner, warehouse),
            ints(setup.n_robots, 0),
            new_stats(),
            task_steps(setup.layout.grid.shape),
            self._shaping,
        )

    def add_extras(self, buffers: StepBuffers, index: int) -> None:
        """Add the user's features and the teacher's action. The teacher is asked once a second, before any decision."""
        warehouse, assign, obs = (
            self.episodes.warehouse,
            self.data.assign,
            self.present(buffers.observations[index]),
        )
        if self._own:
            self._layout.add_own(obs, own_values(assign, warehouse.floor, self._own))
        if self._teacher is not None:
            if self._taught_at != warehouse.time:
                wanted = jobs_on_duty(self._teacher, warehouse, assign.round.charging)
                self._wanted = legal_jobs(wanted, warehouse, ints(assign.queue_slots.shape))
                self._taught_at = warehouse.time
            buffers.info.teacher_action[index], buffers.info.teacher_exact[index] = action_for(
                assign, self._wanted, obs
            )

    def present(self, observations: Singles) -> dict[str, Singles]:
        return self._layout.split(observations)

    def _new_info(self, count: int) -> AssignInfo:
        numbers = [np.empty(count, np.int64) for _ in range(6)]
        return AssignInfo._make([*numbers, np.empty(count, bool), np.empty((count, self.n_actions), np.int8)])


class AssignEnv(ArrayEnv):
    """`M2M/Assign-v0`: one step is one stage of one robot's job: its task, its start or its destination.

    Actions:
        Keep the job, wait, a task, or a cell. One that is masked out leaves the robot's job as it was.

    Observation:
        Padded sets of robots, tasks and cells, with their masks, and a context. `ENTITY_FEATURES` names the columns.

    Reward:
        As in `DispatchEnv`. Shaping is paid when a job is whole.

    Episode end:
        It is truncated after `max_steps` seconds, and terminates when finite demand is done.

    Args:
        scenario: A `Scenario`, the path of its file or the name of a benchmark scenario. A list of those, or a
            `ScenarioSampler`, gives each episode its own. None is the paper's warehouse.
        render_mode: `"rgb_array"`, `"ansi"` or `"human"`. None draws nothing.
        **settings: Any argument of `Scenario`, any keyword of `DispatchEnv`, and the keywords below.

    Keyword Args:
        revise_every: The steps between revisions, in which every robot may change its job. The default is 5, and
            None means never.
        queue: How many jobs of each robot's queue are chosen, up to the scenario's `max_queue`. The default is 1.
        planes: Whether the observation also has image planes of the floor. The default is False.
        teacher: An allocator, whose action is then given as `info["teacher_action"]`.

    Example:
        >>> env = m2m_env.AssignEnv(n_robots=10, teacher=m2m_policies.make_allocator("nearest"))
        >>> obs, info = env.reset(seed=0)
        >>> obs, reward, terminated, truncated, info = env.step(info["teacher_action"])
    """

    def __init__(self, scenario: Scenarios = None, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(AssignCore(scenario, **settings), render_mode)
