"""Where each robot has to go. Planners, views, metrics and pictures all ask here.

A goal usually comes from a job. A robot without a job may be given an *idle goal*, or else has none.
"""

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.jobs import is_start
from m2m_env.state.accessors import is_free_cell, next_errand
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, Observation
from m2m_env.state.state import State


@inline
def goal_of(state: State, jobs: Allocation, robot: int) -> int:
    """The cell that a robot's job takes it to next, or NONE."""
    carried = state.robot_task[robot]
    errand = next_errand(state, carried)
    return int64(jobs[robot, 0, START + (carried != NONE)]) if errand == NONE else errand


def all_goals(obs: Observation, jobs: Allocation) -> Cells:
    """`goal_of` for every robot of an observation, without compiling anything."""
    carried = obs["robot_task"]
    errands = obs["task_errands"][carried, 0] if "task_errands" in obs else NONE
    return np.where(
        carried == NONE, jobs[:, 0, START], np.where(errands == NONE, jobs[:, 0, DESTINATION], errands)
    )


@inline
def _add_goal(cells: Cells, count: int, cell: int) -> int:
    """The last entry of `cells` stays NONE."""
    if count + 1 < len(cells):
        cells[count] = cell
    return count + 1


@inline
def _add_haul(state: State, task: int, destination: int, cells: Cells, count: int) -> int:
    for place in range(state.task_errands.shape[1]):
        if state.task_errands[task, place] != NONE:
            count = _add_goal(cells, count, state.task_errands[task, place])
    return _add_goal(cells, count, destination)


@inner
def list_goals(state: State, jobs: Allocation, robot: int, idle_goal: int, cells: Cells) -> None:
    """Write as many of a robot's goals as fit, in order, and then NONE. Illegal jobs are skipped."""
    cells[:] = NONE
    cells[0], count = idle_goal, 0
    if state.robot_task[robot] != NONE:
        is_kept = jobs[robot, 0, TASK] == state.robot_task[robot] and is_free_cell(
            state, jobs[robot, 0, DESTINATION]
        )
        destination = jobs[robot, 0, DESTINATION] if is_kept else state.allocation[robot, 0, DESTINATION]
        count = _add_haul(state, state.robot_task[robot], destination, cells, 0)
    for place in range(min(count, 1), jobs.shape[1]):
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
            # A drop and a pickup on one cell take one visit.
            if count == 0 or cells[min(count, len(cells)) - 1] != start:
                count = _add_goal(cells, count, start)
            count = _add_haul(state, task, destination, cells, count)
