"""Which lines need a visit of their own.

An item serves all open lines of its SKU at a station. So of those lines only one is offered to the robots, as far as an
item's units reach, and none if a carrier is already bringing enough. The line on offer gains the others' worth.
"""

from m2m_env.allocation.job_index import JobIndex, only_end
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.claims import needs_slot
from m2m_env.state.accessors import is_line
from m2m_policies.matching.cost_tables import CostTables
from m2m_policies.matching.orders.lines import Lines


@inline
def _is_undecided(job_index: JobIndex, lines: Lines, task: int, station: int) -> bool:
    return not job_index.claims.task[task] and lines.units[task] == 0 and only_end(job_index, task) == station


@inner
def _share(
    job_index: JobIndex, tables: CostTables, lines: Lines, first: int, leader: int, spare: int
) -> None:
    """Take the lines that `spare` units can serve off offer, from `first` on and at its station.

    `leader` is the line whose item has those units, or NONE for a carrier's. The only line of an order that has not
    started cannot be served in passing.
    """
    state, station, task = job_index.state, only_end(job_index, first), int64(first)
    while task != NONE and spare > 0:
        may_follow = not needs_slot(state, task) or lines.size[job_index.claims.order_of[task]] > 1
        if may_follow and _is_undecided(job_index, lines, task, station) and state.task_units[task] <= spare:
            job_index.claims.task[task], spare = True, spare - state.task_units[task]
            if leader != NONE:
                lines.units[leader] += state.task_units[task]
                tables.worth[leader] += tables.for_orders[0]["pile_on"] + max(0.0, tables.worth[task])
        task = int64(lines.next_in_sku[task])


@inner
def _choose_leader(job_index: JobIndex, lines: Lines, first: int) -> int:
    """The line to offer next at the station of `first`. The best also starts an order, and one with few lines."""
    best, least, station, task = NONE, len(lines.size) + 2, only_end(job_index, first), int64(first)
    while task != NONE:
        starts = needs_slot(job_index.state, task)
        rank = int64(lines.size[job_index.claims.order_of[task]]) if starts else len(lines.size) + 1
        if rank < least and _is_undecided(job_index, lines, task, station):
            best, least = task, rank
        task = int64(lines.next_in_sku[task])
    return best


@inner
def _most_units(job_index: JobIndex, sku: int) -> int:
    most, item = 0, job_index.stock.first_item[sku]
    while item != NONE:
        most, item = max(most, job_index.state.item_units[item]), job_index.stock.next_item[item]
    return most


@inner
def _offer_a_start(job_index: JobIndex, lines: Lines, order: int) -> None:
    """An order is served in passing only once it has started, so one of its lines must be on offer."""
    first = task = int64(lines.of_order[order])
    while task != NONE and lines.units[task] == 0:
        task = int64(lines.next_in_order[task])
    if task == NONE:
        job_index.claims.task[first], lines.units[first] = False, job_index.state.task_units[first]


@kernel
def choose_visits(job_index: JobIndex, tables: CostTables, lines: Lines) -> None:
    """Fill in `lines.units`, and claim the lines that need no visit. The orders must have their stations."""
    state = job_index.state
    for robot, carried in enumerate(state.robot_task):
        if carried != NONE and is_line(state, carried):
            first = int64(lines.of_sku[state.task_sku[carried]])
            while first != NONE and only_end(job_index, first) != only_end(job_index, carried):
                first = int64(lines.next_in_sku[first])
            if first != NONE:
                _share(
                    job_index,
                    tables,
                    lines,
                    first,
                    NONE,
                    int64(state.robot_units[robot] - state.task_units[carried]),
                )
    for task in range(len(state.task_kind)):
        first = int64(task) if is_line(state, task) and lines.of_sku[state.task_sku[task]] == task else NONE
        most = 0 if first == NONE else _most_units(job_index, state.task_sku[task])
        while first != NONE:
            if _is_undecided(job_index, lines, first, only_end(job_index, first)):
                leader = _choose_leader(job_index, lines, first)
                lines.units[leader] = max(1, state.task_units[leader])
                _share(job_index, tables, lines, first, leader, most - lines.units[leader])
            else:
                first = int64(lines.next_in_sku[first])
    for order, first in enumerate(lines.of_order):
        if first != NONE and needs_slot(state, first) and only_end(job_index, first) != NONE:
            _offer_a_start(job_index, lines, order)
