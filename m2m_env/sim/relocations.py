"""Relocations: standing tasks in the last slots of the pool, which move an item from one storage cell to another.

They are no demand, so they have no id, and the counts of stock take their items as stored all along.
"""

from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner
from m2m_env.sim.events import EventLog, emit, report_assignment
from m2m_env.sim.jobs import close_gaps
from m2m_env.state.accessors import has_orders
from m2m_env.state.codes import TASK
from m2m_env.state.events import EventKind
from m2m_env.state.state import State


@inner
def relocate(state: State, log: EventLog, robot: int) -> None:
    """Pick up or put down the item of a robot's first job, which is a relocation."""
    task, cell = state.allocation[robot, 0, TASK], state.robot_cell[robot]
    is_drop = state.robot_task[robot] != NONE
    kind = EventKind.RELOCATED if is_drop else EventKind.RELOCATION_PICKED
    emit(log, kind, state.time[0], NONE, robot, cell, NONE)
    if log.is_on[0]:
        log.events[log.size[0] - 1]["sku"] = max(state.items[cell], state.task_sku[task])
    state.items[cell], state.task_sku[task] = state.task_sku[task], state.items[cell]
    if has_orders(state):
        state.item_units[cell], state.robot_units[robot] = state.robot_units[robot], state.item_units[cell]
    state.robot_task[robot] = NONE if is_drop else task
    if is_drop:
        state.allocation[robot, 0, TASK] = NONE
        close_gaps(state.allocation[robot])
        report_assignment(log, state, robot, state.time[0])
