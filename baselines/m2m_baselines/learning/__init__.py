"""Stable-Baselines3 baselines. This package needs the `train` extra; nothing outside it imports torch."""

from m2m_env.errors import InputError

try:
    import sb3_contrib  # noqa: F401
    import tensorboard  # noqa: F401
except ImportError as error:
    raise InputError(
        f"training needs {error.name}; in the project's folder, run: pip install '.[train]'"
    ) from None

from m2m_baselines.learning.entities import EntityPolicy
from m2m_baselines.learning.exporting import export
from m2m_baselines.learning.scorer import ScorerPolicy
from m2m_baselines.learning.training import train
from m2m_baselines.learning.vec_env import make_vec_env

__all__ = ["EntityPolicy", "ScorerPolicy", "export", "make_vec_env", "train"]
