"""Inserting tasks by regret.

A *candidate* is a task in its best place in one robot's sequence, and costs the delay that it adds. Only a task's two
cheapest candidates matter, and distances give a lower bound. So only those that could be among the two get a path.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, int64, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.reservation_table import horizon_of
from m2m_policies.classic.task_table import ENTRY, TaskTable, after, attach, detach, now
from m2m_policies.classic.token import Token, keep_path
from m2m_policies.rmca.routes import (
    GAVE_UP,
    best_place,
    collides,
    delay_after,
    draft_route,
    estimate,
    follow_route,
)

CANDIDATE = np.dtype(
    [("cost", "f8"), ("before", "i4"), ("end", "i4"), ("back", "i4"), ("is_planned", "?")], align=True
)
"""`end` is the length of its path, and `back` the estimated return home. Without a path, its cost is infinite."""
_MOST_AT_ONCE = 1000


class Insertion(NamedTuple):
    """The tasks that are being inserted, each in a row, and what it takes to undo that."""

    pending: Ints  # (rows,) the task in each row, or NONE once it is inserted
    candidates: Records  # (rows, robots) CANDIDATE
    cheapest: Ints  # (rows, 2) the robots with the two cheapest candidates, or NONE
    holder: Ints  # (rows, 2) the robots whose paths are in `drafts`, or NONE
    drafts: Cells  # (rows, 2, horizon + 1)
    is_changed: Flags  # (robots,) whether the robot's old sequence is saved in the next three members
    old_first: Ints  # (robots,)
    old_delay: Longs  # (robots,)
    old_tasks: Records  # ENTRY
    movable: Ints  # (pool,) working memory


def new_insertion(task_table: TaskTable, horizon: int) -> Insertion:
    robots, pending = len(task_table.first), min(len(task_table.oldest), _MOST_AT_ONCE)
    return Insertion(
        ints(pending),
        np.zeros((pending, robots), CANDIDATE),
        ints((pending, 2)),
        ints((pending, 2)),
        np.zeros((pending, 2, horizon + 1), np.int32),
        np.zeros(robots, bool),
        ints(robots),
        np.zeros(robots, np.int64),
        np.zeros(len(task_table.tasks), ENTRY),
        ints(len(task_table.oldest)),
    )


@inner
def will_change(task_table: TaskTable, token: Token | None, insertion: Insertion, robot: int) -> None:
    """Note a robot's sequence and path, so that a round of improvement can be undone."""
    if not insertion.is_changed[robot]:
        index = int64(task_table.first[robot])
        insertion.is_changed[robot], insertion.old_first[robot] = True, index
        insertion.old_delay[robot] = delay_after(task_table, robot, NONE)
        while index != NONE:
            insertion.old_tasks[index], index = task_table.tasks[index], after(task_table, robot, index)
        if token is not None:
            keep_path(token, robot)


@inner
def _estimate_candidate(
    task_table: TaskTable, token: Token | None, insertion: Insertion, row: int, robot: int
) -> None:
    index, candidate = int64(insertion.pending[row]), insertion.candidates[row, robot]
    before = best_place(task_table, index, robot)
    old = delay_after(task_table, robot, before)
    attach(task_table, index, robot, before)
    delay, cell, time = estimate(task_table, robot, before, False)
    detach(task_table, index)
    candidate["cost"], candidate["before"], candidate["is_planned"] = max(0, delay - old), before, False
    candidate["end"] = candidate["back"] = time - now(task_table)
    if token is not None:
        candidate["back"] += distance(task_table.graph, cell, token.home[robot])
        if candidate["back"] >= horizon_of(token.search.table):
            candidate["cost"] = np.inf


@inner
def _cost_to_beat(insertion: Insertion, row: int, robot: int) -> float:
    """The second least cost among the other robots' candidates that have a path."""
    candidates, least, next_least = insertion.candidates[row], np.inf, np.inf
    for other in range(len(candidates)):
        cost = candidates[other]["cost"]
        if candidates[other]["is_planned"] and other != robot:
            least, next_least = min(least, cost), min(next_least, max(least, cost))
    return next_least


@inner
def _plan_candidate(token: Token, insertion: Insertion, row: int, robot: int, side: int) -> None:
    task_table, index, candidate = (
        token.task_table,
        int64(insertion.pending[row]),
        insertion.candidates[row, robot],
    )
    before = int64(candidate["before"])
    old = delay_after(task_table, robot, before)
    attach(task_table, index, robot, before)
    end, delay = draft_route(token, robot, before, old + _cost_to_beat(insertion, row, robot) + 1)
    detach(task_table, index)
    candidate["is_planned"] = end != GAVE_UP
    # A new path can be better than the old one. The authors' program then turns the gain into a small cost.
    candidate["cost"] = np.inf if end == NONE else delay - old if delay >= old else 1 / (old - delay)
    if end < 0:
        return
    candidate["end"], insertion.holder[row, side] = end, robot
    for time in range(end + 1):
        insertion.drafts[row, side, time] = token.search.found[time]


@inline
def _rank_candidates(insertion: Insertion, row: int) -> tuple[int, int]:
    candidates, first, second, least, next_least = insertion.candidates[row], NONE, NONE, np.inf, np.inf
    for robot in range(len(candidates)):
        cost = candidates[robot]["cost"]
        if cost < least:
            first, second, least, next_least = robot, first, cost, least
        elif cost < next_least:
            second, next_least = robot, cost
    insertion.cheapest[row, 0], insertion.cheapest[row, 1] = first, second
    return first, second


@inner
def _plan_cheapest(token: Token | None, insertion: Insertion, row: int) -> None:
    """Plan candidates until the two cheapest have drafts that avoid all stored paths."""
    first, second = _rank_candidates(insertion, row)
    if token is not None:
        holder = insertion.holder[row]
        while True:
            robot, other = (second, first) if first == holder[0] or first == holder[1] else (first, second)
            if robot == NONE or robot == holder[0] or robot == holder[1]:
                return
            _plan_candidate(token, insertion, row, robot, int(holder[0] == other))
            first, second = _rank_candidates(insertion, row)


@inner
def _most_regretted(task_table: TaskTable, insertion: Insertion, count: int) -> int:
    """The row to insert next. Regret is the ratio of its two least costs. Ties go by cost, path, return and age."""
    best, least = NONE, (np.inf, np.inf, 0, 0, 0)
    for row in range(count):
        first, second = insertion.cheapest[row, 0], insertion.cheapest[row, 1]
        if insertion.pending[row] != NONE and first != NONE:
            candidate, regret = insertion.candidates[row, first], 0.0
            if second != NONE:
                regret = np.floor(
                    100 * (insertion.candidates[row, second]["cost"] + 1) / (candidate["cost"] + 1)
                )
            age = int64(task_table.tasks[insertion.pending[row]]["id"])
            key = (-regret, candidate["cost"], int64(candidate["end"]), int64(candidate["back"]), age)
            if key < least:
                best, least = row, key
    return best


@inner
def _commit(task_table: TaskTable, token: Token | None, insertion: Insertion, row: int) -> int:
    """Give a row's task to its cheapest robot, and return that robot."""
    robot = int64(insertion.cheapest[row, 0])
    before, end = (
        int64(insertion.candidates[row, robot]["before"]),
        int64(insertion.candidates[row, robot]["end"]),
    )
    will_change(task_table, token, insertion, robot)
    attach(task_table, int64(insertion.pending[row]), robot, before)
    if token is None:
        estimate(task_table, robot, before, True)
    if token is not None:
        follow_route(token, robot, before, insertion.drafts[row, int(insertion.holder[row, 1] == robot)], end)
    insertion.pending[row] = NONE
    return robot


@inner
def _drop_spoilt_drafts(token: Token, insertion: Insertion, row: int, robot: int) -> None:
    for side in range(2):
        holder = insertion.holder[row, side]
        if holder != NONE:
            end = int64(insertion.candidates[row, holder]["end"])
            if holder == robot or collides(token, robot, insertion.drafts[row, side], end):
                insertion.holder[row, side], insertion.candidates[row, holder]["is_planned"] = NONE, False


@inner
def insert_pending(task_table: TaskTable, token: Token | None, insertion: Insertion, count: int) -> int:
    """Insert the tasks of the first `count` rows, greatest regret first. Returns how many had no candidate."""
    for row in range(count):
        insertion.holder[row, 0] = insertion.holder[row, 1] = NONE
        for robot in range(len(task_table.first)):
            _estimate_candidate(task_table, token, insertion, row, robot)
        _plan_cheapest(token, insertion, row)
    for left in range(count, 0, -1):
        chosen = _most_regretted(task_table, insertion, count)
        if chosen == NONE:
            return left
        robot = _commit(task_table, token, insertion, chosen)
        for row in range(count):
            if insertion.pending[row] != NONE:
                if token is not None:
                    _drop_spoilt_drafts(token, insertion, row, robot)
                _estimate_candidate(task_table, token, insertion, row, robot)
                _plan_cheapest(token, insertion, row)
    return 0
