"""The allocator that matches and settles on any prices."""

import numpy as np

from m2m_env.allocation.aisle_occupancy import Visits, new_visits
from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import give_cheapest_jobs, has_free_robot
from m2m_env.allocation.job_index import Market, open_market
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.memory import check_pairs
from m2m_env.checks.values import check_flag
from m2m_env.errors import InputError
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import TASK, Allocation
from m2m_env.state.state import State
from m2m_policies.common.matching import load_solver, match
from m2m_policies.matching.assign_cells import settle_jobs
from m2m_policies.matching.cost_tables import NEVER, Desk, Pairs, Pricing, new_desk
from m2m_policies.matching.given_prices import GivenPricing, Price
from m2m_policies.matching.handovers import keep_restless_tasks, new_handovers
from m2m_policies.matching.large_fleet.greedy_fill import give_leftovers
from m2m_policies.matching.large_fleet.near_pairs import new_shortlist, price_near_pairs
from m2m_policies.matching.large_fleet.sparse_matching import match_pairs, network_for
from m2m_policies.matching.large_fleet.task_groups import fill_lots, new_lots
from m2m_policies.matching.nearby_search import Walk, new_walk
from m2m_policies.matching.oscillation import is_wavering, new_changes, wavering_robots
from m2m_policies.matching.prices import price_tasks

_BARRED, _STUBBORN = 10 * NEVER, 1000
MOST_FOR_ALL_PAIRS = 200
"""A larger fleet prices only the pairs that are near each other, unless prices are given for all."""
_REST_EVERY = 3
"""At one step in this many such a fleet is not matched, and only its free robots get jobs."""


class MatchingAllocator(BaseAllocator):
    """An allocator that matches all robots to their next tasks at every step, on prices that you set.

    Args:
        price: A function `price(obs, travel)`, where `travel` has the steps in which each robot could finish each
            task. It returns the prices of those pairs, or a dict of `pairs`, `starts` and `destinations`.
        base: Another `MatchingAllocator`, such as `m2m-plus`, to whose prices yours are added.
        add_steps: Whether prices add to the steps of travel. If not, the matching goes by the prices of pairs alone.

    Example:
        >>> by_age = m2m_policies.MatchingAllocator(lambda obs, travel: 0.05 * (obs["task_released"] - obs["time"]))
    """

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
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._workspace: Workspace[tuple[Visits, Walk, Ints, Ints]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        robots, carrying = len(state.robot_cell), state.robot_task != NONE
        pool = len(state.task_kind)
        visits, walk, handovers, changes = self._workspace.fit(
            (floor, robots, pool), lambda: self._new_memory(floor, robots, pool)
        )
        # In a small fleet every robot then keeps its job, as under `nearest`. A large one would nearly always.
        if is_wavering(state, changes) and not len(walk.steps):
            jobs = state.allocation.copy()
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
            return jobs
        if len(walk.steps) and (state.time.item() + 1) % _REST_EVERY == 0:
            return self._keep_jobs(state, floor, visits, walk)
        jobs = ints(state.allocation.shape)
        market = self._memory.open(state, floor, jobs)  # no cell is claimed: all are chosen anew
        market.claims.task[state.robot_task[carrying]] = True
        jobs[carrying, 0] = state.allocation[carrying, 0]

        desk = new_desk(market, visits, walk)
        for pricing in self._pricings:
            pricing.price_sites(market, desk)
        if len(walk.steps):
            desk.stubborn[wavering_robots(changes)] = _STUBBORN
            self._settle_large_fleet(market, desk, handovers, jobs)
        else:
            self._settle_small_fleet(market, desk, handovers, jobs)
        return jobs

    def _keep_jobs(self, state: State, floor: Floor, visits: Visits, walk: Walk) -> Allocation:
        jobs = state.allocation.copy()
        if has_free_robot(jobs):
            market = self._memory.open(state, floor, jobs)
            desk, lots = new_desk(market, visits, walk), new_lots(market)
            fill_lots(market, desk, lots)
            give_leftovers(market, desk, lots, ints(len(jobs)), jobs)
        return jobs

    def _settle_small_fleet(self, market: Market, desk: Desk, handovers: Ints, jobs: Allocation) -> None:
        pool, fleet = len(desk.tasks), np.arange(len(jobs), dtype=np.int32)
        prices = np.empty((pool, len(fleet)))
        prices = prices[: price_tasks(market, desk, prices)]
        tasks = desk.tasks[: len(prices)]
        robots = np.broadcast_to(fleet, prices.shape).flatten()
        self._adjust(market, desk, handovers, Pairs(tasks.repeat(len(fleet)), robots, prices.reshape(-1)))
        rows, columns = match(np.minimum(prices, _BARRED))
        chosen = ints((2, len(fleet)))
        chosen[0, columns] = np.where(prices[rows, columns] < _BARRED, tasks[rows], NONE)
        _settle(market, desk, chosen, jobs)
        if NONE in jobs[chosen[0] != NONE, 0, TASK].tolist():  # its task found no destination
            open_market(market, jobs)
            give_cheapest_jobs(market, jobs)
            is_barred = np.zeros((pool, len(fleet)), bool)
            is_barred[tasks] = prices >= _BARRED
            jobs[is_barred[jobs[:, 0, TASK], fleet]] = NONE

    def _settle_large_fleet(self, market: Market, desk: Desk, handovers: Ints, jobs: Allocation) -> None:
        lots, shortlist, chosen = new_lots(market), new_shortlist(market), ints((2, len(jobs)))
        count = price_near_pairs(market, desk, lots, shortlist, np.argsort(-desk.worth, kind="stable"))
        pairs = Pairs._make(column[:count] for column in shortlist.pairs)
        self._adjust(market, desk, handovers, pairs)
        network = network_for(len(jobs), len(desk.tasks), count)
        match_pairs(market.state, lots, pairs, shortlist.starts, network, chosen)
        _settle(market, desk, chosen, jobs)
        # A robot may have been near no task, or only near those that others took.
        if has_free_robot(jobs):
            give_leftovers(market, desk, lots, chosen[0], jobs)

    def _adjust(self, market: Market, desk: Desk, handovers: Ints, pairs: Pairs) -> None:
        for pricing in self._pricings:
            pricing.price_pairs(market, desk, pairs)
        keep_restless_tasks(market.state, handovers, pairs)

    def _new_memory(self, floor: Floor, robots: int, pool: int) -> tuple[Visits, Walk, Ints, Ints]:
        suits_sparse = all(pricing.suits_sparse for pricing in self._pricings)
        if not suits_sparse:
            check_pairs(self._pricings[-1].name, robots, pool)
        warn_if_slow(self._pricings[-1].name, robots, 2000 if suits_sparse else 300, "flow")
        walk = new_walk(floor.grid.size if suits_sparse and robots > MOST_FOR_ALL_PAIRS else 0)
        return new_visits(floor, robots), walk, new_handovers(pool), new_changes(robots)


def _settle(market: Market, desk: Desk, chosen: Ints, jobs: Allocation) -> None:
    order = (desk.drop_time[:, 0] - desk.stubborn).argsort(kind="stable")
    settle_jobs(market, desk, order.astype(np.int32), chosen, jobs)
