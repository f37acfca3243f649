"""What a learner sees of each candidate. Every feature lies in [0, 1], on any map and for any fleet."""

import numpy as np

from m2m_env.allocation.aisle_occupancy import aisle_wait
from m2m_env.allocation.cheapest import spacing
from m2m_env.allocation.job_index import JobIndex
from m2m_env.envs.dispatch.candidates import FOLLOW_ON_LIMIT, N_CANDIDATES, Shortlist, follow_on
from m2m_env.grid.cells import N_MOVES
from m2m_env.grid.graph import distance_from
from m2m_env.grid.headings import quarter_turns
from m2m_env.jit.arrays import NONE, Singles
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import are_shared, has_turning
from m2m_env.state.codes import DESTINATION, TASK, Allocation, TaskKind

FEATURES = (
    *("legal", "wait", "inbound", "outbound", "age"),
    *("approach", "haul", "extra_cost", "follow_on", "rival"),
    *("start_depth", "destination_depth", "start_traffic", "destination_traffic", "spacing"),
    *("same_sku_demand", "free_tasks", "free_inbound_share"),
)
"""The names of the columns in each row of the observation of `M2M/Dispatch-v0`, in order."""
N_FEATURES = len(FEATURES)
N_ACTIONS = N_CANDIDATES + 1
WAIT_ACTION = N_CANDIDATES
FULL_AGE = 600
_SHARED_SIGN = FEATURES.index("destination_traffic")
"""In the row for waiting, this column is 1 if stations are shared."""
_TURN_SIGN = FEATURES.index("approach")
"""In the row for waiting, this column is `turn_time`, squashed."""


@inline
def squash(value: float, half: float) -> float:
    """Map a value from 0 upwards into [0, 1), so that `half` becomes 0.5."""
    return value / (value + half)


@inner
def _rival(job_index: JobIndex, jobs: Allocation, start: int) -> int:
    """The fewest steps from any robot's destination to this start, up to FOLLOW_ON_LIMIT."""
    least, graph = FOLLOW_ON_LIMIT, job_index.graph
    for robot in range(len(jobs)):
        end = jobs[robot, 0, DESTINATION]
        if jobs[robot, 0, TASK] != NONE:
            least = min(least, distance_from(graph, start, end))
    return least


@inner
def _first_turns(job_index: JobIndex, robot: int, start: int) -> int:
    """The steps that a robot needs to face along a shortest path to a start."""
    state, graph, turns = job_index.state, job_index.graph, 2
    here = state.robot_cell[robot]
    if not has_turning(state) or here == start:
        return 0
    for move in range(1, N_MOVES):
        cell = graph.neighbour[here, move]
        if cell != NONE and distance_from(graph, start, cell) < distance_from(graph, start, here):
            turns = min(turns, quarter_turns(state.robot_heading[robot], move))
    return turns * state.turn_time[0]


@inner
def _count_free(job_index: JobIndex, kind: TaskKind, sku: int) -> int:
    """Count the free tasks of a kind and a SKU. The SKU NONE counts all."""
    state, count = job_index.state, 0
    for task in range(len(state.task_kind)):
        count += (
            (state.task_kind[task] == kind)
            & (not job_index.claims.task[task])
            & ((sku == NONE) | (state.task_sku[task] == sku))
        )
    return count


@inline
def write_values(row: Singles, first: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        row[first + index] = values[index]


@inner
def describe_pool(job_index: JobIndex, robots: int) -> tuple[float, float]:
    """The last two features, which are the same in every row."""
    inbound = _count_free(job_index, TaskKind.INBOUND, NONE)
    free = (
        inbound
        + _count_free(job_index, TaskKind.OUTBOUND, NONE)
        + _count_free(job_index, TaskKind.TRANSFER, NONE)
    )
    return squash(free, robots), inbound / max(1, free)


@inner
def describe_candidates(
    job_index: JobIndex,
    shortlist: Shortlist,
    jobs: Allocation,
    robot: int,
    pool: tuple[float, float],
    out: Singles,
) -> None:
    """Write N_ACTIONS rows of FEATURES, one after the other. The last row is the choice to wait."""
    state, listed, occupancy = job_index.state, shortlist.candidates[robot], shortlist.occupancy
    out[: N_ACTIONS * N_FEATURES] = 0
    write_values(out, WAIT_ACTION * N_FEATURES, (1.0, 1.0))
    out[WAIT_ACTION * N_FEATURES + _SHARED_SIGN] = are_shared(state)
    out[WAIT_ACTION * N_FEATURES + _TURN_SIGN] = squash(state.turn_time[0], 1) if has_turning(state) else 0.0
    write_values(out, N_ACTIONS * N_FEATURES - len(pool), pool)
    for index in range(N_CANDIDATES):
        job, row = listed[index], out[index * N_FEATURES :]
        task, start, destination = job["task"], job["start"], job["destination"]
        if task == NONE:
            break
        kind, sku = state.task_kind[task], state.task_sku[task]
        is_in, is_out = kind == TaskKind.INBOUND, kind == TaskKind.OUTBOUND
        age = min(max(state.time[0] - state.task_released[task], 0) / FULL_AGE, 1.0)
        extra = min(np.floor(job["cost"] - listed[0]["cost"] + 0.5) / 16, 1.0)
        at_start, rival = aisle_wait(occupancy, robot, start, job["approach"]), _rival(job_index, jobs, start)
        at_destination = aisle_wait(occupancy, robot, destination, job["approach"] + job["haul"])
        apart = spacing(job_index, sku, destination if is_in else start) if is_in or is_out else 0
        demand = _count_free(job_index, TaskKind.OUTBOUND, sku) if is_in or is_out else 0
        write_values(row, 0, (1.0, 0.0, 1.0 * is_in, 1.0 * is_out, age))
        write_values(
            row,
            5,
            (
                squash(job["approach"] + _first_turns(job_index, robot, start), 8),
                squash(job["haul"], 16),
                extra,
            ),
        )
        write_values(row, 8, (follow_on(shortlist, destination) / FOLLOW_ON_LIMIT, rival / FOLLOW_ON_LIMIT))
        write_values(row, 10, (squash(occupancy.depth[start], 4), squash(occupancy.depth[destination], 4)))
        write_values(
            row, 12, (squash(at_start, 8), squash(at_destination, 8), squash(apart, 16), squash(demand, 1))
        )
        write_values(row, 16, pool)
