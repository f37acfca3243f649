"""The short list of jobs that a free robot chooses from."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.aisle_occupancy import (
    DROP,
    HERE,
    PICK,
    AisleOccupancy,
    aisle_wait,
    new_aisle_occupancy,
    note_visit,
)
from m2m_env.allocation.cheapest import haul_between, nearest_destination, nearest_first, tie_break
from m2m_env.allocation.job_index import JobIndex, only_end, open_cells, wait_at
from m2m_env.allocation.travel_times import job_times
from m2m_env.grid.distance_transform import (
    REACH,
    DistanceTransform,
    add_source,
    clear_sources,
    compute_distances,
    new_distance_transform,
    steps_to_source,
)
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import cell_and_steps, distance
from m2m_env.jit.arrays import NONE, Records, int64, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.destinations import TO_STORAGE, destination_set
from m2m_env.state.accessors import is_carried
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation

_CHEAPEST, _OLDEST = 7, 3
N_CANDIDATES = 2 * (_CHEAPEST + _OLDEST)
"""The candidates are the 7 cheapest starts and the 3 oldest tasks, each with two destinations."""
FOLLOW_ON_LIMIT = REACH

CANDIDATE = np.dtype(
    [("cost", "f8"), *[(name, "i4") for name in ("task", "start", "destination", "approach", "haul")]],
    align=True,
)


class Shortlist(NamedTuple):
    candidates: Records  # (robots, N_CANDIDATES + 1) CANDIDATE, cheapest first, then task NONE
    to_start: DistanceTransform  # the distance from each cell to the nearest free start
    occupancy: AisleOccupancy


def new_shortlist(floor: Floor, robots: int) -> Shortlist:
    candidates = np.full((robots, N_CANDIDATES + 1), NONE, CANDIDATE)
    return Shortlist(candidates, new_distance_transform(floor.grid), new_aisle_occupancy(floor, robots))


@inline
def arrivals(job_index: JobIndex, jobs: Allocation, robot: int) -> tuple[int, int]:
    """The steps of driving to a robot's first start, and to its destination; 0 for what it need not reach."""
    state, job = job_index.state, jobs[robot, 0]
    if job[TASK] == NONE:
        return 0, 0
    return job_times(state, job_index.graph, state.robot_cell[robot], 0, job, is_carried(state, robot, 0))


@inner
def note_visits(job_index: JobIndex, shortlist: Shortlist, jobs: Allocation) -> None:
    for robot in range(len(jobs)):
        to_start, to_destination = arrivals(job_index, jobs, robot)
        start = jobs[robot, 0, START] if job_index.state.robot_task[robot] == NONE else NONE
        note_visit(shortlist.occupancy, robot, HERE, job_index.state.robot_cell[robot], 0)
        note_visit(shortlist.occupancy, robot, PICK, start, to_start)
        note_visit(shortlist.occupancy, robot, DROP, jobs[robot, 0, DESTINATION], to_destination)


@inner
def measure_follow_on(job_index: JobIndex, offers: int, shortlist: Shortlist) -> None:
    clear_sources(shortlist.to_start)
    for offer in job_index.offers[:offers]:
        add_source(shortlist.to_start, offer["start"])
    compute_distances(shortlist.to_start)


@inline
def follow_on(shortlist: Shortlist, cell: int) -> int:
    """Steps from a destination to the nearest job that could come next, up to FOLLOW_ON_LIMIT."""
    return steps_to_source(shortlist.to_start, cell)


@inner
def _insert(
    listed: Records, count: int, job: tuple[int, int, int], steps: tuple[int, int], cost: float
) -> None:
    """Insert a candidate among the first `count`, which are sorted by cost."""
    while count > 0 and listed[count - 1]["cost"] > cost:
        listed[count] = listed[count - 1]
        count -= 1
    new = listed[count]
    new["task"], new["start"], new["destination"] = job
    new["approach"], new["haul"] = steps
    new["cost"] = cost


@inner
def _add_cheapest(job_index: JobIndex, offers: Records, robot: int, listed: Records, most: int) -> int:
    """Fill `listed` with the cheapest of `offers`, each at its nearest destination. Returns how many."""
    cell, salt, count = job_index.state.robot_cell[robot], job_index.state.time[0], 0
    for offer in offers:
        approach = distance(job_index.graph, offer["start"], cell)
        if count < most or approach + offer["haul"] < listed[most - 1]["cost"]:
            destination, haul = nearest_destination(job_index, offer["task"], offer["start"], salt)
            if destination != NONE:
                cost = approach + haul + tie_break(salt, offer["start"])
                _insert(
                    listed,
                    count,
                    (int64(offer["task"]), int64(offer["start"]), destination),
                    (approach, haul),
                    cost,
                )
                count = min(count + 1, most)
    return count


@inner
def _add_oldest(job_index: JobIndex, offers: int, robot: int, listed: Records, count: int) -> int:
    """Append the cheapest job of each of the oldest tasks that is not listed yet. Returns the new length."""
    state, added, previous = job_index.state, 0, (NONE - 2**31, NONE)
    while added < _OLDEST:
        first, oldest = NONE, (2**31, 0)
        for index in range(offers):
            task = int64(job_index.offers[index]["task"])
            if previous < (int64(state.task_released[task]), task) < oldest:
                first, oldest = index, (int64(state.task_released[task]), task)
        if first == NONE:
            break
        last, previous = first, oldest
        while last < offers and job_index.offers[last]["task"] == oldest[1]:
            last += 1
        found = _add_cheapest(job_index, job_index.offers[first:last], robot, listed[count:], 1)
        added += found
        for other in listed[:count]:
            found &= other["task"] != oldest[1]
        count += found
    return count


@inner
def _other_destination(job_index: JobIndex, shortlist: Shortlist, robot: int, index: int) -> tuple[int, int]:
    """A second destination for a candidate, and the haul to it: the best if traffic and the next job are counted."""
    first = shortlist.candidates[robot, index]
    task, start, taken = first["task"], first["start"], first["destination"]
    graph, stock, best, best_haul, least = job_index.graph, job_index.stock, NONE, 0, np.inf
    which = destination_set(job_index.state, task)
    nearest, last = nearest_first(job_index, which, start)
    was_open, held = stock.was_open, job_index.claims.destination
    for entry in open_cells(job_index, which) if nearest == NONE else graph.by_distance[nearest:last]:
        cell, haul = (int64(entry), 0) if nearest == NONE else cell_and_steps(entry)
        if haul >= least:
            break
        if not was_open[unsigned(cell)] & (held[unsigned(cell)] == 0) & (cell != taken):
            continue
        if nearest == NONE:
            haul = haul_between(job_index, task, start, cell)
        else:
            haul += wait_at(job_index, start if which == TO_STORAGE else cell)
        if haul + follow_on(shortlist, cell) < least:
            cost = haul + follow_on(shortlist, cell) + tie_break(job_index.state.time[0], cell)
            cost += aisle_wait(shortlist.occupancy, robot, cell, first["approach"] + haul)
            if cost < least:
                best, best_haul, least = cell, haul, cost
    return best, best_haul


@inner
def list_candidates(job_index: JobIndex, offers: int, shortlist: Shortlist, robot: int) -> int:
    """Fill the robot's row of the shortlist, and return its length. The first is `cheapest_job`'s choice."""
    listed = shortlist.candidates[robot]
    count = _add_cheapest(job_index, job_index.offers[:offers], robot, listed, _CHEAPEST)
    if count == _CHEAPEST:
        count = _add_oldest(job_index, offers, robot, listed, count)
    for index in range(count):
        first = listed[index]
        if only_end(job_index, first["task"]) == NONE:
            cell, haul = _other_destination(job_index, shortlist, robot, index)
            if cell != NONE:
                listed[count] = listed[index]
                other = listed[count]
                other["destination"] = cell
                other["haul"] = haul
                other["cost"] = first["cost"] + (haul - first["haul"])
                count += 1
    for index in range(1, count):
        row = listed[index]
        job = (int64(row["task"]), int64(row["start"]), int64(row["destination"]))
        _insert(listed, index, job, (int64(row["approach"]), int64(row["haul"])), row["cost"])
    for index in range(count, len(listed)):
        listed[index]["task"] = NONE
    return count
