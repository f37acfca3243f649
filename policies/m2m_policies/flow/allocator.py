"""Which tasks `flow` offers, when it thinks again, and where its jobs end."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import haul_between, nearest_destination, old_destination
from m2m_env.allocation.job_index import Market, book, claim_job
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, Longs, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.workspace import Workspace
from m2m_env.sim.jobs import holds_cell, set_job
from m2m_env.state.accessors import is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind
from m2m_env.state.state import State
from m2m_policies.flow.assignment import Board, assign_by_flow, new_board

PATIENCE = 8
"""A task is overdue once this many times as many have come after it as are waiting now."""
_CHOICE = 8
_WORK_A_ROBOT, _WORK_A_STEP = 10, 3000
"""Nodes that revisions may settle, on average."""


class Waiting(NamedTuple):
    ids: Ints  # (pool,) the task in each slot when it was last looked at
    number: Longs  # (pool + 1,) how many had come before it; the last entry counts them all
    offered: Ints  # (pool,) working memory


class FlowAllocator(BaseAllocator):
    """Robots that carry nothing go to the tasks that take the fewest steps in all. Overdue tasks go first."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._boards: Workspace[Board] = Workspace()
        self._waiting: Workspace[Waiting] = Workspace()
        self._debt = 0

    def assign(self, state: State, floor: Floor) -> Allocation:
        robots, pool = len(state.robot_cell), len(state.task_kind)
        self._debt = max(0, self._debt - _WORK_A_STEP - _WORK_A_ROBOT * robots)
        is_revising, jobs = self._debt == 0, ints(state.allocation.shape)
        kept = state.robot_task != NONE if is_revising else slice(None)
        jobs[kept, 0] = state.allocation[kept, 0]
        market = self._memory.open(state, floor, jobs)
        board = self._boards.fit(
            (floor, robots, pool, len(market.stock.first_item)), lambda: new_board(market)
        )
        waiting = self._waiting.fit(
            (pool,), lambda: Waiting(ints(pool), np.zeros(pool + 1, np.int64), ints(pool))
        )
        board.network.counts["work"] = 0
        _count_arrivals(state, waiting)
        _give_jobs(market, board, waiting, waiting.number[:-1].argsort(kind="stable"), jobs)
        self._debt += is_revising * board.network.counts["work"].item()
        return jobs


@kernel
def _count_arrivals(state: State, waiting: Waiting) -> None:
    for task in range(len(state.task_kind)):
        if state.task_kind[task] != TaskKind.EMPTY and waiting.ids[task] != state.task_id[task]:
            waiting.ids[task], waiting.number[task] = state.task_id[task], waiting.number[-1]
            waiting.number[-1] += 1


@inner
def _count_open(market: Market, row: int) -> int:
    """How many more jobs could end in one of the two sets of destinations."""
    count = 0
    for cell in market.stock.empty[row, : market.stock.n_empty[row]]:
        if is_shared(market.state, cell):
            return len(market.state.task_kind)
        count += not market.claims.destination[cell]
    return count


@inner
def _offer_tasks(
    market: Market, waiting: Waiting, oldest_first: Longs, last: int, most: int, choice: int
) -> int:
    """List up to `most` free tasks whose number is at most `last`, and `choice` for each open destination."""
    state, count, to_store, to_send = (
        market.state,
        0,
        choice * _count_open(market, 0),
        choice * _count_open(market, 1),
    )
    for task in oldest_first:
        kind = state.task_kind[task]
        if kind == TaskKind.EMPTY or market.claims.task[task]:
            continue
        if count == most or waiting.number[task] > last:
            break
        to_store, to_send = to_store - (kind == TaskKind.INBOUND), to_send - (kind == TaskKind.OUTBOUND)
        if kind == TaskKind.TRANSFER or (to_store if kind == TaskKind.INBOUND else to_send) >= 0:
            waiting.offered[count], count = task, count + 1
    return count


@inner
def _review_destinations(market: Market, jobs: Allocation) -> None:
    """A robot that has just picked up takes another destination if one has become cheaper than its own."""
    state = market.state
    for robot in range(len(jobs)):
        job, task = jobs[robot, 0], state.robot_task[robot]
        if (
            task == NONE
            or state.robot_cell[robot] != job[START]
            or state.task_kind[task] == TaskKind.TRANSFER
        ):
            continue
        old = job[DESTINATION] + 0
        book(market, old, True, -1)
        new, haul = nearest_destination(market, task, job[START], robot)
        if new != NONE and haul < haul_between(market, task, job[START], old):
            job[DESTINATION], market.claims.destination[old] = new, 0
            market.claims.destination[new] = holds_cell(state, task, new)
        book(market, job[DESTINATION], True, 1)


@inner
def _give_destinations(market: Market, jobs: Allocation) -> None:
    for is_new in (False, True):
        for robot in range(len(jobs)):
            job = jobs[robot, 0]
            if job[TASK] == NONE or job[DESTINATION] != NONE:
                continue
            if is_new:
                job[DESTINATION] = nearest_destination(market, job[TASK], job[START], robot)[0]
            elif market.state.task_kind[job[TASK]] == TaskKind.TRANSFER:
                job[DESTINATION] = market.state.task_destination[job[TASK]]
            else:
                job[DESTINATION] = old_destination(market, robot, 0, job)
            if job[DESTINATION] != NONE:
                claim_job(market, job)
            elif is_new:
                market.claims.task[job[TASK]] = False
                set_job(job, NONE, NONE, NONE)


@kernel
def _give_jobs(market: Market, board: Board, waiting: Waiting, oldest_first: Longs, jobs: Allocation) -> None:
    """No more overdue tasks are offered than robots are free, so the oldest of all is always taken.

    Then come more tasks than there are destinations, so that robots have a choice. Those left without try once more.
    """
    state, unpicked, free = market.state, 0, 0
    for kind in state.task_kind:
        unpicked += kind != TaskKind.EMPTY
    for robot in range(len(jobs)):
        unpicked, free = unpicked - (state.robot_task[robot] != NONE), free + (jobs[robot, 0, TASK] == NONE)
    _review_destinations(market, jobs)
    arrived = waiting.number[-1]
    everything = len(oldest_first)
    rounds = (
        (arrived - 1 - PATIENCE * unpicked, free, 1),
        (arrived, everything, _CHOICE),
        (arrived, everything, 1),
    )
    for last, most, choice in rounds:
        count = _offer_tasks(market, waiting, oldest_first, last, most, choice)
        assign_by_flow(market, board, waiting.offered[:count], jobs)
        _give_destinations(market, jobs)
