"""The LNS-PBS allocator."""

import time

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.memory import check_pairs
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State
from m2m_policies.common.budget import Budget
from m2m_policies.common.matching import load_solver, match
from m2m_policies.lns_pbs.search import try_moving
from m2m_policies.lns_pbs.sequences import STOP, append_stops, list_stops, price_appending, write_jobs

_JOBS_PLANNED = 2


class LnsAllocator(BaseAllocator):
    """Hungarian rounds, then LNS, over every task that nobody carries.

    It starts afresh when a task is released, a robot becomes free, or a task had to be deferred.
    """

    _supports = COMMON_FEATURES

    def __init__(self, *, iterations: int | None = None, time_limit: float | None = None) -> None:
        self._budget = Budget(iterations, time_limit, usual=100)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._busy, self._deferred = 0, True
        self._seen: Ints | None = None  # the id in each slot at the last step

    def assign(self, state: State, floor: Floor) -> Allocation:
        if self._seen is None or self._seen.shape != state.task_id.shape:
            check_pairs("lns-pbs", len(state.robot_cell), len(state.task_kind))
            warn_if_slow("lns-pbs", len(state.robot_cell), 500, "flow")
            self._seen = ints(state.task_id.shape)
        released = ((state.task_id != self._seen) & (state.task_id != NONE)).any()
        freed = np.count_nonzero(state.allocation[:, 0, TASK] != NONE) < self._busy
        jobs = (
            self._plan_afresh(state, floor)
            if released or freed or self._deferred
            else state.allocation.copy()
        )
        self._seen, self._busy = state.task_id.copy(), int(np.count_nonzero(jobs[:, 0, TASK] != NONE))
        return jobs

    def _plan_afresh(self, state: State, floor: Floor) -> Allocation:
        started, robots, carrying = time.perf_counter(), len(state.robot_cell), state.robot_task != NONE
        jobs = ints(state.allocation.shape)
        jobs[carrying, 0] = state.allocation[carrying, 0]
        job_index = self._memory.open(state, floor, jobs)
        stops = np.zeros(robots + len(state.task_kind), STOP)
        oldest_first = state.task_id.argsort(kind="stable").astype(np.int32)
        stops = stops[: list_stops(job_index, oldest_first, self._rng, stops, ints(3))]
        unpicked = np.count_nonzero(state.task_kind != TaskKind.EMPTY) - np.count_nonzero(carrying)
        self._deferred = bool(len(stops) - robots < unpicked)
        if len(stops) > robots:
            hungarian_rounds(floor.graph, stops, robots)
            for iterations in self._budget.batches(started):
                try_moving(floor.graph, stops, robots, self._rng, iterations)
            write_jobs(stops, jobs, _JOBS_PLANNED)
        return jobs


def hungarian_rounds(graph: Graph, stops: Records, robots: int) -> None:
    """Append one task to each robot at a time, for the least sum of completion times."""
    lasts, waiting = np.arange(robots, dtype=np.int32), np.arange(robots, len(stops), dtype=np.int32)
    while len(waiting):
        prices = np.empty((robots, len(waiting)))
        price_appending(graph, stops, lasts, waiting, prices)
        rows, columns = match(prices)
        added = waiting[columns]
        append_stops(graph, stops, lasts[rows], added)
        lasts[rows], waiting[columns] = added, NONE
        waiting = waiting[waiting != NONE]
