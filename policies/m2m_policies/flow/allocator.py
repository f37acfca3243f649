"""The allocator `flow`: which tasks it considers, how often it revises its jobs, and where they end."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import haul_between, nearest_destination, old_destination
from m2m_env.allocation.job_index import JobIndex, add_turns, claim_job, only_end, open_cells, set_of
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, Longs, int64, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.workspace import Workspace
from m2m_env.sim.destinations import (
    TO_FIXED_CELL,
    TO_STATION,
    TO_STORAGE,
    has_fixed_destination,
)
from m2m_env.sim.jobs import holds_cell, set_job
from m2m_env.state.accessors import has_orders, is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind
from m2m_env.state.state import State
from m2m_policies.flow.assignment import FlowProblem, assign_by_flow, new_flow_problem

PATIENCE = 8
"""A task is overdue once the tasks that came after it number this many times those that wait now."""
_CHOICE = 8
_WORK_A_ROBOT, _WORK_A_STEP = 10, 3000
"""The budget for revisions, in nodes that their searches settle: so many for each robot, and for each step."""


class Waiting(NamedTuple):
    ids: Ints  # (pool,) the task in each slot when it was last looked at
    number: Longs  # (pool + 1,) how many had come before it; the last entry counts them all
    offered: Ints  # (pool,) working memory


class FlowAllocator(BaseAllocator):
    """Robots that carry nothing go to the tasks that take the fewest steps in all. Overdue tasks go first."""

    _supports = COMMON_FEATURES

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._problems: Workspace[FlowProblem] = Workspace()
        self._waiting: Workspace[Waiting] = Workspace()
        self._debt = 0

    def assign(self, state: State, floor: Floor) -> Allocation:
        robots, pool = len(state.robot_cell), len(state.task_kind)
        self._debt = max(0, self._debt - _WORK_A_STEP - _WORK_A_ROBOT * robots)
        is_revising, jobs = self._debt == 0, ints(state.allocation.shape)
        kept = state.robot_task != NONE if is_revising else slice(None)
        jobs[kept, 0] = state.allocation[kept, 0]
        job_index = self._memory.open(state, floor, jobs)
        problem = self._problems.fit(
            (floor, robots, pool, len(job_index.stock.first_item)), lambda: new_flow_problem(job_index)
        )
        waiting = self._waiting.fit(
            (pool,), lambda: Waiting(ints(pool), np.zeros(pool + 1, np.int64), ints(pool))
        )
        problem.network.counts["work"] = 0
        _count_arrivals(state, waiting)
        _give_jobs(job_index, problem, waiting, waiting.number[:-1].argsort(kind="stable"), jobs)
        self._debt += is_revising * problem.network.counts["work"].item()
        return jobs


@kernel
def _count_arrivals(state: State, waiting: Waiting) -> None:
    for task in range(len(state.task_kind)):
        if state.task_kind[task] != TaskKind.EMPTY and waiting.ids[task] != state.task_id[task]:
            waiting.ids[task], waiting.number[task] = state.task_id[task], waiting.number[-1]
            waiting.number[-1] += 1


@inner
def _count_open(job_index: JobIndex, which: int) -> int:
    """How many more jobs could end in one of the two sets of destinations."""
    count = 0
    for cell in open_cells(job_index, which):
        if has_orders(job_index.state) and which == TO_STATION:
            count += job_index.claims.slots[cell]
            continue
        if is_shared(job_index.state, cell):
            return len(job_index.state.task_kind)
        count += not job_index.claims.destination[cell]
    return count


@inner
def _offer_tasks(
    job_index: JobIndex, waiting: Waiting, oldest_first: Longs, last: int, most: int, choice: int
) -> int:
    """List the oldest free tasks whose number is at most `last`: `most` in all, and `choice` for each open
    destination.
    """
    state, count, to_store, to_send = (
        job_index.state,
        0,
        choice * _count_open(job_index, TO_STORAGE),
        choice * _count_open(job_index, TO_STATION),
    )
    for task in oldest_first:
        kind = state.task_kind[task]
        if kind == TaskKind.EMPTY or job_index.claims.task[task]:
            continue
        if count == most or waiting.number[task] > last:
            break
        which = set_of(job_index, task)
        to_store, to_send = to_store - (which == TO_STORAGE), to_send - (which == TO_STATION)
        if which == TO_FIXED_CELL or (to_store if which == TO_STORAGE else to_send) >= 0:
            waiting.offered[count], count = task, count + 1
    return count


@inner
def _review_destinations(job_index: JobIndex, jobs: Allocation) -> None:
    """A robot that has just picked up takes another destination if one has become cheaper than its own."""
    state = job_index.state
    for robot in range(len(jobs)):
        job, task = jobs[robot, 0], state.robot_task[robot]
        if task == NONE or state.robot_cell[robot] != job[START] or has_fixed_destination(state, task):
            continue
        old = int64(job[DESTINATION])
        add_turns(job_index, old, True, -1)
        new, haul = nearest_destination(job_index, task, job[START], robot)
        if new != NONE and haul < haul_between(job_index, task, job[START], old):
            job[DESTINATION], job_index.claims.destination[old] = new, 0
            job_index.claims.destination[new] = holds_cell(state, task, new)
        add_turns(job_index, job[DESTINATION], True, 1)


@inner
def _give_destinations(job_index: JobIndex, jobs: Allocation) -> None:
    for is_new in (False, True):
        for robot in range(len(jobs)):
            job = jobs[robot, 0]
            if job[TASK] == NONE or job[DESTINATION] != NONE:
                continue
            if is_new:
                job[DESTINATION] = nearest_destination(job_index, job[TASK], job[START], robot)[0]
            elif only_end(job_index, job[TASK]) != NONE:
                job[DESTINATION] = only_end(job_index, job[TASK])
            else:
                job[DESTINATION] = old_destination(job_index, robot, 0, job)
            if job[DESTINATION] != NONE:
                claim_job(job_index, job)
            elif is_new:
                job_index.claims.task[job[TASK]] = False
                set_job(job, NONE, NONE, NONE)


@kernel
def _give_jobs(
    job_index: JobIndex, problem: FlowProblem, waiting: Waiting, oldest_first: Longs, jobs: Allocation
) -> None:
    """Assign free robots in three rounds.

    The first has only overdue tasks, and no more than there are free robots, so the oldest is always taken. The
    second has more tasks than destinations, so that robots have a choice. The third is for robots that were left
    without one.
    """
    state, unpicked, free = job_index.state, 0, 0
    for kind in state.task_kind:
        unpicked += kind != TaskKind.EMPTY
    for robot in range(len(jobs)):
        unpicked, free = unpicked - (state.robot_task[robot] != NONE), free + (jobs[robot, 0, TASK] == NONE)
    _review_destinations(job_index, jobs)
    arrived = waiting.number[-1]
    everything = len(oldest_first)
    rounds = (
        (arrived - 1 - PATIENCE * unpicked, free, 1),
        (arrived, everything, _CHOICE),
        (arrived, everything, 1),
    )
    for last, most, choice in rounds:
        count = _offer_tasks(job_index, waiting, oldest_first, last, most, choice)
        assign_by_flow(job_index, problem, waiting.offered[:count], jobs)
        _give_destinations(job_index, jobs)
