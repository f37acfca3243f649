"""The planner `epibt`."""

import time
from collections.abc import Iterator

import numpy as np

from m2m_env.checks.memory import check_memory
from m2m_env.checks.values import check_integer, check_number
from m2m_env.errors import InputError
from m2m_env.grid.cells import CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.planners.epibt.lanes import find_lanes, turn_cost
from m2m_env.planners.epibt.operations import list_shapes, new_operations, reserve_kept, take_first_moves
from m2m_env.planners.epibt.ranking import TRIP, Guidance, fill_later_rows, rank_all
from m2m_env.planners.epibt.search import improve, inherit_priorities, new_chains
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.guided.pockets import with_pockets
from m2m_env.state.state import State

_LONGEST_TURN, _DEEPEST = 2, 7
_QUIET_ITERATIONS, _BUSY_ITERATIONS = 3_000, 20_000
"""By default LNS gets between these for each robot, as the load rises from 0 to 1."""
_STEP_WORK, _ROBOT_WORK, _FEWEST_ITERATIONS = 12_000_000, 400, 2_000_000
"""But a step has room for only so many, less some for all else that is done for each robot."""
_SHORT_SEARCH, _ENDLESS = 50, 10**12
"""With fewer iterations for each robot than 50, every robot takes part in priority inheritance."""
_BATCHES, _TIMED_BATCH, _FIRST_TEMPERATURE, _COOLING = 20, 20_000, 0.6, 0.1
_CROWDED, _PACKED, _SMALL_FLEET = 0.7, 0.92, 2000
"""Operations are a step shorter for over 2,000 robots or on a floor that is over 70% full, and two steps over 92%."""
_CHAIN, _CROWDED_CHAIN = 40, 400
_SPARE_ROWS, _TABLE_BYTES = 64, 3 * 10**9
"""The table of distances has a row for each robot's goal, and as far as it fits these bytes, one for the goal after."""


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
        self._iterations = (
            None if iterations is None else check_integer("iterations", iterations, 0, _ENDLESS)
        )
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
        share = robots / (free := int(np.count_nonzero(floor.grid != CellKind.WALL)))
        rows = _SPARE_ROWS + max(robots, min(2 * robots, _TABLE_BYTES // (2 * N_HEADINGS * free)))
        depth = self._depth_for(
            goals.turn_time, 0 if share > _PACKED else 1 if share > _CROWDED or robots > _SMALL_FLEET else 2
        )
        check_memory(
            4 * (depth + 2) * robots * len(list(list_shapes(depth, goals.turn_time))),
            f"operations of depth={depth}",
        )
        lanes = find_lanes(floor, robots, goals.turn_time)
        self._guide = Guidance(
            floor._graph_with(rows, lanes.costs, turn_cost(lanes.unit, goals.turn_time)),
            lanes.unit,
            lanes.load,
            lanes.traffic,
            with_pockets(floor),
            np.full(robots, NONE, TRIP),
            ints(floor.grid.size, 0),
        )
        self._guide.trips["stuck"], self._is_first_step = 0, True
        each = _QUIET_ITERATIONS + lanes.load * (_BUSY_ITERATIONS - _QUIET_ITERATIONS)
        usual = min(int(each * robots), max(_FEWEST_ITERATIONS, _STEP_WORK - _ROBOT_WORK * robots))
        usual = usual if self._time_limit is None else _ENDLESS
        self._iterations_a_step = usual if self._iterations is None else self._iterations
        # A recovery slows the whole fleet, and the larger that is, the longer the recovery takes.
        detector = self._planner_state.detector
        self._has_loop = detector.watch["trusts_pibt"].item()
        detector = detector._replace(patience=detector.patience + robots**2 // 100)
        self._planner_state = self._planner_state._replace(detector=detector)
        self._operations = new_operations(robots, floor.grid.size, depth, goals.turn_time)
        self._chains = new_chains(
            goals.position, self._guide.trips, _CROWDED_CHAIN if share > _CROWDED else _CHAIN
        )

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
            fill_later_rows(self._guide.graph, goals)
        rank_all(operations, self._guide, planner_state.graph, goals, rng)
        reserve_kept(operations, goals, self._chains.visits)
        may_be_short = self._time_limit is not None or self._iterations_a_step < _SHORT_SEARCH * len(moves)
        inherit_priorities(operations, self._chains, goals.order, may_be_short, rng)
        for iterations, share in self._batches(started):
            if not improve(operations, self._chains, iterations, _FIRST_TEMPERATURE * _COOLING**share, rng):
                break
        take_first_moves(operations, planner_state.graph, goals, moves)
        return True

    def _batches(self, started: float) -> Iterator[tuple[int, float]]:
        """The iterations of each batch of LNS, with the share of the budget that is spent before it."""
        total, limit, done = self._iterations_a_step, self._time_limit, 0
        size = -(-total // _BATCHES) if limit is None else _TIMED_BATCH
        while done < total and (limit is None or (spent := time.perf_counter() - started) < limit):
            yield min(size, total - done), max(done / total, spent / limit if limit else 0)
            done += size
