"""Writing the tasks of Assign's observation. docs/envs/assign.md defines each feature."""

import numpy as np

from m2m_env.allocation.aisle_occupancy import aisle_wait
from m2m_env.allocation.cheapest import nearest_destination
from m2m_env.allocation.job_index import least_haul, wait_at
from m2m_env.envs.assign.assign_state import FIRST_TASK, AssignState
from m2m_env.envs.assign.competitor_features import earliest_competitors, holder_prospects, own_queue_slot
from m2m_env.envs.assign.free_storage import steps_to_empty_storage
from m2m_env.envs.assign.observation_layout import ENTITY_FEATURES, STEP, UNIT, Offsets
from m2m_env.envs.dispatch.features import FULL_AGE, squash, write_values
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Singles, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import has_sku, is_carried
from m2m_env.state.codes import START, TASK, TaskKind

_YOUTH = 30
_column = ENTITY_FEATURES["tasks"].index
_APPROACH, TASK_EXTRA, _EXTRA_HAUL = map(_column, ("approach", "extra_cost", "extra_haul"))
_ROOM, _DEPTH, _TRAFFIC, _ROW = map(_column, ("room", "depth", "traffic", "row"))
_RIVAL, _HOLDER_LEAD, _DEMAND = map(_column, ("rival", "holder_lead", "same_sku_demand"))


@inline
def place_of(assign: AssignState, cell: int) -> tuple[float, float]:
    columns = assign.round.job_index.graph.grid.shape[1]
    row = int64(np.uint32(cell) // np.uint32(columns))
    return row * STEP, (cell - row * columns) * STEP


@inline
def waiting_at(assign: AssignState, cell: int, steps: int) -> float:
    """The expected wait for a cell's aisle or shared station, for a robot that arrives `steps` after setting out."""
    turn, round_ = assign.turn[0], assign.round
    aisle = aisle_wait(round_.shortlist.occupancy, max(turn["robot"], 0), cell, turn["ready"] + steps)
    return max(aisle, wait_at(round_.job_index, cell)) * STEP


@inline
def _within_unit(steps: int) -> float:
    return min(max(steps, -UNIT), UNIT) * STEP


@inner
def _open_haul(assign: AssignState, task: int, start: int) -> int:
    """The haul to the nearest destination that no job holds, including the wait there."""
    job_index = assign.round.job_index
    if job_index.state.task_kind[task] != TaskKind.INBOUND or assign.hauls[task] == NONE:
        assign.hauls[task] = nearest_destination(job_index, task, start, 0)[1] - wait_at(job_index, start)
    return int64(assign.hauls[task])


@inner
def _describe_offer(assign: AssignState, task: int, start: int, spare: int, row: Singles) -> int:
    """Write the columns that only a legal task has. Returns the least steps that it takes."""
    job_index, turn, holder = assign.round.job_index, assign.turn[0], assign.task_holder[task]
    kind, approach = job_index.state.task_kind[task], distance(job_index.graph, start, turn["origin"])
    haul = least_haul(job_index, task, start)
    write_values(row, _APPROACH, (approach * STEP, haul * STEP, (approach + haul) * STEP))
    if turn["stage"] != TASK and task != turn["task"]:
        return approach + haul
    row[_EXTRA_HAUL] = _within_unit(_open_haul(assign, task, start) - haul)
    row[_ROOM] = (kind == TaskKind.OUTBOUND) * steps_to_empty_storage(assign, start) * STEP
    row[_TRAFFIC] = waiting_at(assign, start, approach)
    arrival, (of_all, of_spare) = turn["ready"] + approach, earliest_competitors(assign, spare, start)
    write_values(row, _RIVAL, (_within_unit(of_all - arrival), _within_unit(of_spare - arrival)))
    if NONE != holder != own_queue_slot(assign):
        time, swap, loss = holder_prospects(assign, holder)
        write_values(row, _HOLDER_LEAD, ((arrival - time) * STEP, swap * STEP, loss * STEP))
    return approach + haul


@inner
def count_skus(assign: AssignState) -> None:
    """For each SKU in use, count its free outbound tasks, inbound tasks and stored items, and their least depth."""
    job_index, counts, depth = assign.round.job_index, assign.counts, assign.round.shortlist.occupancy.depth
    state = job_index.state
    for task in range(len(state.task_kind)):
        if has_sku(state, task):
            counts[state.task_sku[task]] = 0
    for cell in job_index.sites.storage:
        if state.items[cell] != NONE:
            counts[state.items[cell]] = 0
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            counts[state.task_sku[task], 1] += 1
        elif state.task_kind[task] == TaskKind.OUTBOUND:
            counts[state.task_sku[task], 0] += not job_index.claims.task[task]
    for cell in job_index.sites.storage:
        sku = state.items[cell]
        if sku != NONE:
            if counts[sku, 2] == 0 or depth[cell] < counts[sku, 3]:
                counts[sku, 3] = depth[cell]
            counts[sku, 2] += 1


@inner
def write_tasks(assign: AssignState, at: Offsets, spare: int, out: Singles) -> float:
    """Write the rows of the tasks. Returns the least cost of a legal one, or 0."""
    state, turn, own, least = assign.round.job_index.state, assign.turn[0], own_queue_slot(assign), np.inf
    for task in range(len(state.task_kind)):
        kind, holder = state.task_kind[task], assign.task_holder[task]
        if kind == TaskKind.EMPTY:
            continue
        row = out[at.tasks + task * at.task_width :]
        robot, place = divmod(max(int64(holder), 0), assign.queue_slots.shape[1])
        out[at.tasks_mask + task], age = 1, max(state.time[0] - state.task_released[task], 0)
        write_values(row, 0, (assign.mask[FIRST_TASK + task] != 0, holder == own, NONE != holder != own))
        write_values(row, 3, (holder != NONE and is_carried(state, robot, place), task == turn["task"]))
        write_values(row, 5, (kind == TaskKind.INBOUND, kind == TaskKind.OUTBOUND))
        row[7], row[8] = min(age / FULL_AGE, 1.0), 1 - squash(age, _YOUTH)
        if has_sku(state, task):
            counts = assign.counts[state.task_sku[task]]
            write_values(
                row,
                _DEMAND,
                (squash(counts[0], 1), squash(counts[1], 1), squash(counts[2], 4), counts[3] * STEP),
            )
        start = assign.best_start[task]
        if start != NONE:
            least = min(least, _describe_offer(assign, task, start, spare, row) * STEP)
        else:
            start = state.task_start[task] if holder == NONE else assign.round.jobs[robot, place, START]
        if start != NONE:
            row[_DEPTH] = assign.round.shortlist.occupancy.depth[start] * STEP
            write_values(row, _ROW, place_of(assign, start))
    for task in range(len(state.task_kind)):
        if assign.best_start[task] != NONE:
            out[at.tasks + task * at.task_width + TASK_EXTRA] -= least
    return least if least < np.inf else 0.0
