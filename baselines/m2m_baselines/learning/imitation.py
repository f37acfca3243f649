"""Imitation learning from a teacher, before PPO begins."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch

from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_baselines.learning.entities import Packed, pack
from m2m_env.envs.assign.assign_state import KEEP
from m2m_env.envs.dispatch.rounds import legal_actions
from m2m_env.errors import InputError
from m2m_policies.ppo.assign import OWN

_LEARNING_RATE, _BATCH, _KEPT, _LESSONS_A_STEP = 3e-3, 256, 1000, 2
_STRIDE = 5
"""One decision in this many is kept for training, so that the data reach late steps, when tasks are old."""
_NEVER = -1e4
_LAST_OWN_SHARE = 0.5
"""The learner's share of the actions grows from 0 to this.

It stays below 1, because a teacher that plans for the whole fleet gives poor advice on queues that it would not have
made.
"""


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


class _Lesson(NamedTuple):
    packed: Packed
    legal: torch.Tensor  # (decisions, actions)
    right: torch.Tensor  # (decisions, actions)


def _lesson(packed: Packed, info: dict[str, Any]) -> _Lesson:
    """The targets for one batch. Where the teacher keeps a job, the target is to choose its task or destination
    again.

    Teachers keep most jobs, so a learner that could imitate KEEP would hardly learn when to change one. Where no
    action leads to the teacher's job, every legal action counts as right, which teaches nothing.
    """
    legal, exact = torch.from_numpy(info["action_mask"] != 0), torch.tensor(info["teacher_exact"])[:, None]
    right = torch.nn.functional.one_hot(torch.tensor(info["teacher_action"]), legal.shape[1]).bool()
    for owners, actions, rows in (packed.tasks, packed.cells):
        right[owners, actions] |= right[owners, KEEP] & (rows[:, OWN] > 0)
    legal[:, KEEP] = False
    return _Lesson(packed, legal, (right | ~exact) & legal)


def _loss(network: Any, lesson: _Lesson) -> torch.Tensor:
    chances = network.logits(lesson.packed).masked_fill(~lesson.legal, _NEVER).softmax(dim=1)
    return -((chances * lesson.right).sum(dim=1) + 1e-12).log().mean()


def dagger(policy: Any, envs: Any, decisions: int, seed: int, progress: Callable[[int, int], None]) -> None:
    """DAgger (Ross, Gordon and Bagnell, AISTATS 2011) for an `EntityPolicy`, on Assign envs that have a teacher."""
    (obs, info), rng, network = envs.reset(seed=seed), np.random.default_rng(seed), policy.mlp_extractor
    optimizer = torch.optim.Adam(network.parameters(), lr=_LEARNING_RATE)
    kept: deque[_Lesson] = deque(maxlen=_KEPT)
    for done in range(0, decisions, envs.num_envs):
        for _ in range(_STRIDE):
            lesson = _lesson(pack({name: torch.from_numpy(part) for name, part in obs.items()}), info)
            with torch.no_grad():
                own = np.where(info["action_mask"], network.logits(lesson.packed).numpy(), -np.inf).argmax(
                    axis=1
                )
            is_led = rng.random(envs.num_envs) > _LAST_OWN_SHARE * done / decisions
            obs, *_, info = envs.step(np.where(is_led, info["teacher_action"], own))
        kept.append(lesson)
        optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1 - done / decisions)
        for index in rng.integers(len(kept), size=_LESSONS_A_STEP):
            optimizer.zero_grad()
            _loss(network, kept[index]).backward()
            optimizer.step()
        progress(done, decisions)
