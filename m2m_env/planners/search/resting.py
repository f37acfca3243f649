"""Planners whose paths run to the end, where each robot rests for ever."""

from abc import ABC

import numpy as np

from m2m_env.core.codes import CellKind
from m2m_env.core.floor import Floor
from m2m_env.core.limits import MAX_STEPS
from m2m_env.core.state import State
from m2m_env.errors import InputError
from m2m_env.planners.search.searching import SearchingPlanner
from m2m_env.planners.search.timetable import rest_all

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
                f"a map of {floor.grid.size:,} cells is too large for whole paths; use 'pbs' or 'guided'"
            )
        self._prepare_search(floor, paths, horizon, nodes=min(1 << 20, 20 * legs * len(free) + 1000))
        self._prepare_tree(horizon, nodes_per_robot)
        self._starts = state.robot_cell.copy()
        course = self._steering.course
        course.search.routes.home[:] = self._starts
        rest_all(course.search.table, self._starts)
        course.pace["elapsed"] = 0
