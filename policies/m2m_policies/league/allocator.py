"""The allocator `league`: which robots choose, and among which tasks."""

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import give_cheapest_jobs
from m2m_env.checks.values import check_integer
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance_facing, row_of
from m2m_env.jit.arrays import NONE, Flags, Floats, Ints, Longs, int64, ints
from m2m_env.jit.decorators import kernel
from m2m_env.jit.workspace import Workspace
from m2m_env.planners.epibt.lanes import find_lanes
from m2m_env.state.accessors import has_turning
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State
from m2m_policies.common.matching import load_solver, match
from m2m_policies.league.admission import Admission
from m2m_policies.league.overdue import Overdue, new_overdue, note_overdue, overdue_prices
from m2m_policies.league.prices import Prices

_MOST_PAIRS = 400_000
"""One matching prices at most this many pairs of a robot and a task."""
_KEEP = 0.5
"""A robot changes its task only for a gain of more than this many steps."""
_SMALL_FLOOR = 4096
"""On a floor of at most this many cells, distances count the turns."""
_NEVER = 1e9


@kernel
def _measure(state: State, graph: Graph, slots: Longs, lengths: Ints) -> None:
    """The steps of each task from its start to its destination, with one turn for each errand after the first."""
    for index, task in enumerate(slots):
        cell, lengths[index] = int64(state.task_start[task]), 0
        for place in range(state.task_errands.shape[1] + 1):
            is_last = place == state.task_errands.shape[1]
            onward = int64(state.task_destination[task] if is_last else state.task_errands[task, place])
            if onward != NONE:
                lengths[index] += max(1, distance_facing(graph, onward, 0, cell)) + graph.turn
                cell = onward


@kernel
def _fill_approaches(state: State, graph: Graph, robots: Longs, starts: Cells, steps: Floats) -> None:
    """Starts come up again at the next step, so they get rows of the distance table if that has room for them.

    Only one row is filled for each robot, since beyond that it is quicker to measure from the robots.
    """
    spare = len(robots) if 2 * len(starts) <= len(graph.table) else 0
    for column, start in enumerate(starts):
        if spare and graph.row[start] == NONE:
            row_of(graph, start)
            spare -= 1
        for row, robot in enumerate(robots):
            heading = int64(state.robot_heading[robot]) if has_turning(state) else 0
            steps[column, row] = distance_facing(graph, int64(state.robot_cell[robot]), heading, int64(start))


class LeagueAllocator(BaseAllocator):
    """Finishes as many transfers as it can, and to that end lets long ones wait, for ever if new ones keep coming.

    With `horizon`, the step at which the count is taken, it gives out only tasks that can be finished by then. At most
    `working` robots have a job at once. By default, that is as many as the floor can carry, and fewer in a jam. While
    the pool holds any task that moves stock, it acts as `nearest` does.
    """

    _supports = COMMON_FEATURES
    _may_hold_back = True

    def __init__(self, horizon: int | None = None, working: int | None = None) -> None:
        self._horizon = None if horizon is None else check_integer("horizon", horizon, 1)
        self._working = None if working is None else check_integer("working", working, 1)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._workspace: Workspace[tuple[Prices, Graph, Admission]] = Workspace()
        self._overdue: Workspace[Overdue] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        sizes = floor, len(state.task_kind), state.turn_time.tobytes()
        self._prices, self._graph, self._admission = self._workspace.fit(
            sizes, lambda: self._prepare(state, floor)
        )
        jobs, is_open = ints(state.allocation.shape), state.task_kind == TaskKind.TRANSFER
        jobs[:, 0] = state.allocation[:, 0]
        if (state.task_kind[~is_open] != TaskKind.EMPTY).any():
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
            return jobs
        new = self._prices.find_new_tasks(state, is_open)
        _measure(state, self._graph, new, lengths := ints(len(new)))
        self._prices.add_lengths(new, lengths)
        self._prices.follow_trips(state)
        if self._working is None:
            self._admission.update(state)
        robots = len(jobs)  # under batteries, those on duty
        overdue = self._overdue.fit((floor, robots), lambda: new_overdue(robots, floor.grid.shape))
        note_overdue(overdue, state)
        # The first step matches in many parts, so it revises once. That also fills the rows that later steps need.
        for _ in range(1 + (state.time.item() == 0)):
            self._give_jobs(state, floor, jobs, is_open.copy(), overdue)
        return jobs

    def _prepare(self, state: State, floor: Floor) -> tuple[Prices, Graph, Admission]:
        robots, turn_time = len(state.robot_cell), int(state.turn_time.sum())
        graph = floor.graph_for(robots)
        if turn_time and floor.grid.size <= _SMALL_FLOOR:
            graph = floor._graph_with(0, None, turn_time)
        working = self._working or find_lanes(floor, robots, min(turn_time, 2)).robots
        return Prices(robots, len(state.task_kind)), graph, Admission(min(working, robots), robots, floor)

    def _give_jobs(
        self, state: State, floor: Floor, jobs: Allocation, is_open: Flags, overdue: Overdue
    ) -> None:
        """Match the robots without a job, and as many as fit of those that have not reached their start yet."""
        left = max(0, (self._horizon or 0) - state.time.item())  # 0 if no end lies ahead
        held, size = jobs[:, 0, TASK], max(1, _MOST_PAIRS // len(is_open))
        fetching = np.flatnonzero((held != NONE) & (state.robot_task == NONE))
        jobs[np.roll(fetching, size * state.time.item())[:size], 0] = NONE
        free, room = np.flatnonzero(held == NONE), self._admission.room(state, held)
        is_open[held[held != NONE]] = False
        slots = np.flatnonzero(is_open & (self._prices.lengths < (left or _NEVER)))
        if room <= 0 or not len(free) or not len(slots):
            return
        prices = self._prices.of_tasks(state, slots, self._admission.most, left)
        prices += overdue_prices(overdue, state, slots)
        if min(room, len(slots)) < len(free):
            # Not every robot gets a job, so the tasks are chosen first, each priced with its nearest robot.
            steps = floor.steps_to(state.robot_cell[free])[state.task_start[slots]]
            was_held = np.isin(slots, state.allocation[:, 0, TASK])
            ending = self._prices.for_the_end(steps + self._prices.lengths[slots], left) if left else 0
            best = np.argsort(prices + steps + ending - _KEEP * was_held, kind="stable")[:room]
            size = max(1, _MOST_PAIRS // len(free))
            for first in range(0, len(best), size):
                part = best[first : first + size]
                self._match(state, jobs, free[held[free] == NONE], slots[part], prices[part], left)
            return
        size = max(1, _MOST_PAIRS // len(slots))
        for first in range(0, len(free), size):
            is_left = ~np.isin(slots, held)
            self._match(state, jobs, free[first : first + size], slots[is_left], prices[is_left], left)

    def _match(
        self, state: State, jobs: Allocation, robots: Longs, slots: Longs, prices: Floats, left: int
    ) -> None:
        starts, places = np.unique(state.task_start[slots], return_inverse=True)
        _fill_approaches(state, self._graph, robots, starts, steps := np.empty((len(starts), len(robots))))
        steps = steps[places]
        costs = steps + prices[:, None] - _KEEP * (slots[:, None] == state.allocation[robots, 0, TASK])
        if left:
            steps += self._prices.lengths[slots, None]
            if steps.max() > left / self._prices.slowdown:
                costs = np.where(steps > left, _NEVER, costs + self._prices.for_the_end(steps, left))
        rows, columns = match(costs)
        is_possible = costs[rows, columns] < _NEVER
        tasks = slots[rows[is_possible]]
        jobs[robots[columns[is_possible]], 0] = np.column_stack(
            [tasks, state.task_start[tasks], state.task_destination[tasks]]
        )
