"""M2M/Fleet-v0: each robot takes its own action. One step is one second."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.checks.values import check_choice, check_number
from m2m_env.envs.common.adapters import (
    AllocatorAdapter,
    legal_jobs,
    own_allocator,
    own_planner,
    plan_moves,
    planner_state_of,
)
from m2m_env.envs.common.array_env import ArrayEnv
from m2m_env.envs.common.env_core import EnvCore, ResumePoint, StepBuffers
from m2m_env.envs.common.episodes import Episodes, Options, read_scenario, warn_of_relocations
from m2m_env.envs.dispatch.features import N_ACTIONS, WAIT_ACTION
from m2m_env.envs.dispatch.rounds import OBSERVATION_SIZE, new_round
from m2m_env.envs.fleet.step import (
    ClaimOrders,
    FleetData,
    FleetInfo,
    advance_with_both,
    advance_with_jobs,
    advance_with_moves,
)
from m2m_env.envs.fleet.views import HEADINGS_SIZE, VIEW_SIZE, new_surroundings
from m2m_env.errors import InputError
from m2m_env.features import Feature
from m2m_env.grid.cells import N_MOVES
from m2m_env.jit.arrays import NONE, Floats, Singles, ints
from m2m_env.protocols import Allocator, Planner
from m2m_env.sampler import Scenarios
from m2m_env.seeding import Purpose, seeded
from m2m_env.state.codes import START, TASK
from m2m_env.state.sizes import Sizes
from m2m_env.state.state_view import LiveView
from m2m_env.state.validation import read_idle_goals

_CONTROLS = {  # observation size, number of actions, and kernel
    "jobs": (OBSERVATION_SIZE, N_ACTIONS, advance_with_jobs),
    "moves": (VIEW_SIZE, N_MOVES, advance_with_moves),
    "both": (VIEW_SIZE + OBSERVATION_SIZE, N_ACTIONS * N_MOVES, advance_with_both),
}
_WAITS = {"jobs": WAIT_ACTION, "moves": 0, "both": WAIT_ACTION * N_MOVES}
_KEYWORDS = ("control", "reward", "progress_reward", "allocator", "planner")
_TURNS_AHEAD = 8192


def _robots(sizes: Sizes) -> int:
    return sizes.robots


def _robots_and_turning(sizes: Sizes) -> tuple[int, bool]:
    return sizes.robots, Feature.TURNING in sizes.features_on


class FleetCore(EnvCore):
    name = "Fleet"
    data: FleetData

    def __init__(
        self,
        scenario: Scenarios = None,
        control: str = "jobs",
        reward: str = "individual",
        progress_reward: float = 0.0,
        allocator: Allocator | None = None,
        planner: str | Planner | None = None,
        **settings: Any,
    ) -> None:
        check_choice("control", control, _CONTROLS)
        check_choice("reward", reward, ("individual", "shared"))
        progress_reward = check_number("progress_reward", progress_reward, 0)
        for name, part, needs in (("allocator", allocator, "moves"), ("planner", planner, "jobs")):
            if part is not None and control != needs:
                raise InputError(
                    f"{name}= needs control={needs!r}; with {control!r} the agents do that themselves"
                )
        self.episodes = Episodes(
            read_scenario(scenario, settings, *_KEYWORDS),
            _robots if control == "jobs" else _robots_and_turning,
        )
        self.control = control
        self._shared, self._progress_reward = reward == "shared", float(progress_reward)
        self._allocator, self._planner = own_allocator("allocator", allocator), own_planner(planner or "pbs")

        robots, self.has_extras = self.episodes.sizes.robots, self.episodes.is_padded
        size, self.n_actions, _ = _CONTROLS[control]
        self._shows_headings = control != "jobs" and Feature.TURNING in self.episodes.sizes.features_on
        self.row_shape = (robots, size + HEADINGS_SIZE * self._shows_headings)
        self.observation_space = spaces.Box(-1.0, 1.0, self.row_shape, np.float32)
        self.action_space: spaces.Space[Any] = spaces.MultiDiscrete(np.full(robots, self.n_actions))
        self.mask = np.ones((robots, self.n_actions), np.int8)

    @property
    def advance(self) -> Callable[[Any, int, StepBuffers, int], int]:
        return _CONTROLS[self.control][2]

    def begin(self, seed: int | None, options: Options = None) -> None:
        helper = self._planner if self.control == "jobs" else self._allocator
        seed = self.episodes.start(seed, options, self, helper)
        warehouse, robots = self.episodes.warehouse, self.episodes.scenario.setup.n_robots
        # An absent robot can only wait.
        self.mask[robots:] = np.arange(self.n_actions) == _WAITS[self.control]
        if self._allocator is None:
            warn_of_relocations(self.episodes.scenario, self.name)
        else:
            self._allocator.reset(seed)
            self._adapter = AllocatorAdapter()
        planner_state: Any = None
        around: Any = None
        if self.control == "jobs":
            self._planner.reset(seed)
            planner_state = planner_state_of(self._planner, warehouse)
        else:
            around = new_surroundings(warehouse.state, warehouse.floor, self._shows_headings)
        turns = ClaimOrders(ints((1, robots)), ints(1, 0))
        if self.control != "moves":
            self._claims = np.random.default_rng(seeded(seed, Purpose.CLAIMS))
            steps = max(1, _TURNS_AHEAD // robots)
            turns = ClaimOrders(ints((steps, robots)), ints(1, steps))
        self.data = FleetData(
            warehouse.world,
            new_round(warehouse.state, warehouse.floor, self.episodes.scenario.setup.n_skus),
            turns,
            planner_state,
            around,
            self._allocator is not None,
            self._progress_reward,
            moves=ints(robots, 0),
            before=ints((robots, 2)),
            rejections=ints(warehouse.outcome.rejections.shape, 0),
            mask=self.mask,
        )

    def handle_callback(self, resume_at: int) -> None:
        warehouse, data = self.episodes.warehouse, self.data
        if resume_at == ResumePoint.MOVE:
            data.moves[:] = plan_moves(self._planner, warehouse, data.round.jobs, data.round.charging.goals)
            return
        orders, used = data.turns
        if used[0] >= len(orders):
            robots = np.broadcast_to(np.arange(orders.shape[1]), orders.shape)
            orders[:], used[0] = self._claims.permuted(robots, axis=1), 0
        if warehouse.time > 0:
            warehouse.show()
        if self._allocator is not None:
            wanted, goals = self._adapter.decide(self._allocator, LiveView(warehouse.state, warehouse.floor))
            jobs = data.round.jobs
            jobs[:] = legal_jobs(wanted, warehouse, data.rejections)
            if goals is not None:
                np.copyto(
                    jobs[:, 0, START], read_idle_goals(warehouse.state, goals), where=jobs[:, 0, TASK] == NONE
                )

    def _new_info(self, count: int) -> FleetInfo:
        robots, actions = self.mask.shape
        each = (count, robots)
        return FleetInfo(
            np.zeros(each, np.float32),
            np.empty(each, bool),
            np.empty(each, np.int32),
            np.empty((count, robots, actions), np.int8),
        )

    def add_extras(self, buffers: StepBuffers, index: int) -> None:
        """In a padded fleet, clear the rows of absent robots, which may hold results of an earlier episode."""
        robots = len(self.data.moves)
        for array in (buffers.observations, *buffers.info[:-1]):
            array[index, robots:] = 0
        self._pay(buffers.reward[index : index + 1], buffers.info.rewards[index : index + 1, :robots])

    def finish(self, buffers: StepBuffers) -> StepBuffers:
        if not self.has_extras:
            self._pay(buffers.reward, buffers.info.rewards)
        return buffers

    def _pay(self, totals: Floats, each: Singles) -> None:
        """Add the progress rewards to the fleet's total, and give every robot that total if the reward is shared."""
        if self._progress_reward:
            totals[:] = each.sum(axis=1)
        if self._shared:
            each[:] = totals[:, None]


class FleetEnv(ArrayEnv):
    """`M2M/Fleet-v0`: `parallel_env` with arrays that have one row for each robot. One step is one second.

    Actions:
        One for each robot: a candidate job, a move, or both, as `control` says.

    Observation:
        One row for each robot: its candidates, its 11 by 11 view, or both.

    Reward:
        The fleet's total. `info["rewards"]` has each robot's.

    Episode end:
        It is truncated after `max_steps` seconds, and terminates when finite demand is done.

    Args:
        scenario: A `Scenario`, the path of its file or the name of a benchmark scenario. A list of those, or a
            `ScenarioSampler`, gives each episode its own. None is the paper's warehouse.
        render_mode: `"rgb_array"`, `"ansi"` or `"human"`. None draws nothing.
        **settings: Any argument of `Scenario`, and `control`, `reward`, `progress_reward`, `allocator` and `planner`
            as `parallel_env` describes them.

    Example:
        >>> env = m2m_env.FleetEnv(n_robots=10, control="moves")
        >>> env.reset(seed=0)[0].shape
        (10, 372)
    """

    def __init__(self, scenario: Scenarios = None, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(FleetCore(scenario, **settings), render_mode)
