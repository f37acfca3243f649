"""What a learner sees of each candidate. Every feature lies in [0, 1], on any map and for any fleet."""

import numpy as np

from m2m_env.codes import DESTINATION, NONE, START, TASK, Allocation, Singles, TaskKind
from m2m_env.compiled import inline, inner
from m2m_env.dispatch.candidates import FOLLOW_ON_LIMIT, N_CANDIDATES, Shortlist, follow_on
from m2m_env.floor import Aisles
from m2m_env.graph import distance_from
from m2m_env.market import Market, spacing

FEATURES = (
    *("legal", "wait", "inbound", "outbound", "age"),
    *("approach", "haul", "extra_cost", "follow_on", "rival"),
    *("start_depth", "destination_depth", "start_traffic", "destination_traffic", "spacing"),
    *("same_sku_demand", "free_tasks", "free_inbound_share"),
)
N_FEATURES = len(FEATURES)
N_ACTIONS = N_CANDIDATES + 1
WAIT_ACTION = N_CANDIDATES
FULL_AGE = 600


@inline
def squash(value: float, half: float) -> float:
    return value / (value + half)


@inline
def _is_near(market: Market, aisles: Aisles, cell: int, other: int) -> bool:
    if aisles.dead_end[cell] != NONE:
        return aisles.dead_end[cell] == aisles.dead_end[other]
    return distance_from(market.graph, cell, other) <= 2


@inner
def _crowding(market: Market, aisles: Aisles, jobs: Allocation, start: int, destination: int) -> tuple[int, int, int]:
    """Robots bound for the start's aisle, and for the destination's; and how near the start another will end."""
    at_start, at_destination, rival = 0, 0, FOLLOW_ON_LIMIT
    for robot in range(len(jobs)):
        job = jobs[robot, 0]
        if job[TASK] != NONE:
            goal = job[START] if market.state.robot_task[robot] == NONE else job[DESTINATION]
            at_start += _is_near(market, aisles, start, goal)
            at_destination += _is_near(market, aisles, destination, job[DESTINATION])
            rival = min(rival, distance_from(market.graph, start, job[DESTINATION]))
    return at_start, at_destination, rival


@inner
def _count_free(market: Market, kind: TaskKind, sku: int) -> int:
    """Free tasks of a kind: those of one SKU, or all."""
    state, count = market.state, 0
    for task in range(len(state.task_kind)):
        count += (state.task_kind[task] == kind) & (not market.claims.task[task]) & ((sku == NONE) | (state.task_sku[task] == sku))
    return count


@inline
def _write(row: Singles, first: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        row[first + index] = values[index]


@inner
def describe_candidates(market: Market, aisles: Aisles, shortlist: Shortlist, jobs: Allocation, robot: int, out: Singles) -> None:
    """Write N_ACTIONS rows of FEATURES, one after the other. The last row is the choice to wait."""
    state, listed = market.state, shortlist.candidates[robot]
    inbound = _count_free(market, TaskKind.INBOUND, NONE)
    free = inbound + _count_free(market, TaskKind.OUTBOUND, NONE) + _count_free(market, TaskKind.TRANSFER, NONE)
    pool = (squash(free, len(jobs)), inbound / max(1, free))
    out[:] = 0
    _write(out, WAIT_ACTION * N_FEATURES, (1.0, 1.0))
    _write(out, N_ACTIONS * N_FEATURES - len(pool), pool)
    for index in range(N_CANDIDATES):
        job, row = listed[index], out[index * N_FEATURES :]
        task, start, destination = job["task"], job["start"], job["destination"]
        if task == NONE:
            break
        kind, sku = state.task_kind[task], state.task_sku[task]
        is_in, is_out = kind == TaskKind.INBOUND, kind == TaskKind.OUTBOUND
        age = min(max(state.time[0] - state.task_released[task], 0) / FULL_AGE, 1.0)
        extra = min(np.floor(job["cost"] - listed[0]["cost"] + 0.5) / 16, 1.0)
        at_start, at_destination, rival = _crowding(market, aisles, jobs, start, destination)
        apart = spacing(market, sku, destination if is_in else start) if is_in or is_out else 0
        demand = _count_free(market, TaskKind.OUTBOUND, sku) if is_in or is_out else 0
        _write(row, 0, (1.0, 0.0, 1.0 * is_in, 1.0 * is_out, age))
        _write(row, 5, (squash(job["approach"], 8), squash(job["haul"], 16), extra))
        _write(row, 8, (follow_on(shortlist, destination) / FOLLOW_ON_LIMIT, rival / FOLLOW_ON_LIMIT))
        _write(row, 10, (squash(aisles.depth[start], 4), squash(aisles.depth[destination], 4)))
        _write(row, 12, (squash(at_start, 1), squash(at_destination, 1), squash(apart, 16), squash(demand, 1)))
        _write(row, 16, pool)
