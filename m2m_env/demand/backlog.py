"""The release of tasks of one item each from their backlog, oldest first."""

from typing import NamedTuple

import numpy as np

from m2m_env.demand.pool import InventoryCounts, choose_station, has_room, open_inbound, open_outbound
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Flags, Ints, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Rng
from m2m_env.state.state import State


class Backlog(NamedTuple):
    """Tasks in order of arrival, in queues: one for each outbound SKU, and a last one for all inbound tasks."""

    released: Ints  # (tasks,)
    sku: Ints  # (tasks,)
    inbound: Flags  # (tasks,)
    line: Ints  # (tasks,) of the order log, or NONE; empty for generated tasks
    behind: Ints  # (tasks,) the next task in the same queue, or the number of tasks
    head: Ints  # (SKUs + 1,) the first waiting task of each queue, or the number of tasks
    admitted: Flags  # (tasks + 1,)
    first_waiting: Ints  # (1,)
    rng: Rng


def new_backlog(released: Ints, sku: Ints, inbound: Flags, n_skus: int, rng: Rng) -> Backlog:
    count = len(released)
    admitted = np.zeros(count + 1, bool)
    return Backlog(
        released, sku, inbound, ints(0), ints(count), ints(n_skus + 1, count), admitted, ints(1, 0), rng
    )


@kernel
def link_queues(backlog: Backlog, count: int) -> None:
    """Link the first `count` tasks into their queues, all as waiting."""
    backlog.head[:] = len(backlog.released)
    backlog.admitted[:] = False
    backlog.first_waiting[0] = 0
    for index in range(count - 1, -1, -1):
        queue = len(backlog.head) - 1 if backlog.inbound[index] else backlog.sku[index]
        backlog.behind[index], backlog.head[queue] = backlog.head[queue], index


@inner
def oldest_in_stock(state: State, inventory: InventoryCounts, sites: Sites, backlog: Backlog) -> int:
    """The oldest waiting outbound task whose SKU has a spare item, or the number of tasks if there is none.

    It goes through the SKUs or the storage cells, whichever are fewer, so a longer backlog costs no more.
    """
    oldest = len(backlog.released)
    if len(inventory.spare) < len(sites.storage):
        for sku in range(len(inventory.spare)):
            oldest = min(oldest, backlog.head[sku]) if inventory.spare[sku] > 0 else oldest
        return oldest
    for cell in sites.storage:
        sku = state.items[cell]
        if sku != NONE and inventory.spare[sku] > 0:
            oldest = min(oldest, backlog.head[sku])
    return oldest


@inner
def admit(state: State, inventory: InventoryCounts, backlog: Backlog, index: int, station: int) -> int:
    """Move the head of a queue into the pool, and return its slot. `station` is NONE for an outbound task."""
    sku, released = backlog.sku[index], backlog.released[index]
    backlog.head[sku if station == NONE else -1] = backlog.behind[index]
    backlog.admitted[index] = True
    while backlog.admitted[backlog.first_waiting[0]]:
        backlog.first_waiting[0] += 1
    if station == NONE:
        return open_outbound(state, inventory, sku, released)
    return open_inbound(state, inventory, station, sku, released)


@inner
def release_log(
    state: State, inventory: InventoryCounts, sites: Sites, backlog: Backlog, lines: Ints
) -> None:
    """Move the tasks that are due into the pool, and note in `lines` where each came from.

    An inbound task stays in the backlog until storage has a cell for it, or it would block a station or a slot.
    """
    tasks, totals, inbound_is_held = len(backlog.released), inventory.totals[0], False
    while has_room(inventory):
        inbound_is_held |= totals["stored"] + totals["inbound"] >= len(sites.storage)
        outbound = oldest_in_stock(state, inventory, sites, backlog)
        index = outbound if inbound_is_held else min(outbound, backlog.head[-1])
        if index == tasks or backlog.released[index] > state.time[0]:
            return
        station = NONE if index == outbound else choose_station(state, inventory, sites, backlog.rng)
        if index == outbound or station != NONE:
            lines[totals["opened"]] = backlog.line[index]
            admit(state, inventory, backlog, index, station)
        else:
            inbound_is_held = True
