"""The shared-weight candidate scorer, and its export."""

import os
from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

from m2m_env.errors import InputError
from m2m_env.offers.features import N_ACTIONS, N_FEATURES
from m2m_policies.ppo import save_weights

_WIDTH = 32
_GAIN = 4.0  # features lie in [0, 1], and the differences that matter are small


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
        return self.critic(torch.cat([_GAIN * rows.sum(1) / rows[:, :, :1].sum(1), rows[:, 0]], dim=1))


class ScorerPolicy(MaskableActorCriticPolicy):
    """A MaskablePPO policy for Dispatch observations. What it learns of one candidate holds for all."""

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Networks()  # type: ignore[assignment]

    def _build(self, lr_schedule: Any) -> None:
        self.ortho_init = False
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # the scores are the logits
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)


def export(model: Any, path: str | os.PathLike[str], **notes: Any) -> None:
    """Save a model's scorer as `.npz` weights, which `m2m_policies.make(path)` runs without torch."""
    networks = getattr(getattr(model, "policy", model), "mlp_extractor", None)
    if not isinstance(networks, _Networks):
        raise InputError(
            "only a ScorerPolicy can be exported; wrap any other model in m2m_env.DispatchAllocator"
        )
    linear = [layer for layer in networks.scorer if isinstance(layer, nn.Linear)]
    layers = [(layer.weight.detach().cpu().numpy().T, layer.bias.detach().cpu().numpy()) for layer in linear]
    layers[0] = (_GAIN * layers[0][0], layers[0][1])
    save_weights(path, layers, notes)
