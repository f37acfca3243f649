"""When sequences *finish*, by distances and release times, and how robots come by more tasks."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Ints, Longs, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_policies.classic.task_table import Book, after, attach, carried_by, detach, now

LEAD = 10
"""A robot heads for a task only if it would not be more than this many steps early."""
_MOST_THEFTS = 4  # of one task, so that two robots cannot pass it back and forth for ever


class Outlook(NamedTuple):
    finish: Longs  # (robots,)
    last: Ints  # (robots,) the last task of each sequence, or NONE
    limit: Longs  # (1,) the finish that no sequence should exceed, which the paper calls L
    thefts: Ints  # (tasks,)


def new_outlook(book: Book) -> Outlook:
    robots = len(book.first)
    return Outlook(np.zeros(robots, np.int64), ints(robots), np.zeros(1, np.int64), ints(len(book.tasks), 0))


@inline
def drop_time(book: Book, cell: int, time: int, index: int) -> int:
    """For a robot that is free on `cell` at `time`. The simulator picks up a step after a release at the soonest."""
    task = book.tasks[index]
    return max(time + distance(book.graph, cell, task["start"]), task["released"] + 1) + task["haul"]


@inner
def work_of(book: Book, index: int) -> int:
    """The steps from the pickup of a task to the last drop of its sequence, without waits."""
    task = book.tasks[index]
    work = task["haul"] + 0
    while task["next"] != NONE:
        following = book.tasks[task["next"]]
        work += distance(book.graph, task["destination"], following["start"]) + following["haul"]
        task = following
    return work


@inner
def _look_ahead(book: Book, outlook: Outlook, robot: int) -> None:
    last, cell, time = carried_by(book, robot), book.cell[robot] + 0, now(book)
    if last != NONE:
        cell, time = book.tasks[last]["destination"] + 0, book.tasks[last]["dropped"] + 0
    while after(book, robot, last) != NONE:
        last = after(book, robot, last)
        cell, time = book.tasks[last]["destination"] + 0, drop_time(book, cell, time, last)
    outlook.finish[robot], outlook.last[robot] = time, last


@inner
def _append(book: Book, outlook: Outlook, index: int) -> None:
    """Give a task to the robot that can finish it first."""
    best, least = NONE, 1 << 60
    for robot in range(len(book.first)):
        last = outlook.last[robot]
        cell = book.cell[robot] if last == NONE else book.tasks[last]["destination"]
        time = drop_time(book, cell + 0, outlook.finish[robot], index)
        if time < least:
            best, least = robot, time
    attach(book, index, best, outlook.last[best] + 0)
    outlook.finish[best], outlook.last[best] = least, index


@kernel
def enter_tasks(book: Book, outlook: Outlook) -> None:
    """Every task with a pair belongs in a sequence, unless it is overdue because the pool has no room for it."""
    for index in range(len(book.tasks)):
        if book.tasks[index]["slot"] == NONE and book.tasks[index]["released"] <= now(book):
            detach(book, index)
    for robot in range(len(book.first)):
        _look_ahead(book, outlook, robot)
    for index in range(len(book.tasks)):
        task = book.tasks[index]
        is_due = task["slot"] != NONE or task["released"] > now(book)
        if task["start"] != NONE and task["robot"] == NONE and is_due:
            outlook.thefts[index] = 0
            _append(book, outlook, index)


@inner
def _find_victim(book: Book, outlook: Outlook, thief: int) -> int:
    """The latest to finish, of the robots whose last task the thief would drop sooner and not reach too early."""
    victim, cell = NONE, book.cell[thief] + 0
    for robot in range(len(book.first)):
        index, finish = outlook.last[robot] + 0, outlook.finish[robot]
        if index == NONE or book.tasks[index]["carried"] or outlook.thefts[index] == _MOST_THEFTS:
            continue
        task = book.tasks[index]
        is_timely = now(book) + distance(book.graph, cell, task["start"]) > task["released"] - LEAD
        is_sooner = drop_time(book, cell, now(book), index) < finish
        if is_timely and is_sooner and (victim == NONE or finish > outlook.finish[victim]):
            victim = robot
    return victim


@inner
def steal_tasks(book: Book, outlook: Outlook) -> None:
    """Robots with empty sequences take the last tasks of others. The limit then follows the latest finish."""
    for robot in range(len(book.first)):
        _look_ahead(book, outlook, robot)
    for thief in range(len(book.first)):
        victim = _find_victim(book, outlook, thief) if book.first[thief] == NONE else NONE
        if victim != NONE:
            index = outlook.last[victim] + 0
            detach(book, index)
            attach(book, index, thief, NONE)
            outlook.thefts[index] += 1
            _look_ahead(book, outlook, victim)
            _look_ahead(book, outlook, thief)
            outlook.limit[0] = 0
    for finish in outlook.finish:
        outlook.limit[0] = max(outlook.limit[0], finish)
