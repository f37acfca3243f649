"""Converting between the arrays of Fleet and PettingZoo's dicts by agent."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from m2m_env.checks.arrays import read_indices
from m2m_env.checks.values import check_choice
from m2m_env.envs.common.env_core import EnvCore, StepBuffers
from m2m_env.errors import InputError

ByAgent = dict[str, Any]


class AgentBuffers:
    def __init__(self, core: EnvCore, is_box: bool) -> None:
        self._core, self._is_box = core, is_box
        self.possible = [f"robot_{robot}" for robot in range(len(core.mask))]
        self._legal = bytes(range(core.n_actions))
        self.start_episode(len(self.possible))

    def start_episode(self, robots: int) -> list[str]:
        """Set up for an episode with this many robots, and return its agents."""
        self.names = self.possible[:robots]
        self._no: ByAgent = dict.fromkeys(self.names, False)
        self._unpaid = dict.fromkeys(self.names, 0.0)
        return self.names[:]

    def read_actions(self, actions: Mapping[str, Any], buffers: StepBuffers) -> None:
        names = self.names
        try:
            chosen = [actions[name] for name in names]
        except (TypeError, IndexError):
            raise InputError(f"actions must be a dict by agent, not {type(actions).__name__}") from None
        except KeyError as error:
            raise InputError(f"every agent needs an action: {error} is missing") from None
        for name in actions if len(actions) > len(names) else ():
            check_choice("agent", name, self.possible)
        # Every action fits a byte, and this is the quickest way to see that they are all in range.
        try:
            packed = bytes(chosen)
            is_plain = not packed.translate(None, self._legal) and not isinstance(chosen[0], bool)
        except (TypeError, ValueError):
            is_plain = False
        if is_plain:
            buffers.actions[0, : len(names)] = np.frombuffer(packed, np.uint8)
        else:
            read_indices(
                "actions", chosen, (len(names),), self._core.n_actions, buffers.actions[0, : len(names)]
            )

    def rewards(self, buffers: StepBuffers) -> ByAgent:
        rewards = buffers.info.rewards
        if np.count_nonzero(rewards):
            return dict(zip(self.names, rewards[0].tolist(), strict=False))
        return self._unpaid.copy()

    def flags(self, value: bool) -> ByAgent:
        return dict.fromkeys(self.names, True) if value else self._no.copy()

    def observations_and_infos(self, buffers: StepBuffers) -> tuple[ByAgent, ByAgent]:
        """The views are new at every step, since a user may change their shape, type or flags."""
        observations, infos, info, is_box = self._no.copy(), self._no.copy(), buffers.info, self._is_box
        each = (
            buffers.observations[0],
            info.action_mask[0],
            info.blocked[0].tolist(),
            info.rejection[0].tolist(),
        )
        for name, row, mask, blocked, rejection in zip(self.names, *each, strict=False):
            observations[name] = row if is_box else {"observation": row, "action_mask": mask}
            infos[name] = {"blocked": blocked, "rejection": rejection, "action_mask": mask}
        return observations, infos
