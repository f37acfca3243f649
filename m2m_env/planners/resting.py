"""Planners whose paths run to the end, where each robot rests for ever."""

from abc import ABC

import numpy as np

from m2m_env.codes import NONE, CellKind, ints
from m2m_env.errors import InputError
from m2m_env.floor import Floor
from m2m_env.limits import MAX_QUEUE, MAX_STEPS
from m2m_env.planners.endpoints import Endpoints, check_well_formed, choose_dummies, keep_old_paths
from m2m_env.planners.following import Fit
from m2m_env.planners.searching import SearchingPlanner
from m2m_env.planners.space_time import Search
from m2m_env.planners.timetable import rest_all, withdraw_all
from m2m_env.state import State

_MOST_TIMETABLE_ENTRIES = 2**28


class RestingPlanner(SearchingPlanner, ABC):
    _lifetime = MAX_STEPS

    def _prepare_paths(self, state: State, floor: Floor, paths: int, legs: int, nodes_per_robot: int) -> None:
        """Leave time for `legs` trips across the map. All robots begin at rest."""
        free = np.flatnonzero(floor.grid != CellKind.WALL)
        corner = free[floor.distance(free, free[0]).argmax()]
        horizon = 50 + legs * int(floor.distance(free, corner).max())
        if horizon * floor.grid.size > _MOST_TIMETABLE_ENTRIES:
            raise InputError(
                f"a map of {floor.grid.size:,} cells is too large for whole paths; use 'pbs' or 'pibt'"
            )
        self._prepare_search(floor, paths, horizon, nodes=min(1 << 20, 20 * legs * len(free) + 1000))
        self._prepare_tree(horizon, nodes_per_robot)
        self._starts = state.robot_cell.copy()
        self._routes.home[:] = self._starts
        rest_all(self._table, self._starts)
        self._elapsed = 0


class LegPlanner(RestingPlanner):
    """PBS to each robot's next goal, as the M2M paper plans. Home is where a robot began."""

    _suits = ("pbs-leg", 50)

    def _prepare(self, state: State, floor: Floor) -> None:
        super()._prepare(state, floor)
        self._prepare_paths(state, floor, len(state.robot_cell), legs=2, nodes_per_robot=3)

    def _find_paths(self, state: State, search: Search, fit: Fit) -> bool:
        goal = self._routes.goals[:, 0]
        self._routes.goals[:, 1:] = NONE
        finished = self._expected[:, 0] == NONE
        # Two robots cannot rest on one cell: the one that is already on its way keeps it.
        order = np.argsort(finished, kind="stable")
        _, firsts = np.unique(goal[order], return_index=True)
        goal[np.delete(order, firsts)] = NONE
        if self._search_legs(search):
            return True
        if not (finished & (goal != NONE)).any():
            return False
        goal[finished] = NONE
        return self._search_legs(search)

    def _search_legs(self, search: Search) -> bool:
        goal = self._routes.goals[:, 0]
        self._routes.home[:] = np.where(goal == NONE, self._starts, goal)
        return self._search_priorities(search)


class CompletePlanner(RestingPlanner):
    """PBS through all goals to a dummy endpoint (Xu, Li, Koenig and Ma, IROS 2022). For well-formed maps."""

    _suits = ("pbs-complete", 100)
    _watched = 2 * MAX_QUEUE

    def __init__(self, patience: int = 200, max_nodes: int | None = None) -> None:
        super().__init__(patience, max_nodes)

    def _prepare(self, state: State, floor: Floor) -> None:
        robots, max_queue, _ = state.allocation.shape
        check_well_formed(floor, robots)
        super()._prepare(state, floor)
        self._prepare_paths(state, floor, 2 * robots, legs=2 * max_queue + 3, nodes_per_robot=20)
        self._endpoints = Endpoints(floor.endpoints, self._starts, ints(floor.grid.size))

    def _find_paths(self, state: State, search: Search, fit: Fit) -> bool:
        if fit == Fit.BROKEN:  # a robot was held up, so the old paths are no longer safe
            withdraw_all(self._table)
        else:
            keep_old_paths(search, self._elapsed)
        choose_dummies(search, self._endpoints, state, self._goals.cells)
        return self._search_priorities(search)
