"""Trained models as weights that run without torch."""

import os
from typing import Any

from m2m_baselines.learning.entities import EntityPolicy
from m2m_baselines.learning.scorer import ScorerPolicy, scorer_layers
from m2m_env.envs.assign.allocator import REVISE_EVERY, read_turn_options
from m2m_env.envs.common.normalisation import scaling_of
from m2m_env.errors import InputError
from m2m_policies.ppo.assign import save_entity_scorer
from m2m_policies.ppo.dispatch import save_scorer


def export(model: Any, path: str | os.PathLike[str], **notes: Any) -> None:
    """Save a model's actor as `.npz` weights, which `m2m_policies.make(path)` runs without torch.

    Args:
        model: A MaskablePPO model with a `ScorerPolicy` or an `EntityPolicy`.
        path: The `.npz` file to write.
        **notes: Anything to keep in the file's header. For Assign, give the `revise_every` and `queue` of its env,
            unless they are the defaults.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> from m2m_baselines.learning import ScorerPolicy, export, make_vec_env
        >>> export(MaskablePPO(ScorerPolicy, make_vec_env("M2M/DispatchTiny-v0")), "weights.npz")
        >>> policy = m2m_policies.make("weights.npz")
    """
    policy = getattr(model, "policy", model)
    if isinstance(policy, ScorerPolicy):
        save_scorer(path, scorer_layers(policy), scaling_of(model), notes)
    elif not isinstance(policy, EntityPolicy):
        raise InputError(
            "only a ScorerPolicy or an EntityPolicy can be exported; "
            "wrap any other model in m2m_env.DispatchAllocator or m2m_env.AssignAllocator"
        )
    elif scaling_of(model):
        raise InputError(
            "an EntityPolicy reads flags that VecNormalize would change; train it with norm_obs=False"
        )
    else:
        queue, every = read_turn_options(notes.pop("revise_every", REVISE_EVERY), notes.pop("queue", 1))
        save_entity_scorer(path, policy.heads(), {"revise_every": every or None, "queue": queue}, notes)
