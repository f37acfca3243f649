"""The observation statistics of a model that was trained under Stable-Baselines3's `VecNormalize`."""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.errors import warn
from m2m_env.jit.arrays import Floats, Singles


class Scaling(NamedTuple):
    mean: Floats  # (observation size,)
    spread: Floats  # (observation size,)
    clip: Floats  # ()

    def apply(self, observation: Singles) -> Singles:
        return np.clip((observation - self.mean) / self.spread, -self.clip, self.clip).astype(np.float32)


def scaling_of(model: Any) -> Any:
    """A copy of the statistics as they are now: a `Scaling`, a dict of them, or None if the model needs none."""
    env = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    # This attribute shows that a saved model was trained under the wrapper, whose statistics are not saved.
    if env is None and getattr(model, "_last_original_obs", None) is not None:
        warn(
            "this model was trained under VecNormalize, but was loaded without it; if it normalised "
            "observations, load the model with env=VecNormalize.load(...), or it will choose badly"
        )
    if env is None or not env.norm_obs:
        return None

    def copy(seen: Any) -> Scaling:
        return Scaling(seen.mean.copy(), np.sqrt(seen.var + env.epsilon), np.array(env.clip_obs, float))

    return (
        {name: copy(seen) for name, seen in env.obs_rms.items()}
        if isinstance(env.obs_rms, dict)
        else copy(env.obs_rms)
    )


def scaled(observation: Any, scaling: Any) -> Any:
    if isinstance(scaling, dict):
        return observation | {name: each.apply(observation[name]) for name, each in scaling.items()}
    return scaling.apply(observation) if scaling else observation
