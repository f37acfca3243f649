"""When each robot's sequence will finish, and how robots get new tasks or steal those of others."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Ints, Longs, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_policies.classic.task_table import TaskTable, after, attach, carried_by, detach, finish_time, now

LEAD = 10
"""A robot heads for a task only if it would not be more than this many steps early."""
_MOST_THEFTS = 4  # of one task, so that two robots cannot pass it back and forth for ever


class FinishTimes(NamedTuple):
    finish: Longs  # (robots,)
    last: Ints  # (robots,) the last task of each sequence, or NONE
    limit: Longs  # (1,) the finish that no sequence should exceed, which the paper calls L
    thefts: Ints  # (tasks,)


def new_finish_times(task_table: TaskTable) -> FinishTimes:
    robots = len(task_table.first)
    return FinishTimes(
        np.zeros(robots, np.int64), ints(robots), np.zeros(1, np.int64), ints(len(task_table.tasks), 0)
    )


@inline
def drop_time(task_table: TaskTable, cell: int, time: int, index: int) -> int:
    """`finish_time` for a task that may not be released yet. The soonest pickup is one step after its release."""
    return finish_time(task_table, cell, time, index, task_table.tasks[index]["released"] + 1)


@inner
def work_of(task_table: TaskTable, index: int) -> int:
    """The steps from the pickup of a task to the last drop of its sequence, without waits."""
    task = task_table.tasks[index]
    work = int64(task["haul"])
    while task["next"] != NONE:
        following = task_table.tasks[task["next"]]
        work += distance(task_table.graph, task["destination"], following["start"]) + following["haul"]
        task = following
    return work


@inner
def _look_ahead(task_table: TaskTable, finishes: FinishTimes, robot: int) -> None:
    last, cell, time = carried_by(task_table, robot), int64(task_table.cell[robot]), now(task_table)
    if last != NONE:
        cell, time = int64(task_table.tasks[last]["destination"]), int64(task_table.tasks[last]["dropped"])
    while after(task_table, robot, last) != NONE:
        last = after(task_table, robot, last)
        cell, time = int64(task_table.tasks[last]["destination"]), drop_time(task_table, cell, time, last)
    finishes.finish[robot], finishes.last[robot] = time, last


@inner
def _append(task_table: TaskTable, finishes: FinishTimes, index: int) -> None:
    """Give a task to the robot that can finish it first."""
    best, least = NONE, 1 << 60
    for robot in range(len(task_table.first)):
        last = finishes.last[robot]
        cell = task_table.cell[robot] if last == NONE else task_table.tasks[last]["destination"]
        time = drop_time(task_table, int64(cell), finishes.finish[robot], index)
        if time < least:
            best, least = robot, time
    attach(task_table, index, best, int64(finishes.last[best]))
    finishes.finish[best], finishes.last[best] = least, index


@kernel
def enter_tasks(task_table: TaskTable, finishes: FinishTimes) -> None:
    """Every task with a pair belongs in a sequence, unless it is overdue because the pool has no room for it."""
    for index in range(len(task_table.tasks)):
        if task_table.tasks[index]["slot"] == NONE and task_table.tasks[index]["released"] <= now(task_table):
            detach(task_table, index)
    for robot in range(len(task_table.first)):
        _look_ahead(task_table, finishes, robot)
    for index in range(len(task_table.tasks)):
        task = task_table.tasks[index]
        is_due = task["slot"] != NONE or task["released"] > now(task_table)
        if task["start"] != NONE and task["robot"] == NONE and is_due:
            finishes.thefts[index] = 0
            _append(task_table, finishes, index)


@inner
def _find_victim(task_table: TaskTable, finishes: FinishTimes, thief: int) -> int:
    """The latest to finish, of the robots whose last task the thief would drop sooner and not reach too early."""
    victim, cell = NONE, int64(task_table.cell[thief])
    for robot in range(len(task_table.first)):
        index, finish = int64(finishes.last[robot]), finishes.finish[robot]
        if index == NONE or task_table.tasks[index]["carried"] or finishes.thefts[index] == _MOST_THEFTS:
            continue
        task = task_table.tasks[index]
        is_timely = (
            now(task_table) + distance(task_table.graph, cell, task["start"]) > task["released"] - LEAD
        )
        is_sooner = drop_time(task_table, cell, now(task_table), index) < finish
        if is_timely and is_sooner and (victim == NONE or finish > finishes.finish[victim]):
            victim = robot
    return victim


@inner
def steal_tasks(task_table: TaskTable, finishes: FinishTimes) -> None:
    """Robots with empty sequences take the last tasks of others. The limit then follows the latest finish."""
    for robot in range(len(task_table.first)):
        _look_ahead(task_table, finishes, robot)
    for thief in range(len(task_table.first)):
        victim = _find_victim(task_table, finishes, thief) if task_table.first[thief] == NONE else NONE
        if victim != NONE:
            index = int64(finishes.last[victim])
            detach(task_table, index)
            attach(task_table, index, thief, NONE)
            finishes.thefts[index] += 1
            _look_ahead(task_table, finishes, victim)
            _look_ahead(task_table, finishes, thief)
            finishes.limit[0] = 0
    for finish in finishes.finish:
        finishes.limit[0] = max(finishes.limit[0], finish)
