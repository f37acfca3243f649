"""The planner `pbs-complete`."""

from m2m_env.checks.limits import MAX_QUEUE
from m2m_env.features import COMMON_FEATURES, Feature
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import ints
from m2m_env.planners.execution.active_plan import ActivePlan, PlanStatus
from m2m_env.planners.execution.floor_checks import check_well_formed
from m2m_env.planners.execution.full_paths import FullPathPlanner
from m2m_env.planners.pbs_complete.endpoints import (
    Endpoints,
    choose_dummies,
    keep_old_paths,
)
from m2m_env.planners.single_agent.reservation_table import release_all_paths
from m2m_env.state.state import State


class CompletePlanner(FullPathPlanner):
    """PBS through all goals to a dummy endpoint (Xu, Li, Koenig and Ma, IROS 2022). For well-formed maps."""

    name, _most_robots = "pbs-complete", 100
    _watched = 2 * MAX_QUEUE
    _supports = COMMON_FEATURES - {Feature.BATTERIES, Feature.TURNING, Feature.ERRANDS}
    _takes_idle_goals = False

    def __init__(self, patience: int = 200, max_nodes: int | None = None) -> None:
        super().__init__(patience, max_nodes)

    def _prepare(self, state: State, floor: Floor) -> None:
        robots, max_queue, _ = state.allocation.shape
        check_well_formed(floor, robots, "pbs-complete", "use the planner 'pbs'")
        super()._prepare(state, floor)
        self._prepare_paths(state, floor, 2 * robots, legs=2 * max_queue + 3, nodes_per_robot=20)
        self._endpoints = Endpoints(floor.endpoints, self._starts, ints(floor.grid.size))

    def _find_paths(self, state: State, plan: ActivePlan, status: PlanStatus) -> bool:
        if status == PlanStatus.BROKEN:  # a robot was held up, so the old paths are no longer safe
            release_all_paths(plan.search.table)
        else:
            keep_old_paths(plan.search, plan.timing["elapsed"].item())
        choose_dummies(plan.search, self._endpoints, state, plan.goals.cells)
        return self._solve_pbs(plan)
