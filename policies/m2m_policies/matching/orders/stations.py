"""A station for each order that has not started, as far as there are slots. It is chosen anew at each step."""

import numpy as np

from m2m_env.allocation.cheapest import tie_break
from m2m_env.allocation.job_index import JobIndex, only_end
from m2m_env.grid.graph import distance_from
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Ints, Longs, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.heap import pop, push
from m2m_env.sim.claims import claim_slot, needs_slot
from m2m_env.state.accessors import turn_steps
from m2m_env.state.codes import DESTINATION, TASK
from m2m_policies.matching.cost_tables import CostTables
from m2m_policies.matching.orders.lines import Lines, link_lines

_ORDER_BITS, _PARTS = 20, 16
_KEPT_SLOT, _AGE_PRICE = 30, 0.02
"""Where slots are short, an order that had one at the last step counts as 30 steps cheaper, and older ones go first."""


@inner
def _measure_hauls(job_index: JobIndex, sku: int, hauls: Ints) -> None:
    """If the SKU has no item in storage just now, each station is as near as its nearest storage cell."""
    for place, station in enumerate(job_index.sites.outbound):
        item = job_index.stock.first_item[sku]
        hauls[place] = job_index.sites.to_storage[station] if item == NONE else FAR
        while item != NONE:
            hauls[place] = min(hauls[place], distance_from(job_index.graph, item, station))
            item = job_index.stock.next_item[item]


@inner
def _mark_stations(job_index: JobIndex, lines: Lines, task: int) -> None:
    """Mark the stations where another order wants this line's SKU."""
    other, order_of = lines.of_sku[job_index.state.task_sku[task]], job_index.claims.order_of
    while other != NONE:
        if order_of[other] != order_of[task] and only_end(job_index, other) != NONE:
            lines.marks[only_end(job_index, other)] = task
        other = lines.next_in_sku[other]


@inner
def _count_visits(job_index: JobIndex, lines: Lines, order: int) -> None:
    """Add to an order's station a visit for each SKU that no earlier line wants there."""
    task = lines.of_order[order]
    while task != NONE:
        station, other = only_end(job_index, task), lines.of_sku[job_index.state.task_sku[task]]
        is_open = not needs_slot(job_index.state, task)
        while other != NONE and (only_end(job_index, other) != station or (other == task and not is_open)):
            other = lines.next_in_sku[other]
        lines.visits[station] += (other == task) | (other == NONE)
        task = lines.next_in_order[task]


@inner
def _best_station(job_index: JobIndex, tables: CostTables, lines: Lines, order: int) -> tuple[int, float]:
    """The station with a free slot where an order costs least, and that cost for each line; NONE if all are full."""
    state, stations, costs, weights = (
        job_index.state,
        job_index.sites.outbound,
        lines.costs,
        tables.for_orders[0],
    )
    costs[:], task = 0.0, lines.of_order[order]
    while task != NONE:
        hauls = lines.hauls[lines.of_sku[state.task_sku[task]]]
        if hauls[0] == NONE:
            _measure_hauls(job_index, state.task_sku[task], hauls)
        _mark_stations(job_index, lines, task)
        for place, station in enumerate(stations):
            is_shared = weights["alike"] > 0 and lines.marks[station] == task
            costs[place] += (-weights["alike"] if is_shared else hauls[place]) - tables.worth[task]
        task = lines.next_in_order[task]
    best, least = NONE, np.inf
    for place, station in enumerate(stations):
        queue = lines.visits[station] * turn_steps(state, job_index.sites, station, True)
        cost = costs[place] / lines.size[order] + weights["balance"] * queue + tables.drop_price[station]
        cost += tie_break(order, station) - weights["stay"] * (station == lines.last_station[order])
        if cost < least and job_index.claims.slots[station] > 0:
            best, least = int64(station), cost
    return best, least


@kernel
def choose_stations(job_index: JobIndex, tables: CostTables, lines: Lines, oldest_first: Longs) -> None:
    """Claim a slot for each order in turn, cheapest first, and take the lines of any that finds none off offer."""
    state, claims, size = job_index.state, job_index.claims, 0
    link_lines(job_index, lines, oldest_first)
    for queue in state.allocation:
        for job in queue:
            if job[TASK] != NONE and needs_slot(state, job[TASK]):
                lines.last_station[claims.order_of[job[TASK]]] = job[DESTINATION]
    for order, first in enumerate(lines.of_order):
        if first != NONE and not needs_slot(state, first):
            _count_visits(job_index, lines, order)
    for order, first in enumerate(lines.of_order):
        if first != NONE and needs_slot(state, first):
            cost = min(_best_station(job_index, tables, lines, order)[1], FAR)
            cost -= _KEPT_SLOT * (lines.last_station[order] != NONE)
            cost -= _AGE_PRICE * (state.time[0] - state.task_released[first])
            size = push(lines.heap, size, int(_PARTS * cost) << _ORDER_BITS | order)
    while size:
        key, size = pop(lines.heap, size)
        order = key & ((1 << _ORDER_BITS) - 1)
        station, task = _best_station(job_index, tables, lines, order)[0], lines.of_order[order]
        if station != NONE:
            claim_slot(state, claims, task, station, 1)
            _count_visits(job_index, lines, order)
        while station == NONE and task != NONE:
            claims.task[task], task = True, lines.next_in_order[task]
