"""Between a control's rows and PettingZoo's dicts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from m2m_env.core.codes import Singles
from m2m_env.core.integers import read_indices
from m2m_env.core.recycling import Recycler
from m2m_env.envs.control import Control, Masks, Rows
from m2m_env.errors import InputError, check_choice

ByAgent = dict[str, Any]


class Slate(NamedTuple):
    rows: Rows  # of one warehouse
    observations: list[Singles]  # a view for each agent
    masks: list[Masks]


class Agents:
    def __init__(self, control: Control, is_box: bool) -> None:
        self._control, self._is_box, self._recycler = control, is_box, Recycler()
        self.possible = [f"robot_{robot}" for robot in range(len(control.mask))]
        self._legal = bytes(range(control.n_actions))
        self.call_up(len(self.possible))

    def call_up(self, robots: int) -> list[str]:
        """The agents of an episode with this many robots."""
        self.names = self.possible[:robots]
        self._no: ByAgent = dict.fromkeys(self.names, False)
        self._unpaid = dict.fromkeys(self.names, 0.0)
        return self.names[:]

    def take_slate(self) -> Slate:
        slate: Slate = self._recycler.take(self._build)
        slate.rows.clear()
        return slate

    def _build(self) -> list[Any]:
        rows = self._control.new_rows(1)
        slate = Slate(rows, list(rows.observations[0]), list(rows.info.action_mask[0]))
        return [slate, *rows.arrays(), *slate.masks, *slate.observations]

    def read_actions(self, actions: Mapping[str, Any], rows: Rows) -> None:
        names = self.names
        try:
            chosen = [actions[name] for name in names]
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
            rows.actions[0, : len(names)] = np.frombuffer(packed, np.uint8)
        else:
            read_indices(
                "actions", chosen, (len(names),), self._control.n_actions, rows.actions[0, : len(names)]
            )

    def rewards(self, rows: Rows) -> ByAgent:
        rewards = rows.info.rewards
        if np.count_nonzero(rewards):
            return dict(zip(self.names, rewards[0].tolist(), strict=False))
        return self._unpaid.copy()

    def flags(self, value: bool) -> ByAgent:
        return dict.fromkeys(self.names, True) if value else self._no.copy()

    def observations_and_infos(self, slate: Slate) -> tuple[ByAgent, ByAgent]:
        observations, infos, info, is_box = self._no.copy(), self._no.copy(), slate.rows.info, self._is_box
        flags = info.blocked[0].tolist(), info.rejection[0].tolist()
        for name, row, mask, blocked, rejection in zip(self.names, *slate[1:], *flags, strict=False):
            observations[name] = row if is_box else {"observation": row, "action_mask": mask}
            infos[name] = {"blocked": blocked, "rejection": rejection, "action_mask": mask}
        return observations, infos
