"""The m2m-plus allocator."""

import numpy as np

from m2m_env.core.codes import NONE, TASK, Allocation, Ints, ints
from m2m_env.core.floor import Floor
from m2m_env.core.sizing import warn_if_slow
from m2m_env.core.state import State
from m2m_env.core.workspace import Workspace
from m2m_env.errors import check_choice, check_number
from m2m_env.offers.allocators import BaseAllocator
from m2m_env.offers.choices import give_cheapest_jobs
from m2m_env.offers.visits import Visits, new_visits
from m2m_policies.common.matching import load_solver, match
from m2m_policies.m2m_plus.desk import Weights, new_desk
from m2m_policies.m2m_plus.handovers import keep_restless_tasks, new_handovers
from m2m_policies.m2m_plus.prices import price_tasks
from m2m_policies.m2m_plus.settle import settle_jobs
from m2m_policies.m2m_plus.wavering import is_wavering, new_changes


class PlusAllocator(BaseAllocator):
    """At every step, match all robots to their next tasks, choosing each drop with the next pick in mind.

    The options are the fields of `Weights`.
    """

    def __init__(self, **weights: float) -> None:
        for name, weight in weights.items():
            check_choice("m2m-plus option", name, Weights._fields)
            check_number(name, weight, 0, 1000)
        self._weights = Weights(**{name: float(weight) for name, weight in weights.items()})
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._workspace: Workspace[tuple[Visits, Ints, Ints]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        robots, carrying = len(state.robot_cell), state.robot_task != NONE
        pool = len(state.task_kind)
        visits, handovers, changes = self._workspace.fit(
            (floor, robots, pool), lambda: _new_memory(floor, robots, pool)
        )
        if is_wavering(state, changes):  # every robot keeps its job, as under `nearest`
            jobs = state.allocation.copy()
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
            return jobs
        jobs = ints(state.allocation.shape)
        market = self._memory.open(state, floor, jobs)  # no cell is claimed: all are chosen anew
        market.claims.task[state.robot_task[carrying]] = True
        jobs[carrying, 0] = state.allocation[carrying, 0]

        desk, prices = new_desk(market, self._weights, visits), np.empty((pool, robots))
        count = price_tasks(market, desk, prices)
        keep_restless_tasks(state, handovers, desk.tasks[:count], prices)
        rows, matched = match(prices[:count])
        next_task = ints(robots)
        next_task[matched] = desk.tasks[rows]
        settle_jobs(
            market, desk, desk.drop_time[:, 0].argsort(kind="stable").astype(np.int32), next_task, jobs
        )
        if NONE in jobs[matched, 0, TASK].tolist():  # its task found no destination
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
        return jobs


def _new_memory(floor: Floor, robots: int, pool: int) -> tuple[Visits, Ints, Ints]:
    warn_if_slow("m2m-plus", robots, 300, "nearest")
    return new_visits(floor, robots), new_handovers(pool), new_changes(robots)
