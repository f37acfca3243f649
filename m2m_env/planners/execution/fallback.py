"""What keeps the fleet moving when a planner has no paths for it."""

from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.pickling import OwnsArrays
from m2m_env.planners.deadlock.recovery import Escort
from m2m_env.planners.execution.planner_state import Steering
from m2m_env.planners.multi_agent.pibt import step_by_priority


class Fallback(OwnsArrays):
    """PIBT, one step at a time, around the robots that the escort directs."""

    def __init__(self, floor: Floor, steering: Steering) -> None:
        self._field, self._chain, self._chance = steering.field, steering.chain, steering.chance
        self.escort = Escort(floor, steering.field.goals, steering.jams)

    def step(self, moves: Ints) -> None:
        field = self._field
        if not self.escort.is_active:
            step_by_priority(field, self._chain, self._chance, moves)
            return
        (targets, closed), board = self.escort.direct(), field.board
        board.target[list(targets)] = list(targets.values())
        board.claimant[[*closed, *targets.values()]] = next(iter(targets))
        step_by_priority(field, self._chain, self._chance, moves)
        board.claimant[closed] = NONE
        self.escort.expect(field.graph.neighbour[field.goals.position, moves])
