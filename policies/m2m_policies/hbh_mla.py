"""The h-value-based heuristic with multi-label A* (Grenouilleau, van Hoeve and Hooker, ICAPS 2019)."""

import numpy as np

from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Longs, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.planners.single_agent.a_star import UNBOUNDED
from m2m_policies.classic.allocator import ClassicAllocator
from m2m_policies.classic.pickups import take_tasks_underfoot
from m2m_policies.classic.policy import ClassicPolicy
from m2m_policies.classic.task_table import TaskTable, attach, n_open
from m2m_policies.classic.token import (
    Token,
    draft_from,
    ends_other_path,
    extend,
    first_visit,
    is_at_rest,
    move_aside,
    plan_pickup,
    resting_on,
    set_route,
    store,
)

_AGE_BITS = 20
_NO_BID = 1 << 60


class HbhMla(ClassicPolicy):
    """Pairs of an idle robot and a task are tried by rising distance, each with one search through both stops."""

    name, _alternative = "hbh-mla", "try 'hbh-allocation', which runs with any planner"

    def _prepare(self, token: Token, floor: Floor) -> None:
        self._bids = np.zeros(len(token.home), np.int64)

    def _plan(self, token: Token) -> None:
        _assign_and_plan(token, self._bids)

    def _arrive(self, token: Token) -> None:
        take_tasks_underfoot(token)


class HbhAllocator(ClassicAllocator):
    """The nearest pair of an idle robot and a task is joined first, and for good."""

    name = "hbh-allocation"

    def _allocate(self, task_table: TaskTable) -> None:
        _assign(task_table, np.zeros(len(task_table.first), np.int64))


@inner
def _bid_above(task_table: TaskTable, robot: int, last: int) -> int:
    """A bid is a robot's steps to a waiting task, and then the task's place by age. Returns the least above `last`."""
    least, tasks = _NO_BID, task_table.oldest[: n_open(task_table)]
    for age in range(len(tasks)):
        task = task_table.tasks[tasks[age]]
        if task["robot"] == NONE:
            bid = distance(task_table.graph, task["start"], task_table.cell[robot]) << _AGE_BITS | age
            least = bid if last < bid < least else least
    return least


@inner
def _next_pair(task_table: TaskTable, bids: Longs) -> tuple[int, int]:
    """The nearest robot and waiting task that have not been tried, or (NONE, NONE). Lower robots go first."""
    while True:
        robot = 0
        for other in range(len(bids)):
            robot = other if bids[other] >> _AGE_BITS < bids[robot] >> _AGE_BITS else robot
        if bids[robot] == _NO_BID:
            return NONE, NONE
        index = int64(task_table.oldest[bids[robot] & ((1 << _AGE_BITS) - 1)])
        bids[robot] = _bid_above(task_table, robot, bids[robot])
        if task_table.tasks[index]["robot"] == NONE:
            return robot, index


@inner
def _search_with_labels(token: Token, robot: int, index: int) -> int:
    """MLA*: one search through the start and the destination, whose label is the number of goals reached.

    Only the destination has to be holdable.
    """
    task_table, task = token.task_table, token.task_table.tasks[index]
    start, destination = int64(task["start"]), int64(task["destination"])
    if ends_other_path(token, destination, robot):
        return NONE
    if ends_other_path(token, start, robot):
        taken_from = token.search.table.end[resting_on(token, start)]
        if distance(task_table.graph, start, task_table.cell[robot]) >= taken_from:
            return NONE
    set_route(token, robot, start, destination, destination)
    return extend(token, robot, draft_from(token, robot, 0), 1, True, UNBOUNDED)


@inner
def _clear_waiting_tasks(token: Token) -> None:
    """Robots that are still idle leave the starts and destinations of waiting tasks."""
    task_table = token.task_table
    token.marked[:] = False
    for index in task_table.oldest[: n_open(task_table)]:
        task = task_table.tasks[index]
        if task["robot"] == NONE:
            token.marked[task["start"]] = token.marked[task["destination"]] = True
    for robot in range(len(token.home)):
        if is_at_rest(token, robot) and token.marked[task_table.cell[robot]]:
            move_aside(token, robot)


@kernel
def _assign_and_plan(token: Token, bids: Longs) -> None:
    task_table = token.task_table
    for robot in range(len(bids)):
        bids[robot] = _bid_above(task_table, robot, NONE) if is_at_rest(token, robot) else _NO_BID
    robot, index = _next_pair(task_table, bids)
    while robot != NONE:
        if store(token, robot, _search_with_labels(token, robot, index)):
            attach(task_table, index, robot, NONE)
            plan_pickup(token, index, first_visit(token, robot, int64(task_table.tasks[index]["start"]), 1))
            bids[robot] = _NO_BID
        robot, index = _next_pair(task_table, bids)
    _clear_waiting_tasks(token)


@kernel
def _assign(task_table: TaskTable, bids: Longs) -> None:
    for robot in range(len(bids)):
        bids[robot] = _bid_above(task_table, robot, NONE) if task_table.first[robot] == NONE else _NO_BID
    robot, index = _next_pair(task_table, bids)
    while robot != NONE:
        attach(task_table, index, robot, NONE)
        bids[robot] = _NO_BID
        robot, index = _next_pair(task_table, bids)
