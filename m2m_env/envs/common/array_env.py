"""The Gymnasium environment around an `EnvCore`."""

from typing import Any

import gymnasium as gym

from m2m_env.checks.arrays import read_indices
from m2m_env.envs.common.base import BaseEnv
from m2m_env.envs.common.env_core import BufferSupply, EnvCore, StepBuffers
from m2m_env.jit.arrays import Flags


def info_in(buffers: StepBuffers, index: int) -> dict[str, Any]:
    """The info of one warehouse, as a dict."""
    each = zip(buffers.info._fields, buffers.info, strict=True)
    return {name: array[index] if array.ndim > 1 else array.item(index) for name, array in each}


class ArrayEnv(BaseEnv, gym.Env[Any, Any]):
    def __init__(self, core: EnvCore, render_mode: str | None) -> None:
        super().__init__(core.episodes, render_mode)
        self._core, self._buffers = core, BufferSupply(core, 1)
        self.observation_space, self.action_space = core.observation_space, core.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode, and return its first observation and info.

        Args:
            seed: The same seed gives the same episode. None follows from the last seed that was given.
            options: Settings of `Scenario` for this episode alone. One that would change the spaces gets a warning.
        """
        buffers = self._start(seed, options)
        return self._core.present(buffers.observations[0]), info_in(buffers, 0)

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> StepBuffers:
        with self._episodes.guard.lock:
            buffers = self._core.reset(seed, options, self._buffers.take())
        super().reset(seed=None if seed is None else int(seed))
        self._show()
        return buffers

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Act, and return the observation, the reward, `terminated`, `truncated` and the info.

        Args:
            action: Any member of `action_space` is accepted. Anything else raises `InputError`.
        """
        with self._episodes.guard.lock:
            core, buffers = self._core, self._buffers.take()
            self._episodes.check_ready()
            read_indices("action", action, core.mask.shape[:-1], core.n_actions, buffers.actions)
            core.run(buffers)
        self._show()
        ends = buffers.terminated.item(), buffers.truncated.item()
        return core.present(buffers.observations[0]), buffers.reward.item(), *ends, info_in(buffers, 0)

    def action_masks(self) -> Flags:
        """Which actions are legal now, flat, as MaskablePPO takes them. Waiting always is."""
        return self._core.mask.astype(bool).ravel()
