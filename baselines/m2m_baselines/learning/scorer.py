"""The shared-weight candidate scorer."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from m2m_env.envs.dispatch.features import N_ACTIONS
from m2m_env.errors import InputError, warn
from m2m_env.jit.arrays import Singles
from m2m_policies.common.weights import Layers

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

    def __init__(self, width: int) -> None:
        super().__init__()
        self.scorer = nn.Sequential(
            nn.Linear(width, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, 1),
        )
        self.critic = nn.Sequential(nn.Linear(2 * width, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.scorer(_GAIN * features.view(len(features), N_ACTIONS, -1)).squeeze(-1)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        rows = _GAIN * features.view(len(features), N_ACTIONS, -1)
        # At least one row is legal, but normalised observations do not show it.
        legal = rows[:, :, :1].sum(1).clamp(min=_GAIN)
        return self.critic(torch.cat([_GAIN * rows.sum(1) / legal, rows[:, 0]], dim=1))


class ScoringPolicy(MaskableActorCriticPolicy):
    """A MaskablePPO policy with a fixed network, whose actor gives the logits themselves."""

    def __init__(self, *args: Any, **options: Any) -> None:
        for name, usual in _FIXED.items():
            if options.get(name, usual[0]) not in usual:
                warn(f"{type(self).__name__} ignores {name}={options[name]!r}: its network is fixed")
        super().__init__(*args, **options)

    def _build(self, lr_schedule: Any) -> None:
        self.ortho_init = False
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # the scores are the logits
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )


class ScorerPolicy(ScoringPolicy):
    """A MaskablePPO policy for `M2M/Dispatch-v0`, in which one small network scores every candidate.

    It takes any number of features. Saved models name this class by its path, so it stays in its module.

    Args:
        *args: What Stable-Baselines3 passes to a policy.
        **options: Its `policy_kwargs`. The network is fixed, so options such as `net_arch` get a warning.
    """

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Networks(self.features_dim // N_ACTIONS)  # type: ignore[assignment]


def linear_layers(network: nn.Sequential) -> list[tuple[Singles, Singles]]:
    linear = [layer for layer in network if isinstance(layer, nn.Linear)]
    return [(layer.weight.detach().cpu().numpy().T, layer.bias.detach().cpu().numpy()) for layer in linear]


def scorer_layers(policy: ScorerPolicy) -> Layers:
    if not isinstance(policy.pi_features_extractor, FlattenExtractor):
        raise InputError(
            "a features extractor cannot be exported; wrap the model in m2m_env.DispatchAllocator"
        )
    networks: Any = policy.mlp_extractor
    (weight, bias), *rest = linear_layers(networks.scorer)
    return [(_GAIN * weight, bias), *rest]
