"""The shared-weight candidate scorer, and its export."""

import os
from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from m2m_env.errors import InputError, warn
from m2m_env.offers.features import N_ACTIONS, N_FEATURES
from m2m_env.offers.scaling import Scaling
from m2m_policies.ppo import save_weights

_WIDTH = 32
_GAIN = 4.0  # features lie in [0, 1], and the differences that matter are small
# These options have no effect. The values are those that Stable-Baselines3 fills in when it saves a policy.
_FIXED: dict[str, tuple[Any, ...]] = {
    "net_arch": (None, {"pi": [64, 64], "vf": [64, 64]}),
    "activation_fn": (nn.Tanh, nn.ReLU),
    "ortho_init": (False,),
}


class _Networks(nn.Module):
    """The actor scores each row on its own. The critic sees the mean of the legal rows, and the first."""

    latent_dim_pi, latent_dim_vf = N_ACTIONS, 64

    def __init__(self) -> None:
        super().__init__()
        self.scorer = nn.Sequential(
            nn.Linear(N_FEATURES, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, 1),
        )
        self.critic = nn.Sequential(nn.Linear(2 * N_FEATURES, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.scorer(_GAIN * features.view(-1, N_ACTIONS, N_FEATURES)).squeeze(-1)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        rows = _GAIN * features.view(-1, N_ACTIONS, N_FEATURES)
        # At least one row is legal, but normalised observations do not show it.
        legal = rows[:, :, :1].sum(1).clamp(min=_GAIN)
        return self.critic(torch.cat([_GAIN * rows.sum(1) / legal, rows[:, 0]], dim=1))


class ScorerPolicy(MaskableActorCriticPolicy):
    """A MaskablePPO policy for Dispatch observations. What it learns of one candidate holds for all."""

    def __init__(self, *args: Any, **options: Any) -> None:
        """Saved models name this class by its path, so it has to stay in this module."""
        for name, usual in _FIXED.items():
            if options.get(name, usual[0]) not in usual:
                warn(f"ScorerPolicy ignores {name}={options[name]!r}: its network is fixed")
        super().__init__(*args, **options)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Networks()  # type: ignore[assignment]

    def _build(self, lr_schedule: Any) -> None:
        self.ortho_init = False
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # the scores are the logits
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )


def export(model: Any, path: str | os.PathLike[str], **notes: Any) -> None:
    """Save a model's scorer as `.npz` weights, which `m2m_policies.make(path)` runs without torch."""
    networks = getattr(getattr(model, "policy", model), "mlp_extractor", None)
    if not isinstance(networks, _Networks):
        raise InputError(
            "only a ScorerPolicy can be exported; wrap any other model in m2m_env.DispatchAllocator"
        )
    if not isinstance(getattr(model, "policy", model).pi_features_extractor, FlattenExtractor):
        raise InputError(
            "a features extractor cannot be exported; wrap the model in m2m_env.DispatchAllocator"
        )
    linear = [layer for layer in networks.scorer if isinstance(layer, nn.Linear)]
    layers = [(layer.weight.detach().cpu().numpy().T, layer.bias.detach().cpu().numpy()) for layer in linear]
    layers[0] = (_GAIN * layers[0][0], layers[0][1])
    save_weights(path, layers, Scaling.of(model), notes)
