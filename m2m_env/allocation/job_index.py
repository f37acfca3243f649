"""An index of the jobs that are still free: the tasks, their starts, and the open destinations.

All outbound tasks of a SKU have the same starts, and all tasks of a kind the same destinations, so each such set is
listed once. An *offer* is a free start together with the oldest free task that could use it. Under orders,
a start has one for each station that its SKU's lines must go to, and one for the lines that may still choose.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.travel_times import through_errands
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor, Sites
from m2m_env.grid.graph import Graph, distance, distance_from
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel, returns_array
from m2m_env.jit.heap import pop, push
from m2m_env.jit.workspace import Workspace
from m2m_env.sim.claims import Claims, claim_slot, fixed_end, new_claims, open_set
from m2m_env.sim.destinations import (
    TO_FIXED_CELL,
    TO_STATION,
    TO_STORAGE,
    cells_of_set,
    steps_to_set,
)
from m2m_env.sim.jobs import claim, claim_all, holds_cell
from m2m_env.state.accessors import (
    are_shared,
    has_orders,
    has_sku,
    is_carried,
    is_demand,
    is_line,
    is_shared,
    turn_steps,
)
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind
from m2m_env.state.state import State

OFFER = np.dtype([("task", "i4"), ("start", "i4"), ("haul", "i4")])
"""A start, a task that could use it, and the least steps from there to a destination."""
_SLOT_BITS, _STEPS = 30, 0


class Stock(NamedTuple):
    """The items, tasks and empty cells, in linked lists and arrays that are quick to go through."""

    first_item: Cells  # (SKUs,) the head of each SKU's list of storage cells, which `next_item` continues
    next_item: Cells  # (cells,)
    first_task: Ints  # (SKUs,) the head of each SKU's list of free outbound tasks, oldest first
    next_task: Ints  # (pool,)
    empty: Cells  # (2, sites) for each set of destinations, its `open_cells`
    n_empty: Ints  # (2,)
    was_open: Flags  # (cells,) whether the cell is listed in `empty`
    workload: Ints  # (cells,) by gate, the steps for which jobs will keep its shared stations busy
    hauls: Ints  # (pool, 3 + errands) the cache of `_fixed_haul`: steps, start, destination and any between
    youngest: Longs  # (pool + 1,) working memory


class JobIndex(NamedTuple):
    state: State
    graph: Graph
    sites: Sites
    stock: Stock
    claims: Claims
    offers: Records  # OFFER, with room for the most that there can be


def new_job_index(state: State, floor: Floor, skus: int) -> JobIndex:
    """Make an empty index. `rebuild_index` has to fill it before use."""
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
        ints((pool, 3 + state.task_errands.shape[1])),
        np.zeros(pool + 1, np.int64),
    )
    each = min(pool, len(sites.outbound) + 1) if len(state.free_slots) else 1
    offers = np.zeros(pool + each * len(sites.storage) + 1, OFFER)
    return JobIndex(state, floor.graph_for(len(state.robot_cell)), sites, stock, new_claims(state), offers)


class JobIndexCache:
    """Keeps the arrays of a `JobIndex` from one observation to the next."""

    def __init__(self) -> None:
        self._workspace: Workspace[JobIndex] = Workspace()
        self._skus = 0

    def open(self, state: State, floor: Floor, jobs: Allocation) -> JobIndex:
        """Return the index of what is free once `jobs` have claimed their tasks and cells."""
        if (skus := _count_skus(state)) > self._skus:
            self._skus = 2 * skus
        sizes = (floor, len(state.task_kind), len(state.free_slots), state.task_errands.shape, self._skus)
        job_index = JobIndex(
            state, *self._workspace.fit(sizes, lambda: new_job_index(state, floor, self._skus))[1:]
        )
        rebuild_index(job_index, jobs)
        return job_index


@kernel
def _count_skus(state: State) -> int:
    top = 0
    for sku in state.items:
        top = max(top, sku)
    for task in range(len(state.task_kind)):
        if has_sku(state, task):
            top = max(top, state.task_sku[task])
    return top + 1


@inline
def add_turns(job_index: JobIndex, cell: int, is_drop: bool, turns: int) -> None:
    """Add robots' turns to the workload of `cell`, if it is a shared station. A negative number removes turns."""
    if is_shared(job_index.state, cell):
        job_index.stock.workload[job_index.sites.gate[cell]] += turns * turn_steps(
            job_index.state, job_index.sites, cell, is_drop
        )


@inline
def wait_at(job_index: JobIndex, cell: int) -> int:
    """The expected wait at a shared station, which is half of its workload. It is 0 at any other cell."""
    return (
        (job_index.stock.workload[job_index.sites.gate[cell]] + 1) // 2
        if is_shared(job_index.state, cell)
        else 0
    )


@inline
def add_job_turns(job_index: JobIndex, job: Ints, carried: bool, turns: int) -> None:
    """`add_turns` for a job's drop, and for its pickup unless that is done."""
    add_turns(job_index, job[START], False, turns * (not carried))
    add_turns(job_index, job[DESTINATION], True, turns)


@inline
def scarcity(job_index: JobIndex) -> float:
    """How scarce empty storage cells are: the robots for each such cell, up to 1."""
    return min(1.0, len(job_index.state.robot_cell) / max(1, job_index.stock.n_empty[TO_STORAGE]))


@inner
def _add_all_turns(job_index: JobIndex, jobs: Allocation) -> None:
    job_index.stock.workload[:] = 0
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            if jobs[robot, place, TASK] != NONE:
                add_job_turns(job_index, jobs[robot, place], is_carried(job_index.state, robot, place), 1)


@inline
def claim_job(job_index: JobIndex, job: Ints) -> None:
    """Claim the task and cells of a job that nobody carries."""
    claim(job_index.state, job_index.claims, job, False)
    add_job_turns(job_index, job, False, 1)


@inline
def release_job(job_index: JobIndex, job: Ints) -> None:
    """Undo `claim_job`."""
    job_index.claims.task[job[TASK]] = job_index.claims.start[job[START]] = False
    job_index.claims.destination[job[DESTINATION]] -= holds_cell(job_index.state, job[TASK], job[DESTINATION])
    claim_slot(job_index.state, job_index.claims, job[TASK], job[DESTINATION], -1)
    add_job_turns(job_index, job, False, -1)


@inline
def set_of(job_index: JobIndex, task: int) -> int:
    """The set of destinations that a task can choose from, beside the jobs that are claimed."""
    return open_set(job_index.state, job_index.claims, task)


@inline
def only_end(job_index: JobIndex, task: int) -> int:
    """The destination of a task whose `set_of` is TO_FIXED_CELL. It is NONE for any other."""
    return fixed_end(job_index.state, job_index.claims, task)


@inner
def _forget_skus_in_use(job_index: JobIndex) -> None:
    """Clear the lists of just the SKUs that are in stock or in a task, since there may be far more SKUs than cells."""
    state, stock = job_index.state, job_index.stock
    for task in range(len(state.task_kind)):
        if has_sku(state, task):
            stock.first_item[state.task_sku[task]] = NONE
    for cell in job_index.sites.storage:
        if state.items[cell] != NONE:
            stock.first_item[state.items[cell]] = stock.first_task[state.items[cell]] = NONE


@inner
def _list_empty(job_index: JobIndex, which: int) -> None:
    items, held, stock, count = job_index.state.items, job_index.claims.destination, job_index.stock, 0
    empty, was_open = stock.empty[which], stock.was_open
    for cell in cells_of_set(job_index.sites, which):
        is_open = (items[unsigned(cell)] == NONE) & (held[unsigned(cell)] == 0)
        empty[unsigned(count)], was_open[unsigned(cell)] = cell, is_open
        count += is_open
    stock.n_empty[which] = count


@kernel
def rebuild_index(job_index: JobIndex, jobs: Allocation) -> None:
    """List what is free once `jobs` have claimed their tasks and cells."""
    state, stock = job_index.state, job_index.stock
    claim_all(state, job_index.claims, jobs)
    if are_shared(state):
        _add_all_turns(job_index, jobs)
    items, first_item, next_item = state.items, stock.first_item, stock.next_item
    if len(first_item) <= len(job_index.sites.storage):
        first_item[:] = NONE
        stock.first_task[:] = NONE
    else:
        _forget_skus_in_use(job_index)
    for cell in job_index.sites.storage:
        if items[unsigned(cell)] != NONE:
            sku = unsigned(items[unsigned(cell)])
            next_item[unsigned(cell)], first_item[sku] = first_item[sku], cell
    _list_empty(job_index, TO_STORAGE)
    _list_empty(job_index, TO_STATION)


@inner
def queue_outbound_tasks(job_index: JobIndex) -> None:
    """Link the free outbound tasks of each SKU, oldest first."""
    state, stock, size = job_index.state, job_index.stock, 0
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.OUTBOUND:
            stock.first_task[state.task_sku[task]] = NONE
            if not job_index.claims.task[task]:
                size = push(stock.youngest, size, -((int64(state.task_released[task])) << _SLOT_BITS | task))
    while size:
        key, size = pop(stock.youngest, size)
        task = -key & ((1 << _SLOT_BITS) - 1)
        stock.next_task[task], stock.first_task[state.task_sku[task]] = (
            stock.first_task[state.task_sku[task]],
            task,
        )


@inner
def _fixed_haul(job_index: JobIndex, task: int, start: int) -> int:
    """The steps to a task's fixed destination. They are cached by slot, since a large floor must search for them."""
    state, known = job_index.state, job_index.stock.hauls[task]
    end, is_known = state.task_destination[task], known[START] == start
    for place in range(state.task_errands.shape[1]):
        is_known &= known[3 + place] == state.task_errands[task, place]
        known[3 + place] = state.task_errands[task, place]
    if not is_known or known[DESTINATION] != end:
        last, steps = through_errands(state, job_index.graph, int64(task), int64(start), 0)
        known[START], known[DESTINATION] = start, end
        known[_STEPS] = min(steps + distance(job_index.graph, last, end), FAR - 1)
    return int64(known[_STEPS])


@inline
def least_haul(job_index: JobIndex, task: int, start: int) -> int:
    """The steps from a start to the nearest cell where the task may end, whether that is free or not."""
    which = set_of(job_index, task)
    if which == TO_FIXED_CELL:
        if is_line(job_index.state, task):
            return distance_from(job_index.graph, start, only_end(job_index, task))
        return _fixed_haul(job_index, task, start)
    return int64(steps_to_set(job_index.sites, which)[unsigned(start)])


@returns_array
def open_cells(job_index: JobIndex, which: int) -> Cells:
    """The cells of TO_STORAGE or TO_STATION that were empty and unclaimed when the index was built."""
    return job_index.stock.empty[which, : job_index.stock.n_empty[which]]


@inline
def _oldest_free(job_index: JobIndex, sku: int) -> int:
    stock = job_index.stock
    while stock.first_task[sku] != NONE and job_index.claims.task[stock.first_task[sku]]:
        stock.first_task[sku] = stock.next_task[stock.first_task[sku]]
    return int64(stock.first_task[sku])


@inline
def _alike_from(job_index: JobIndex, task: int, other: int) -> int:
    """From `other` on in a SKU's list, the first free task that has the same destinations as `task`, or NONE."""
    while has_orders(job_index.state) and other != NONE:
        if not job_index.claims.task[other] and only_end(job_index, other) == only_end(job_index, task):
            break
        other = int64(job_index.stock.next_task[other])
    return other


@inline
def first_alike(job_index: JobIndex, task: int) -> int:
    """The free outbound task that stands for this one in the offers."""
    return _alike_from(job_index, task, _oldest_free(job_index, job_index.state.task_sku[task]))


@inline
def next_alike(job_index: JobIndex, task: int) -> int:
    """The next younger free outbound task that has the same starts and destinations, or NONE."""
    return _alike_from(job_index, task, int64(job_index.stock.next_task[task]))


@inner
def list_offers(job_index: JobIndex) -> int:
    """Fill `offers`, and return their number."""
    queue_outbound_tasks(job_index)
    return list_queued_offers(job_index)


@inner
def list_queued_offers(job_index: JobIndex) -> int:
    """`list_offers`, if no task has become free since the last `queue_outbound_tasks`."""
    state, stock, offers, count = job_index.state, job_index.stock, job_index.offers, 0
    is_claimed, next_item = job_index.claims.start, stock.next_item
    for task in range(len(state.task_kind)):
        kind, start = state.task_kind[task], state.task_start[task]
        if not is_demand(state, task) or job_index.claims.task[task]:
            continue
        if kind != TaskKind.OUTBOUND:
            offers[count]["task"], offers[count]["start"] = task, start
            offers[count]["haul"] = least_haul(job_index, task, start)
            count += 1
        elif first_alike(job_index, task) == task:
            start = stock.first_item[state.task_sku[task]]
            hauls, station = steps_to_set(job_index.sites, TO_STATION), only_end(job_index, task)
            while start != NONE:
                offer, cell = offers[unsigned(count)], unsigned(start)
                offer["task"], offer["start"], offer["haul"] = task, start, hauls[cell]
                if station != NONE:
                    offer["haul"] = distance_from(job_index.graph, start, station)
                count += not is_claimed[cell]
                start = next_item[cell]
    return count
