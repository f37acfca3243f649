"""M2M/Dispatch-v0: one allocation decision at a time, with a planner driving in between."""

from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.core.codes import NONE, Flags, Ints, Singles
from m2m_env.core.copies import OwnsArrays
from m2m_env.envs.array_env import ArrayEnv
from m2m_env.envs.dispatch_reward import potential, task_steps
from m2m_env.envs.episodes import Episodes, Options
from m2m_env.envs.parts import own_planner, plan_moves
from m2m_env.offers.features import N_ACTIONS
from m2m_env.offers.rounds import OBSERVATION_SIZE, Round, legal_actions
from m2m_env.protocols import Planner
from m2m_env.scenario import Scenario, ScenarioLike


def _same_for_all(scenario: Scenario) -> None:
    """No setting changes the spaces of Dispatch."""


class DispatchControl(OwnsArrays):
    n_actions = N_ACTIONS

    def __init__(
        self,
        scenario: ScenarioLike = None,
        planner: str | Planner = "pbs",
        shaping: bool = True,
        **settings: Any,
    ) -> None:
        self.episodes = Episodes(Scenario.of(scenario, **settings), _same_for_all)
        self.observation_space = spaces.Box(0.0, 1.0, (OBSERVATION_SIZE,), np.float32)
        self.action_space: spaces.Space[Any] = spaces.Discrete(N_ACTIONS)
        self.round = Round()
        self._planner, self._shaping = own_planner(planner), shaping

    def reset(self, seed: int | None, options: Options = None) -> None:
        self._planner.reset(self.episodes.start(seed, options))
        self._task_steps = task_steps(self.episodes.scenario.setup.layout.grid.shape)
        self._completed = self._oldest_age = 0
        self.round.begin(self.episodes.warehouse.state, self.episodes.warehouse.floor)
        self._drive_to_decision()
        self._score = self._score_so_far()

    def step(self, action: Ints) -> float:
        if self.round.robot != NONE:
            self.round.choose(action.item())
            self._drive_to_decision()
        before, self._score = self._score, self._score_so_far()
        return self._score - before

    def _drive_to_decision(self) -> None:
        warehouse, self._observation = self.episodes.warehouse, self.round.next_robot()
        while self.round.robot == NONE and not warehouse.is_over:
            jobs = self.round.jobs
            self._completed += warehouse.step(jobs, plan_moves(self._planner, warehouse, jobs))
            self._oldest_age = max(
                self._oldest_age, warehouse.oldest_task_age(), warehouse.outcome.service_time.max()
            )
            self.round.begin(warehouse.state, warehouse.floor)
            self._observation = self.round.next_robot()

    def _score_so_far(self) -> float:
        score = self._completed - self.episodes.warehouse.time * len(self.round.jobs) / self._task_steps
        if self._shaping:
            score += potential(self.round.market, self.round.shortlist, self.round.jobs, self._task_steps)
        return score

    def observe(self, observation: Singles, mask: Flags) -> None:
        observation[:], mask[:] = self._observation, legal_actions(self._observation)

    def info(self) -> dict[str, Any]:
        return {
            "robot": self.round.robot,
            "time": self.episodes.warehouse.time,
            "completed": self._completed,
            "oldest_task_age": int(self._oldest_age),
        }


class DispatchEnv(ArrayEnv):
    """One step is one allocation decision, by one free robot. A planner drives the fleet to the next.

    Actions: a candidate job, cheapest first; the last action waits, as does any that is masked out.
    Observation: one row of features for each action, flattened.
    Reward: tasks completed less a charge for the robots' time; with `shaping`, paid when a job is chosen.
    Episode end: truncated at `max_steps` seconds; terminated when finite demand is done.
    Arguments: those of `WarehouseEnv`, `planner` and `shaping`.
    """

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        super().__init__(DispatchControl(scenario, **settings), render_mode)
