"""The planner `pbs-leg`."""

import numpy as np

from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE
from m2m_env.planners.execution.active_plan import ActivePlan, PlanStatus
from m2m_env.planners.execution.full_paths import FullPathPlanner
from m2m_env.state.state import State


class LegPlanner(FullPathPlanner):
    """PBS to each robot's next goal, as the M2M paper plans. Home is its idle goal, or where it began."""

    name, _most_robots = "pbs-leg", 50

    def _prepare(self, state: State, floor: Floor) -> None:
        super()._prepare(state, floor)
        self._prepare_paths(state, floor, len(state.robot_cell), legs=2, nodes_per_robot=3)

    def _find_paths(self, state: State, plan: ActivePlan, status: PlanStatus) -> bool:
        goal = plan.search.routes.goals[:, 0]
        plan.search.routes.goals[:, 1:] = NONE
        finished = plan.expected[:, 0] == NONE
        # Two robots cannot rest on one cell: the one that is already on its way keeps it.
        order = np.argsort(finished, kind="stable")
        _, firsts = np.unique(goal[order], return_index=True)
        goal[np.delete(order, firsts)] = NONE
        if self._search_legs(plan):
            return True
        if not (finished & (goal != NONE)).any():
            return False
        goal[finished] = NONE
        return self._search_legs(plan)

    def _search_legs(self, plan: ActivePlan) -> bool:
        goal, rest = plan.search.routes.goals[:, 0], plan.search.routes.rest
        home = np.where((rest == NONE) | np.isin(rest, goal), self._starts, rest)
        plan.search.routes.home[:] = np.where(goal == NONE, home, goal)
        return self._solve_pbs(plan)
