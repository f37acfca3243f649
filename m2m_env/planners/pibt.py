"""The planner `pibt`."""

from m2m_env.jit.arrays import Ints
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.execution.planner_state import Method
from m2m_env.state.state import State


class PibtPlanner(BasePlanner):
    """PIBT with corridor swaps. It is the method of the fallback, used at every step."""

    name = "pibt"
    method = Method.PIBT

    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        if not stalled:
            self._fallback.step(moves)
        return not stalled
