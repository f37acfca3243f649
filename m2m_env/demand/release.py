"""Every kind of demand behind one set of calls, so that one compiled step serves them all."""

from enum import IntEnum
from typing import NamedTuple

from m2m_env.demand.admission import release_fixed
from m2m_env.demand.fixed import Arrivals, Paper, count_arrivals, draw_tasks
from m2m_env.demand.orders import Backlog, line_up, release_orders
from m2m_env.demand.pool import Ledger
from m2m_env.demand.stream import Stream, release_stream
from m2m_env.demand.transfers import Transfers, release_cycle, release_transfers
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import Ints, Records
from m2m_env.jit.decorators import inner
from m2m_env.state.state import State


class Origin(IntEnum):
    STREAM = 0
    FIXED = 1
    ORDERS = 2
    TRANSFERS = 3
    CYCLE = 4


class Window(NamedTuple):
    """The front of a fixed demand's backlog. The rest is only counted, so a long backlog takes no memory."""

    counted: Arrivals
    drawn: Arrivals
    paper: Paper
    tasks: Records  # FIXED_TASK, one for each place in the backlog
    front: int  # the fewest waiting tasks that are in view, and the most that are drawn at once
    slots: int  # the most open tasks
    most: int  # tasks in all


class Demand(NamedTuple):
    """The parts that its origin does not use are empty."""

    origin: int
    n_tasks: int  # or NONE if it never ends
    sites: Sites
    stream: Stream
    window: Window
    backlog: Backlog
    transfers: Transfers


@inner
def _refill(window: Window, backlog: Backlog, opened: int) -> None:
    """Drop the tasks that have been admitted, and draw more, once fewer than `front` wait."""
    tasks, drawn = window.tasks, window.drawn.clock[0]["count"]
    if drawn == window.most or drawn - opened >= window.front:
        return
    kept = index = 0
    while kept < drawn - opened:
        tasks[kept] = tasks[index]
        kept, index = kept + (not backlog.admitted[index]), index + 1
    count = kept + min(window.front, window.most - drawn)
    draw_tasks(window.drawn, window.paper, tasks[kept:count])
    for index in range(count):
        task = tasks[index]
        backlog.released[index], backlog.sku[index] = task["released"], task["sku"]
        backlog.inbound[index] = task["inbound"]
    line_up(backlog, count)


@inner
def release(state: State, ledger: Ledger, demand: Demand) -> None:
    """Move the tasks that are due into the pool, as far as they fit."""
    origin, window = demand.origin, demand.window
    if origin == Origin.STREAM:
        release_stream(state, ledger, demand.sites, demand.stream)
    elif origin == Origin.FIXED:
        _refill(window, demand.backlog, ledger.totals[0]["opened"])
        release_fixed(
            state, ledger, demand.sites, demand.backlog, window.tasks, window.paper.target, window.slots
        )
    elif origin == Origin.ORDERS:
        release_orders(state, ledger, demand.sites, demand.backlog)
    elif origin == Origin.TRANSFERS:
        release_transfers(state, ledger, demand.transfers)
    else:
        release_cycle(state, ledger, demand.transfers)


@inner
def _count_due(released: Ints, time: int) -> int:
    low, high = 0, len(released)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if released[middle] <= time else (low, middle)
    return low


@inner
def measure_backlog(state: State, ledger: Ledger, demand: Demand) -> tuple[int, int]:
    """How many tasks have arrived but are not in the pool yet, and when the first did; now, if there is none."""
    origin, time, opened = demand.origin, state.time[0] + 0, ledger.totals[0]["opened"]
    released, first = demand.backlog.released, demand.backlog.first_waiting[0] + 0
    if origin == Origin.STREAM or origin == Origin.CYCLE:
        return 0, time
    if origin == Origin.TRANSFERS:
        released, first = demand.transfers.released, opened
    if origin == Origin.FIXED:
        waiting = count_arrivals(demand.window.counted, time, demand.window.most) - opened
    else:
        waiting = _count_due(released, time) - opened
    return waiting, released[first] + 0 if waiting else time
