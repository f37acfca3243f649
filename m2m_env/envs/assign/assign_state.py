"""The state of one step's decisions in Assign: who holds what, whose turn it is, and which actions are legal.

A *queue slot* is one place in one robot's queue. In an ordinary step only the empty ones get a turn. In a revision
every one does, and it may take the task or cell of one that has not had its turn yet. So the actions can express
every legal allocation. Under orders, a job's claim to a slot at a station is given up only in that job's own turn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from m2m_env.allocation.job_index import JobIndex, least_haul, rebuild_index, set_of
from m2m_env.allocation.travel_times import when_free
from m2m_env.envs.dispatch.rounds import Round, prepare_round
from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Code, Ints, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.destinations import cells_of_set, destination_set, is_destination
from m2m_env.sim.jobs import holds_cell, is_start
from m2m_env.state.accessors import has_orders, is_carried, is_relocation, is_shared, starts_in_storage
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind

KEEP, WAIT, FIRST_TASK = range(3)
"""The first actions. One for each slot of the pool follows, and then one for each storage cell and station."""


class QueueSlot(Code):
    """Whether a queue slot still has to have its turn in this step."""

    DONE = 0
    DUE = 1
    DISPLACED = 2  # it lost its job to another, so its turn comes before those that are only due


TURN = np.dtype(
    [
        *[(name, "i8") for name in ("robot", "place", "task", "start")],
        ("stage", "i8"),  # the column of the job that is being chosen
        ("origin", "i8"),  # where the robot will be when it sets out on this job
        ("ready", "i8"),  # and in how many steps
        ("revising", "?"),
        ("is_stale", "?"),  # whether the jobs have changed since `refresh`
        ("knows_empty", "?"),  # whether `to_empty` has been computed in this step
    ],
    align=True,
)


class AssignState(NamedTuple):
    round: Round
    queue: int  # how many places of each queue get turns
    revise_every: int  # 0 for never
    sites: Cells  # storage cells and stations, row by row
    site_of: Ints  # (cells,) the index among those, or NONE
    first_site: int  # the action that chooses `sites[0]`
    mask: NDArray[np.int8]  # (actions,)
    turn: Records  # (1,) TURN; its robot is NONE when no turn is left
    queue_slots: Ints  # (robots, max_queue) QueueSlot
    task_holder: Ints  # (pool,) the queue slot that has the task, as `robot * max_queue + place`, or NONE
    cell_holder: Ints  # (2, cells) the same for each cell as a start, and as a destination
    best_start: Cells  # (pool,) each task's cheapest start in this turn, or NONE if the task is not legal
    ends: Ints  # (robots, 2) where each robot's jobs end, and in how many steps
    counts: Ints  # (SKUs, 4) see `count_skus`; this and all members below are working memory
    spare: Ints  # (robots,)
    hauls: Ints  # (pool,) from each inbound task to its nearest open cell; NONE until it is asked for
    frontier: Cells  # (cells,) a queue for searches; the graph's own may be shared between threads
    to_empty: NDArray[np.uint16]  # (cells,) steps to the nearest empty storage cell


def new_assign_state(
    round_: Round, floor: Floor, queue: int, revise_every: int, mask: NDArray[np.int8], pool: int
) -> AssignState:
    """`pool` is the number of actions for tasks, which padding may make more than the slots."""
    state, sites = round_.job_index.state, floor.cells(CellKind.STORAGE, *STATIONS)
    site_of, slots = ints(floor.grid.size), len(state.task_kind)
    site_of[sites] = np.arange(len(sites))
    return AssignState(
        round_,
        min(queue, round_.jobs.shape[1]),
        revise_every,
        sites,
        site_of,
        FIRST_TASK + pool,
        mask,
        np.array([(NONE, 0, NONE, NONE, TASK, 0, 0, False, True, False)], TURN),
        ints(round_.jobs.shape[:2], 0),
        ints(slots),
        ints((2, floor.grid.size)),
        ints(slots),
        ints((len(round_.jobs), 2)),
        ints((len(round_.job_index.stock.first_item), 4), 0),
        ints(len(round_.jobs)),
        ints(slots),
        ints(floor.grid.size),
        np.zeros(floor.grid.size, np.uint16),
    )


@inline
def end_of(assign: AssignState, robot: int, places: int) -> tuple[int, int]:
    """`when_free` for the jobs that have been chosen so far."""
    job_index = assign.round.job_index
    return when_free(job_index.state, job_index.graph, assign.round.jobs, robot, places)


@inner
def refresh(assign: AssignState) -> None:
    """Rebuild the index, the holders and the ends of the queues, if any job has changed since the last call."""
    round_, jobs, state = assign.round, assign.round.jobs, assign.round.job_index.state
    if not assign.turn[0]["is_stale"]:
        return
    assign.turn[0]["is_stale"] = False
    rebuild_index(round_.job_index, jobs)
    prepare_round(round_)
    assign.task_holder[:] = NONE
    assign.cell_holder[:] = NONE
    assign.hauls[:] = NONE
    for robot in range(len(jobs)):
        assign.ends[robot, 0], assign.ends[robot, 1] = end_of(assign, robot, jobs.shape[1])
        for place in range(jobs.shape[1]):
            job, queue_slot = jobs[robot, place], robot * jobs.shape[1] + place
            if job[TASK] != NONE:
                assign.task_holder[job[TASK]] = queue_slot
                if holds_cell(state, job[TASK], job[START]) and not is_carried(state, robot, place):
                    assign.cell_holder[0, job[START]] = queue_slot
                if holds_cell(state, job[TASK], job[DESTINATION]):
                    assign.cell_holder[1, job[DESTINATION]] = queue_slot


@inline
def _may_take(queue_slots: Ints, holder: int) -> bool:
    """Whether a task or cell can be taken from its holder: it has none, or one whose turn is not over."""
    return holder == NONE or queue_slots.flat[unsigned(holder)] != QueueSlot.DONE


@inline
def _is_full(assign: AssignState, cell: int) -> bool:
    """Whether a cell is a station with no slot for another order."""
    state, claims = assign.round.job_index.state, assign.round.job_index.claims
    return has_orders(state) and is_shared(state, cell) and claims.slots[cell] <= 0


@inner
def mark_destinations(assign: AssignState, task: int) -> int:
    """Put an inventory task's legal destinations in the mask. Returns their number."""
    state, sites, queue_slots, count = (
        assign.round.job_index.state,
        assign.round.job_index.sites,
        assign.queue_slots,
        0,
    )
    holder, mask, site_of = assign.cell_holder[1], assign.mask[assign.first_site :], assign.site_of
    for cell in cells_of_set(sites, destination_set(state, task)):
        is_open = is_destination(state, task, cell) and not _is_full(assign, cell)
        if is_open and _may_take(queue_slots, holder[unsigned(cell)]):
            mask[unsigned(site_of[unsigned(cell)])], count = 1, count + 1
    return count


@inline
def _next_start(job_index: JobIndex, task: int, cell: int) -> int:
    """Of the items that an outbound task or a relocation can take, the one after `cell`, or for NONE the first."""
    state, stock = job_index.state, job_index.stock
    if not is_relocation(state, task):
        return int64(stock.first_item[state.task_sku[task]] if cell == NONE else stock.next_item[cell])
    for other in range(cell + 1, len(state.items)):
        if is_start(state, task, other):
            return other
    return NONE


@inner
def mark_starts(assign: AssignState, task: int) -> int:
    """Put a task's legal starts in storage in the mask. Returns their number."""
    job_index, count = assign.round.job_index, 0
    cell = _next_start(job_index, task, NONE)
    while cell != NONE:
        if _may_take(assign.queue_slots, assign.cell_holder[0, cell]):
            assign.mask[assign.first_site + assign.site_of[cell]], count = 1, count + 1
        cell = _next_start(job_index, task, cell)
    return count


@inner
def _has_room(assign: AssignState, cells: Cells) -> bool:
    items, holder = assign.round.job_index.state.items, assign.cell_holder[1]
    for cell in cells:
        if items[cell] == NONE and _may_take(assign.queue_slots, holder[cell]) and not _is_full(assign, cell):
            return True
    return False


@inner
def _cheapest_item(assign: AssignState, task: int) -> int:
    job_index, origin, best, least = assign.round.job_index, assign.turn[0]["origin"], NONE, 3 * FAR
    cell = _next_start(job_index, task, NONE)
    while cell != NONE:
        steps = distance(job_index.graph, cell, origin) + least_haul(job_index, task, cell)
        if steps < least and _may_take(assign.queue_slots, assign.cell_holder[0, cell]):
            best, least = cell, steps
        cell = _next_start(job_index, task, cell)
    return best


@inner
def find_tasks(assign: AssignState) -> int:
    """Fill `best_start`, and return how many tasks have a start and a destination that this turn may take."""
    state, sites, count = assign.round.job_index.state, assign.round.job_index.sites, 0
    # By set of destinations; a fixed one is always available.
    can_end = (_has_room(assign, sites.storage), _has_room(assign, sites.outbound), True)
    for task in range(len(state.task_kind)):
        kind, holder, start = state.task_kind[task], assign.task_holder[task], NONE
        # A carrier that is still due may lose its destination, but never its task.
        is_in_hand = holder != NONE and state.robot_task[holder // assign.queue_slots.shape[1]] == task
        is_free = kind != TaskKind.EMPTY and _may_take(assign.queue_slots, holder) and not is_in_hand
        if is_free and can_end[set_of(assign.round.job_index, task)]:
            start = (
                _cheapest_item(assign, task)
                if starts_in_storage(state, task)
                else int64(state.task_start[task])
            )
            # In another simulator's observation, two inbound tasks may start on one claimed station.
            if start != NONE and holds_cell(state, task, start):
                start = start if _may_take(assign.queue_slots, assign.cell_holder[0, start]) else NONE
        assign.best_start[task], count = start, count + (start != NONE)
    return count
