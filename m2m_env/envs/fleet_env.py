"""M2M/Fleet-v0: one chooser for each robot. One step is one second."""

import copy
from operator import attrgetter
from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.core.chance import Purpose, seeded
from m2m_env.core.codes import N_MOVES, NONE, Flags, Ints, Singles, ints
from m2m_env.core.copies import OwnsArrays
from m2m_env.envs.array_env import ArrayEnv
from m2m_env.envs.episodes import Episodes, Options
from m2m_env.envs.parts import choose_jobs, own_planner, plan_moves
from m2m_env.envs.views import VIEW_SIZE, list_goals, measure_progress, new_surroundings, write_views
from m2m_env.errors import InputError, check_choice, check_number
from m2m_env.offers.allocators import NearestAllocator
from m2m_env.offers.features import N_ACTIONS
from m2m_env.offers.rounds import OBSERVATION_SIZE, Round, legal_actions
from m2m_env.protocols import Allocator, Planner
from m2m_env.scenario import Scenario, ScenarioLike

_CONTROLS = {  # observation size, and number of actions
    "jobs": (OBSERVATION_SIZE, N_ACTIONS),
    "moves": (VIEW_SIZE, N_MOVES),
    "both": (VIEW_SIZE + OBSERVATION_SIZE, N_ACTIONS * N_MOVES),
}


class FleetControl(OwnsArrays):
    def __init__(
        self,
        scenario: ScenarioLike = None,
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
        if allocator is not None and not isinstance(allocator, Allocator):
            raise InputError(
                f"allocator={allocator!r}, but it must be an object such as m2m_policies.make_allocator('m2m')"
            )
        self.episodes = Episodes(Scenario.of(scenario, **settings), attrgetter("setup.n_robots"))
        self.control = control
        self._shared, self._progress_reward = reward == "shared", progress_reward
        self._allocator = copy.deepcopy(allocator)
        self._nearest = NearestAllocator()
        self._planner, self._round = own_planner(planner or "pbs"), Round()

        robots = self.episodes.scenario.setup.n_robots
        size, self.n_actions = _CONTROLS[control]
        self.observation_space = spaces.Box(-1.0, 1.0, (robots, size), np.float32)
        self.action_space: spaces.Space[Any] = spaces.MultiDiscrete(np.full(robots, self.n_actions))

    def reset(self, seed: int | None, options: Options = None) -> None:
        seed = self.episodes.start(seed, options)
        if self._allocator is not None:
            self._allocator.reset(seed)
        self._planner.reset(seed)
        self._claims = np.random.default_rng(seeded(seed, Purpose.CLAIMS))
        self._around = new_surroundings(
            self.episodes.warehouse.floor, self.episodes.scenario.stations == "shared"
        )
        self.rewards: Singles = np.zeros(len(self.episodes.warehouse.state.robot_cell), np.float32)
        self.rejections = ints(self.episodes.warehouse.outcome.rejections.shape, 0)
        self._offer_jobs()

    def _offer_jobs(self) -> None:
        """`jobs` is what the next step will put in force, so that a robot sees its goal before it moves."""
        warehouse = self.episodes.warehouse
        if self._allocator is not None:
            self.jobs = choose_jobs(self._allocator, warehouse, self.rejections)
        elif self.control == "moves":
            self.jobs = self._nearest.assign(warehouse.state, warehouse.floor)
        else:
            self._round.begin(warehouse.state, warehouse.floor)
            self.jobs, self._choices = self._round.jobs, self._round.describe_all()

    def step(self, action: Ints) -> float:
        warehouse, moves = self.episodes.warehouse, action
        if self.control != "moves":
            choices, moves = np.divmod(action, N_MOVES) if self.control == "both" else (action, action)
            order = self._claims.permutation(len(action)).astype(np.int32)  # so that no index is favoured
            self._round.choose_all(order, choices[order], self.rejections)
        if self.control == "jobs":
            moves = plan_moves(self._planner, warehouse, self.jobs)

        state = warehouse.state
        if self._progress_reward:
            before, goals = state.robot_cell.copy(), np.empty_like(state.robot_cell)
            list_goals(state, self.jobs, goals)
        total: float = warehouse.step(self.jobs, moves)
        self.rewards = (warehouse.outcome.service_time != NONE).astype(np.float32)
        if self._progress_reward:
            gained = np.empty_like(self.rewards)
            measure_progress(warehouse.floor.graph, before, state.robot_cell, goals, gained)
            self.rewards += self._progress_reward * gained
            total = float(self.rewards.sum())
        if self._shared:
            self.rewards.fill(total)
        self._offer_jobs()
        return float(total)

    def observe(self, observation: Singles, mask: Flags) -> None:
        warehouse = self.episodes.warehouse
        if self.control == "jobs":
            observation[:], mask[:] = self._choices, legal_actions(self._choices)
            return
        write_views(warehouse.state, warehouse.floor.graph, self._around, self.jobs, observation, mask)
        if self.control == "both":
            observation[:, VIEW_SIZE:] = self._choices
            mask[:] = (legal_actions(self._choices)[:, :, None] & mask[:, None, :N_MOVES]).reshape(mask.shape)

    def info(self) -> dict[str, Any]:
        return {
            "rewards": self.rewards.copy(),
            "blocked": self.episodes.warehouse.outcome.blocked.copy(),
            "rejection": self.first_rejections(),
        }

    def first_rejections(self) -> Ints:
        """For each robot, why the first of its jobs to be rejected was."""
        if self._allocator is None:
            return self.rejections[:, 0].copy()
        return self.rejections[np.arange(len(self.rejections)), (self.rejections != 0).argmax(axis=1)]


class FleetEnv(ArrayEnv):
    """`parallel_env` with arrays: one row for each robot. One step is one second.

    Actions: one for each robot: a candidate job, a move, or both, by `control`.
    Observation: one row for each robot: its candidates, its 11 by 11 view, or both.
    Reward: the fleet's total; `info["rewards"]` has each robot's.
    Episode end: truncated at `max_steps`; terminated when finite demand is done.
    Arguments: those of `parallel_env`.
    """

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        super().__init__(FleetControl(scenario, **settings), render_mode)
