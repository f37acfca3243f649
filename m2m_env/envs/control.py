"""What a learner controls, free of any library's API. Gymnasium, PettingZoo and the batches all step these."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from m2m_env.core.codes import Flags, Ints, Singles
from m2m_env.envs.episodes import Episodes, Options


class Control(Protocol):
    episodes: Episodes
    observation_space: spaces.Box[np.float32]
    action_space: spaces.Space[Any]
    n_actions: int  # for each chooser

    def reset(self, seed: int | None, options: Options = None) -> None: ...

    def step(self, action: Ints) -> float:
        """Take a validated action, and return the reward."""

    def observe(self, observation: Singles, mask: Flags) -> None:
        """Write the current observation and action mask."""

    def info(self) -> dict[str, Any]: ...
