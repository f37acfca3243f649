"""The planner `pbs`."""

from m2m_env.grid.floor import Floor
from m2m_env.planners.execution.active_plan import ActivePlan, PlanStatus
from m2m_env.planners.execution.planner_state import Method
from m2m_env.planners.execution.windowed import WindowedPlanner
from m2m_env.state.state import State


class PbsPlanner(WindowedPlanner):
    """Windowed Priority-Based Search. Goals are not held: a robot goes on, or makes way."""

    method = Method.PBS
    name, _most_robots = "pbs", 200

    def _prepare(self, state: State, floor: Floor) -> None:
        super()._prepare(state, floor)
        self._prepare_window(floor)
        self._prepare_tree(self._horizon, nodes_per_robot=3)

    def _find_paths(self, state: State, plan: ActivePlan, status: PlanStatus) -> bool:
        return self._solve_pbs(plan)
