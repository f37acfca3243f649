"""The release of orders from their backlog, oldest first."""

from typing import NamedTuple

from m2m_env.core.chance import Chance
from m2m_env.core.codes import NONE, Flags, Ints
from m2m_env.core.compiled import inner, kernel
from m2m_env.core.floor import Sites
from m2m_env.core.state import State
from m2m_env.demand.pool import Ledger, choose_station, has_room, open_inbound, open_outbound


class Backlog(NamedTuple):
    """Tasks by time of arrival. They queue in lanes: one for each outbound SKU, and the last for all inbound."""

    released: Ints  # (tasks,)
    sku: Ints  # (tasks,)
    behind: Ints  # (tasks,) the next in the same lane, or `tasks`
    head: Ints  # (SKUs + 1,) the first in each lane that is still waiting, or `tasks`
    admitted: Flags  # (tasks + 1,)
    first_waiting: Ints  # (1,)
    chance: Chance


@inner
def _oldest_in_stock(state: State, ledger: Ledger, sites: Sites, backlog: Backlog) -> int:
    """It looks along the shelves, so that a longer backlog costs no more."""
    oldest = len(backlog.released)
    for cell in sites.storage:
        sku = state.items[cell]
        if sku != NONE and ledger.spare[sku] > 0:
            oldest = min(oldest, backlog.head[sku])
    return oldest


@kernel
def release_orders(state: State, ledger: Ledger, sites: Sites, backlog: Backlog) -> None:
    tasks, inbound_is_held = len(backlog.released), False
    while has_room(state, ledger):
        outbound = _oldest_in_stock(state, ledger, sites, backlog)
        index = outbound if inbound_is_held else min(outbound, backlog.head[-1])
        if index == tasks or backlog.released[index] > state.time[0]:
            break
        if index == outbound:
            open_outbound(state, ledger, backlog.sku[index], backlog.released[index])
        else:
            station = choose_station(state, ledger, sites, backlog.chance)
            inbound_is_held = station == NONE
            if inbound_is_held:
                continue
            open_inbound(state, ledger, station, backlog.sku[index], backlog.released[index])
        backlog.head[backlog.sku[index] if index == outbound else -1] = backlog.behind[index]
        backlog.admitted[index] = True
    while backlog.admitted[backlog.first_waiting[0]]:
        backlog.first_waiting[0] += 1
