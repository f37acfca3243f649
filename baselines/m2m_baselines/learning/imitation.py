"""Making a teacher's actions likely, before PPO begins."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_env.errors import InputError
from m2m_env.offers.ballot import FIRST_TASK, KEEP
from m2m_env.offers.rounds import legal_actions
from m2m_policies.ppo.assign import LEGAL, OWN

_LEARNING_RATE, _BATCH, _KEPT, _STEPS_A_BATCH = 3e-3, 256, 24, 3
_LED_SHARE = 0.2


def clone(policy: Any, demonstrations: Demonstrations, epochs: int = 15) -> None:
    """Behaviour cloning: make the expert's actions likely."""
    if len(demonstrations.actions) == 0:
        raise InputError("there is nothing to clone: none of the expert's jobs was among the candidates")
    observations = torch.tensor(demonstrations.observations)
    actions = torch.tensor(demonstrations.actions).long()
    masks = torch.tensor(legal_actions(demonstrations.observations))
    optimizer = torch.optim.Adam(policy.parameters(), lr=_LEARNING_RATE)
    for _ in range(epochs):
        for batch in torch.randperm(len(actions)).split(_BATCH):
            loss = -policy.get_distribution(observations[batch], masks[batch]).log_prob(actions[batch]).mean()
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()


def _loss(
    policy: Any, obs: dict[str, torch.Tensor], masks: torch.Tensor, labels: torch.Tensor
) -> torch.Tensor:
    """Keeping a job, and naming its own task or destination again, count as one answer."""
    chances = policy.get_distribution(obs, masks).distribution.logits
    is_own = (
        torch.cat([obs[part][:, :, OWN] * obs[part][:, :, LEGAL] for part in ("tasks", "cells")], dim=1) > 0
    )
    keeps = (
        torch.cat([torch.arange(FIRST_TASK).expand(len(labels), -1) == KEEP, is_own], dim=1)
        & masks[:, KEEP, None]
    )
    named = torch.nn.functional.one_hot(labels, masks.shape[1]).bool()
    right = named | (keeps & (named & keeps).any(dim=1, keepdim=True))
    return -chances.masked_fill(~right, -torch.inf).logsumexp(dim=1).mean()


def dagger(policy: Any, envs: Any, decisions: int, seed: int, progress: Callable[[int], None]) -> None:
    """DAgger (Ross, Gordon and Bagnell, AISTATS 2011) on a batch of Assign envs that have a teacher.

    The teacher leads at first, and the learner takes over. It learns from the last few thousand decisions.
    """
    (obs, info), rng = envs.reset(seed=seed), np.random.default_rng(seed)
    optimizer = torch.optim.Adam(policy.parameters(), lr=_LEARNING_RATE)
    kept: deque[tuple[Any, ...]] = deque(maxlen=_KEPT)
    fresh: list[tuple[Any, ...]] = []
    for done in range(0, decisions, envs.num_envs):
        seen, masks = (
            {name: torch.from_numpy(part) for name, part in obs.items()},
            info["action_mask"].astype(bool),
        )
        with torch.no_grad():
            own = policy.get_distribution(seen, masks).get_actions(deterministic=True).numpy()
        exact = torch.from_numpy(info["teacher_exact"])
        lesson = *seen.values(), torch.from_numpy(masks), torch.from_numpy(info["teacher_action"])
        fresh.append(tuple(part[exact] for part in lesson))
        is_led = rng.random(envs.num_envs) > done / (_LED_SHARE * decisions)
        obs, *_, info = envs.step(np.where(is_led, info["teacher_action"], own))
        if sum(len(each[-1]) for each in fresh) >= _BATCH:
            kept.append(tuple(map(torch.cat, zip(*fresh, strict=True))))
            fresh.clear()
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1 - done / decisions)
            for index in (-1, *rng.integers(len(kept), size=_STEPS_A_BATCH - 1)):
                *parts, legal, labels = kept[index]
                optimizer.zero_grad()
                _loss(policy, dict(zip(obs, parts, strict=True)), legal, labels).backward()
                optimizer.step()
            progress(done)
