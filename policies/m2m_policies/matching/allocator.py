"""The allocator that matches and settles on any prices."""

import numpy as np

from m2m_env.core.codes import NONE, TASK, Allocation, Flags, Ints, ints
from m2m_env.core.floor import Floor
from m2m_env.core.sizing import warn_if_slow
from m2m_env.core.state import State
from m2m_env.core.workspace import Workspace
from m2m_env.errors import InputError
from m2m_env.offers.allocators import BaseAllocator
from m2m_env.offers.choices import give_cheapest_jobs
from m2m_env.offers.market import Market
from m2m_env.offers.visits import Visits, new_visits
from m2m_policies.common.matching import load_solver, match
from m2m_policies.matching.desk import NEVER, Desk, Pricing, new_desk
from m2m_policies.matching.given_prices import GivenPricing, Price
from m2m_policies.matching.handovers import keep_restless_tasks, new_handovers
from m2m_policies.matching.prices import price_tasks
from m2m_policies.matching.settle import settle_jobs
from m2m_policies.matching.wavering import is_wavering, new_changes

_BARRED = 10 * NEVER


class MatchingAllocator(BaseAllocator):
    """At every step, match all robots to their next tasks on prices, choosing each drop with the next pick in mind.

    `price(obs, travel)` returns the prices of robot-task pairs, or a dict of `pairs`, `starts` and `destinations`.
    They add to the steps of travel, and to the prices of `base`, which is another `MatchingAllocator`. With
    `add_steps=False`, the matching goes by the prices of pairs alone.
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
        own = price if isinstance(price, Pricing) else GivenPricing(price, bool(add_steps))
        self._pricings: list[Pricing] = [*(base._pricings if base else ()), own]
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._workspace: Workspace[tuple[Visits, Ints, Ints]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        robots, carrying = len(state.robot_cell), state.robot_task != NONE
        pool = len(state.task_kind)
        visits, handovers, changes = self._workspace.fit(
            (floor, robots, pool), lambda: self._new_memory(floor, robots, pool)
        )
        if is_wavering(state, changes):  # every robot keeps its job, as under `nearest`
            jobs = state.allocation.copy()
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
            return jobs
        jobs = ints(state.allocation.shape)
        market = self._memory.open(state, floor, jobs)  # no cell is claimed: all are chosen anew
        market.claims.task[state.robot_task[carrying]] = True
        jobs[carrying, 0] = state.allocation[carrying, 0]

        desk = new_desk(market, visits)
        next_task, is_barred = self._match(market, desk, handovers)
        settle_jobs(
            market, desk, desk.drop_time[:, 0].argsort(kind="stable").astype(np.int32), next_task, jobs
        )
        if NONE in jobs[next_task != NONE, 0, TASK].tolist():  # its task found no destination
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
            jobs[is_barred[jobs[:, 0, TASK], np.arange(robots)]] = NONE
        return jobs

    def _match(self, market: Market, desk: Desk, handovers: Ints) -> tuple[Ints, Flags]:
        """Each robot's next task, or NONE; and by task and robot, the pairs that an infinite price bars."""
        state = market.state
        for pricing in self._pricings:
            pricing.price_sites(market, desk)
        prices = np.empty((len(state.task_kind), len(state.robot_cell)))
        prices = prices[: price_tasks(market, desk, prices)]
        for pricing in self._pricings:
            pricing.price_pairs(market, desk, prices)
        keep_restless_tasks(state, handovers, desk.tasks[: len(prices)], prices)
        rows, robots = match(np.minimum(prices, _BARRED))
        next_task = ints(len(state.robot_cell))
        next_task[robots] = np.where(prices[rows, robots] < _BARRED, desk.tasks[rows], NONE)
        is_barred = np.zeros((len(state.task_kind), len(next_task)), bool)
        is_barred[desk.tasks[: len(prices)]] = prices >= _BARRED
        return next_task, is_barred

    def _new_memory(self, floor: Floor, robots: int, pool: int) -> tuple[Visits, Ints, Ints]:
        warn_if_slow(self._pricings[-1].name, robots, 300, "nearest")
        return new_visits(floor, robots), new_handovers(pool), new_changes(robots)
