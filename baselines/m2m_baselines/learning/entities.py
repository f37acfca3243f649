"""The permutation-invariant policy for Assign. `m2m_policies.ppo.assign` describes its actor, and runs it."""

from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from m2m_baselines.learning.scorer import ScoringPolicy, linear_layers
from m2m_env.envs.assign.assign_state import FIRST_TASK, KEEP, WAIT
from m2m_env.envs.assign.observation_layout import ENTITY_FEATURES, WIDTHS
from m2m_env.errors import InputError
from m2m_policies.common.weights import Layers
from m2m_policies.ppo.assign import BARRED, CHOSEN, HEADS, LEGAL, LIMIT, NEEDED, OWN, input_widths

_WIDTH = 32
_GAIN, _GAIN_FOR_STEPS = 2.0, 6.0  # a step is a small share of the unit, and single steps matter
_STEPS = (
    *("extra_cost", "own_extra_cost", "extra_haul", "depth", "stock_depth", "traffic", "follow_on"),
    *("spare_rival", "holder_lead", "holder_swap", "holder_loss", "room"),
)
_UNSEEN = ("row", "column", "own")
"""Columns that the network does not see. Places are specific to one floor, and the score of KEEP covers `own`."""
_SHARPNESS, _LOYALTY = 4.0, 0.5


def _gains(part: str, width: int) -> Tensor:
    gains = [
        0.0 if name in _UNSEEN else _GAIN_FOR_STEPS if name in _STEPS else _GAIN
        for name in ENTITY_FEATURES[part]
    ]
    return torch.tensor(gains + [_GAIN] * (width - len(gains)))


class LegalRows(NamedTuple):
    owners: Tensor  # the observation of each
    actions: Tensor
    rows: Tensor


class Packed(NamedTuple):
    """What the actor reads of a batch of observations, which is far smaller than they are."""

    situations: Tensor
    tasks: LegalRows
    cells: LegalRows


def pack(obs: dict[str, Tensor]) -> Packed:
    def legal_rows(part: Tensor, first: int) -> LegalRows:
        owners, indices = part[:, :, LEGAL].nonzero(as_tuple=True)
        return LegalRows(owners, first + indices, part[owners, indices].clamp(-LIMIT, LIMIT))

    tasks = obs["tasks"]
    chosen = torch.bmm(tasks[:, None, :, CHOSEN], tasks)[:, 0]
    situations = torch.cat([obs["context"], chosen], dim=1).clamp(-LIMIT, LIMIT)
    return Packed(
        situations, legal_rows(tasks, FIRST_TASK), legal_rows(obs["cells"], FIRST_TASK + tasks.shape[1])
    )


class _Head(nn.Module):
    gains: Tensor

    def __init__(self, gains: Tensor, outputs: int) -> None:
        super().__init__()
        self.register_buffer("gains", gains, persistent=False)
        self.first = nn.Linear(len(gains), _WIDTH)
        self.rest = nn.Sequential(nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, outputs))

    def forward(self, situations: Tensor, rows: Tensor | None = None, owners: Tensor | None = None) -> Tensor:
        """`owners` says to which situation each of the rows belongs."""
        weight, width = self.first.weight * self.gains, 0 if rows is None else rows.shape[1]
        hidden = nn.functional.linear(situations, weight[:, width:], self.first.bias)
        if rows is not None and owners is not None:
            hidden = hidden.index_select(0, owners).addmm(rows, weight[:, :width].T)
        return _SHARPNESS * self.rest(hidden)

    def layers(self) -> Layers:
        first = (
            (self.first.weight * self.gains).detach().cpu().numpy().T,
            self.first.bias.detach().cpu().numpy(),
        )
        middle, (weight, bias) = linear_layers(self.rest)
        return [first, middle, (_SHARPNESS * weight, _SHARPNESS * bias)]


class _Networks(nn.Module):
    """Only legal rows are scored. The critic sees the situation, and the means of the robots and of the legal rows."""

    latent_dim_vf = 64

    def __init__(self, own: int, actions: int) -> None:
        super().__init__()
        self.latent_dim_pi, widths = actions, input_widths(own)
        tasks = _gains("tasks", widths["tasks"])
        situation = torch.cat([_gains("context", widths["situation"] - widths["tasks"]), tasks])
        self.tasks = _Head(torch.cat([tasks, situation]), 1)
        self.cells = _Head(torch.cat([_gains("cells", widths["cells"]), situation]), 1)
        self.situation = _Head(situation, FIRST_TASK)
        with torch.no_grad():
            last: Any = self.situation.rest[-1]
            last.weight[KEEP], last.bias[KEEP] = 0, _LOYALTY / _SHARPNESS
        seen = sum(widths.values()) + WIDTHS["robots"]
        self.critic = nn.Sequential(nn.Linear(seen, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())

    def logits(self, packed: Packed) -> Tensor:
        alone = self.situation(packed.situations)
        keep, logits = alone[:, KEEP], alone.new_zeros(len(alone), self.latent_dim_pi - FIRST_TASK)
        for head, (owners, actions, rows) in ((self.tasks, packed.tasks), (self.cells, packed.cells)):
            scores = head(packed.situations, rows, owners)[:, 0]
            logits.index_put_((owners, actions - FIRST_TASK), scores)
            keep = keep.index_add(0, owners, scores * rows[:, OWN])
        wait = alone[:, WAIT].masked_fill(packed.situations[:, NEEDED] > 0, BARRED)
        return torch.cat([keep[:, None], wait[:, None], logits], dim=1)

    def _judge(self, obs: dict[str, Tensor], packed: Packed) -> Tensor:
        seen = [
            packed.situations,
            (obs["robots"].sum(1) / obs["robots_mask"].sum(1, keepdim=True)).clamp(max=LIMIT),
        ]
        for owners, _, rows in (packed.tasks, packed.cells):
            sums = rows.new_zeros(len(packed.situations), rows.shape[1]).index_add(0, owners, rows)
            seen.append(sums / sums[:, LEGAL, None].clamp(min=1))
        return self.critic(_GAIN * torch.cat(seen, dim=1))

    def forward(self, obs: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        packed = pack(obs)
        return self.logits(packed), self._judge(obs, packed)

    def forward_actor(self, obs: dict[str, Tensor]) -> Tensor:
        return self.logits(pack(obs))

    def forward_critic(self, obs: dict[str, Tensor]) -> Tensor:
        return self._judge(obs, pack(obs))


class _AsItComes(BaseFeaturesExtractor):
    def __init__(self, space: spaces.Space[Any]) -> None:
        super().__init__(space, features_dim=1)

    def forward(self, obs: dict[str, Tensor]) -> dict[str, Tensor]:
        return obs


class EntityPolicy(ScoringPolicy):
    """A MaskablePPO policy for `M2M/Assign-v0`, which scores every legal task and cell.

    Exported, it runs on any floor, fleet and pool. Saved models name this class by its path, so it stays in its module.

    Args:
        *args: What Stable-Baselines3 passes to a policy.
        **options: Its `policy_kwargs`. The network is fixed, so options such as `net_arch` get a warning.
    """

    def make_features_extractor(self) -> BaseFeaturesExtractor:
        if (
            not isinstance(self.observation_space, spaces.Dict)
            or "cells" not in self.observation_space.spaces
        ):
            raise InputError("EntityPolicy is for M2M/Assign-v0; for Dispatch, use ScorerPolicy")
        return _AsItComes(self.observation_space)

    def _build_mlp_extractor(self) -> None:
        observations: Any = self.observation_space
        own = observations["tasks"].shape[1] - WIDTHS["tasks"]
        self.mlp_extractor = _Networks(own, int(self.action_space.n))  # type: ignore[assignment, attr-defined]

    def heads(self) -> dict[str, Layers]:
        return {name: getattr(self.mlp_extractor, name).layers() for name in HEADS}
