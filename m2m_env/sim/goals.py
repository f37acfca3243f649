"""Where each robot has to go. Planners, views, metrics and pictures all ask here.

A goal usually comes from a job. A robot without a job may be given an *idle goal*, or else has none.
"""

from typing import Any

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inline, inner, interpreted
from m2m_env.sim.jobs import is_start
from m2m_env.state.accessors import is_free_cell
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation
from m2m_env.state.state import State


@inline
def goal_of(jobs: Allocation, carried: Ints, robot: Any) -> Any:
    """The cell that a robot's job takes it to next, or NONE. `carried` is `State.robot_task`.

    It has no branches, so that it also works on an array of robots in Python.
    """
    return jobs[robot, 0, START + (carried[robot] != NONE)]


def all_goals(jobs: Allocation, carried: Ints) -> Cells:
    """`goal_of` for every robot, without compiling anything."""
    return interpreted(goal_of)(jobs, carried, np.arange(len(jobs)))


@inner
def list_goals(state: State, jobs: Allocation, robot: int, idle_goal: int, cells: Cells) -> None:
    """Write all of a robot's goals in order, and then NONE. Jobs that the rules would not carry out are skipped."""
    cells[:] = NONE
    cells[0], count = idle_goal, 0
    if state.robot_task[robot] != NONE:
        is_kept = jobs[robot, 0, TASK] == state.robot_task[robot] and is_free_cell(
            state, jobs[robot, 0, DESTINATION]
        )
        cells[0], count = goal_of(jobs if is_kept else state.allocation, state.robot_task, robot), 1
    for place in range(count, jobs.shape[1]):
        task, start, destination = (
            jobs[robot, place, TASK],
            jobs[robot, place, START],
            jobs[robot, place, DESTINATION],
        )
        if (
            task != NONE
            and is_start(state, task, start)
            and is_free_cell(state, start)
            and is_free_cell(state, destination)
        ):
            if count == 0 or cells[count - 1] != start:  # a drop and a pickup on one cell take one visit
                cells[count] = start
                count += 1
            cells[count] = destination
            count += 1
