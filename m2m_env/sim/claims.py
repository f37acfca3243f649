"""What jobs hold: their tasks, their cells, and a slot at a station for each order that has not started.

A station whose slots are all taken counts as a claimed destination. Only the lines of its own orders may end there.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import OUTBOUND_STATIONS
from m2m_env.jit.arrays import NONE, Flags, Ints, Records, int64, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.destinations import TO_FIXED_CELL, destination_set, has_fixed_destination
from m2m_env.state.accessors import is_line
from m2m_env.state.codes import Rejection
from m2m_env.state.state import State

ORDER_CLAIM = np.dtype([(name, "i4") for name in ("number", "station", "jobs")])
"""An order in the pool. Until it starts, `station` is the one on which its `jobs` agree, or NONE."""


class Claims(NamedTuple):
    task: Flags  # (pool,)
    start: Flags  # (cells,)
    destination: Ints  # (cells,) how many jobs end here
    # These are empty while orders are off.
    orders: Records  # (pool,) ORDER_CLAIM, a hash table by number
    order_of: Ints  # (pool,) the place of each line's order in that table
    slots: Ints  # (cells,) the free slots that no order has claimed


_NO_ORDERS = np.zeros(0, ORDER_CLAIM), ints(0), ints(0)


def new_claims(state: State) -> Claims:
    cells, pool = len(state.grid), len(state.task_kind)
    orders = (
        (np.zeros(pool, ORDER_CLAIM), ints(pool, 0), ints(cells, 0)) if len(state.free_slots) else _NO_ORDERS
    )
    return Claims(np.zeros(pool, bool), np.zeros(cells, bool), np.zeros(cells, np.int32), *orders)


@inner
def clear_slot_claims(state: State, claims: Claims) -> None:
    """Find each line's order, and let none claim a slot."""
    for cell in range(len(claims.slots)):
        claims.slots[cell] = state.free_slots[cell]
        claims.destination[cell] = (state.free_slots[cell] <= 0) & (state.grid[cell] in OUTBOUND_STATIONS)
    for order in claims.orders:
        order["number"], order["station"], order["jobs"] = NONE, NONE, 0
    for task in range(len(claims.orders)):
        if is_line(state, task):
            place = state.task_order[task] % len(claims.orders)
            while NONE != claims.orders[place]["number"] != state.task_order[task]:
                place = (place + 1) % len(claims.orders)
            claims.orders[place]["number"], claims.order_of[task] = state.task_order[task], place


@inline
def needs_slot(state: State, task: int) -> bool:
    """Whether a task is a line of an order that has not started."""
    return is_line(state, task) and state.task_destination[task] == NONE


@inline
def fixed_end(state: State, claims: Claims, task: int) -> int:
    """The one cell where a task may end beside the jobs that hold `claims`, or NONE if there is a choice."""
    if needs_slot(state, task):
        return int64(claims.orders[claims.order_of[task]]["station"])
    return int64(state.task_destination[task]) if has_fixed_destination(state, task) else NONE


@inline
def open_set(state: State, claims: Claims, task: int) -> int:
    """`destination_set`, given that the jobs of one order must agree on its station."""
    is_agreed = needs_slot(state, task) and fixed_end(state, claims, task) != NONE
    return TO_FIXED_CELL if is_agreed else destination_set(state, task)


@inline
def slot_rejection(state: State, claims: Claims, task: int, station: int) -> Rejection:
    """Why the rules of orders keep a task from a destination that it could otherwise have, or `ACCEPTED`."""
    if not needs_slot(state, task):
        return Rejection.ACCEPTED
    agreed = fixed_end(state, claims, task)
    if agreed != NONE:
        return Rejection.ACCEPTED if agreed == station else Rejection.WRONG_DESTINATION
    return Rejection.ACCEPTED if claims.slots[station] > 0 else Rejection.NO_FREE_SLOT


@inline
def claim_slot(state: State, claims: Claims, task: int, station: int, jobs: int) -> None:
    """Count a job of a task, or with `jobs` at -1 take it back. An order claims a slot while it has any."""
    if needs_slot(state, task):
        order = claims.orders[claims.order_of[task]]
        claims.slots[station] += int(order["jobs"] > 0) - int(order["jobs"] + jobs > 0)
        order["jobs"] += jobs
        order["station"] = station if order["jobs"] else NONE
        claims.destination[station] = claims.slots[station] <= 0
