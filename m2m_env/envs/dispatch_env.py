"""M2M/Dispatch-v0: one allocation decision at a time, with a planner driving in between."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.core.codes import NONE, ints
from m2m_env.envs.array_env import ArrayEnv
from m2m_env.envs.control import Control, Rows, Stage
from m2m_env.envs.dispatch_reward import task_steps
from m2m_env.envs.dispatch_step import TALLY, Dispatch, DispatchInfo, go_on
from m2m_env.envs.episodes import Episodes, Options, read_scenario
from m2m_env.envs.parts import own_planner, plan_moves, steering_of
from m2m_env.offers.features import N_ACTIONS
from m2m_env.offers.rounds import OBSERVATION_SIZE, new_round
from m2m_env.protocols import Planner
from m2m_env.scenario import Scenario, ScenarioLike


def _same_for_all(scenario: Scenario) -> None:
    """No setting changes the spaces of Dispatch."""


class DispatchControl(Control):
    n_actions = N_ACTIONS
    parts: Dispatch

    def __init__(
        self,
        scenario: ScenarioLike = None,
        planner: str | Planner = "pbs",
        shaping: bool = True,
        **settings: Any,
    ) -> None:
        self.episodes = Episodes(read_scenario(scenario, settings, "planner", "shaping"), _same_for_all)
        self.observation_space = spaces.Box(0.0, 1.0, (OBSERVATION_SIZE,), np.float32)
        self.action_space: spaces.Space[Any] = spaces.Discrete(N_ACTIONS)
        self.mask = np.ones(N_ACTIONS, np.int8)
        self._planner, self._shaping = own_planner(planner), bool(shaping)

    @property
    def go_on(self) -> Callable[[Any, int, Rows, int], int]:
        return go_on

    def begin(self, seed: int | None, options: Options = None) -> None:
        self._planner.reset(self.episodes.start(seed, options))
        warehouse, setup = self.episodes.warehouse, self.episodes.scenario.setup
        self.parts = Dispatch(
            warehouse.world,
            new_round(warehouse.state, warehouse.floor, setup.n_skus),
            steering_of(self._planner, warehouse),
            ints(setup.n_robots, 0),
            np.zeros(OBSERVATION_SIZE, np.float32),
            self.mask,
            np.array([(NONE, 0, 0, 0)], TALLY),
            task_steps(setup.layout.grid.shape),
            self._shaping,
        )

    def attend(self, stage: int) -> None:
        if stage == Stage.MOVE:
            self.parts.moves[:] = plan_moves(self._planner, self.episodes.warehouse, self.parts.round.jobs)
        else:
            self.episodes.warehouse.show()

    def _new_info(self, count: int) -> DispatchInfo:
        numbers = [np.empty(count, np.int64) for _ in range(4)]
        return DispatchInfo._make([*numbers, np.empty((count, N_ACTIONS), np.int8)])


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
