"""Every kind of demand behind one set of calls, so that one compiled step serves them all."""

from enum import IntEnum
from typing import NamedTuple

from m2m_env.demand.admission import release_fixed
from m2m_env.demand.backlog import Backlog, link_queues, release_log
from m2m_env.demand.fixed import Arrivals, VirtualStock, count_arrivals, draw_tasks
from m2m_env.demand.orders.admission import has_entered_all, measure_orders, release_orders
from m2m_env.demand.orders.book import Book
from m2m_env.demand.orders.generated import OrderStream
from m2m_env.demand.pool import InventoryCounts
from m2m_env.demand.stream import Stream, release_stream
from m2m_env.demand.transfers import Transfers, release_cycle, release_transfers
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import Ints, Records, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.heap import count_at_most
from m2m_env.state.state import State


class Origin(IntEnum):
    STREAM = 0
    FIXED = 1
    LOG = 2
    TRANSFERS = 3
    CYCLE = 4
    ORDERS = 5


class BacklogBuffer(NamedTuple):
    """The oldest part of a fixed demand's backlog. The rest is only counted, so a long backlog takes no memory."""

    counted: Arrivals  # runs with the simulator's time, to count the backlog
    drawn: Arrivals  # the same arrivals, run ahead to fill the buffer
    virtual: VirtualStock
    tasks: Records  # FIXED_TASK, one for each place in the backlog
    front: int  # the buffer is refilled, by this many tasks, when it holds fewer than this
    slots: int  # the most open tasks
    most: int  # tasks in all


class Demand(NamedTuple):
    """The state of every kind of demand. Only the members that `origin` uses are filled in."""

    origin: int
    n_tasks: int  # or NONE if it never ends
    sites: Sites
    stream: Stream
    buffer: BacklogBuffer
    backlog: Backlog
    transfers: Transfers
    lines: Ints  # by task id, repeating: the line of the file that the task comes from, or NONE
    book: Book
    order_stream: OrderStream


@inner
def _refill(buffer: BacklogBuffer, backlog: Backlog, opened: int) -> None:
    """If fewer than `front` tasks wait in the buffer, drop the admitted ones and draw more."""
    tasks, drawn = buffer.tasks, buffer.drawn.clock[0]["count"]
    if drawn == buffer.most or drawn - opened >= buffer.front:
        return
    kept = index = 0
    while kept < drawn - opened:
        tasks[kept] = tasks[index]
        kept, index = kept + (not backlog.admitted[index]), index + 1
    count = kept + min(buffer.front, buffer.most - drawn)
    draw_tasks(buffer.drawn, buffer.virtual, tasks[kept:count])
    for index in range(count):
        task = tasks[index]
        backlog.released[index], backlog.sku[index] = task["released"], task["sku"]
        backlog.inbound[index] = task["inbound"]
    link_queues(backlog, count)


@inner
def release(state: State, inventory: InventoryCounts, demand: Demand) -> None:
    """Move the tasks that are due into the pool, as far as they fit."""
    origin, buffer = demand.origin, demand.buffer
    if origin == Origin.STREAM:
        release_stream(state, inventory, demand.sites, demand.stream)
    elif origin == Origin.FIXED:
        _refill(buffer, demand.backlog, inventory.totals[0]["opened"])
        release_fixed(
            state, inventory, demand.sites, demand.backlog, buffer.tasks, buffer.virtual.target, buffer.slots
        )
    elif origin == Origin.LOG:
        release_log(state, inventory, demand.sites, demand.backlog, demand.lines)
    elif origin == Origin.ORDERS:
        release_orders(state, inventory, demand.sites, demand.book, demand.order_stream, demand.stream.rng)
    elif origin == Origin.TRANSFERS:
        release_transfers(state, inventory, demand.transfers)
    else:
        release_cycle(state, inventory, demand.transfers)


@inner
def measure_backlog(state: State, inventory: InventoryCounts, demand: Demand) -> tuple[int, int]:
    """The number of tasks in the backlog, and when the oldest arrived. With none, that is the present time."""
    origin, time, opened = demand.origin, int64(state.time[0]), inventory.totals[0]["opened"]
    released, first = demand.backlog.released, int64(demand.backlog.first_waiting[0])
    if origin == Origin.STREAM or origin == Origin.CYCLE:
        return 0, time
    if origin == Origin.ORDERS:
        return measure_orders(demand.book, demand.order_stream, time)
    if origin == Origin.TRANSFERS:
        released, first = demand.transfers.released, opened
    if origin == Origin.FIXED:
        waiting = count_arrivals(demand.buffer.counted, time, demand.buffer.most) - opened
    else:
        waiting = count_at_most(released, time) - opened
    return waiting, int64(released[first]) if waiting else time


@inline
def is_exhausted(inventory: InventoryCounts, demand: Demand) -> bool:
    """Whether every task of a finite demand has entered the pool."""
    if demand.origin == Origin.ORDERS:
        return has_entered_all(demand.book)
    return inventory.totals[0]["opened"] == demand.n_tasks
