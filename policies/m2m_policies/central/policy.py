"""The policy `central`."""

import numpy as np

from m2m_env.checks.values import check_integer
from m2m_env.grid.floor import Floor
from m2m_policies.central.steps import (
    list_targets,
    needs_targets,
    new_central_state,
    pick_up_tasks,
    price_targets,
    send_to_targets,
)
from m2m_policies.classic.policy import ClassicPolicy
from m2m_policies.classic.token import Token
from m2m_policies.common.matching import load_solver, match


class Central(ClassicPolicy):
    """The Hungarian method sends free robots to targets, and CBS of at most `max_nodes` nodes plans their paths."""

    name, _alternative = "central", "try 'central-allocation', which runs with any planner"

    def __init__(self, *, max_nodes: int = 1000) -> None:
        self._max_nodes = check_integer("max_nodes", max_nodes, 1, 10**5)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()

    def _prepare(self, token: Token, floor: Floor) -> None:
        self._central, self._is_due = new_central_state(token, self._max_nodes), True

    def _plan(self, token: Token) -> None:
        if not (self._is_due or needs_targets(token, self._central)):
            return
        costs = np.empty(list_targets(token, self._central))
        if len(costs):
            price_targets(token, self._central, costs)
            self._is_due = not send_to_targets(token, self._central, match(costs)[1].astype(np.int32))

    def _arrive(self, token: Token) -> None:
        self._is_due |= pick_up_tasks(token, self._central)
