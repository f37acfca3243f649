"""Writing the tasks of Assign's observation. docs/envs/assign.md defines each feature."""

import numpy as np

from m2m_env.allocation.aisle_occupancy import delay
from m2m_env.allocation.cheapest import nearest_destination
from m2m_env.allocation.job_index import transfer_haul, wait_at
from m2m_env.envs.assign.assign_state import FIRST_TASK, Ballot, is_carried
from m2m_env.envs.assign.competitor_features import holder_prospects, own_seat, soonest_rivals
from m2m_env.envs.assign.free_storage import steps_to_room
from m2m_env.envs.assign.observation_layout import ENTITY_FEATURES, STEP, UNIT, Offsets
from m2m_env.envs.dispatch.features import FULL_AGE, squash, write_values
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Singles
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.codes import START, TASK, TaskKind

_YOUTH = 30
_column = ENTITY_FEATURES["tasks"].index
_APPROACH, TASK_EXTRA, _EXTRA_HAUL = map(_column, ("approach", "extra_cost", "extra_haul"))
_ROOM, _DEPTH, _TRAFFIC, _ROW = map(_column, ("room", "depth", "traffic", "row"))
_RIVAL, _HOLDER_LEAD, _DEMAND = map(_column, ("rival", "holder_lead", "same_sku_demand"))


@inline
def place_of(ballot: Ballot, cell: int) -> tuple[float, float]:
    columns = ballot.round.market.graph.grid.shape[1]
    row = np.int64(np.uint32(cell) // np.uint32(columns))
    return row * STEP, (cell - row * columns) * STEP


@inline
def waiting_at(ballot: Ballot, cell: int, steps: int) -> float:
    """For the aisle or the shared station, on arriving `steps` after setting out."""
    turn, round_ = ballot.turn[0], ballot.round
    aisle = delay(round_.shortlist.visits, max(turn["robot"], 0), cell, turn["ready"] + steps)
    return max(aisle, wait_at(round_.market, cell)) * STEP


@inline
def _within_unit(steps: int) -> float:
    return min(max(steps, -UNIT), UNIT) * STEP


@inner
def _open_haul(ballot: Ballot, task: int, start: int) -> int:
    """To the nearest destination that no job holds, with the wait there."""
    market = ballot.round.market
    if market.state.task_kind[task] != TaskKind.INBOUND or ballot.hauls[task] == NONE:
        ballot.hauls[task] = nearest_destination(market, task, start, 0)[1] - wait_at(market, start)
    return ballot.hauls[task] + 0


@inner
def _describe_offer(ballot: Ballot, task: int, start: int, spare: int, row: Singles) -> int:
    """Returns the least steps that the task takes."""
    market, turn, holder = ballot.round.market, ballot.turn[0], ballot.task_holder[task]
    kind, approach = market.state.task_kind[task], distance(market.graph, start, turn["origin"])
    haul = market.sites.to_storage[start] if kind == TaskKind.INBOUND else market.sites.to_outbound[start]
    if kind == TaskKind.TRANSFER:
        haul = transfer_haul(market, task)
    write_values(row, _APPROACH, (approach * STEP, haul * STEP, (approach + haul) * STEP))
    if turn["stage"] != TASK and task != turn["task"]:
        return approach + haul
    row[_EXTRA_HAUL] = _within_unit(_open_haul(ballot, task, start) - haul)
    row[_ROOM] = (kind == TaskKind.OUTBOUND) * steps_to_room(ballot, start) * STEP
    row[_TRAFFIC] = waiting_at(ballot, start, approach)
    arrival, (of_all, of_spare) = turn["ready"] + approach, soonest_rivals(ballot, spare, start)
    write_values(row, _RIVAL, (_within_unit(of_all - arrival), _within_unit(of_spare - arrival)))
    if NONE != holder != own_seat(ballot):
        time, swap, loss = holder_prospects(ballot, holder)
        write_values(row, _HOLDER_LEAD, ((arrival - time) * STEP, swap * STEP, loss * STEP))
    return approach + haul


@inner
def count_skus(ballot: Ballot) -> None:
    """For the SKUs of the pool's tasks: free outbound tasks, inbound tasks, stored items, and their least depth."""
    market, counts, depth = ballot.round.market, ballot.counts, ballot.round.shortlist.visits.depth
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
        sku = state.items[cell]
        if sku != NONE:
            if counts[sku, 2] == 0 or depth[cell] < counts[sku, 3]:
                counts[sku, 3] = depth[cell]
            counts[sku, 2] += 1


@inner
def write_tasks(ballot: Ballot, at: Offsets, spare: int, out: Singles) -> float:
    """Returns the least cost of a task that this seat could take, or 0."""
    state, turn, own, least = ballot.round.market.state, ballot.turn[0], own_seat(ballot), np.inf
    for task in range(len(state.task_kind)):
        kind, holder = state.task_kind[task], ballot.task_holder[task]
        if kind == TaskKind.EMPTY:
            continue
        row = out[at.tasks + task * at.task_width :]
        robot, place = divmod(max(holder + 0, 0), ballot.seats.shape[1])
        out[at.tasks_mask + task], age = 1, max(state.time[0] - state.task_released[task], 0)
        write_values(row, 0, (ballot.mask[FIRST_TASK + task] != 0, holder == own, NONE != holder != own))
        write_values(row, 3, (holder != NONE and is_carried(state, robot, place), task == turn["task"]))
        write_values(row, 5, (kind == TaskKind.INBOUND, kind == TaskKind.OUTBOUND))
        row[7], row[8] = min(age / FULL_AGE, 1.0), 1 - squash(age, _YOUTH)
        if kind != TaskKind.TRANSFER:
            counts = ballot.counts[state.task_sku[task]]
            write_values(
                row,
                _DEMAND,
                (squash(counts[0], 1), squash(counts[1], 1), squash(counts[2], 4), counts[3] * STEP),
            )
        start = ballot.best_start[task]
        if start != NONE:
            least = min(least, _describe_offer(ballot, task, start, spare, row) * STEP)
        else:
            start = state.task_start[task] if holder == NONE else ballot.round.jobs[robot, place, START]
        if start != NONE:
            row[_DEPTH] = ballot.round.shortlist.visits.depth[start] * STEP
            write_values(row, _ROW, place_of(ballot, start))
    for task in range(len(state.task_kind)):
        if ballot.best_start[task] != NONE:
            out[at.tasks + task * at.task_width + TASK_EXTRA] -= least
    return least if least < np.inf else 0.0
