"""The planner `ecbs`."""

import numpy as np

from m2m_env.checks.values import check_number
from m2m_env.grid.floor import Floor
from m2m_env.planners.execution.active_plan import ActivePlan, PlanStatus
from m2m_env.planners.execution.windowed import WindowedPlanner
from m2m_env.planners.multi_agent.ecbs import new_conflict_tree, solve_ecbs
from m2m_env.state.state import State


class EcbsPlanner(WindowedPlanner):
    """Windowed ECBS. Each plan costs at most `bound` times the least that is possible for its window."""

    name, _most_robots = "ecbs", 100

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
        self._prepare_window(floor, constraints=nodes)
        self._conflicts = new_conflict_tree(robots, self._horizon, nodes)
        self._team = np.arange(robots, dtype=np.int32)

    def _find_paths(self, state: State, plan: ActivePlan, status: PlanStatus) -> bool:
        return solve_ecbs(plan.search, self._conflicts, self._team, self.bound)
