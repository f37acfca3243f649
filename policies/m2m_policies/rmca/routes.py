"""What a sequence costs. A task's *delay* is its drop time, less its release and its haul.

Each robot has one path through its whole sequence, which ends at home. Where `token` is None there are no paths, and
distances stand in for them.
"""

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.a_star import UNBOUNDED
from m2m_env.planners.single_agent.reservation_table import cell_at, reserve_path
from m2m_policies.classic.task_table import TaskTable, after, carried_by, finish_time, now
from m2m_policies.classic.token import (
    Token,
    draft_from,
    extend,
    extend_to,
    first_visit,
    plan_pickup,
    set_route,
)

GAVE_UP = -2


@inline
def _least_gap(task_table: TaskTable, before: int) -> int:
    """The fewest steps to the pickup after a task, or to a robot's first."""
    return 1 if before == NONE else task_table.turnaround


@inline
def end_of(task_table: TaskTable, robot: int, index: int) -> tuple[int, int]:
    """Where and when a robot is due to finish a task of its sequence. For NONE that is here and now."""
    if index == NONE:
        return int64(task_table.cell[robot]), now(task_table)
    return int64(task_table.tasks[index]["destination"]), int64(task_table.tasks[index]["dropped"])


@inline
def steps_for(task_table: TaskTable, cell: int, before: int, index: int) -> int:
    """The estimated steps from the drop of `before`, on `cell`, to the drop of another task."""
    return finish_time(task_table, cell, 0, index, _least_gap(task_table, before))


@inner
def delay_after(task_table: TaskTable, robot: int, before: int) -> int:
    """The planned delay of the tasks that follow `before`."""
    index, delay = after(task_table, robot, before), 0
    while index != NONE:
        task = task_table.tasks[index]
        delay, index = delay + task["dropped"] - task["released"] - task["haul"], int64(task["next"])
    return delay


@inner
def _count_after(task_table: TaskTable, robot: int, before: int) -> int:
    index, count = after(task_table, robot, before), 0
    while index != NONE:
        index, count = after(task_table, robot, index), count + 1
    return count


@inner
def best_place(task_table: TaskTable, index: int, robot: int) -> int:
    """The task after which `index` adds the least estimated delay, or NONE for the front. Ties go to the earlier."""
    before, time = carried_by(task_table, robot), 0
    behind = _count_after(task_table, robot, before)
    cell, best, least = end_of(task_table, robot, before)[0], before, 1 << 60
    while True:
        following, own = after(task_table, robot, before), steps_for(task_table, cell, before, index)
        added, direct = time + own, 0
        if following != NONE:
            direct = steps_for(task_table, cell, before, following)
            added += behind * (
                own
                + steps_for(task_table, int64(task_table.tasks[index]["destination"]), index, following)
                - direct
            )
        if added < least:
            best, least = before, added
        if following == NONE:
            return best
        cell, time, before, behind = (
            int64(task_table.tasks[following]["destination"]),
            time + direct,
            following,
            behind - 1,
        )


@inner
def estimate(task_table: TaskTable, robot: int, before: int, writes: bool) -> tuple[int, int, int]:
    """Estimate the delay of the tasks after `before`, and where and when the last ends.

    It is a lower bound for paths.
    """
    (cell, time), index, delay = end_of(task_table, robot, before), after(task_table, robot, before), 0
    while index != NONE:
        task = task_table.tasks[index]
        time, cell = time + steps_for(task_table, cell, before, index), int64(task["destination"])
        if writes:
            task["dropped"] = time
        delay, before, index = delay + time - task["released"] - task["haul"], index, int64(task["next"])
    return delay, cell, time


@inner
def draft_route(token: Token, robot: int, before: int, too_much: float) -> tuple[int, int]:
    """Keep a robot's path up to the end of `before`, and plan the rest leg by leg, each to its earliest arrival.

    Only home has to be holdable. Returns the draft's end, or NONE, and the delay of the tasks after `before`.
    Once that is sure to be `too_much`, it returns GAVE_UP and the least that the delay can be.
    """
    task_table, index = token.task_table, after(token.task_table, robot, before)
    (cell, time), delay = end_of(task_table, robot, before), estimate(task_table, robot, before, False)[0]
    time = draft_from(token, robot, time - now(task_table))
    for left in range(_count_after(task_table, robot, before), 0, -1):
        task, due = task_table.tasks[index], time + steps_for(task_table, cell, before, index)
        # Each step that this task loses delays all that are left.
        slack = UNBOUNDED if too_much == np.inf else int(max(0, too_much - delay - 1)) // left
        for stop, least, after_it in (
            (int64(task["start"]), _least_gap(task_table, before), int64(task["haul"])),
            (int64(task["destination"]), 1, 0),
        ):
            set_route(token, robot, NONE, NONE, stop)
            time = extend(
                token, robot, time, least, False, slack if slack == UNBOUNDED else due + slack - after_it
            )
        if time == NONE:
            return (NONE, 0) if slack == UNBOUNDED else (GAVE_UP, delay + left * (slack + 1))
        delay, cell, before, index = (
            delay + left * (time - due),
            int64(task["destination"]),
            index,
            int64(task["next"]),
        )
    return extend_to(token, robot, int64(token.home[robot]), time, 0, True), delay


@inner
def follow_route(token: Token, robot: int, before: int, path: Cells, end: int) -> None:
    """Store a path that `draft_route` found, and note when it picks up and drops."""
    task_table, index = token.task_table, after(token.task_table, robot, before)
    reserve_path(token.search.table, robot, path, end, end)
    time = end_of(task_table, robot, before)[1] - now(task_table)
    while index != NONE:
        pickup = first_visit(
            token, robot, int64(task_table.tasks[index]["start"]), time + _least_gap(task_table, before)
        )
        time, before, index = plan_pickup(token, index, pickup), index, after(task_table, robot, index)


@inner
def collides(token: Token, robot: int, path: Cells, end: int) -> bool:
    """Whether another robot's draft runs into this robot's path. Both end at homes, which differ."""
    table = token.search.table
    own, other = cell_at(table, robot, 0), path[0]
    for time in range(1, max(end, table.end[robot]) + 1):
        own_next, other_next = cell_at(table, robot, time), path[min(time, end)]
        if own_next == other_next or (own_next == other and other_next == own):
            return True
        own, other = own_next, other_next
    return False
