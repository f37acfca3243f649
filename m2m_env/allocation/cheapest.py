"""Finding the cheapest destination and the cheapest job.

A job's *approach* is the trip to its start. Its *haul* is the trip from there to its destination, and includes the
expected wait at a shared station.
"""

import numpy as np

from m2m_env.allocation.job_index import (
    JobIndex,
    claim_job,
    least_haul,
    list_queued_offers,
    only_end,
    open_cells,
    queue_outbound_tasks,
    set_of,
    wait_at,
)
from m2m_env.grid.cells import CellKind
from m2m_env.grid.graph import cell_and_steps, distance, distance_from, holds_all, look_up, row_of
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Ints, int64, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import hash_uniform
from m2m_env.sim.destinations import (
    TO_FIXED_CELL,
    TO_STATION,
    TO_STORAGE,
    cells_of_set,
    is_destination,
)
from m2m_env.sim.jobs import set_job
from m2m_env.state.accessors import are_shared, is_line, next_errand
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind


@inline
def nearest_first(job_index: JobIndex, which: int, start: int) -> tuple[int, int]:
    """The slice of `graph.by_distance` that lists a set of destinations from `start`; NONE twice if none does."""
    first = int64(job_index.graph.first_listed[start])
    if (which == TO_STATION) != (job_index.state.grid[start] == CellKind.STORAGE):
        return NONE, NONE
    return first, first + len(cells_of_set(job_index.sites, which))


@inline
def haul_between(job_index: JobIndex, task: int, start: int, destination: int) -> int:
    """The haul of a job. It is measured from the station's end, since a large floor keeps rows for those few cells."""
    if job_index.state.task_kind[task] == TaskKind.INBOUND:
        return distance(job_index.graph, destination, start) + wait_at(job_index, start)
    if next_errand(job_index.state, task) != NONE:
        return least_haul(job_index, task, start) + wait_at(job_index, destination)
    return distance_from(job_index.graph, start, destination) + wait_at(job_index, destination)


@inner
def spacing(job_index: JobIndex, sku: int, cell: int) -> int:
    """Steps from `cell` to the nearest other stored item of a SKU; 0 if there is none."""
    least, item = FAR, job_index.stock.first_item[sku]
    while item != NONE:
        if item != cell:
            least = min(least, distance_from(job_index.graph, cell, item))
        item = job_index.stock.next_item[item]
    return 0 if least == FAR else least


@inline
def tie_break(salt: int, cell: int) -> float:
    """A pseudo-random amount far below one step. Without it, ties would send all the work to the left-hand aisles."""
    return 1e-6 * hash_uniform(salt * 1_000_003 + cell)


@inner
def nearest_destination(job_index: JobIndex, task: int, start: int, salt: int) -> tuple[int, int]:
    """The closest destination that no job holds, and the haul to it; (NONE, FAR) if there is none."""
    which = set_of(job_index, task)
    if which == TO_FIXED_CELL:
        end = only_end(job_index, task)
        wait = wait_at(job_index, end) if is_line(job_index.state, task) else 0
        return end, min(least_haul(job_index, task, start) + wait, FAR - 1)
    graph, stock, best, least = job_index.graph, job_index.stock, NONE, FAR
    first, last = nearest_first(job_index, which, start)
    queues = are_shared(job_index.state) and which == TO_STATION
    known = row_of(graph, start) if first == NONE and (which == TO_STORAGE or holds_all(graph)) else NONE
    was_open, held = stock.was_open, job_index.claims.destination
    for entry in open_cells(job_index, which) if first == NONE else graph.by_distance[first:last]:
        if first == NONE:
            cell = int64(entry)
            steps = distance(graph, start, cell) if known == NONE else look_up(graph, known, cell)
        else:
            cell, steps = cell_and_steps(entry)
            if steps > least:
                break
        if queues:
            steps = min(steps + wait_at(job_index, cell), FAR - 1)
        if steps <= least and was_open[unsigned(cell)] & (held[unsigned(cell)] == 0):  # noqa: SIM102
            if steps < least or tie_break(salt, cell) < tie_break(salt, best):
                best, least = cell, steps
    return best, least if best == NONE else min(least + wait_at(job_index, start), FAR - 1)


@inline
def old_destination(job_index: JobIndex, robot: int, place: int, job: Ints) -> int:
    """The destination that this place in the robot's queue had for the same start, if it is still free; or NONE."""
    state, old = job_index.state, job_index.state.allocation[robot, place]
    is_good = old[START] == job[START] and is_destination(state, job[TASK], old[DESTINATION])
    is_good = is_good and only_end(job_index, job[TASK]) in (NONE, int64(old[DESTINATION]))
    return int64(old[DESTINATION]) if is_good and not job_index.claims.destination[old[DESTINATION]] else NONE


@inner
def cheapest_job(job_index: JobIndex, offers: int, robot: int) -> tuple[int, int]:
    """The offer and destination that take `robot` the fewest steps, or NONE twice if there is no job.

    Ties depend on the observation alone, so `nearest` and the first candidate of Dispatch always agree.
    """
    cell, salt = job_index.state.robot_cell[robot], job_index.state.time[0]
    best, best_destination, least = NONE, NONE, np.inf
    for index in range(offers):
        offer = job_index.offers[index]
        approach = distance(job_index.graph, offer["start"], cell)
        if approach + offer["haul"] < least:
            destination, haul = nearest_destination(job_index, offer["task"], offer["start"], salt)
            cost = approach + haul + tie_break(salt, offer["start"])
            if destination != NONE and cost < least:
                best, best_destination, least = index, destination, cost
    return best, best_destination


@inline
def take_job(job_index: JobIndex, job: Ints, task: int, start: int, destination: int) -> None:
    set_job(job, task, start, destination)
    claim_job(job_index, job)


@inner
def give_cheapest_job(job_index: JobIndex, job: Ints, robot: int) -> bool:
    """Write a free robot's cheapest job, and return whether there is one. Call `queue_outbound_tasks` first."""
    best, destination = cheapest_job(job_index, list_queued_offers(job_index), robot)
    if best != NONE:
        take_job(job_index, job, job_index.offers[best]["task"], job_index.offers[best]["start"], destination)
    return best != NONE


@kernel
def give_cheapest_jobs(job_index: JobIndex, jobs: Allocation) -> None:
    """Each free robot in turn takes its cheapest job."""
    queue_outbound_tasks(job_index)
    for robot in range(len(jobs)):
        if jobs[robot, 0, TASK] == NONE and not give_cheapest_job(job_index, jobs[robot, 0], robot):
            return


@kernel
def has_free_robot(jobs: Allocation) -> bool:
    robot = 0
    while robot < len(jobs) and jobs[robot, 0, TASK] != NONE:
        robot += 1
    return robot < len(jobs)
