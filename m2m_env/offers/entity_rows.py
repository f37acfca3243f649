"""Writing the observation of Assign. docs/assign.md defines each feature."""

import numpy as np

from m2m_env.core.codes import DESTINATION, NONE, START, TASK, CellKind, Singles, TaskKind, unsigned
from m2m_env.core.compiled import inline, inner, kernel
from m2m_env.core.graph import distance, row_of
from m2m_env.core.stations import are_shared
from m2m_env.offers.ballot import FIRST_TASK, KEEP, WAIT, Ballot, Seat, end_of, is_carried
from m2m_env.offers.candidates import follow_on
from m2m_env.offers.entities import ENTITY_FEATURES, UNIT, WIDTHS, Offsets
from m2m_env.offers.features import FULL_AGE, describe_pool, squash, write_values
from m2m_env.offers.market import wait_at
from m2m_env.offers.planes import write_planes
from m2m_env.offers.visits import delay

_STEP = 1 / UNIT
_YOUTH = 30
_ROBOT_WIDTH = WIDTHS["robots"]
TASK_EXTRA, CELL_EXTRA = (ENTITY_FEATURES[part].index("extra_cost") for part in ("tasks", "cells"))
_CELL_WANTED = ENTITY_FEATURES["cells"].index("wanted")


@inline
def _place(ballot: Ballot, cell: int) -> tuple[float, float]:
    columns = ballot.round.market.graph.grid.shape[1]
    row = np.int64(np.uint32(cell) // np.uint32(columns))
    return row * _STEP, (cell - row * columns) * _STEP


@inline
def _own_seat(ballot: Ballot) -> int:
    return max(ballot.turn[0]["robot"], 0) * ballot.seats.shape[1] + ballot.turn[0]["place"]


@inline
def _waiting(ballot: Ballot, cell: int, steps: int) -> float:
    """For the aisle or the shared station, on arriving `steps` after setting out."""
    turn, round_ = ballot.turn[0], ballot.round
    aisle = delay(round_.shortlist.visits, max(turn["robot"], 0), cell, turn["ready"] + steps)
    return max(aisle, wait_at(round_.market, cell)) * _STEP


@inner
def _write_robots(ballot: Ballot, at: Offsets, out: Singles) -> None:
    market, jobs, turn = ballot.round.market, ballot.round.jobs, ballot.turn[0]
    state = market.state
    for robot in range(len(jobs)):
        row, cell, job = out[at.robots + robot * _ROBOT_WIDTH :], state.robot_cell[robot], jobs[robot, 0]
        write_values(row, 0, (robot == turn["robot"], state.robot_task[robot] != NONE, job[TASK] != NONE))
        row[3], row[4] = (
            ballot.seats[robot, turn["place"]] != Seat.DONE,
            min(state.robot_wait[robot], FULL_AGE) * _STEP,
        )
        row[5], row[6] = distance(market.graph, cell, turn["origin"]) * _STEP, ballot.ends[robot, 1] * _STEP
        write_values(row, 7, _place(ballot, cell) + _place(ballot, ballot.ends[robot, 0]))
        out[at.robots_mask + robot], edges = 1, out[at.jobs + 3 * robot :]
        if job[TASK] != NONE:
            write_values(edges, 0, (job[TASK], ballot.site_of[job[START]], ballot.site_of[job[DESTINATION]]))


@inner
def _soonest_rival(ballot: Ballot, start: int) -> int:
    """When the first other robot could be at `start`, having done its own jobs."""
    graph, ends, own, least = ballot.round.market.graph, ballot.ends, ballot.turn[0]["robot"], 1 << 30
    steps = graph.table[row_of(graph, start)]
    for robot in range(len(ends)):
        least = min(least, ends[robot, 1] + steps[unsigned(ends[robot, 0])] + ((robot == own) << 30))
    return least


@inner
def _describe_offer(ballot: Ballot, task: int, start: int, row: Singles) -> int:
    """Returns the least steps that the task takes."""
    market, turn, holder = ballot.round.market, ballot.turn[0], ballot.task_holder[task]
    kind, approach = market.state.task_kind[task], distance(market.graph, start, turn["origin"])
    haul = market.sites.to_storage[start] if kind == TaskKind.INBOUND else market.sites.to_outbound[start]
    if kind == TaskKind.TRANSFER:
        haul = distance(market.graph, start, market.state.task_destination[task])
    write_values(row, 9, (approach * _STEP, haul * _STEP, (approach + haul) * _STEP))
    if turn["stage"] != TASK and task != turn["task"]:
        return approach + haul
    arrival, lead = turn["ready"] + approach, 0
    if NONE != holder != _own_seat(ballot):
        robot, place = divmod(holder + 0, ballot.seats.shape[1])
        cell, time = end_of(ballot, robot, place)
        lead = arrival - time - distance(market.graph, cell, ballot.round.jobs[robot, place, START])
    rival = min(max(_soonest_rival(ballot, start) - arrival, -UNIT), UNIT)
    row[12], row[13], row[15] = rival * _STEP, lead * _STEP, _waiting(ballot, start, approach)
    return approach + haul


@inner
def _count_skus(ballot: Ballot) -> None:
    """For the SKUs of the pool's tasks: free outbound tasks, inbound tasks, and items in storage."""
    market, counts = ballot.round.market, ballot.counts
    state = market.state
    for task in range(len(state.task_kind)):
        if TaskKind.INBOUND <= state.task_kind[task] <= TaskKind.OUTBOUND:
            counts[state.task_sku[task]] = 0
    for cell in market.sites.storage:
        if state.items[cell] != NONE:
            counts[state.items[cell]] = 0
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            counts[state.task_sku[task], 1] += 1
        elif state.task_kind[task] == TaskKind.OUTBOUND:
            counts[state.task_sku[task], 0] += not market.claims.task[task]
    for cell in market.sites.storage:
        if state.items[cell] != NONE:
            counts[state.items[cell], 2] += 1


@inner
def _write_tasks(ballot: Ballot, at: Offsets, out: Singles) -> float:
    """Returns the least cost of a task that this seat could take, or 0."""
    state, turn, own, least = ballot.round.market.state, ballot.turn[0], _own_seat(ballot), np.inf
    for task in range(len(state.task_kind)):
        kind, holder, row = (
            state.task_kind[task],
            ballot.task_holder[task],
            out[at.tasks + task * at.task_width :],
        )
        if kind == TaskKind.EMPTY:
            continue
        robot, place = divmod(max(holder + 0, 0), ballot.seats.shape[1])
        out[at.tasks_mask + task], age = 1, max(state.time[0] - state.task_released[task], 0)
        write_values(row, 0, (ballot.mask[FIRST_TASK + task] != 0, holder == own, NONE != holder != own))
        write_values(row, 3, (holder != NONE and is_carried(state, robot, place), task == turn["task"]))
        write_values(row, 5, (kind == TaskKind.INBOUND, kind == TaskKind.OUTBOUND))
        row[7], row[8] = min(age / FULL_AGE, 1.0), 1 - squash(age, _YOUTH)
        if kind != TaskKind.TRANSFER:
            counts = ballot.counts[state.task_sku[task]]
            write_values(row, 16, (squash(counts[0], 1), squash(counts[1], 1), squash(counts[2], 4)))
        start = ballot.best_start[task]
        if start != NONE:
            least = min(least, _describe_offer(ballot, task, start, row) * _STEP)
        else:
            start = state.task_start[task] if holder == NONE else ballot.round.jobs[robot, place, START]
        if start != NONE:
            row[14] = ballot.round.shortlist.visits.depth[start] * _STEP
            write_values(row, 19, _place(ballot, start))
    for task in range(len(state.task_kind)):
        if ballot.best_start[task] != NONE:
            out[at.tasks + task * at.task_width + TASK_EXTRA] -= least
    return least if least < np.inf else 0.0


@inner
def _cost_of_cell(ballot: Ballot, cell: int) -> tuple[int, int]:
    """The steps until the robot would be at a legal cell, and those that the job then takes at least."""
    market, turn = ballot.round.market, ballot.turn[0]
    if turn["stage"] == START:
        steps = distance(market.graph, cell, turn["origin"])
        return steps, steps + market.sites.to_outbound[cell]
    start = turn["origin"] if is_carried(market.state, turn["robot"], turn["place"]) else turn["start"]
    steps = distance(market.graph, start, turn["origin"]) + distance(market.graph, cell, start)
    return steps, steps


@inner
def _write_cells(ballot: Ballot, at: Offsets, out: Singles) -> float:
    """Returns the least cost of a legal cell, or 0."""
    market, shortlist, own, least = ballot.round.market, ballot.round.shortlist, _own_seat(ballot), np.inf
    sites, legal, holders, counts = (
        ballot.sites,
        ballot.mask[ballot.first_site :],
        ballot.cell_holder,
        ballot.counts,
    )
    grid, items, depth = market.state.grid, market.state.items, shortlist.visits.depth
    to_storage, to_outbound, first, width = (
        market.sites.to_storage,
        market.sites.to_outbound,
        at.cells,
        at.cell_width,
    )
    from_origin = market.graph.table[row_of(market.graph, ballot.turn[0]["origin"])]
    out[at.cells_mask : at.cells_mask + len(sites)] = 1
    for site in range(len(sites)):
        cell, row = unsigned(sites[site]), out[first + site * width :]
        kind, item, holder = grid[cell], items[cell], max(holders[0, cell], holders[1, cell])
        is_storage, is_both = kind == CellKind.STORAGE, kind == CellKind.STATION
        row[0], row[1], row[2], row[3] = (
            legal[site],
            holder == own,
            (holder != NONE) & (holder != own),
            is_storage,
        )
        row[4], row[5] = (
            is_both | (kind == CellKind.INBOUND_STATION),
            is_both | (kind == CellKind.OUTBOUND_STATION),
        )
        row[6], row[7] = item != NONE, is_storage & (item != NONE) & (counts[unsigned(max(item, 0)), 0] > 0)
        row[8], row[12], row[13] = (
            from_origin[cell] * _STEP,
            follow_on(shortlist, sites[site]) * _STEP,
            depth[cell] * _STEP,
        )
        row[14], row[15] = to_storage[cell] * _STEP, to_outbound[cell] * _STEP
        row[16], row[17] = _place(ballot, sites[site])
    for task in range(len(market.state.task_kind)):
        if market.state.task_kind[task] == TaskKind.INBOUND and not market.claims.task[task]:
            out[first + ballot.site_of[market.state.task_start[task]] * width + _CELL_WANTED] = 1
    for site in range(len(sites) if ballot.turn[0]["stage"] != TASK else 0):
        if legal[site]:
            (steps, cost), row = _cost_of_cell(ballot, sites[site]), out[first + site * width :]
            row[9], row[11], least = (
                cost * _STEP,
                _waiting(ballot, sites[site], steps),
                min(least, cost * _STEP),
            )
    for site in range(len(sites) if least < np.inf else 0):
        row = out[first + site * width :]
        row[CELL_EXTRA] = (row[9] - least) * legal[site]
    return least if least < np.inf else 0.0


@inner
def _write_context(ballot: Ballot, least: float, out: Singles) -> None:
    market, jobs, turn = ballot.round.market, ballot.round.jobs, ballot.turn[0]
    robot, place, stage, idle = max(turn["robot"], 0), turn["place"], turn["stage"], 0
    own = (end_of(ballot, robot, place + 1)[1] - turn["ready"]) * _STEP
    for other in range(len(jobs)):
        idle += jobs[other, 0, TASK] == NONE
    write_values(out, 0, (stage == TASK, stage == START, stage == DESTINATION))
    write_values(out, 3, (ballot.mask[KEEP] != 0, ballot.mask[WAIT] != 0, turn["revising"]))
    out[6], out[7], out[8] = place, is_carried(market.state, robot, place), turn["ready"] * _STEP
    write_values(out, 9, (own, (own - least) * ballot.mask[KEEP], least) + describe_pool(market, len(jobs)))  # noqa: RUF005
    empty, cells = market.stock.n_empty[0], max(1, len(market.sites.storage))
    write_values(out, 14, (idle / len(jobs), 1 - empty / cells, min(1.0, len(jobs) / max(1, empty))))
    out[17] = are_shared(market.state)


@kernel
def describe_turn(ballot: Ballot, at: Offsets, out: Singles) -> None:
    out[:] = 0
    out[at.jobs : at.planes] = NONE
    _count_skus(ballot)
    _write_robots(ballot, at, out)
    for_task, for_cell = _write_tasks(ballot, at, out), _write_cells(ballot, at, out)
    _write_context(ballot, for_task if ballot.turn[0]["stage"] == TASK else for_cell, out)
    if at.plane_rows:
        write_planes(ballot, at, out)
