"""The fallback that keeps the fleet moving when a planner has no paths for it."""

from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.workspace import OwnsArrays
from m2m_env.planners.deadlock.recovery import DeadlockRecovery
from m2m_env.planners.execution.planner_state import PlannerState
from m2m_env.planners.multi_agent.pibt import step_by_priority


class Fallback(OwnsArrays):
    """PIBT, one step at a time, around any robots that deadlock recovery controls."""

    def __init__(self, floor: Floor, planner_state: PlannerState) -> None:
        self._context, self._chain, self._rng = planner_state.context, planner_state.chain, planner_state.rng
        self.recovery = DeadlockRecovery(floor, planner_state.context.goals, planner_state.detector)

    def step(self, moves: Ints) -> None:
        context = self._context
        if not self.recovery.is_active:
            step_by_priority(context, self._chain, self._rng, moves)
            return
        (targets, closed), claims = self.recovery.direct(), context.claims
        claims.target[list(targets)] = list(targets.values())
        claims.claimant[[*closed, *targets.values()]] = next(iter(targets))
        step_by_priority(context, self._chain, self._rng, moves)
        claims.claimant[closed] = NONE
        self.recovery.finish_moves(moves)
