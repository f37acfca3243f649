"""Planners that look a few steps ahead, and plan again as the fleet moves on."""

from abc import ABC

from m2m_env.checks.values import check_integer
from m2m_env.grid.floor import Floor
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.planners.execution.searching import SearchingPlanner


class WindowedPlanner(SearchingPlanner, ABC):
    """Plans through all of a robot's goals, but avoids collisions for `window` steps only."""

    def __init__(self, window: int = 10, patience: int = 20, max_nodes: int | None = None) -> None:
        self.window = check_integer("window", window, 1, 100)
        self._lifetime = max(1, self.window // 2)
        super().__init__(patience, max_nodes)

    def _prepare_window(self, floor: Floor, constraints: int = 0) -> None:
        """With turning, the window is longer by the time that it takes to turn about."""
        self._horizon = self.window + 2 * self._planner_state.context.goals.turn_time
        nodes = (64 + 4 * self._horizon**3) * (1 if self._horizon == self.window else N_HEADINGS)
        self._prepare_search(
            floor,
            len(self._planner_state.context.goals.position),
            self._horizon,
            min(nodes, 1 << 18),
            constraints,
        )
