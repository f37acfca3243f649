"""Planners that look a few steps ahead, and plan again as the fleet moves on."""

from abc import ABC

from m2m_env.errors import check_integer, check_number
from m2m_env.floor import Floor
from m2m_env.planners.ecbs import new_conflict_tree, search_conflicts
from m2m_env.planners.following import Fit
from m2m_env.planners.searching import SearchingPlanner
from m2m_env.planners.space_time import Search
from m2m_env.state import State


class WindowedPlanner(SearchingPlanner, ABC):
    """Plans through all of a robot's goals, but avoids collisions for `window` steps only."""

    def __init__(self, window: int = 10, patience: int = 20, max_nodes: int | None = None) -> None:
        check_integer("window", window, 1, 100)
        self.window = int(window)
        self._lifetime = max(1, self.window // 2)
        super().__init__(patience, max_nodes)

    def _prepare_window(self, floor: Floor, bans: int = 0) -> None:
        nodes = 64 + 4 * self.window**3
        self._prepare_search(floor, len(self._goals.position), self.window, min(nodes, 1 << 18), bans)


class PbsPlanner(WindowedPlanner):
    """Windowed Priority-Based Search. Goals are not held: a robot goes on, or makes way."""

    _suits = ("pbs", 200)

    def _prepare(self, state: State, floor: Floor) -> None:
        super()._prepare(state, floor)
        self._prepare_window(floor)
        self._prepare_tree(self.window, nodes_per_robot=3)

    def _find_paths(self, state: State, search: Search, fit: Fit) -> bool:
        return self._search_priorities(search)


class EcbsPlanner(WindowedPlanner):
    """Windowed ECBS. Each plan costs at most `bound` times the least that is possible for its window."""

    _suits = ("ecbs", 100)

    def __init__(
        self, bound: float = 1.1, window: int = 10, patience: int = 20, max_nodes: int | None = None
    ) -> None:
        check_number("bound", bound, 1, 100)
        self.bound = float(bound)
        super().__init__(window, patience, max_nodes)

    def _prepare(self, state: State, floor: Floor) -> None:
        super()._prepare(state, floor)
        robots = len(state.robot_cell)
        nodes = self.max_nodes or 40 + 6 * robots
        self._prepare_window(floor, bans=nodes)
        self._conflicts = new_conflict_tree(robots, self.window, nodes)

    def _find_paths(self, state: State, search: Search, fit: Fit) -> bool:
        return search_conflicts(search, self._conflicts, self.bound)
