"""Planners that search for paths ahead, and fall back on PIBT when that fails or stalls."""

from abc import ABC, abstractmethod

import numpy as np

from m2m_env.core.codes import NONE, Ints, ints
from m2m_env.core.floor import Floor
from m2m_env.core.sizing import warn_if_slow
from m2m_env.core.state import State
from m2m_env.errors import check_integer
from m2m_env.planners.search.base import BasePlanner
from m2m_env.planners.search.following import Fit, check_fit, follow
from m2m_env.planners.search.priorities import new_tree, search_priorities
from m2m_env.planners.search.space_time import Routes, Search, new_search
from m2m_env.planners.search.timetable import new_timetable

_LONGEST_PAUSE = 16


class SearchingPlanner(BasePlanner, ABC):
    """Follows its paths until a goal changes or they grow old, then searches again.

    After each further failure in a row it leaves the fleet to PIBT for twice as long.
    """

    _suits: tuple[str, int]  # its name, and the largest fleet that it is quick for
    _watched = 1  # how many of a robot's next goals call for a new plan when they change
    _lifetime: int  # steps for which a plan is followed at most

    def __init__(self, patience: int = 20, max_nodes: int | None = None) -> None:
        self.max_nodes = None if max_nodes is None else check_integer("max_nodes", max_nodes, 1, 10**6)
        super().__init__(patience)

    @abstractmethod
    def _find_paths(self, state: State, search: Search, fit: Fit) -> bool:
        """Fill the timetable for the current goals, or say that it failed."""

    def _prepare_search(self, floor: Floor, paths: int, horizon: int, nodes: int, bans: int = 0) -> None:
        goals, robots = self._goals, len(self._goals.position)
        warn_if_slow(self._suits[0], robots, self._suits[1], "pibt")
        self._expected = goals.cells.copy()
        self._routes = Routes(
            goals.position, goals.wait, goals.cells.copy(), ints(robots), floor.aisles.to_rest
        )
        search = new_search(
            floor.graph, self._routes, new_timetable(paths, horizon, floor.grid.size), nodes, bans
        )
        # The graph is shared, so it stays out of copies.
        self._search = search[1:]
        self._table = search.table
        self._elapsed, self._pause, self._next_pause = NONE, 0, 0

    def _fit(self) -> Fit:
        if self._elapsed == NONE:
            return Fit.BROKEN
        return Fit(check_fit(self._table, self._elapsed, self._goals, self._expected, self._watched))

    def _choose_moves(self, state: State, floor: Floor, stalled: bool, moves: Ints) -> bool:
        if stalled or self._pause > 0 or not self._has_plan(state, floor):
            self._elapsed, self._pause = NONE, max(0, self._pause - 1)
            return False
        follow(self._table, floor.graph, self._elapsed, self._goals, self._expected, moves)
        self._elapsed += 1
        return True

    def _has_plan(self, state: State, floor: Floor) -> bool:
        fit = self._fit()
        if fit == Fit.GOOD and self._elapsed < self._lifetime:
            return True
        self._routes.goals[:] = self._goals.cells
        if not self._find_paths(state, Search(floor.graph, *self._search), fit):
            self._pause = self._next_pause = min(max(1, 2 * self._next_pause), _LONGEST_PAUSE)
            return False
        self._expected[:] = self._routes.goals
        self._elapsed, self._next_pause = 0, self._next_pause // 2
        return True

    def _search_priorities(self, search: Search) -> bool:
        age = self._goals.progress["age"].copy()
        return search_priorities(search, self._tree, np.argsort(-age, kind="stable").astype(np.int32), age)

    def _prepare_tree(self, horizon: int, nodes_per_robot: int) -> None:
        robots = len(self._goals.position)
        self._tree = new_tree(robots, horizon, self.max_nodes or 20 + nodes_per_robot * robots)
