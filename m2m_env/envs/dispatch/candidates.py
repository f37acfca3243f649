"""The short list of jobs that a free robot chooses from."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.aisle_occupancy import DROP, HERE, PICK, Visits, delay, new_visits, note_visit
from m2m_env.allocation.cheapest import (
    destination_set,
    haul_between,
    nearest_destination,
    nearest_first,
    tie_break,
)
from m2m_env.allocation.job_index import Market, wait_at
from m2m_env.grid.distance_transform import (
    REACH,
    Ripples,
    add_source,
    clear_sources,
    new_ripples,
    ripple,
    steps_to_source,
)
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import cell_and_steps, distance
from m2m_env.jit.arrays import NONE, Records, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind

_CHEAPEST, _OLDEST = 7, 3
N_CANDIDATES = 2 * (_CHEAPEST + _OLDEST)
"""The cheapest starts and the oldest tasks, each with two destinations."""
FOLLOW_ON_LIMIT = REACH

CANDIDATE = np.dtype(
    [("cost", "f8"), *[(name, "i4") for name in ("task", "start", "destination", "approach", "haul")]],
    align=True,
)


class Shortlist(NamedTuple):
    candidates: Records  # (robots, N_CANDIDATES + 1) CANDIDATE, cheapest first, then task NONE
    to_start: Ripples  # from the free starts
    visits: Visits


def new_shortlist(floor: Floor, robots: int) -> Shortlist:
    candidates = np.full((robots, N_CANDIDATES + 1), NONE, CANDIDATE)
    return Shortlist(candidates, new_ripples(floor.grid), new_visits(floor, robots))


@inline
def arrivals(market: Market, jobs: Allocation, robot: int) -> tuple[int, int]:
    """Steps until a robot reaches its first job's start, and its destination; 0 for what it need not reach."""
    job, cell = jobs[robot, 0], market.state.robot_cell[robot]
    if job[TASK] == NONE:
        return 0, 0
    if market.state.robot_task[robot] != NONE:
        return 0, distance(market.graph, cell, job[DESTINATION])
    approach = distance(market.graph, cell, job[START])
    return approach, approach + distance(market.graph, job[START], job[DESTINATION])


@inner
def note_visits(market: Market, shortlist: Shortlist, jobs: Allocation) -> None:
    for robot in range(len(jobs)):
        to_start, to_destination = arrivals(market, jobs, robot)
        start = jobs[robot, 0, START] if market.state.robot_task[robot] == NONE else NONE
        note_visit(shortlist.visits, robot, HERE, market.state.robot_cell[robot], 0)
        note_visit(shortlist.visits, robot, PICK, start, to_start)
        note_visit(shortlist.visits, robot, DROP, jobs[robot, 0, DESTINATION], to_destination)


@inner
def measure_follow_on(market: Market, offers: int, shortlist: Shortlist) -> None:
    clear_sources(shortlist.to_start)
    for offer in market.offers[:offers]:
        add_source(shortlist.to_start, offer["start"])
    ripple(shortlist.to_start)


@inline
def follow_on(shortlist: Shortlist, cell: int) -> int:
    """Steps from a destination to the nearest job that could come next, up to FOLLOW_ON_LIMIT."""
    return steps_to_source(shortlist.to_start, cell)


@inner
def _insert(
    listed: Records, count: int, job: tuple[int, int, int], steps: tuple[int, int], cost: float
) -> None:
    while count > 0 and listed[count - 1]["cost"] > cost:
        listed[count] = listed[count - 1]
        count -= 1
    new = listed[count]
    new["task"], new["start"], new["destination"] = job
    new["approach"], new["haul"] = steps
    new["cost"] = cost


@inner
def _add_cheapest(market: Market, offers: Records, robot: int, listed: Records, most: int) -> int:
    """Fill `listed` with the cheapest of `offers`, each at its nearest destination. Returns how many."""
    cell, salt, count = market.state.robot_cell[robot], market.state.time[0], 0
    for offer in offers:
        approach = distance(market.graph, offer["start"], cell)
        if count < most or approach + offer["haul"] < listed[most - 1]["cost"]:
            destination, haul = nearest_destination(market, offer["task"], offer["start"], salt)
            if destination != NONE:
                cost = approach + haul + tie_break(salt, offer["start"])
                _insert(
                    listed,
                    count,
                    (offer["task"] + 0, offer["start"] + 0, destination),
                    (approach, haul),
                    cost,
                )
                count = min(count + 1, most)
    return count


@inner
def _add_oldest(market: Market, offers: int, robot: int, listed: Records, count: int) -> int:
    state, added, previous = market.state, 0, (NONE - 2**31, NONE)
    while added < _OLDEST:
        first, oldest = NONE, (2**31, 0)
        for index in range(offers):
            task = market.offers[index]["task"] + 0
            if previous < (state.task_released[task] + 0, task) < oldest:
                first, oldest = index, (state.task_released[task] + 0, task)
        if first == NONE:
            break
        last, previous = first, oldest
        while last < offers and market.offers[last]["task"] == oldest[1]:
            last += 1
        found = _add_cheapest(market, market.offers[first:last], robot, listed[count:], 1)
        added += found
        for other in listed[:count]:
            found &= other["task"] != oldest[1]
        count += found
    return count


@inner
def _other_destination(market: Market, shortlist: Shortlist, robot: int, index: int) -> tuple[int, int]:
    """The best destination for a candidate but its own, counting traffic and the next job; and the steps to it."""
    first = shortlist.candidates[robot, index]
    task, start, taken = first["task"], first["start"], first["destination"]
    graph, stock, best, best_haul, least = market.graph, market.stock, NONE, 0, np.inf
    row, (nearest, last) = destination_set(market, task), nearest_first(market, task, start)
    was_open, held = stock.was_open, market.claims.destination
    is_inbound = market.state.task_kind[task] == TaskKind.INBOUND
    for entry in (
        stock.empty[row, : stock.n_empty[row]] if nearest == NONE else graph.by_distance[nearest:last]
    ):
        cell, haul = (entry + 0, 0) if nearest == NONE else cell_and_steps(entry)
        if haul >= least:
            break
        if not was_open[unsigned(cell)] & (held[unsigned(cell)] == 0) & (cell != taken):
            continue
        if nearest == NONE:
            haul = haul_between(market, task, start, cell)
        else:
            haul += wait_at(market, start if is_inbound else cell)
        if haul + follow_on(shortlist, cell) < least:
            cost = haul + follow_on(shortlist, cell) + tie_break(market.state.time[0], cell)
            cost += delay(shortlist.visits, robot, cell, first["approach"] + haul)
            if cost < least:
                best, best_haul, least = cell, haul, cost
    return best, best_haul


@inner
def list_candidates(market: Market, offers: int, shortlist: Shortlist, robot: int) -> int:
    """Fill the robot's row of the shortlist, and return its length. The first is `cheapest_job`'s choice."""
    listed = shortlist.candidates[robot]
    count = _add_cheapest(market, market.offers[:offers], robot, listed, _CHEAPEST)
    if count == _CHEAPEST:
        count = _add_oldest(market, offers, robot, listed, count)
    for index in range(count):
        first = listed[index]
        if market.state.task_kind[first["task"]] != TaskKind.TRANSFER:
            cell, haul = _other_destination(market, shortlist, robot, index)
            if cell != NONE:
                listed[count] = listed[index]
                other = listed[count]
                other["destination"] = cell
                other["haul"] = haul
                other["cost"] = first["cost"] + (haul - first["haul"])
                count += 1
    for index in range(1, count):
        row = listed[index]
        job = (row["task"] + 0, row["start"] + 0, row["destination"] + 0)
        _insert(listed, index, job, (row["approach"] + 0, row["haul"] + 0), row["cost"])
    for index in range(count, len(listed)):
        listed[index]["task"] = NONE
    return count
