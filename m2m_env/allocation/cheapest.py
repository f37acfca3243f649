"""The cheapest choices on a market. A haul includes the expected wait at a shared station."""

import numpy as np

from m2m_env.allocation.job_index import (
    Market,
    claim_job,
    list_queued_offers,
    queue_outbound_tasks,
    transfer_haul,
    wait_at,
)
from m2m_env.grid.cells import CellKind
from m2m_env.grid.graph import cell_and_steps, distance, distance_from, holds_all, look_up, row_of
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import scramble
from m2m_env.sim.jobs import is_destination, set_job
from m2m_env.state.accessors import are_shared
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind


@inline
def destination_set(market: Market, task: int) -> int:
    """The row of `stock.empty` that holds an inventory task's destinations."""
    return int(market.state.task_kind[task] == TaskKind.OUTBOUND)


@inline
def nearest_first(market: Market, task: int, start: int) -> tuple[int, int]:
    """The stretch of `graph.by_distance` with an inventory task's destinations; it begins at NONE if there is none."""
    outbound, first = market.state.task_kind[task] == TaskKind.OUTBOUND, market.graph.first_listed[start] + 0
    if outbound != (market.state.grid[start] == CellKind.STORAGE):
        return NONE, NONE
    return first, first + len(market.sites.outbound if outbound else market.sites.storage)


@inline
def haul_between(market: Market, task: int, start: int, destination: int) -> int:
    """Stations are few, so on a large map it is their rows of distances that get filled."""
    if market.state.task_kind[task] == TaskKind.INBOUND:
        return distance(market.graph, destination, start) + wait_at(market, start)
    return distance_from(market.graph, start, destination) + wait_at(market, destination)


@inner
def spacing(market: Market, sku: int, cell: int) -> int:
    """Steps from `cell` to the nearest other stored item of a SKU; 0 if there is none."""
    least, item = FAR, market.stock.first_item[sku]
    while item != NONE:
        if item != cell:
            least = min(least, distance_from(market.graph, cell, item))
        item = market.stock.next_item[item]
    return 0 if least == FAR else least


@inline
def tie_break(salt: int, cell: int) -> float:
    """Less than any real difference in cost; without it the left-hand aisles get all the work."""
    return 1e-6 * scramble(salt * 1_000_003 + cell)


@inner
def nearest_destination(market: Market, task: int, start: int, salt: int) -> tuple[int, int]:
    """The closest destination that no job holds, and the haul to it; (NONE, FAR) if there is none."""
    if market.state.task_kind[task] == TaskKind.TRANSFER:
        return market.state.task_destination[task] + 0, transfer_haul(market, task)
    graph, stock, best, least = market.graph, market.stock, NONE, FAR
    inbound, (first, last) = (
        market.state.task_kind[task] == TaskKind.INBOUND,
        nearest_first(market, task, start),
    )
    row, queues = destination_set(market, task), are_shared(market.state) and not inbound
    known = row_of(graph, start) if first == NONE and (inbound or holds_all(graph)) else NONE
    was_open, held = stock.was_open, market.claims.destination
    for entry in stock.empty[row, : stock.n_empty[row]] if first == NONE else graph.by_distance[first:last]:
        if first == NONE:
            cell = entry + 0
            steps = distance(graph, start, cell) if known == NONE else look_up(graph, known, cell)
        else:
            cell, steps = cell_and_steps(entry)
            if steps > least:
                break
        if queues:
            steps = min(steps + wait_at(market, cell), FAR - 1)
        if steps <= least and was_open[unsigned(cell)] & (held[unsigned(cell)] == 0):  # noqa: SIM102
            if steps < least or tie_break(salt, cell) < tie_break(salt, best):
                best, least = cell, steps
    return best, least if best == NONE else min(least + wait_at(market, start), FAR - 1)


@inline
def old_destination(market: Market, robot: int, place: int, job: Ints) -> int:
    """The one that this place in the robot's queue had for the same start, if it is still to be had."""
    state, old = market.state, market.state.allocation[robot, place]
    is_good = old[START] == job[START] and is_destination(state, job[TASK], old[DESTINATION])
    return old[DESTINATION] + 0 if is_good and not market.claims.destination[old[DESTINATION]] else NONE


@inner
def cheapest_job(market: Market, offers: int, robot: int) -> tuple[int, int]:
    """The offer and destination that take `robot` the fewest steps; (NONE, NONE) if there is no job.

    Ties depend on the observation alone, so that every route to this choice makes the same one.
    """
    cell, salt = market.state.robot_cell[robot], market.state.time[0]
    best, best_destination, least = NONE, NONE, np.inf
    for index in range(offers):
        offer = market.offers[index]
        approach = distance(market.graph, offer["start"], cell)
        if approach + offer["haul"] < least:
            destination, haul = nearest_destination(market, offer["task"], offer["start"], salt)
            cost = approach + haul + tie_break(salt, offer["start"])
            if destination != NONE and cost < least:
                best, best_destination, least = index, destination, cost
    return best, best_destination


@inline
def take_job(market: Market, job: Ints, task: int, start: int, destination: int) -> None:
    set_job(job, task, start, destination)
    claim_job(market, job)


@kernel
def give_cheapest_jobs(market: Market, jobs: Allocation) -> None:
    """Each free robot in turn takes its cheapest job."""
    queue_outbound_tasks(market)
    for robot in range(len(jobs)):
        if jobs[robot, 0, TASK] == NONE:
            best, destination = cheapest_job(market, list_queued_offers(market), robot)
            if best == NONE:
                return
            take_job(
                market, jobs[robot, 0], market.offers[best]["task"], market.offers[best]["start"], destination
            )


@inner
def next_free_robot(jobs: Allocation, robot: int) -> int:
    """The first from `robot` on, or NONE."""
    while robot < len(jobs) and jobs[robot, 0, TASK] != NONE:
        robot += 1
    return robot if robot < len(jobs) else NONE


@kernel
def has_free_robot(jobs: Allocation) -> bool:
    return next_free_robot(jobs, 0) != NONE
