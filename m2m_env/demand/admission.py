"""Which tasks of a fixed demand leave the backlog for the pool.

If the oldest always went first, a policy that favours one kind of task would fill the pool with the other, and so
fill or drain the storage. The slots are therefore split between inbound and outbound by how far the stock is from its
target.
"""

import math

from m2m_env.demand.backlog import Backlog, admit, oldest_in_stock
from m2m_env.demand.pool import InventoryCounts, choose_station, could_store_another, has_room
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Records
from m2m_env.jit.decorators import inner
from m2m_env.state.accessors import are_shared
from m2m_env.state.state import State

_FULL_GAP = 0.05
"""When the stock is this share of the storage away from its target, one kind of task gets all the slots."""
_MOST_OPEN = 0.4
"""The most open tasks for each storage cell. With more, the stock would overshoot before the split takes effect."""


def usable_slots(pool: int, cells: int, robots: int) -> int:
    return min(pool, max(math.ceil(_MOST_OPEN * cells), 2 * robots))


@inner
def _station_for(
    state: State, inventory: InventoryCounts, sites: Sites, backlog: Backlog, place: float
) -> int:
    """The station for the next inbound task, or NONE if it has to stay in the backlog."""
    if not could_store_another(inventory, sites):
        return NONE
    if are_shared(state):
        return sites.inbound[int(place * len(sites.inbound))]
    return choose_station(state, inventory, sites, backlog.rng)


@inner
def _may_enter(
    state: State, inventory: InventoryCounts, backlog: Backlog, index: int, slots_left: float
) -> bool:
    """Whether a task has arrived and its kind has a slot left.

    To avoid a deadlock, the oldest task of all needs no such slot while there are fewer open tasks than robots.
    """
    if index == len(backlog.released) or backlog.released[index] > state.time[0]:
        return False
    is_needed = index == backlog.first_waiting[0] and inventory.totals[0]["open"] < len(state.robot_cell)
    return slots_left > 0 or is_needed


@inner
def release_fixed(
    state: State,
    inventory: InventoryCounts,
    sites: Sites,
    backlog: Backlog,
    tasks: Records,
    target: int,
    slots: int,
) -> None:
    """Move tasks from the backlog into the pool. `target` is the stock to hold, and `slots` the most open tasks."""
    totals, inbound_is_held = inventory.totals[0], False
    gap = (target - totals["stored"]) / max(1.0, _FULL_GAP * len(sites.storage))
    for_inbound = slots * min(max(0.5 + gap / 2, 0.0), 1.0)
    while has_room(inventory) and totals["open"] < slots:
        inbound, outbound = backlog.head[-1], oldest_in_stock(state, inventory, sites, backlog)
        for_outbound = slots - for_inbound - (totals["open"] - totals["inbound"])
        takes_in = not inbound_is_held and _may_enter(
            state, inventory, backlog, inbound, for_inbound - totals["inbound"]
        )
        sends_out = _may_enter(state, inventory, backlog, outbound, for_outbound)
        if takes_in and (inbound < outbound or not sends_out):
            index, station = inbound, _station_for(state, inventory, sites, backlog, tasks[inbound]["place"])
            inbound_is_held = station == NONE
            if inbound_is_held:
                continue
        elif sends_out:
            index, station = outbound, NONE
        else:
            return
        state.task_id[admit(state, inventory, backlog, index, station)] = tasks[index]["number"] % 2**31
