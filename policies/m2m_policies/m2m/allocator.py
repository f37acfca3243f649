"""The M2M allocator."""

import time

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.job_index import JobIndex
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.values import check_integer, check_number
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import ints
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State
from m2m_policies.common.budget import Budget
from m2m_policies.common.shaw import SPACE_WEIGHT, TIME_WEIGHT
from m2m_policies.m2m.greedy import Greedy, new_greedy
from m2m_policies.m2m.plan import Plan, new_plan
from m2m_policies.m2m.search import LnsState, Settings, begin, improve


class M2MAllocator(BaseAllocator):
    """At every step: keep each robot's first job, assign the rest greedily, and improve by search.

    The paper's cost ignores when a robot will be free. `wait_weight` adds that time, times the weight, to the cost.
    """

    _supports = COMMON_FEATURES

    def __init__(
        self,
        *,
        iterations: int | None = None,
        time_limit: float | None = None,
        sku_weight: float = 0.0,
        n_remove: int = 3,
        space_weight: float = SPACE_WEIGHT,
        time_weight: float = TIME_WEIGHT,
        temperature: float = 1.0,
        cooling: float = 0.99,
        idle_penalty: float = 5.0,
        wait_weight: float = 0.0,
    ) -> None:
        check_number("sku_weight", sku_weight, 0, 1)
        check_integer("n_remove", n_remove, 1, 10**6)
        check_number("cooling", cooling, 0, 1)
        check_number("space_weight", space_weight, 0)
        check_number("time_weight", time_weight, 0)
        check_number("temperature", temperature, 0)
        check_number("idle_penalty", idle_penalty, 0)
        self._budget = Budget(iterations, time_limit, usual=10)
        self._settings = Settings(
            int(n_remove), *map(float, (space_weight, time_weight, cooling, idle_penalty))
        )
        self._sku_weight, self._temperature = float(sku_weight), float(temperature)
        self._wait_weight = float(check_number("wait_weight", wait_weight, 0, 100))
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._workspace: Workspace[tuple[Plan, Greedy, LnsState]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        started = time.perf_counter()
        jobs = ints(state.allocation.shape)
        jobs[:, 0] = state.allocation[:, 0]
        job_index = self._memory.open(state, floor, jobs)
        sizes = (floor, jobs.shape, len(job_index.offers))
        plan, greedy, search = self._workspace.fit(sizes, lambda: self._build(job_index, floor))
        plan.jobs[:], search.temperature[0] = jobs, self._temperature
        begin(job_index, plan, greedy, search)
        for iterations in self._budget.batches(started):
            if not improve(job_index, plan, greedy, search, iterations):
                break
        return search.best.jobs.copy()

    def _build(self, job_index: JobIndex, floor: Floor) -> tuple[Plan, Greedy, LnsState]:
        robots, max_queue, _ = job_index.state.allocation.shape
        warn_if_slow("m2m", robots, 300, "flow")
        plan, accepted, best = (new_plan(robots, max_queue) for _ in range(3))
        search = LnsState(self._settings, floor.grid.shape[1], accepted, best, np.zeros(1), plan.cost.copy())
        return plan, new_greedy(job_index, self._sku_weight, self._wait_weight, self._rng), search
