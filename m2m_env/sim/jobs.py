"""Which jobs are legal."""

import numpy as np

from m2m_env.grid.cells import CellKind, Cells
from m2m_env.jit.arrays import NONE, Flags, Ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.claims import Claims, claim_slot, clear_slot_claims, slot_rejection
from m2m_env.sim.destinations import is_destination
from m2m_env.state.accessors import has_orders, is_carried, is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, Rejection, TaskKind
from m2m_env.state.state import State


@inline
def is_start(state: State, task: int, cell: int) -> bool:
    if cell == NONE:
        return False
    if state.task_kind[task] == TaskKind.OUTBOUND:
        return state.grid[cell] == CellKind.STORAGE and state.items[cell] == state.task_sku[task]
    if state.task_kind[task] == TaskKind.RELOCATION:
        return state.grid[cell] == CellKind.STORAGE and state.items[cell] != NONE
    return cell == state.task_start[task]


@inline
def holds_cell(state: State, task: int, cell: int) -> bool:
    """Whether a job claims this start or destination for itself.

    Transfers never do, nor any job at a shared station.
    """
    return state.task_kind[task] != TaskKind.TRANSFER and not is_shared(state, cell)


@inline
def rejection_reason(state: State, claims: Claims, task: int, start: int, destination: int) -> Rejection:
    """Why a job that nobody carries is illegal beside the jobs that hold `claims`, or `ACCEPTED`."""
    if state.task_kind[task] == TaskKind.EMPTY:
        return Rejection.NO_SUCH_TASK
    if claims.task[task]:
        return Rejection.TASK_TAKEN
    if not is_start(state, task, start):
        return Rejection.WRONG_START
    if not is_destination(state, task, destination):
        return Rejection.WRONG_DESTINATION
    by_order = slot_rejection(state, claims, task, destination)
    if by_order == Rejection.WRONG_DESTINATION:
        return by_order
    if claims.start[start] and holds_cell(state, task, start):
        return Rejection.START_CLAIMED
    if claims.destination[destination] and holds_cell(state, task, destination):
        return Rejection.DESTINATION_CLAIMED
    return by_order


@inline
def claim(state: State, claims: Claims, job: Ints, carried: bool) -> None:
    """Add a job's task and cells to the claims. A carried job no longer claims its start."""
    claims.task[job[TASK]] = True
    claims.destination[job[DESTINATION]] += holds_cell(state, job[TASK], job[DESTINATION])
    if not carried and holds_cell(state, job[TASK], job[START]):
        claims.start[job[START]] = True
    if not carried:
        claim_slot(state, claims, job[TASK], job[DESTINATION], 1)


@inner
def claim_all(state: State, claims: Claims, jobs: Allocation) -> None:
    claims.task[:] = False
    claims.start[:] = False
    claims.destination[:] = 0
    if has_orders(state):
        clear_slot_claims(state, claims)
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            if jobs[robot, place, TASK] != NONE:
                claim(state, claims, jobs[robot, place], is_carried(state, robot, place))


@inline
def set_job(job: Ints, task: int, start: int, destination: int) -> None:
    job[TASK], job[START], job[DESTINATION] = task, start, destination


@inline
def copy_job(job: Ints, source: Ints) -> None:
    set_job(job, source[TASK], source[START], source[DESTINATION])


@inner
def close_gaps(queue: Ints) -> None:
    """Move the jobs of a queue to its front, keeping their order."""
    length = 0
    for place in range(len(queue)):
        if queue[place, TASK] != NONE:
            copy_job(queue[length], queue[place])
            length += 1
    for place in range(length, len(queue)):
        set_job(queue[place], NONE, NONE, NONE)


@inner
def _check_carried_jobs(state: State, claims: Claims, wanted: Allocation, rejections: Ints) -> None:
    """Give a carrier its last job back if its new first job is illegal. Carriers may trade destinations in one step."""
    for robot in range(len(wanted)):
        task, job, last = state.robot_task[robot], wanted[robot, 0], state.allocation[robot, 0]
        if task == NONE:
            continue
        if job[TASK] != task or job[START] != last[START]:
            rejections[robot, 0] = Rejection.CARRIED_JOB_CHANGED.value
        elif not is_destination(state, task, job[DESTINATION]):
            rejections[robot, 0] = Rejection.WRONG_DESTINATION.value
        if rejections[robot, 0]:
            copy_job(job, last)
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
                rejections[robot, 0] = Rejection.DESTINATION_CLAIMED.value
                settled = False


@kernel
def drop_illegal_jobs(state: State, claims: Claims, wanted: Allocation, rejections: Ints) -> None:
    """Make `wanted` legal in place, and write a `Rejection` for each of its jobs.

    Where jobs clash, carried ones win, then those earlier in their queue, then lower robots.
    """
    claim_all(state, claims, wanted[:0])
    rejections[:] = Rejection.ACCEPTED.value
    _check_carried_jobs(state, claims, wanted, rejections)
    for place in range(wanted.shape[1]):
        for robot in range(len(wanted)):
            job = wanted[robot, place]
            if job[TASK] != NONE and (place > 0 or state.robot_task[robot] == NONE):
                rejections[robot, place] = rejection_reason(
                    state, claims, job[TASK], job[START], job[DESTINATION]
                ).value
                if rejections[robot, place]:
                    job[TASK] = NONE
                else:
                    claim(state, claims, job, False)
    for robot in range(len(wanted)):
        close_gaps(wanted[robot])


@kernel
def _mark_open(state: State, claims: Claims, task: int, is_open: Flags) -> None:
    for cell in range(len(is_open)):
        is_taken = claims.destination[cell] > 0 and holds_cell(state, task, cell)
        is_open[cell] = is_destination(state, task, cell) and not is_taken


def legal_destinations(state: State, claims: Claims, task: int) -> Cells:
    """The cells where a task may end and that no other job holds, in ascending order."""
    _mark_open(state, claims, task, is_open := np.zeros(len(state.grid), bool))
    return np.flatnonzero(is_open).astype(np.int32)
