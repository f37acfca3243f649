"""The planner `epibt`."""

import time

import numpy as np

from m2m_env.checks.values import check_integer, check_number
from m2m_env.errors import InputError
from m2m_env.grid.cells import CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.planners.epibt.budget import ENDLESS, StepBudget, usual_iterations
from m2m_env.planners.epibt.guidance import fill_later_rows, new_guidance
from m2m_env.planners.epibt.operations import new_operations, reserve_kept, take_first_moves
from m2m_env.planners.epibt.ranking import rank_all
from m2m_env.planners.epibt.search import improve, inherit_priorities, new_chains
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.state.state import State

_LONGEST_TURN, _DEEPEST = 2, 7
"""Beyond these, there would be too many operations."""
_CROWDED, _PACKED, _SMALL_FLEET = 0.7, 0.92, 2000
"""Operations are a step shorter for over 2,000 robots or on a floor that is over 70% full, and two steps over 92%."""
_CHAIN, _CROWDED_CHAIN = 40, 400
"""The most links that LNS tries for one chain. In a crowd, robots can move only in long rings."""


class EpibtPlanner(BasePlanner):
    """PIBT over operations of `depth` steps, along lanes, and improved by LNS.

    LNS tries `iterations` operations in a step. With `time_limit`, it stops once the step has taken that many seconds.
    """

    name = "epibt"

    def __init__(
        self,
        iterations: int | None = None,
        time_limit: float | None = None,
        depth: int | None = None,
        patience: int = 20,
    ) -> None:
        self._iterations = None if iterations is None else check_integer("iterations", iterations, 0, ENDLESS)
        self._time_limit = None if time_limit is None else check_number("time_limit", time_limit, 0, 3600)
        self._depth = None if depth is None else check_integer("depth", depth, 1, _DEEPEST)
        super().__init__(patience)

    def paths(self) -> Cells:
        """(robots, depth + 1) the cells of each robot's operation, from where it stood."""
        first = super().paths()
        kept = self._operations.kept
        return first if kept[0, 0] == NONE else np.column_stack([first[:, 0], kept[:, :-1]])

    def _prepare(self, state: State, floor: Floor) -> None:
        super()._prepare(state, floor)
        goals, robots = self._planner_state.context.goals, len(state.robot_cell)
        share = robots / np.count_nonzero(floor.grid != CellKind.WALL)
        extra = 0 if share > _PACKED else 1 if share > _CROWDED or robots > _SMALL_FLEET else 2
        depth = self._depth_for(goals.turn_time, extra)
        self._operations = new_operations(robots, floor.grid.size, depth, goals.turn_time)
        self._guide, self._is_first_step = new_guidance(floor, robots, goals.turn_time), True
        longest = _CROWDED_CHAIN if share > _CROWDED else _CHAIN
        self._chains = new_chains(goals.position, self._guide.trips, longest)
        usual = usual_iterations(robots, self._guide.load) if self._time_limit is None else ENDLESS
        self._budget = StepBudget(usual if self._iterations is None else self._iterations, self._time_limit)
        # A recovery slows the whole fleet, and the larger that is, the longer the recovery takes.
        detector = self._planner_state.detector
        self._has_loop = detector.watch["trusts_pibt"].item()
        detector = detector._replace(patience=detector.patience + robots**2 // 100)
        self._planner_state = self._planner_state._replace(detector=detector)

    def _depth_for(self, turn_time: int, extra: int) -> int:
        """An operation must be long enough for a robot to turn about and leave its cell."""
        least = 2 * turn_time + 1
        if turn_time > _LONGEST_TURN:
            raise InputError(
                f"the planner epibt takes a turn_time of at most {_LONGEST_TURN}, but it is {turn_time}; use 'guided'"
            )
        if self._depth is not None and not least <= self._depth <= least + 4:
            raise InputError(
                f"depth={self._depth}, but epibt needs {least} to {min(least + 4, _DEEPEST)} at turn_time={turn_time}"
            )
        return self._depth or least + extra

    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        """Stalls are left to the priorities, and deadlock recovery always waits as long as it does the first time."""
        started, operations, planner_state = time.perf_counter(), self._operations, self._planner_state
        planner_state.detector.watch["trusts_pibt"] = self._has_loop
        if self._fallback.recovery.is_active:
            operations.kept[:] = NONE
            return False
        goals, rng = planner_state.context.goals, self._rng
        if self._is_first_step:
            self._is_first_step = False
            for graph in (self._guide.graph, planner_state.graph):
                fill_later_rows(graph, goals)
        rank_all(operations, self._guide, planner_state.graph, goals, rng)
        reserve_kept(operations, goals, self._chains.visits)
        inherit_priorities(operations, self._chains, goals.order, self._budget.may_be_short(len(moves)), rng)
        for iterations, temperature in self._budget.batches(started):
            if not improve(operations, self._chains, iterations, temperature, rng):
                break
        take_first_moves(operations, planner_state.graph, goals, moves)
        return True
