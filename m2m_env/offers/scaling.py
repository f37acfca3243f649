"""The observation statistics of a model that was trained under Stable-Baselines3's `VecNormalize`."""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.core.codes import Floats, Singles
from m2m_env.errors import warn


class Scaling(NamedTuple):
    mean: Floats  # (observation size,)
    spread: Floats  # (observation size,)
    clip: Floats  # ()

    @classmethod
    def of(cls, model: Any) -> "Scaling | None":
        """A copy of the statistics as they are now; None if the model takes observations as they come."""
        env = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
        # A saved model keeps this trace of the wrapper, but not its statistics.
        if env is None and getattr(model, "_last_original_obs", None) is not None:
            warn(
                "this model was trained under VecNormalize, but was loaded without it; if it normalised "
                "observations, load the model with env=VecNormalize.load(...), or it will choose badly"
            )
        if env is None or not env.norm_obs:
            return None
        return cls(
            env.obs_rms.mean.copy(), np.sqrt(env.obs_rms.var + env.epsilon), np.array(env.clip_obs, float)
        )

    def apply(self, observation: Singles) -> Singles:
        return np.clip((observation - self.mean) / self.spread, -self.clip, self.clip).astype(np.float32)
