"""Writing the observation of Assign. docs/envs/assign.md defines each feature."""

import numpy as np

from m2m_env.allocation.job_index import add_job_turns, least_haul, scarcity
from m2m_env.envs.assign.assign_state import KEEP, WAIT, AssignState, QueueSlot, end_of
from m2m_env.envs.assign.competitor_features import is_needed, list_spare_robots, own_queue_slot
from m2m_env.envs.assign.free_storage import find_empty_storage, steps_to_empty_storage
from m2m_env.envs.assign.observation_layout import ENTITY_FEATURES, STEP, WIDTHS, Offsets
from m2m_env.envs.assign.planes import write_planes
from m2m_env.envs.assign.task_features import count_skus, place_of, waiting_at, write_tasks
from m2m_env.envs.dispatch.candidates import follow_on
from m2m_env.envs.dispatch.features import FULL_AGE, describe_pool, squash, write_values
from m2m_env.grid.cells import CellKind
from m2m_env.grid.graph import distance, look_up, row_of
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.jit.arrays import NONE, Singles, unsigned
from m2m_env.jit.decorators import inner, kernel
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.state.accessors import are_shared, has_turning, is_carried
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind

_ROBOT_WIDTH = WIDTHS["robots"]
CELL_EXTRA = ENTITY_FEATURES["cells"].index("extra_cost")
_CELL_OWN, _CELL_WANTED = map(ENTITY_FEATURES["cells"].index, ("own", "wanted"))


@inner
def _write_robots(assign: AssignState, at: Offsets, out: Singles) -> None:
    job_index, jobs, turn = assign.round.job_index, assign.round.jobs, assign.turn[0]
    state = job_index.state
    for robot in range(len(jobs)):
        row, cell, job = out[at.robots + robot * _ROBOT_WIDTH :], state.robot_cell[robot], jobs[robot, 0]
        write_values(row, 0, (robot == turn["robot"], state.robot_task[robot] != NONE, job[TASK] != NONE))
        row[3], row[4] = (
            assign.queue_slots[robot, turn["place"]] != QueueSlot.DONE,
            min(state.robot_wait[robot], FULL_AGE) * STEP,
        )
        row[5], row[6] = distance(job_index.graph, cell, turn["origin"]) * STEP, assign.ends[robot, 1] * STEP
        write_values(row, 7, place_of(assign, cell) + place_of(assign, assign.ends[robot, 0]))
        out[at.robots_mask + robot], edges = 1, out[at.jobs + 3 * robot :]
        if at.headings and has_turning(state):
            out[at.headings + N_HEADINGS * robot + state.robot_heading[robot] - 1] = 1
        if job[TASK] != NONE:
            write_values(edges, 0, (job[TASK], assign.site_of[job[START]], assign.site_of[job[DESTINATION]]))


@inner
def _cost_of_cell(assign: AssignState, cell: int) -> tuple[int, int]:
    """The steps until the robot would be at a legal cell, and the least steps of the whole job by way of it."""
    job_index, turn = assign.round.job_index, assign.turn[0]
    if turn["stage"] == START:
        steps = distance(job_index.graph, cell, turn["origin"])
        return steps, steps + least_haul(job_index, turn["task"], cell)
    start = turn["origin"] if is_carried(job_index.state, turn["robot"], turn["place"]) else turn["start"]
    steps = distance(job_index.graph, start, turn["origin"]) + distance(job_index.graph, cell, start)
    return steps, steps


@inner
def _write_cells(assign: AssignState, at: Offsets, out: Singles) -> float:
    """Write the rows of the cells. Returns the least cost of a legal one, or 0."""
    job_index, shortlist, own, least = (
        assign.round.job_index,
        assign.round.shortlist,
        own_queue_slot(assign),
        np.inf,
    )
    sites, legal, holders, counts = (
        assign.sites,
        assign.mask[assign.first_site :],
        assign.cell_holder,
        assign.counts,
    )
    grid, items, depth = job_index.state.grid, job_index.state.items, shortlist.occupancy.depth
    to_storage, to_outbound, first, width = (
        job_index.sites.to_storage,
        job_index.sites.to_outbound,
        at.cells,
        at.cell_width,
    )
    from_origin = row_of(job_index.graph, assign.turn[0]["origin"])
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
            look_up(job_index.graph, from_origin, sites[site]) * STEP,
            follow_on(shortlist, sites[site]) * STEP,
            depth[cell] * STEP,
        )
        row[14], row[15] = to_storage[cell] * STEP, to_outbound[cell] * STEP
        row[17], row[18] = place_of(assign, sites[site])
    for task in range(len(job_index.state.task_kind)):
        if job_index.state.task_kind[task] == TaskKind.INBOUND and not job_index.claims.task[task]:
            out[first + assign.site_of[job_index.state.task_start[task]] * width + _CELL_WANTED] = 1
    # No job claims a shared station, so the job's present destination is marked as `own` separately.
    job = assign.round.jobs[max(assign.turn[0]["robot"], 0), assign.turn[0]["place"]]
    if job[TASK] != NONE and assign.site_of[job[DESTINATION]] != NONE:
        out[first + assign.site_of[job[DESTINATION]] * width + _CELL_OWN] = 1
    for site in range(len(sites) if assign.turn[0]["stage"] != TASK else 0):
        if legal[site]:
            (steps, cost), row = _cost_of_cell(assign, sites[site]), out[first + site * width :]
            row[9], row[11], least = (
                cost * STEP,
                waiting_at(assign, sites[site], steps),
                min(least, cost * STEP),
            )
            if assign.turn[0]["stage"] == START:
                row[16] = steps_to_empty_storage(assign, sites[site]) * STEP
    for site in range(len(sites) if least < np.inf else 0):
        row = out[first + site * width :]
        row[CELL_EXTRA] = (row[9] - least) * legal[site]
    return least if least < np.inf else 0.0


@inner
def _write_context(assign: AssignState, least: float, spare: int, out: Singles) -> None:
    job_index, jobs, turn = assign.round.job_index, assign.round.jobs, assign.turn[0]
    robot, place, stage, idle = max(turn["robot"], 0), turn["place"], turn["stage"], 0
    own = (end_of(assign, robot, place + 1)[1] - turn["ready"]) * STEP
    for other in range(len(jobs)):
        idle += jobs[other, 0, TASK] == NONE
    write_values(out, 0, (stage == TASK, stage == START, stage == DESTINATION))
    write_values(out, 3, (assign.mask[KEEP] != 0, assign.mask[WAIT] != 0, turn["revising"]))
    out[6], out[7], out[8] = place, is_carried(job_index.state, robot, place), turn["ready"] * STEP
    write_values(out, 9, (own, (own - least) * assign.mask[KEEP], least))
    write_values(out, 12, describe_pool(job_index, len(jobs)))
    empty, cells = job_index.stock.n_empty[TO_STORAGE], max(1, len(job_index.sites.storage))
    write_values(out, 14, (idle / len(jobs), 1 - empty / cells, scarcity(job_index)))
    out[17], out[18], out[19] = are_shared(job_index.state), squash(spare, 2), is_needed(assign, spare)


@inner
def _add_own_turns(assign: AssignState, turns: int) -> None:
    job_index, robot, place = assign.round.job_index, max(assign.turn[0]["robot"], 0), assign.turn[0]["place"]
    job = assign.round.jobs[robot, place]
    if job[TASK] != NONE:
        add_job_turns(job_index, job, is_carried(job_index.state, robot, place), turns)


@kernel
def describe_turn(assign: AssignState, at: Offsets, out: Singles) -> None:
    """Write the whole observation of the present turn into one flat row."""
    out[:] = 0
    out[at.jobs : at.planes] = NONE
    count_skus(assign)
    find_empty_storage(assign)
    spare = list_spare_robots(assign)
    _write_robots(assign, at, out)
    # The deciding job is left out of the stations' workloads, or any other station would look better than its own.
    _add_own_turns(assign, -1)
    for_task, for_cell = write_tasks(assign, at, spare, out), _write_cells(assign, at, out)
    _add_own_turns(assign, 1)
    _write_context(assign, for_task if assign.turn[0]["stage"] == TASK else for_cell, spare, out)
    if at.plane_rows:
        write_planes(assign, at, out)
