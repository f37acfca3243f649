"""Planners whose paths run to the end, where each robot rests for ever."""

from abc import ABC

from m2m_env.checks.limits import MAX_STEPS
from m2m_env.grid.floor import Floor
from m2m_env.planners.execution.floor_checks import room_for_paths
from m2m_env.planners.execution.searching import SearchingPlanner
from m2m_env.planners.single_agent.reservation_table import rest_all
from m2m_env.state.state import State


class FullPathPlanner(SearchingPlanner, ABC):
    _lifetime = MAX_STEPS

    def _prepare_paths(self, state: State, floor: Floor, paths: int, legs: int, nodes_per_robot: int) -> None:
        """Leave time for `legs` trips across the map. All robots begin at rest."""
        horizon, nodes = room_for_paths(floor, legs, "use 'pbs' or 'guided'")
        self._prepare_search(floor, paths, horizon, nodes)
        self._prepare_tree(horizon, nodes_per_robot)
        self._starts = state.robot_cell.copy()
        plan = self._planner_state.plan
        plan.search.routes.home[:] = self._starts
        rest_all(plan.search.table, self._starts)
        plan.timing["elapsed"] = 0
