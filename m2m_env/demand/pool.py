"""The pool of open tasks, and the counts of stock that keep the warehouse from deadlocking."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Flags, Ints, Records
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.rng import Rng, randint
from m2m_env.state.accessors import are_shared, has_errands, has_orders
from m2m_env.state.codes import DESTINATION, TaskKind
from m2m_env.state.state import State

TOTALS = np.dtype(
    [
        ("opened", "i8"),  # tasks so far
        ("open", "i8"),  # tasks in the pool
        ("stored", "i8"),  # items in storage
        ("inbound", "i8"),  # open inbound tasks
        ("spare", "i8"),  # stock that no open outbound task needs
        ("refused", "i8"),  # tasks that the stream offered in vain
        ("full_below", "i8"),  # no slot before this one is empty
    ]
)


class InventoryCounts(NamedTuple):
    totals: Records  # (1,) TOTALS
    spare: Ints  # (SKUs,) stock that no open outbound task needs
    reserved: Flags  # (cells,) working memory
    slots: int  # of the pool, without those of the relocations


@inner
def open_task(state: State, inventory: InventoryCounts, kind: TaskKind, sku: int, released: int) -> int:
    """Put a task into the first empty slot, which must exist."""
    totals = inventory.totals[0]
    task = totals["full_below"]
    while state.task_kind[task] != TaskKind.EMPTY:
        task += 1
    state.task_kind[task] = kind.value
    state.task_id[task] = totals["opened"] % 2**31
    state.task_sku[task] = sku
    state.task_released[task] = released
    totals["opened"] += 1
    totals["open"] += 1
    totals["full_below"] = task + 1
    return task


@inner
def close_task(state: State, inventory: InventoryCounts, task: int) -> None:
    state.task_kind[task] = TaskKind.EMPTY.value
    state.task_id[task] = state.task_sku[task] = state.task_released[task] = NONE
    state.task_start[task] = state.task_destination[task] = NONE
    if has_orders(state):
        state.task_units[task], state.task_order[task], state.task_due[task] = 0, NONE, NONE
    if has_errands(state):
        state.task_errand_count[task] = 0
    inventory.totals[0]["open"] -= 1
    inventory.totals[0]["full_below"] = min(inventory.totals[0]["full_below"], task)


@inline
def has_room(inventory: InventoryCounts) -> bool:
    return inventory.totals[0]["open"] < inventory.slots


@inner
def open_outbound(state: State, inventory: InventoryCounts, sku: int, released: int) -> int:
    inventory.spare[sku] -= 1
    inventory.totals[0]["spare"] -= 1
    return open_task(state, inventory, TaskKind.OUTBOUND, sku, released)


@inner
def open_inbound(state: State, inventory: InventoryCounts, station: int, sku: int, released: int) -> int:
    """Open an inbound task. Its item appears on a claimed station, and waits unseen in the buffer of a shared one."""
    task = open_task(state, inventory, TaskKind.INBOUND, sku, released)
    state.task_start[task] = station
    if not are_shared(state):
        state.items[station] = sku
    inventory.totals[0]["inbound"] += 1
    return task


@inline
def could_store_another(inventory: InventoryCounts, sites: Sites) -> bool:
    """Whether one more inbound item would have a cell once the open tasks are done, with no help from later ones."""
    return inventory.totals[0]["spare"] + inventory.totals[0]["inbound"] < len(sites.storage)


@inner
def choose_station(state: State, inventory: InventoryCounts, sites: Sites, rng: Rng) -> int:
    """Where the next inbound item may appear, or NONE if it has to stay outside.

    Inbound tasks that outnumber the empty storage cells depend on outbound ones. So they must
    leave those a slot in the pool and a station, or the warehouse could lock.
    """
    totals = inventory.totals[0]
    shortfall = totals["stored"] + totals["inbound"] + 1 - len(sites.storage)
    if shortfall >= inventory.slots:
        return NONE
    if are_shared(state):
        return sites.inbound[randint(rng, len(sites.inbound))]
    exits = 0
    for cell in sites.outbound:
        exits += state.items[cell] == NONE
        inventory.reserved[cell] = False
    if shortfall > 0 and exits == 0:
        return NONE
    for robot in range(len(state.allocation)):
        cell = state.allocation[robot, 0, DESTINATION]
        if cell != NONE:
            inventory.reserved[cell] = True

    chosen, seen = NONE, 0
    for cell in sites.inbound:
        last_exit = shortfall > 0 and exits == 1 and state.grid[cell] == CellKind.STATION
        if state.items[cell] == NONE and not inventory.reserved[cell] and not last_exit:
            seen += 1
            if randint(rng, seen) == 0:
                chosen = cell
    return chosen
