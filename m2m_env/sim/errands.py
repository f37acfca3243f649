"""Errands: the cells that a transfer's robot has to visit in order, of which the start is the first."""

from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.events import EventLog, emit
from m2m_env.state.accessors import has_errands
from m2m_env.state.codes import START, TASK
from m2m_env.state.events import EventKind
from m2m_env.state.state import State


@inline
def is_on_only_errand(state: State, robot: int) -> bool:
    """Whether a robot has reached the start of a task that has no other errand, and so ends there at once."""
    job = state.allocation[robot, 0]
    return (
        has_errands(state)
        and state.robot_task[robot] == NONE
        and state.robot_cell[robot] == job[START]
        and state.task_errand_count[job[TASK]] == 1
    )


@inner
def visit_errand(state: State, log: EventLog, robot: int) -> None:
    """If a carrier stands on the next errand before its destination, take that off its task's list."""
    task, cell = state.robot_task[robot], state.robot_cell[robot]
    errands = state.task_errands[task]
    if errands[0] == cell:
        for place in range(len(errands) - 1):
            errands[place] = errands[place + 1]
        errands[-1] = NONE
        emit(log, EventKind.ERRAND_DONE, state.time[0], state.task_id[task], robot, cell, NONE)
