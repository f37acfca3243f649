"""Carrying out a timetable, and noticing when it no longer fits."""

from enum import IntEnum

from m2m_env.core.codes import NONE, Ints
from m2m_env.core.compiled import kernel
from m2m_env.core.graph import Graph, move_between
from m2m_env.planners.search.goals import Goals
from m2m_env.planners.search.timetable import Timetable, cell_at


class Fit(IntEnum):
    GOOD = 0
    NEW_GOALS = 1  # the paths are still safe to follow
    BROKEN = 2  # a robot is off its path, or cannot move when it should


@kernel
def check_fit(table: Timetable, elapsed: int, goals: Goals, expected: Ints, watched: int) -> int:
    """Compare the plan with the fleet, and the first `watched` goals of each robot with those `expected`."""
    fit = Fit.GOOD.value
    for robot in range(len(goals.position)):
        for held in range(max(0, min(goals.wait[robot], table.end[robot])) + 1):
            if cell_at(table, robot, elapsed + held) != goals.position[robot]:
                return Fit.BROKEN.value
        for stage in range(min(watched, expected.shape[1])):
            if expected[robot, stage] != goals.cells[robot, stage]:
                fit = Fit.NEW_GOALS.value
    return fit


@kernel
def follow(table: Timetable, graph: Graph, elapsed: int, goals: Goals, expected: Ints, moves: Ints) -> None:
    """Write the next moves, and tick off the `expected` goals that they reach."""
    for robot in range(len(moves)):
        cell = cell_at(table, robot, elapsed + 1)
        moves[robot] = move_between(graph, goals.position[robot], cell)
        if cell == expected[robot, 0] and goals.wait[robot] <= 0:
            for stage in range(expected.shape[1] - 1):
                expected[robot, stage] = expected[robot, stage + 1]
            expected[robot, -1] = NONE
