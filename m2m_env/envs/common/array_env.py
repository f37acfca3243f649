"""A `Control` as a Gymnasium environment, with arrays for an observation."""

from typing import Any

import gymnasium as gym

from m2m_env.checks.arrays import read_indices
from m2m_env.envs.common.base import Viewable
from m2m_env.envs.common.env_core import Control, Rows, RowSupply
from m2m_env.jit.arrays import Flags


def info_in(rows: Rows, index: int) -> dict[str, Any]:
    each = zip(rows.info._fields, rows.info, strict=True)
    return {name: array[index] if array.ndim > 1 else array.item(index) for name, array in each}


class ArrayEnv(Viewable, gym.Env[Any, Any]):
    def __init__(self, control: Control, render_mode: str | None) -> None:
        super().__init__(control.episodes, render_mode)
        self._control, self._rows = control, RowSupply(control, 1)
        self.observation_space, self.action_space = control.observation_space, control.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode, and return its first observation and info.

        Args:
            seed: The same seed gives the same episode. None follows from the last seed that was given.
            options: Settings of `Scenario` for this episode alone. One that would change the spaces gets a warning.
        """
        rows = self._start(seed, options)
        return self._control.present(rows.observations[0]), info_in(rows, 0)

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> Rows:
        with self._episodes.guard.lock:
            rows = self._control.reset(seed, options, self._rows.take())
        super().reset(seed=None if seed is None else int(seed))
        self._show()
        return rows

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Act, and return the observation, the reward, `terminated`, `truncated` and the info.

        Args:
            action: Any member of `action_space` is accepted. Anything else raises `InputError`.
        """
        with self._episodes.guard.lock:
            control, rows = self._control, self._rows.take()
            self._episodes.check_ready()
            read_indices("action", action, control.mask.shape[:-1], control.n_actions, rows.actions)
            control.run(rows)
        self._show()
        ends = rows.terminated.item(), rows.truncated.item()
        return control.present(rows.observations[0]), rows.reward.item(), *ends, info_in(rows, 0)

    def action_masks(self) -> Flags:
        """Which actions are legal now, flat, as MaskablePPO takes them. Waiting always is."""
        return self._control.mask.astype(bool).ravel()
