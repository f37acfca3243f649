"""What is on offer to an allocator: free tasks, their starts, and the destinations still open.

Tasks share their sets of cells. All outbound tasks of a SKU have the same starts, and all tasks of
a kind the same destinations, so each set is listed once.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor, Sites
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.heap import pop, push
from m2m_env.jit.workspace import Workspace
from m2m_env.sim.jobs import Claims, claim, claim_all, holds_cell, new_claims
from m2m_env.state.accessors import are_shared, is_shared, turn_steps
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind
from m2m_env.state.state import State

OFFER = np.dtype([("task", "i4"), ("start", "i4"), ("haul", "i4")])
"""A start, a task that it serves, and the least that the trip to a destination can take."""
_SLOT_BITS, _STEPS = 30, 0


class Stock(NamedTuple):
    first_item: Cells  # (SKUs,) a list of storage cells for each SKU in stock or in a task
    next_item: Cells  # (cells,)
    first_task: Ints  # (SKUs,) a list of free outbound tasks for each SKU, oldest first
    next_task: Ints  # (pool,)
    empty: Cells  # (2, sites) storage cells, and outbound stations, empty and unclaimed at the opening
    n_empty: Ints  # (2,)
    was_open: Flags  # (cells,) whether it is among those
    booked: Ints  # (cells,) by gate, the steps for which jobs will keep its shared stations busy
    hauls: Ints  # (pool, 3) the steps, start and destination of the last transfer in each slot
    youngest: Longs  # (pool + 1,) working memory


class Market(NamedTuple):
    state: State
    graph: Graph
    sites: Sites
    stock: Stock
    claims: Claims
    offers: Records  # (pool + storage cells + 1,) OFFER


def new_market(state: State, floor: Floor, skus: int) -> Market:
    """It is ready once it has been opened."""
    pool, sites, cells = len(state.task_kind), floor.sites, floor.grid.size
    empty = ints((2, max(len(sites.storage), len(sites.outbound))))
    stock = Stock(
        ints(skus),
        ints(cells),
        ints(skus),
        ints(pool),
        empty,
        ints(2),
        np.zeros(cells, bool),
        ints(cells, 0),
        ints((pool, 3)),
        np.zeros(pool + 1, np.int64),
    )
    offers = np.zeros(pool + len(sites.storage) + 1, OFFER)
    return Market(state, floor.graph_for(len(state.robot_cell)), sites, stock, new_claims(state), offers)


class MarketMemory:
    """The arrays behind a `Market`, kept from one observation to the next."""

    def __init__(self) -> None:
        self._workspace: Workspace[Market] = Workspace()
        self._skus = 0

    def open(self, state: State, floor: Floor, jobs: Allocation) -> Market:
        if (skus := _count_skus(state)) > self._skus:
            self._skus = 2 * skus
        sizes = (floor, len(state.task_kind), self._skus)
        market = Market(state, *self._workspace.fit(sizes, lambda: new_market(state, floor, self._skus))[1:])
        open_market(market, jobs)
        return market


@kernel
def _count_skus(state: State) -> int:
    top = 0
    for sku in state.items:
        top = max(top, sku)
    for task in range(len(state.task_kind)):
        if TaskKind.INBOUND <= state.task_kind[task] <= TaskKind.OUTBOUND:
            top = max(top, state.task_sku[task])
    return top + 1


@inline
def book(market: Market, cell: int, is_drop: bool, turns: int) -> None:
    """Add turns at `cell` if it is a shared station; -1 gives one back."""
    if is_shared(market.state, cell):
        market.stock.booked[market.sites.gate[cell]] += turns * turn_steps(
            market.state, market.sites, cell, is_drop
        )


@inline
def wait_at(market: Market, cell: int) -> int:
    """The expected wait at a shared station, where half of the booked work comes first; 0 at any other cell."""
    return (market.stock.booked[market.sites.gate[cell]] + 1) // 2 if is_shared(market.state, cell) else 0


@inline
def book_job(market: Market, job: Ints, is_carried: bool, turns: int) -> None:
    """`book` for a job's drop, and for its pickup unless that is done."""
    book(market, job[START], False, turns * (not is_carried))
    book(market, job[DESTINATION], True, turns)


@inline
def scarcity(market: Market) -> float:
    """Robots for each empty storage cell, up to 1."""
    return min(1.0, len(market.state.robot_cell) / max(1, market.stock.n_empty[0]))


@inner
def _book_all(market: Market, jobs: Allocation) -> None:
    market.stock.booked[:] = 0
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            if jobs[robot, place, TASK] != NONE:
                is_carried = place == 0 and market.state.robot_task[robot] != NONE
                book_job(market, jobs[robot, place], is_carried, 1)


@inline
def claim_job(market: Market, job: Ints) -> None:
    """Take a job that nobody carries off the market."""
    claim(market.state, market.claims, job, False)
    book_job(market, job, False, 1)


@inline
def release_job(market: Market, job: Ints) -> None:
    """Undo `claim_job`."""
    market.claims.task[job[TASK]] = market.claims.start[job[START]] = False
    market.claims.destination[job[DESTINATION]] -= holds_cell(market.state, job[TASK], job[DESTINATION])
    book_job(market, job, False, -1)


@inner
def _forget_skus_in_use(market: Market) -> None:
    """Empty only the lists that can be asked for, since there may be far more SKUs than cells."""
    state, stock = market.state, market.stock
    for task in range(len(state.task_kind)):
        if TaskKind.INBOUND <= state.task_kind[task] <= TaskKind.OUTBOUND:
            stock.first_item[state.task_sku[task]] = NONE
    for cell in market.sites.storage:
        if state.items[cell] != NONE:
            stock.first_item[state.items[cell]] = stock.first_task[state.items[cell]] = NONE


@inner
def _list_empty(market: Market, row: int, cells: Cells) -> None:
    items, held, stock, count = market.state.items, market.claims.destination, market.stock, 0
    empty, was_open = stock.empty[row], stock.was_open
    for cell in cells:
        is_open = (items[unsigned(cell)] == NONE) & (held[unsigned(cell)] == 0)
        empty[unsigned(count)], was_open[unsigned(cell)] = cell, is_open
        count += is_open
    stock.n_empty[row] = count


@kernel
def open_market(market: Market, jobs: Allocation) -> None:
    """Take stock, once `jobs` have taken their tasks and cells."""
    state, stock = market.state, market.stock
    claim_all(state, market.claims, jobs)
    if are_shared(state):
        _book_all(market, jobs)
    items, first_item, next_item = state.items, stock.first_item, stock.next_item
    if len(first_item) <= len(market.sites.storage):
        first_item[:] = NONE
        stock.first_task[:] = NONE
    else:
        _forget_skus_in_use(market)
    for cell in market.sites.storage:
        if items[unsigned(cell)] != NONE:
            sku = unsigned(items[unsigned(cell)])
            next_item[unsigned(cell)], first_item[sku] = first_item[sku], cell
    _list_empty(market, 0, market.sites.storage)
    _list_empty(market, 1, market.sites.outbound)


@inner
def queue_outbound_tasks(market: Market) -> None:
    state, stock, size = market.state, market.stock, 0
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.OUTBOUND:
            stock.first_task[state.task_sku[task]] = NONE
            if not market.claims.task[task]:
                size = push(stock.youngest, size, -((state.task_released[task] + 0) << _SLOT_BITS | task))
    while size:
        key, size = pop(stock.youngest, size)
        task = -key & ((1 << _SLOT_BITS) - 1)
        stock.next_task[task], stock.first_task[state.task_sku[task]] = (
            stock.first_task[state.task_sku[task]],
            task,
        )


@inline
def transfer_haul(market: Market, task: int) -> int:
    """It is kept with the slot, because a large floor has no row of distances for every task."""
    known, start, end = (
        market.stock.hauls[task],
        market.state.task_start[task],
        market.state.task_destination[task],
    )
    if known[START] != start or known[DESTINATION] != end:
        known[START], known[DESTINATION], known[_STEPS] = start, end, distance(market.graph, start, end)
    return known[_STEPS] + 0


@inline
def _oldest_free(market: Market, sku: int) -> int:
    stock = market.stock
    while stock.first_task[sku] != NONE and market.claims.task[stock.first_task[sku]]:
        stock.first_task[sku] = stock.next_task[stock.first_task[sku]]
    return stock.first_task[sku] + 0


@inner
def list_offers(market: Market) -> int:
    """List every free start with the oldest free task that it serves. Returns their number."""
    queue_outbound_tasks(market)
    return list_queued_offers(market)


@inner
def list_queued_offers(market: Market) -> int:
    """`list_offers`, if no task has become free since the last `queue_outbound_tasks`."""
    state, stock, offers, count = market.state, market.stock, market.offers, 0
    for task in range(len(state.task_kind)):
        kind, start = state.task_kind[task], state.task_start[task]
        if kind == TaskKind.EMPTY or market.claims.task[task]:
            continue
        if kind != TaskKind.OUTBOUND:
            offers[count]["task"], offers[count]["start"] = task, start
            offers[count]["haul"] = (
                transfer_haul(market, task) if kind == TaskKind.TRANSFER else market.sites.to_storage[start]
            )
            count += 1
        elif _oldest_free(market, state.task_sku[task]) == task:
            start = stock.first_item[state.task_sku[task]]
            while start != NONE:
                offers[count]["task"], offers[count]["start"] = task, start
                offers[count]["haul"] = market.sites.to_outbound[start]
                count += not market.claims.start[start]
                start = stock.next_item[start]
    return count
