"""What a sequence costs. A task's *delay* is its drop time, less its release and its haul.

Each robot has one path through its whole sequence, which ends at home. Where `token` is None there are no paths, and
distances stand in for them.
"""

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.a_star import UNBOUNDED
from m2m_env.planners.single_agent.reservation_table import cell_at, enter
from m2m_policies.classic.task_table import Book, after, carried_by, now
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
def _least_gap(book: Book, before: int) -> int:
    """The fewest steps to the pickup after a task, or to a robot's first."""
    return 1 if before == NONE else book.turnaround


@inline
def end_of(book: Book, robot: int, index: int) -> tuple[int, int]:
    """Where and when a robot is due to finish a task of its sequence. For NONE that is here and now."""
    if index == NONE:
        return book.cell[robot] + 0, now(book)
    return book.tasks[index]["destination"] + 0, book.tasks[index]["dropped"] + 0


@inline
def steps_for(book: Book, cell: int, before: int, index: int) -> int:
    """By distances, from the end of `before`, on `cell`, to the drop of a task."""
    task = book.tasks[index]
    return max(distance(book.graph, cell, task["start"]), _least_gap(book, before)) + task["haul"]


@inner
def delay_after(book: Book, robot: int, before: int) -> int:
    """The planned delay of the tasks that follow `before`."""
    index, delay = after(book, robot, before), 0
    while index != NONE:
        task = book.tasks[index]
        delay, index = delay + task["dropped"] - task["released"] - task["haul"], task["next"] + 0
    return delay


@inner
def _count_after(book: Book, robot: int, before: int) -> int:
    index, count = after(book, robot, before), 0
    while index != NONE:
        index, count = after(book, robot, index), count + 1
    return count


@inner
def best_place(book: Book, index: int, robot: int) -> int:
    """The task after which another adds the least delay by distances, and the first such. NONE is the front."""
    before, time = carried_by(book, robot), 0
    behind = _count_after(book, robot, before)
    cell, best, least = end_of(book, robot, before)[0], before, 1 << 60
    while True:
        following, own = after(book, robot, before), steps_for(book, cell, before, index)
        added, direct = time + own, 0
        if following != NONE:
            direct = steps_for(book, cell, before, following)
            added += behind * (
                own + steps_for(book, book.tasks[index]["destination"] + 0, index, following) - direct
            )
        if added < least:
            best, least = before, added
        if following == NONE:
            return best
        cell, time, before, behind = (
            book.tasks[following]["destination"] + 0,
            time + direct,
            following,
            behind - 1,
        )


@inner
def estimate(book: Book, robot: int, before: int, writes: bool) -> tuple[int, int, int]:
    """By distances, the delay of the tasks after `before`, and where and when the last ends. No path does better."""
    (cell, time), index, delay = end_of(book, robot, before), after(book, robot, before), 0
    while index != NONE:
        task = book.tasks[index]
        time, cell = time + steps_for(book, cell, before, index), task["destination"] + 0
        if writes:
            task["dropped"] = time
        delay, before, index = delay + time - task["released"] - task["haul"], index, task["next"] + 0
    return delay, cell, time


@inner
def draft_route(token: Token, robot: int, before: int, too_much: float) -> tuple[int, int]:
    """Keep a robot's path up to the end of `before`, and plan the rest leg by leg, each to its earliest arrival.

    Only home has to be holdable. Returns the draft's end, or NONE, and the delay of the tasks after `before`.
    Once that is sure to be `too_much`, it returns GAVE_UP and the least that the delay can be.
    """
    book, index = token.book, after(token.book, robot, before)
    (cell, time), delay = end_of(book, robot, before), estimate(book, robot, before, False)[0]
    time = draft_from(token, robot, time - now(book))
    for left in range(_count_after(book, robot, before), 0, -1):
        task, due = book.tasks[index], time + steps_for(book, cell, before, index)
        # Each step that this task loses delays all that are left.
        slack = UNBOUNDED if too_much == np.inf else int(max(0, too_much - delay - 1)) // left
        for stop, least, after_it in (
            (task["start"] + 0, _least_gap(book, before), task["haul"] + 0),
            (task["destination"] + 0, 1, 0),
        ):
            set_route(token, robot, NONE, NONE, stop)
            time = extend(
                token, robot, time, least, False, slack if slack == UNBOUNDED else due + slack - after_it
            )
        if time == NONE:
            return (NONE, 0) if slack == UNBOUNDED else (GAVE_UP, delay + left * (slack + 1))
        delay, cell, before, index = (
            delay + left * (time - due),
            task["destination"] + 0,
            index,
            task["next"] + 0,
        )
    return extend_to(token, robot, token.home[robot] + 0, time, 0, True), delay


@inner
def follow_route(token: Token, robot: int, before: int, path: Cells, end: int) -> None:
    """Store a path that `draft_route` found, and note when it picks up and drops."""
    book, index = token.book, after(token.book, robot, before)
    enter(token.search.table, robot, path, end, end)
    time = end_of(book, robot, before)[1] - now(book)
    while index != NONE:
        pickup = first_visit(token, robot, book.tasks[index]["start"] + 0, time + _least_gap(book, before))
        time, before, index = plan_pickup(token, index, pickup), index, after(book, robot, index)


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
