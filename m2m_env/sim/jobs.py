"""Which jobs are legal."""

from typing import NamedTuple

import numpy as np

from m2m_env.core.codes import (
    DESTINATION,
    NONE,
    START,
    TASK,
    Allocation,
    CellKind,
    Flags,
    Ints,
    TaskKind,
    ints,
)
from m2m_env.core.compiled import inline, inner
from m2m_env.core.state import State


class Claims(NamedTuple):
    """The tasks and cells that jobs hold."""

    task: Flags  # (pool,)
    start: Flags  # (cells,)
    destination: Ints  # (cells,) how many jobs end here


def new_claims(state: State) -> Claims:
    cells = len(state.grid)
    return Claims(np.zeros(len(state.task_kind), bool), np.zeros(cells, bool), ints(cells, 0))


@inline
def is_start(state: State, task: int, cell: int) -> bool:
    if cell == NONE:
        return False
    if state.task_kind[task] == TaskKind.OUTBOUND:
        return state.grid[cell] == CellKind.STORAGE and state.items[cell] == state.task_sku[task]
    return cell == state.task_start[task]


@inline
def is_destination(state: State, task: int, cell: int) -> bool:
    if cell == NONE:
        return False
    if state.task_kind[task] == TaskKind.TRANSFER:
        return cell == state.task_destination[task]
    if state.items[cell] != NONE:
        return False
    if state.task_kind[task] == TaskKind.INBOUND:
        return state.grid[cell] == CellKind.STORAGE
    return state.grid[cell] == CellKind.STATION or state.grid[cell] == CellKind.OUTBOUND_STATION


@inline
def is_legal(state: State, claims: Claims, task: int, start: int, destination: int) -> bool:
    """Whether a job that nobody carries yet can join those that hold `claims`."""
    if state.task_kind[task] == TaskKind.EMPTY or claims.task[task]:
        return False
    if not (is_start(state, task, start) and is_destination(state, task, destination)):
        return False
    return state.task_kind[task] == TaskKind.TRANSFER or not (
        claims.start[start] or claims.destination[destination]
    )


@inline
def claim(state: State, claims: Claims, job: Ints, carried: bool) -> None:
    """Transfers hold no cells, and a carried task no longer holds its start."""
    claims.task[job[TASK]] = True
    if state.task_kind[job[TASK]] != TaskKind.TRANSFER:
        claims.destination[job[DESTINATION]] += 1
        if not carried:
            claims.start[job[START]] = True


@inner
def claim_all(state: State, claims: Claims, jobs: Allocation) -> None:
    claims.task[:] = False
    claims.start[:] = False
    claims.destination[:] = 0
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            if jobs[robot, place, TASK] != NONE:
                claim(state, claims, jobs[robot, place], place == 0 and state.robot_task[robot] != NONE)


@inline
def set_job(job: Ints, task: int, start: int, destination: int) -> None:
    job[TASK], job[START], job[DESTINATION] = task, start, destination


@inline
def copy_job(job: Ints, source: Ints) -> None:
    set_job(job, source[TASK], source[START], source[DESTINATION])


@inner
def close_gaps(queue: Ints) -> None:
    length = 0
    for place in range(len(queue)):
        if queue[place, TASK] != NONE:
            copy_job(queue[length], queue[place])
            length += 1
    for place in range(length, len(queue)):
        set_job(queue[place], NONE, NONE, NONE)


@inner
def _settle_carried(state: State, claims: Claims, wanted: Allocation) -> int:
    """Make each carrier's first row legal. Carriers may trade destinations in one step."""
    rejected = 0
    for robot in range(len(wanted)):
        task, job, last = state.robot_task[robot], wanted[robot, 0], state.allocation[robot, 0]
        if task != NONE:
            if (
                job[TASK] != task
                or job[START] != last[START]
                or not is_destination(state, task, job[DESTINATION])
            ):
                copy_job(job, last)
                rejected += 1
            claim(state, claims, job, True)
    settled = False
    while not settled:  # going back to the last destination can displace another carrier in turn
        settled = True
        for robot in range(len(wanted)):
            job, last = wanted[robot, 0], state.allocation[robot, 0]
            changed = state.robot_task[robot] != NONE and job[DESTINATION] != last[DESTINATION]
            if changed and claims.destination[job[DESTINATION]] > 1:
                claims.destination[job[DESTINATION]] -= 1
                claims.destination[last[DESTINATION]] += 1
                copy_job(job, last)
                rejected += 1
                settled = False
    return rejected


@inner
def drop_illegal_jobs(state: State, claims: Claims, wanted: Allocation) -> int:
    """Make `wanted` legal in place, and count the jobs that were not.

    Where jobs clash, carried ones win, then those earlier in their queue, then lower robots.
    """
    claim_all(state, claims, wanted[:0])
    rejected = _settle_carried(state, claims, wanted)
    for place in range(wanted.shape[1]):
        for robot in range(len(wanted)):
            job = wanted[robot, place]
            if job[TASK] == NONE or (place == 0 and state.robot_task[robot] != NONE):
                continue
            if is_legal(state, claims, job[TASK], job[START], job[DESTINATION]):
                claim(state, claims, job, False)
            else:
                job[TASK] = NONE
                rejected += 1
    for robot in range(len(wanted)):
        close_gaps(wanted[robot])
    return rejected


@inner
def copy_jobs(jobs: Allocation, source: Allocation) -> None:
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            copy_job(jobs[robot, place], source[robot, place])
