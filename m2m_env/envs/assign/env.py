"""M2M/Assign-v0: the whole allocation problem, one stage of one job at a time, with a planner driving."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.checks.values import check_flag
from m2m_env.envs.assign.allocator import REVISE_EVERY, count_own_features, own_values, read_cadence
from m2m_env.envs.assign.assign_state import new_ballot
from m2m_env.envs.assign.observation_layout import Form
from m2m_env.envs.assign.step import Assign, AssignInfo, go_on
from m2m_env.envs.assign.teacher import action_for
from m2m_env.envs.common.adapters import choose_jobs, own_allocator, steering_of
from m2m_env.envs.common.array_env import ArrayEnv
from m2m_env.envs.common.decision_core import DecidingControl
from m2m_env.envs.common.env_core import Rows
from m2m_env.envs.common.episode_stats import new_tally
from m2m_env.envs.common.episodes import Episodes, Options, read_scenario
from m2m_env.envs.common.own_features import Features
from m2m_env.envs.dispatch.reward import task_steps
from m2m_env.envs.dispatch.rounds import new_round
from m2m_env.errors import InputError
from m2m_env.jit.arrays import NONE, Singles, ints
from m2m_env.protocols import Allocator, Planner
from m2m_env.sampler import Scenarios
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.sizes import Sizes

_KEYWORDS = ("planner", "shaping", "features", "revise_every", "queue", "planes", "teacher")


def _entities(sizes: Sizes) -> tuple[int, ...]:
    return sizes.robots, sizes.pool, sizes.sites


def _entities_and_planes(sizes: Sizes) -> tuple[int, ...]:
    return *_entities(sizes), sizes.rows, sizes.columns


class AssignControl(DecidingControl):
    parts: Assign

    def __init__(
        self,
        scenario: Scenarios = None,
        planner: str | Planner = "pbs",
        shaping: bool = True,
        features: Features | None = None,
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
        self._cadence, self._teacher = read_cadence(revise_every, queue), own_allocator("teacher", teacher)
        if queue > sizes.queue:
            raise InputError(f"queue={queue}, but the scenario has max_queue={sizes.queue}; raise that too")
        if self._own:
            sample = Warehouse(self.episodes.scenario, 0)
            extra = count_own_features(self._own, sample.state, sample.floor)
        self._form = Form(
            sizes.robots, sizes.pool, sizes.sites, extra, (sizes.rows, sizes.columns) if planes else None
        )
        self.n_actions, self.row_shape = self._form.n_actions, (self._form.size,)
        self.observation_space, self.action_space = self._form.space(), spaces.Discrete(self.n_actions)
        self.mask = np.ones(self.n_actions, np.int8)
        self.has_more = features is not None or teacher is not None

    @property
    def go_on(self) -> Callable[[Any, int, Rows, int], int]:
        return go_on

    def begin(self, seed: int | None, options: Options = None) -> None:
        seed = self.episodes.start(seed, options)
        for part in (self._planner, self._teacher):
            if part is not None:
                part.reset(seed)
        warehouse, setup = self.episodes.warehouse, self.episodes.scenario.setup
        round_ = new_round(warehouse.state, warehouse.floor, setup.n_skus)
        self._jobs, self._taught_at = round_.jobs, NONE
        self.parts = Assign(
            warehouse.world,
            new_ballot(round_, warehouse.floor, *self._cadence, self.mask, self._form.pool),
            self._form.offsets,
            steering_of(self._planner, warehouse),
            ints(setup.n_robots, 0),
            new_tally(),
            task_steps(setup.layout.grid.shape),
            self._shaping,
        )

    def add_more(self, rows: Rows, index: int) -> None:
        """The teacher is asked once in each second that has a decision, before any is made."""
        warehouse, ballot, obs = (
            self.episodes.warehouse,
            self.parts.ballot,
            self.present(rows.observations[index]),
        )
        if self._own:
            self._form.add_own(obs, own_values(ballot, warehouse.floor, self._own))
        if self._teacher is not None:
            if self._taught_at != warehouse.time:
                self._wanted = choose_jobs(self._teacher, warehouse, ints(ballot.seats.shape))
                self._taught_at = warehouse.time
            rows.info.teacher_action[index], rows.info.teacher_exact[index] = action_for(
                ballot, self._wanted, obs
            )

    def present(self, observations: Singles) -> dict[str, Singles]:
        return self._form.split(observations)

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
        super().__init__(AssignControl(scenario, **settings), render_mode)
