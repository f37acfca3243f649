"""The planner `pibt`."""

from m2m_env.core.codes import Ints
from m2m_env.core.state import State
from m2m_env.planners.search.base import BasePlanner
from m2m_env.planners.search.steering import Method


class PibtPlanner(BasePlanner):
    """PIBT with corridor swaps. It is the method of the fallback, used at every step."""

    method = Method.PIBT

    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        if not stalled:
            self._fallback.step(moves)
        return not stalled
