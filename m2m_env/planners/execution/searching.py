"""Planners that search for paths ahead, and fall back on PIBT when that fails or stalls."""

from abc import ABC, abstractmethod

from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.values import check_integer
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import Ints
from m2m_env.planners.execution.active_plan import (
    ActivePlan,
    PlanStatus,
    check_plan,
    follow_plan,
    needs_search,
    new_active_plan,
)
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.multi_agent.pbs import solve_pbs
from m2m_env.planners.multi_agent.priority_tree import new_tree
from m2m_env.state.state import State


class SearchingPlanner(BasePlanner, ABC):
    """Follows its paths until a goal changes or they grow old, then searches again."""

    _most_robots: int  # a larger fleet gets a warning that this planner is slow
    _watched = 1  # how many of a robot's next goals call for a new plan when they change
    _lifetime: int  # steps for which a plan is followed at most

    def __init__(self, patience: int = 20, max_nodes: int | None = None) -> None:
        self.max_nodes = None if max_nodes is None else check_integer("max_nodes", max_nodes, 1, 10**6)
        super().__init__(patience)

    @abstractmethod
    def _find_paths(self, state: State, plan: ActivePlan, status: PlanStatus) -> bool:
        """Fill the reservation table for the present goals. Return False if that fails."""

    def _prepare_search(
        self, floor: Floor, paths: int, horizon: int, nodes: int, constraints: int = 0
    ) -> None:
        goals = self._planner_state.context.goals
        warn_if_slow(self.name, len(goals.position), self._most_robots, "guided")
        plan = new_active_plan(floor, goals, paths, horizon, nodes, constraints)
        plan = plan._replace(watched=self._watched, lifetime=self._lifetime)
        self._planner_state = self._planner_state._replace(plan=plan)

    def _prepare_tree(self, horizon: int, nodes_per_robot: int) -> None:
        robots = len(self._planner_state.context.goals.position)
        tree = new_tree(robots, horizon, self.max_nodes or 20 + nodes_per_robot * robots)
        self._planner_state = self._planner_state._replace(tree=tree)

    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        plan = self._planner_state.plan
        status = check_plan(plan, stalled)
        return follow_plan(
            plan, status, needs_search(status) and self._find_paths(state, plan, PlanStatus(status)), moves
        )

    def _solve_pbs(self, plan: ActivePlan) -> bool:
        return solve_pbs(plan.search, self._planner_state.tree, plan.goals)
