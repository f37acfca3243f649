"""Calling a user's function or Stable-Baselines3 model to choose one action."""

import inspect
from typing import Any

import numpy as np

from m2m_env.checks.arrays import read_indices
from m2m_env.envs.common.normalisation import scaled, scaling_of
from m2m_env.errors import InputError
from m2m_env.jit.arrays import Flags


class Chooser:
    """A model acts deterministically. If it was trained under `VecNormalize`, its observations are normalised."""

    def __init__(self, chooser: Any) -> None:
        if not callable(chooser) and not hasattr(chooser, "predict"):
            raise InputError(
                f"{chooser!r} is neither a function (observation, mask) nor a model with predict()"
            )
        self._is_model = hasattr(chooser, "predict")
        # Only a model's policy is kept, since its env and logger are not needed and may not pickle.
        self.given = getattr(chooser, "policy", chooser) if self._is_model else chooser
        self._scaling = scaling_of(chooser)
        self._takes_mask = (
            self._is_model and "action_masks" in inspect.signature(self.given.predict).parameters
        )

    def __call__(self, observation: Any, mask: Flags) -> int:
        if self._is_model:
            options = {"deterministic": True, **({"action_masks": mask} if self._takes_mask else {})}
            action = self.given.predict(scaled(observation, self._scaling), **options)[0]
        else:
            action = self.given(observation, mask)
        return read_indices("action", np.squeeze(action), (), len(mask)).item()
