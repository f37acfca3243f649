"""A `Control` as a Gymnasium environment, with an array for an observation."""

from typing import Any

import gymnasium as gym
import numpy as np

from m2m_env.core.codes import Flags, Singles
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.integers import read_indices
from m2m_env.envs.base import Viewable
from m2m_env.envs.control import Control


class ArrayEnv(Viewable, OwnsArrays, gym.Env[Singles, Any]):
    def __init__(self, control: Control, render_mode: str | None) -> None:
        super().__init__(control.episodes, render_mode)
        self._control = control
        self.observation_space, self.action_space = control.observation_space, control.action_space
        self._shape = control.action_space.shape or ()
        self._mask = np.ones((*self._shape, control.n_actions), bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        self._control.reset(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        return self._observe(), self._control.info()

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        warehouse = self._episodes.warehouse
        reward = self._control.step(read_indices("action", action, self._shape, self._control.n_actions))
        return self._observe(), reward, warehouse.terminated, warehouse.truncated, self._control.info()

    def action_masks(self) -> Flags:
        """Which actions are legal now, flat, as MaskablePPO takes them. Waiting always is."""
        return self._mask.flatten()

    def _observe(self) -> Singles:
        observation = np.empty(self._control.observation_space.shape, np.float32)
        self._observe_into(observation)
        return observation

    def _observe_into(self, observation: Singles) -> None:
        self._control.observe(observation, self._mask)
        self._show()
