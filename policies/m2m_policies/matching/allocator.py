"""The allocator that matches robots to tasks on any prices."""

import numpy as np

from m2m_env.allocation.aisle_occupancy import AisleOccupancy, new_aisle_occupancy
from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import give_cheapest_jobs, has_free_robot
from m2m_env.allocation.job_index import JobIndex, rebuild_index
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.memory import check_pairs
from m2m_env.checks.values import check_flag
from m2m_env.errors import InputError
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import TASK, Allocation
from m2m_env.state.state import State
from m2m_policies.common.matching import load_solver, match
from m2m_policies.matching.assign_cells import assign_cells
from m2m_policies.matching.cost_tables import NEVER, CostTables, Pairs, Pricing, new_cost_tables
from m2m_policies.matching.given_prices import GivenPricing, Price
from m2m_policies.matching.handovers import new_handovers, pin_contested_tasks
from m2m_policies.matching.large_fleet.greedy_fill import fill_greedily
from m2m_policies.matching.large_fleet.near_pairs import new_near_pairs, price_near_pairs
from m2m_policies.matching.large_fleet.sparse_matching import match_pairs, network_for
from m2m_policies.matching.large_fleet.task_groups import group_tasks, new_task_groups
from m2m_policies.matching.nearby_search import NearbySearch, new_nearby_search
from m2m_policies.matching.orders.lines import new_lines
from m2m_policies.matching.orders.stations import choose_stations
from m2m_policies.matching.orders.visits import choose_visits
from m2m_policies.matching.oscillation import is_oscillating, new_changes, oscillating_robots
from m2m_policies.matching.prices import price_tasks

_BARRED, _EXTRA_LOYALTY = 10 * NEVER, 1000
MOST_FOR_ALL_PAIRS = 200
"""A larger fleet prices only the pairs that are near each other, unless prices are given for all."""
_REST_EVERY = 3
"""A large fleet skips the matching at one step in this many, and then only its free robots get jobs."""


class MatchingAllocator(BaseAllocator):
    """An allocator that matches all robots to their next tasks at every step, on prices that you set.

    Args:
        price: A function `price(obs, travel)`, where `travel` has the steps in which each robot could finish each
            task. It returns the prices of those pairs, or a dict of `pairs`, `starts` and `destinations`.
        base: Another `MatchingAllocator`, such as `m2m-plus`, to whose prices yours are added. Its robots'
            parking, charging and relocating are kept too.
        add_steps: Whether prices add to the steps of travel. If not, the matching goes by the prices of pairs alone.

    Example:
        >>> by_age = m2m_policies.MatchingAllocator(lambda obs, travel: 0.05 * (obs["task_released"] - obs["time"]))
    """

    _supports = COMMON_FEATURES

    def __init__(
        self, price: Price | Pricing, base: "MatchingAllocator | None" = None, add_steps: bool = True
    ) -> None:
        if not isinstance(price, Pricing) and not callable(price):
            raise InputError(f"price={price!r}, but it must be a function or model of (obs, travel)")
        if base is not None and not isinstance(base, MatchingAllocator):
            raise InputError(
                f"base={base!r}, but it must be a MatchingAllocator, such as m2m_policies.make_allocator('m2m-plus')"
            )
        own = price if isinstance(price, Pricing) else GivenPricing(price, check_flag("add_steps", add_steps))
        self._pricings: list[Pricing] = [*(base._pricings if base else ()), own]
        self._idle_options = base._idle_options if base else self._idle_options
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._workspace: Workspace[tuple[AisleOccupancy, NearbySearch, Ints, Ints]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        robots, carrying = len(state.robot_cell), state.robot_task != NONE
        pool = len(state.task_kind)
        if len(state.task_order) and not state.task_kind.any():  # as for most of a log in real time
            return ints(state.allocation.shape)
        occupancy, search, handovers, changes = self._workspace.fit(
            (floor, robots, pool), lambda: self._new_memory(floor, robots, pool)
        )
        # While a robot oscillates, a small fleet keeps its jobs. A large fleet nearly always has one, so it does not.
        if is_oscillating(state, changes) and not len(search.steps):
            jobs = state.allocation.copy()
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
            return jobs
        if len(search.steps) and (state.time.item() + 1) % _REST_EVERY == 0:
            return self._keep_jobs(state, floor, occupancy, search)
        jobs = ints(state.allocation.shape)
        job_index = self._memory.open(state, floor, jobs)  # no cell is claimed: all are chosen anew
        job_index.claims.task[state.robot_task[carrying]] = True
        jobs[carrying, 0] = state.allocation[carrying, 0]

        tables = new_cost_tables(job_index, occupancy, search)
        for pricing in self._pricings:
            pricing.price_sites(job_index, tables)
        if len(state.task_order):
            self._plan_orders(job_index, tables)
        if len(search.steps):
            tables.extra_loyalty[oscillating_robots(changes)] = _EXTRA_LOYALTY
            self._match_large_fleet(job_index, tables, handovers, jobs)
        else:
            self._match_small_fleet(job_index, tables, handovers, jobs)
        return jobs

    def _plan_orders(self, job_index: JobIndex, tables: CostTables) -> None:
        lines, state = new_lines(job_index), job_index.state
        choose_stations(job_index, tables, lines, np.lexsort((state.task_id, state.task_released)))
        if tables.for_orders["pile_on"] > 0:
            choose_visits(job_index, tables, lines)
        for pricing in self._pricings:
            pricing.price_visits(job_index, tables, lines.units)

    def _keep_jobs(
        self, state: State, floor: Floor, occupancy: AisleOccupancy, search: NearbySearch
    ) -> Allocation:
        jobs = state.allocation.copy()
        if has_free_robot(jobs):
            job_index = self._memory.open(state, floor, jobs)
            tables, groups = new_cost_tables(job_index, occupancy, search), new_task_groups(job_index)
            group_tasks(job_index, tables, groups)
            fill_greedily(job_index, tables, groups, ints(len(jobs)), jobs)
        return jobs

    def _match_small_fleet(
        self, job_index: JobIndex, tables: CostTables, handovers: Ints, jobs: Allocation
    ) -> None:
        pool, fleet = len(tables.tasks), np.arange(len(jobs), dtype=np.int32)
        prices = np.empty((pool, len(fleet)))
        prices = prices[: price_tasks(job_index, tables, prices)]
        tasks = tables.tasks[: len(prices)]
        robots = np.broadcast_to(fleet, prices.shape).flatten()
        self._adjust(
            job_index, tables, handovers, Pairs(tasks.repeat(len(fleet)), robots, prices.reshape(-1))
        )
        rows, columns = match(np.minimum(prices, _BARRED))
        chosen = ints((2, len(fleet)))
        chosen[0, columns] = np.where(prices[rows, columns] < _BARRED, tasks[rows], NONE)
        _assign_cells(job_index, tables, chosen, jobs)
        if NONE in jobs[chosen[0] != NONE, 0, TASK].tolist():  # its task found no destination
            rebuild_index(job_index, jobs)
            give_cheapest_jobs(job_index, jobs)
            is_barred = np.zeros((pool, len(fleet)), bool)
            is_barred[tasks] = prices >= _BARRED
            jobs[is_barred[jobs[:, 0, TASK], fleet]] = NONE

    def _match_large_fleet(
        self, job_index: JobIndex, tables: CostTables, handovers: Ints, jobs: Allocation
    ) -> None:
        groups, near, chosen = new_task_groups(job_index), new_near_pairs(job_index), ints((2, len(jobs)))
        count = price_near_pairs(job_index, tables, groups, near, np.argsort(-tables.worth, kind="stable"))
        pairs = Pairs._make(column[:count] for column in near.pairs)
        self._adjust(job_index, tables, handovers, pairs)
        network = network_for(len(jobs), len(tables.tasks), count)
        match_pairs(job_index.state, groups, pairs, near.starts, network, chosen)
        _assign_cells(job_index, tables, chosen, jobs)
        # A robot may have been near no task, or only near those that others took.
        if has_free_robot(jobs):
            fill_greedily(job_index, tables, groups, chosen[0], jobs)

    def _adjust(self, job_index: JobIndex, tables: CostTables, handovers: Ints, pairs: Pairs) -> None:
        for pricing in self._pricings:
            pricing.price_pairs(job_index, tables, pairs)
        pin_contested_tasks(job_index.state, handovers, pairs)

    def _new_memory(
        self, floor: Floor, robots: int, pool: int
    ) -> tuple[AisleOccupancy, NearbySearch, Ints, Ints]:
        suits_sparse = all(pricing.suits_sparse for pricing in self._pricings)
        if not suits_sparse:
            check_pairs(self._pricings[-1].name, robots, pool)
        warn_if_slow(self._pricings[-1].name, robots, 2000 if suits_sparse else 300, "flow")
        search = new_nearby_search(floor.grid.size if suits_sparse and robots > MOST_FOR_ALL_PAIRS else 0)
        return new_aisle_occupancy(floor, robots), search, new_handovers(pool), new_changes(robots)


def _assign_cells(job_index: JobIndex, tables: CostTables, chosen: Ints, jobs: Allocation) -> None:
    order = (tables.drop_time[:, 0] - tables.extra_loyalty).argsort(kind="stable")
    assign_cells(job_index, tables, order.astype(np.int32), chosen, jobs)
