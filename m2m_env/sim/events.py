"""The log of one step's events. It is written only while something watches the warehouse."""

from typing import NamedTuple

import numpy as np

from m2m_env.demand.pool import InventoryCounts
from m2m_env.demand.release import Demand, measure_backlog
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, ints
from m2m_env.jit.decorators import inner
from m2m_env.state.accessors import has_orders
from m2m_env.state.codes import TASK
from m2m_env.state.events import EVENT, EventKind
from m2m_env.state.state import State

_ARRIVED, _REFUSED = range(2)


class EventLog(NamedTuple):
    is_on: Flags  # (1,)
    events: Records  # EVENT, with room for the most that a step can have
    size: Longs  # (1,) how many the last step had
    # What has been reported so far, so that only changes are.
    pooled: Ints  # (pool,) the id of the last task in each slot
    assigned: Ints  # (robots,) the id of each robot's first task
    counts: Longs  # (2,) tasks that arrived, and that were refused


def new_event_log(state: State) -> EventLog:
    robots, pool = len(state.robot_cell), len(state.task_kind)
    events = np.empty(2 + pool + 8 * robots + (2 * pool + 3 * robots) * bool(len(state.task_order)), EVENT)
    return EventLog(
        np.ones(1, bool), events, np.zeros(1, np.int64), ints(pool), ints(robots), np.zeros(2, np.int64)
    )


@inner
def emit(log: EventLog, kind: EventKind, time: int, task: int, robot: int, cell: int, value: int) -> None:
    if log.is_on[0]:
        event = log.events[log.size[0]]
        event["kind"], event["time"], event["task"] = kind.value, time, task
        event["robot"], event["cell"], event["value"] = robot, cell, value
        event["task_kind"] = event["sku"] = event["line"] = event["order"] = event["units"] = event["due"] = (
            NONE
        )
        log.size[0] += 1


@inner
def describe_last(log: EventLog, state: State, slot: int, units: int) -> None:
    """Add to the last event the order and due time of the task in a slot, and a number of units."""
    if log.is_on[0]:
        event = log.events[log.size[0] - 1]
        event["order"], event["units"], event["due"] = state.task_order[slot], units, state.task_due[slot]


@inner
def report_assignment(log: EventLog, state: State, robot: int, time: int) -> None:
    """Emit an event if a robot's first task is another than was last reported."""
    slot = state.allocation[robot, 0, TASK]
    task = NONE if slot == NONE else state.task_id[slot]
    if task != log.assigned[robot]:
        log.assigned[robot] = task
        emit(log, EventKind.ASSIGNED, time, task, robot, NONE, NONE)


@inner
def report_new_tasks(log: EventLog, state: State, inventory: InventoryCounts, demand: Demand) -> None:
    """Emit the events of the tasks that have just arrived, been refused, or entered the pool."""
    time, totals = state.time[0], inventory.totals[0]
    arrived, refused = totals["opened"] + measure_backlog(state, inventory, demand)[0], totals["refused"]
    if arrived > log.counts[_ARRIVED]:
        emit(log, EventKind.ARRIVED, time, NONE, NONE, NONE, arrived - log.counts[_ARRIVED])
    if refused > log.counts[_REFUSED]:
        emit(log, EventKind.REFUSED, time, NONE, NONE, NONE, refused - log.counts[_REFUSED])
    log.counts[_ARRIVED], log.counts[_REFUSED] = arrived, refused
    for slot in range(len(state.task_id)):
        task = state.task_id[slot]
        if NONE != task != log.pooled[slot]:
            log.pooled[slot], event = task, log.events[log.size[0]]
            emit(log, EventKind.POOLED, time, task, NONE, NONE, time - state.task_released[slot])
            event["task_kind"], event["sku"] = state.task_kind[slot], state.task_sku[slot]
            event["line"] = demand.lines[task % len(demand.lines)]
            if has_orders(state):
                event["line"] = demand.book.slots[slot]["line"]
                describe_last(log, state, slot, state.task_units[slot])
