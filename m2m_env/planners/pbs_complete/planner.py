"""The planner `pbs-complete`."""

from m2m_env.checks.limits import MAX_QUEUE
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import ints
from m2m_env.planners.execution.active_plan import Course, Fit
from m2m_env.planners.execution.floor_checks import check_well_formed
from m2m_env.planners.execution.full_paths import RestingPlanner
from m2m_env.planners.pbs_complete.endpoints import (
    Endpoints,
    choose_dummies,
    keep_old_paths,
)
from m2m_env.planners.single_agent.reservation_table import withdraw_all
from m2m_env.state.state import State


class CompletePlanner(RestingPlanner):
    """PBS through all goals to a dummy endpoint (Xu, Li, Koenig and Ma, IROS 2022). For well-formed maps."""

    _suits = ("pbs-complete", 100)
    _watched = 2 * MAX_QUEUE

    def __init__(self, patience: int = 200, max_nodes: int | None = None) -> None:
        super().__init__(patience, max_nodes)

    def _prepare(self, state: State, floor: Floor) -> None:
        robots, max_queue, _ = state.allocation.shape
        check_well_formed(floor, robots, "pbs-complete", "use the planner 'pbs'")
        super()._prepare(state, floor)
        self._prepare_paths(state, floor, 2 * robots, legs=2 * max_queue + 3, nodes_per_robot=20)
        self._endpoints = Endpoints(floor.endpoints, self._starts, ints(floor.grid.size))

    def _find_paths(self, state: State, course: Course, fit: Fit) -> bool:
        if fit == Fit.BROKEN:  # a robot was held up, so the old paths are no longer safe
            withdraw_all(course.search.table)
        else:
            keep_old_paths(course.search, course.pace["elapsed"].item())
        choose_dummies(course.search, self._endpoints, state, course.goals.cells)
        return self._search_priorities(course)
