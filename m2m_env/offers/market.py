"""What is on offer to an allocator: free tasks, their starts, and the destinations still open.

Tasks share their sets of cells. All outbound tasks of a SKU have the same starts, and all tasks of
a kind the same destinations, so each set is listed once.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.core.chance import scramble
from m2m_env.core.codes import NONE, TASK, Allocation, Cells, Ints, Records, TaskKind, ints
from m2m_env.core.compiled import inline, inner, kernel
from m2m_env.core.floor import Floor, Sites
from m2m_env.core.graph import FAR, Graph, distance, distance_from, holds_all, look_up, row_of
from m2m_env.core.state import State
from m2m_env.core.workspace import Workspace
from m2m_env.sim.jobs import Claims, claim, claim_all, new_claims, set_job

OFFER = np.dtype([("task", "i4"), ("start", "i4"), ("haul", "i4")])
"""A start, a task that it serves, and the least that the trip to a destination can take."""


class Stock(NamedTuple):
    first_item: Cells  # (SKUs,) a list of storage cells for each SKU in stock or in a task
    next_item: Cells  # (cells,)
    first_task: Ints  # (SKUs,) a list of free outbound tasks for each SKU, oldest first
    next_task: Ints  # (pool,)
    empty: Cells  # (2, sites) storage cells, and outbound stations, empty and unclaimed at the opening
    n_empty: Ints  # (2,)


class Market(NamedTuple):
    state: State
    graph: Graph
    sites: Sites
    stock: Stock
    claims: Claims
    offers: Records  # (pool + storage cells + 1,) OFFER


class MarketMemory:
    """The arrays behind a `Market`, kept from step to step."""

    def __init__(self) -> None:
        self._workspace: Workspace[tuple[Stock, Claims, Records]] = Workspace()
        self._skus = 0

    def open(self, state: State, floor: Floor, jobs: Allocation) -> Market:
        """The market once `jobs` have taken their tasks and cells."""
        if (skus := _count_skus(state)) > self._skus:
            self._skus = 2 * skus
        arrays = self._workspace.fit(
            (floor, len(state.task_kind), self._skus), lambda: self._build(state, floor)
        )
        market = Market(state, floor.graph, floor.sites, *arrays)
        _take_stock(market, jobs)
        return market

    def _build(self, state: State, floor: Floor) -> tuple[Stock, Claims, Records]:
        pool, sites = len(state.task_kind), floor.sites
        empty = ints((2, max(len(sites.storage), len(sites.outbound))))
        stock = Stock(ints(self._skus), ints(floor.grid.size), ints(self._skus), ints(pool), empty, ints(2))
        return stock, new_claims(state), np.zeros(pool + len(sites.storage) + 1, OFFER)


@kernel
def _count_skus(state: State) -> int:
    top = 0
    for sku in state.items:
        top = max(top, sku)
    for task in range(len(state.task_kind)):
        if TaskKind.INBOUND <= state.task_kind[task] <= TaskKind.OUTBOUND:
            top = max(top, state.task_sku[task])
    return top + 1


@kernel
def _take_stock(market: Market, jobs: Allocation) -> None:
    state, stock = market.state, market.stock
    claim_all(state, market.claims, jobs)
    for task in range(len(state.task_kind)):
        if TaskKind.INBOUND <= state.task_kind[task] <= TaskKind.OUTBOUND:
            stock.first_item[state.task_sku[task]] = NONE
    for cell in market.sites.storage:
        if state.items[cell] != NONE:
            stock.first_item[state.items[cell]] = stock.first_task[state.items[cell]] = NONE
    stock.n_empty[:] = 0
    for cell in market.sites.storage:
        if state.items[cell] == NONE:
            stock.empty[0, stock.n_empty[0]] = cell
            stock.n_empty[0] += market.claims.destination[cell] == 0
        else:
            stock.next_item[cell] = stock.first_item[state.items[cell]]
            stock.first_item[state.items[cell]] = cell
    for cell in market.sites.outbound:
        if state.items[cell] == NONE:
            stock.empty[1, stock.n_empty[1]] = cell
            stock.n_empty[1] += market.claims.destination[cell] == 0


@inner
def _queue_outbound_tasks(state: State, stock: Stock, claims: Claims) -> None:
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.OUTBOUND:
            stock.first_task[state.task_sku[task]] = NONE
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.OUTBOUND and not claims.task[task]:
            before, after = NONE, stock.first_task[state.task_sku[task]]
            while after != NONE and state.task_released[after] <= state.task_released[task]:
                before, after = after, stock.next_task[after]
            stock.next_task[task] = after
            if before == NONE:
                stock.first_task[state.task_sku[task]] = task
            else:
                stock.next_task[before] = task


@inner
def list_offers(market: Market) -> int:
    """List every free start with the oldest free task that it serves. Returns their number."""
    state, stock, offers, count = market.state, market.stock, market.offers, 0
    _queue_outbound_tasks(state, stock, market.claims)
    for task in range(len(state.task_kind)):
        kind, start = state.task_kind[task], state.task_start[task]
        if kind == TaskKind.EMPTY or market.claims.task[task]:
            continue
        if kind != TaskKind.OUTBOUND:
            offers[count]["task"], offers[count]["start"] = task, start
            offers[count]["haul"] = market.sites.to_storage[start]
            if kind == TaskKind.TRANSFER:
                offers[count]["haul"] = distance(market.graph, start, state.task_destination[task])
            count += 1
        elif stock.first_task[state.task_sku[task]] == task:
            start = stock.first_item[state.task_sku[task]]
            while start != NONE:
                offers[count]["task"], offers[count]["start"] = task, start
                offers[count]["haul"] = market.sites.to_outbound[start]
                count += not market.claims.start[start]
                start = stock.next_item[start]
    return count


@inline
def destination_set(market: Market, task: int) -> int:
    """The row of `stock.empty` that holds an inventory task's destinations."""
    return int(market.state.task_kind[task] == TaskKind.OUTBOUND)


@inline
def haul_between(market: Market, task: int, start: int, destination: int) -> int:
    """Stations are few, so on a large map it is their rows of distances that get filled."""
    if market.state.task_kind[task] == TaskKind.INBOUND:
        return distance(market.graph, destination, start)
    return distance_from(market.graph, start, destination)


@inner
def spacing(market: Market, sku: int, cell: int) -> int:
    """Steps from `cell` to the nearest other stored item of a SKU; 0 if there is none."""
    least, item = FAR, market.stock.first_item[sku]
    while item != NONE:
        if item != cell:
            least = min(least, distance(market.graph, cell, item))
        item = market.stock.next_item[item]
    return 0 if least == FAR else least


@inline
def tie_break(salt: int, cell: int) -> float:
    """Less than any real difference in cost; without it the left-hand aisles get all the work."""
    return 1e-6 * scramble(salt * 1_000_003 + cell)


@inner
def nearest_destination(market: Market, task: int, start: int, salt: int) -> tuple[int, int]:
    """The closest destination that no job holds, and the steps to it; (NONE, FAR) if there is none."""
    if market.state.task_kind[task] == TaskKind.TRANSFER:
        cell = market.state.task_destination[task]
        return np.int64(cell), distance(market.graph, start, cell)  # type: ignore[return-value]
    best, least, row = NONE, FAR, destination_set(market, task)
    inbound = market.state.task_kind[task] == TaskKind.INBOUND
    known = row_of(market.graph, start) if inbound or holds_all(market.graph) else NONE
    for cell in market.stock.empty[row, : market.stock.n_empty[row]]:
        steps = distance(market.graph, start, cell) if known == NONE else look_up(market.graph, known, cell)
        if steps <= least and not market.claims.destination[cell]:  # noqa: SIM102
            if steps < least or tie_break(salt, cell) < tie_break(salt, best):
                best, least = cell, steps
    return best, least


@inner
def cheapest_job(market: Market, offers: int, robot: int) -> tuple[int, int]:
    """The offer and destination that take `robot` the fewest steps; (NONE, NONE) if there is no job.

    Ties depend on the observation alone, so that every route to this choice makes the same one.
    """
    cell, salt = market.state.robot_cell[robot], market.state.time[0]
    best, best_destination, least = NONE, NONE, np.inf
    for index in range(offers):
        offer = market.offers[index]
        approach = distance(market.graph, offer["start"], cell)
        if approach + offer["haul"] < least:
            destination, haul = nearest_destination(market, offer["task"], offer["start"], salt)
            cost = approach + haul + tie_break(salt, offer["start"])
            if destination != NONE and cost < least:
                best, best_destination, least = index, destination, cost
    return best, best_destination


@inline
def take_job(market: Market, job: Ints, task: int, start: int, destination: int) -> None:
    set_job(job, task, start, destination)
    claim(market.state, market.claims, job, False)


@kernel
def give_cheapest_jobs(market: Market, jobs: Allocation) -> None:
    """Each free robot in turn takes its cheapest job."""
    for robot in range(len(jobs)):
        if jobs[robot, 0, TASK] == NONE:
            best, destination = cheapest_job(market, list_offers(market), robot)
            if best == NONE:
                return
            take_job(
                market, jobs[robot, 0], market.offers[best]["task"], market.offers[best]["start"], destination
            )
