"""M2M/Dispatch-v0 and M2M/Fleet-v0."""

from typing import Any

import gymnasium as gym
import numpy as np

from m2m_env.codes import Flags, Singles
from m2m_env.envs.base import Viewable
from m2m_env.envs.dispatch_game import DispatchGame
from m2m_env.envs.fleet_game import FleetGame
from m2m_env.envs.games import Game
from m2m_env.scenario import ScenarioLike
from m2m_env.state import read_indices


class GameEnv(Viewable, gym.Env[Singles, Any]):
    def __init__(self, game: Game, render_mode: str | None) -> None:
        super().__init__(game.episodes, render_mode)
        self._game = game
        self.observation_space, self.action_space = game.observation_space, game.action_space
        self._shape = game.action_space.shape or ()
        self._mask = np.ones((*self._shape, game.n_actions), bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        self._game.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return self._observe(), self._game.info()

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        warehouse = self._episodes.warehouse
        reward = self._game.step(read_indices("action", action, self._shape, self._game.n_actions))
        return self._observe(), reward, warehouse.terminated, warehouse.truncated, self._game.info()

    def action_masks(self) -> Flags:
        """Which actions are legal now, flat, as MaskablePPO takes them. Waiting always is."""
        return self._mask.flatten()

    def _observe(self) -> Singles:
        observation = np.empty(self._game.observation_space.shape, np.float32)
        self._game.observe(observation, self._mask)
        self._show()
        return observation


class DispatchEnv(GameEnv):
    """One step is one allocation decision, by one free robot. A planner drives the fleet to the next.

    Actions: a candidate job, cheapest first; the last action waits, as does any that is masked out.
    Observation: one row of features for each action, flattened.
    Reward: tasks completed less a charge for the robots' time; with `shaping`, paid when a job is chosen.
    Episode end: truncated at `max_steps` seconds; terminated when a finite task list is done.
    Arguments: those of `WarehouseEnv`, `planner` and `shaping`.
    """

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        super().__init__(DispatchGame(scenario, **settings), render_mode)


class FleetEnv(GameEnv):
    """`parallel_env` with arrays: one row for each robot. One step is one second.

    Actions: one for each robot: a candidate job, a move, or both, by `control`.
    Observation: one row for each robot: its candidates, its 11 by 11 view, or both.
    Reward: the fleet's total; `info["rewards"]` has each robot's.
    Episode end: truncated at `max_steps`; terminated when a finite task list is done.
    Arguments: those of `parallel_env`.
    """

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        super().__init__(FleetGame(scenario, **settings), render_mode)
