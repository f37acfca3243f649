"""Where carriers are overdue. A corner of a crowded floor can lock, and then traps every robot that is sent there."""

from typing import NamedTuple

import numpy as np

from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, Records, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.sim.goals import goal_of
from m2m_env.state.state import State

_TRIP = np.dtype([("goal", "i4"), ("due", "i4"), ("is_counted", "?")], align=True)
_SLOWEST, _GRACE = 3, 30
"""A carrier is overdue at its goal after 30 steps, and 3 more for each row and column that lay between."""
_RADIUS, _PRICE = 2, 10.0
"""A task costs 10 steps more for each overdue carrier whose goal is within 2 rows and columns of one of its errands."""


class Overdue(NamedTuple):
    trips: Records  # (robots,) _TRIP
    near: Ints  # (rows, columns) how many overdue goals are near each cell


def new_overdue(robots: int, shape: tuple[int, ...]) -> Overdue:
    trips = np.zeros(robots, _TRIP)
    trips["goal"] = NONE
    return Overdue(trips, ints(shape, 0))


@inner
def _count_near(near: Ints, goal: int, change: int) -> None:
    row, column = divmod(goal, near.shape[1])
    for other in range(max(0, row - _RADIUS), min(len(near), row + _RADIUS + 1)):
        for beside in range(max(0, column - _RADIUS), min(near.shape[1], column + _RADIUS + 1)):
            near[other, beside] += change


@kernel
def note_overdue(overdue: Overdue, state: State) -> None:
    columns, time = overdue.near.shape[1], state.time[0]
    for robot, trip in enumerate(overdue.trips):
        cell = state.robot_cell[robot]
        goal = NONE if state.robot_task[robot] == NONE else goal_of(state, state.allocation, robot)
        if goal != trip["goal"]:
            if trip["is_counted"]:
                _count_near(overdue.near, trip["goal"], -1)
            steps = abs(goal // columns - cell // columns) + abs(goal % columns - cell % columns)
            trip["goal"], trip["due"], trip["is_counted"] = goal, time + _GRACE + _SLOWEST * steps, False
        elif goal != NONE and time > trip["due"] and not trip["is_counted"]:
            _count_near(overdue.near, trip["goal"], 1)
            trip["is_counted"] = True


def overdue_prices(overdue: Overdue, state: State, slots: Longs) -> Floats:
    between = [state.task_errands[slots]] if len(state.task_errands) else []
    cells = np.column_stack([state.task_start[slots], state.task_destination[slots], *between])
    return _PRICE * np.sum(overdue.near.ravel()[cells], axis=1, where=cells != NONE)
