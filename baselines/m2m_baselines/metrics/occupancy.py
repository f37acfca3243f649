"""Counting the waiting tasks and the open cells of one step."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.decorators import kernel
from m2m_env.state.codes import DESTINATION, TASK, TaskKind
from m2m_env.state.state import State

_FIRST, _QUEUED = 1, 2
"""Flags for a cell that is the destination of a robot's first job, and of any job."""


class Occupancy(NamedTuple):
    pooled: list[int]  # by `TaskKind`, the slots of the pool
    waiting: list[int]  # by `TaskKind`, the tasks from before this step that are no robot's first job
    empty_storage: int
    open_storage: int  # empty, and no first job's destination
    open_outbound: int  # the same, for the stations that send out
    open_inbound: int  # stations that take in, and are empty and no job's destination


def occupancy_of(state: State, sites: Sites) -> Occupancy:
    by_kind = ints((2, len(TaskKind)), 0)
    cells = _count(state, sites, np.zeros(len(state.grid), np.int32), by_kind)
    return Occupancy(*by_kind.tolist(), *cells)  # type: ignore[call-arg]


@kernel
def _count(state: State, sites: Sites, flags: Ints, by_kind: Ints) -> tuple[int, int, int, int]:
    jobs, time = state.allocation, state.time[0]
    for task in range(len(state.task_kind)):
        kind = state.task_kind[task]
        by_kind[0, kind] += 1
        by_kind[1, kind] += (kind != TaskKind.EMPTY) & (state.task_released[task] < time)
    for robot in range(len(jobs)):
        first = jobs[robot, 0, TASK]
        if first != NONE and state.task_released[first] < time:
            by_kind[1, state.task_kind[first]] -= 1
        for place in range(jobs.shape[1]):
            end = jobs[robot, place, DESTINATION]
            if end != NONE:
                flags[end] |= _QUEUED | _FIRST * (place == 0)
    empty = storage = outbound = inbound = 0
    for cell in sites.storage:
        empty += state.items[cell] == NONE
        storage += (state.items[cell] == NONE) & (flags[cell] & _FIRST == 0)
    for cell in sites.outbound:
        outbound += (state.items[cell] == NONE) & (flags[cell] & _FIRST == 0)
    for cell in sites.inbound:
        inbound += (state.items[cell] == NONE) & (flags[cell] == 0)
    return empty, storage, outbound, inbound


def count_waiting_lines(state: State) -> tuple[int, bool]:
    """How many more robots the lines of orders could keep busy, and whether others wait for a slot.

    One item can serve several lines, so each SKU counts once, and only if it is in storage and no job has it.
    """
    taken = state.allocation[:, 0, TASK]
    is_free = (state.task_kind == TaskKind.OUTBOUND) & ~np.isin(
        state.task_sku, state.task_sku[taken[taken != NONE]]
    )
    is_new = (state.task_order != NONE) & (state.task_destination == NONE)
    starting = np.unique(state.task_order[taken[(taken != NONE) & is_new[taken]]])
    lacks_slot = is_new & ~np.isin(state.task_order, starting) & (state.free_slots.sum() <= len(starting))
    return len(np.intersect1d(state.task_sku[is_free & ~lacks_slot], state.items)), bool(lacks_slot.any())
