"""Carrying out a timetable, and noticing when it no longer fits."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import move_between
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.single_agent.goals import Goals
from m2m_env.planners.single_agent.reservation_table import cell_at, new_timetable
from m2m_env.planners.single_agent.space_time import Routes, Search, new_search

_LONGEST_PAUSE = 16
_PACE = np.dtype(
    [
        ("elapsed", "i8"),  # steps since the plan was made; NONE if there is none
        ("pause", "i8"),  # steps left before the next search
        ("next_pause", "i8"),
    ]
)


class Fit(IntEnum):
    GOOD = 0
    OUTDATED = 1  # the goals are new or the paths are old, but they are still safe to follow
    BROKEN = 2  # a robot is off its path, or cannot move when it should
    PAUSED = 3  # no plan is wanted at this step


class Course(NamedTuple):
    """A plan, and how far the fleet has followed it."""

    search: Search
    goals: Goals
    expected: Cells  # like `goals.cells`: those that the plan has yet to reach
    pace: Records  # (1,) _PACE
    watched: int  # how many of a robot's next goals call for a new plan when they change
    lifetime: int  # steps for which a plan is followed at most


def new_course(floor: Floor, goals: Goals, paths: int, horizon: int, nodes: int, bans: int = 0) -> Course:
    """It has no plan yet, watches the next goal, and follows a plan for one step."""
    robots = len(goals.position)
    routes = Routes(goals.position, goals.wait, goals.cells.copy(), ints(robots), floor.aisles.to_rest)
    search = new_search(floor.graph, routes, new_timetable(paths, horizon, floor.grid.size), nodes, bans)
    return Course(search, goals, goals.cells.copy(), np.array([(NONE, 0, 0)], _PACE), 1, 1)


@inner
def _check_fit(course: Course, elapsed: int) -> int:
    table, goals, expected = course.search.table, course.goals, course.expected
    fit, watched = Fit.GOOD.value, min(course.watched, expected.shape[1])
    for robot in range(len(goals.position)):
        for held in range(max(0, min(goals.wait[robot], table.end[robot])) + 1):
            if cell_at(table, robot, elapsed + held) != goals.position[robot]:
                return Fit.BROKEN.value
        for stage in range(watched):
            if expected[robot, stage] != goals.cells[robot, stage]:
                fit = Fit.OUTDATED.value
    return fit if elapsed < course.lifetime else Fit.OUTDATED.value


@kernel
def review(course: Course, stalled: bool) -> int:
    """The plan's `Fit`. If that calls for a search, the routes are made ready for one."""
    pace = course.pace[0]
    if stalled or pace["pause"] > 0:
        return Fit.PAUSED.value
    fit = Fit.BROKEN.value if pace["elapsed"] == NONE else _check_fit(course, pace["elapsed"])
    if fit != Fit.GOOD:
        copy_all(course.search.routes.goals, course.goals.cells)
    return fit


@kernel
def needs_search(fit: int) -> bool:
    return fit == Fit.OUTDATED or fit == Fit.BROKEN


@inner
def _write_moves(course: Course, elapsed: int, moves: Ints) -> None:
    """Also tick off the goals that the moves reach."""
    goals, expected = course.goals, course.expected
    for robot in range(len(moves)):
        cell = cell_at(course.search.table, robot, elapsed + 1)
        moves[robot] = move_between(course.search.graph, goals.position[robot], cell)
        if cell == expected[robot, 0] and goals.wait[robot] <= 0:
            for stage in range(expected.shape[1] - 1):
                expected[robot, stage] = expected[robot, stage + 1]
            expected[robot, -1] = NONE


@kernel
def follow(course: Course, fit: int, found: bool, moves: Ints) -> bool:
    """Write the next moves, if the plan is good or the search `found` a new one.

    After each further failure in a row, the pause before the next search is twice as long.
    """
    pace = course.pace[0]
    if found:
        copy_all(course.expected, course.search.routes.goals)
        pace["elapsed"], pace["next_pause"] = 0, pace["next_pause"] // 2
    elif fit != Fit.GOOD:
        if fit != Fit.PAUSED:
            pace["pause"] = pace["next_pause"] = min(max(1, 2 * pace["next_pause"]), _LONGEST_PAUSE)
        pace["elapsed"], pace["pause"] = NONE, max(0, pace["pause"] - 1)
        return False
    _write_moves(course, pace["elapsed"], moves)
    pace["elapsed"] += 1
    return True
